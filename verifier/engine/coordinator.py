"""The run loop: hand out units, confirm a few results, add them up and journal them."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing

from verifier.display.words import counted, duration
from verifier.engine.execution import Execution
from verifier.engine.journal import Journal, UnitSet, journal_key
from verifier.engine.plan import Plan
from verifier.engine.pool import usable_cores
from verifier.engine.probes import confirm_all
from verifier.engine.progress import Progress
from verifier.engine.result import RunResult
from verifier.engine.stop import Ending, Stopped
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitResult
from verifier.engine.workers import open_workers
from verifier.enumeration.source import Unit
from verifier.support.errors import InputError, InternalError, PluginError, log, option

_LONG_SECONDS = 30


class Coordinator:
    """Fills in `report` as the units finish, so that it is true whenever the run ends."""

    def __init__(self, report: RunResult, execution: Execution) -> None:
        self.report, self.execution = report, execution
        self.tallies = {tally.weight: tally for tally in report.weights}
        self.done = UnitSet()
        self.journal: Journal | None = None
        self._flying: dict[Unit, int] = {}
        self._arrivals = Counter[tuple[int, bool]]()

    def _get_ready(self, plan: Plan) -> Plan:
        execution = self.execution
        if execution.progress and plan.nominal_seconds > _LONG_SECONDS:
            cores = min(execution.workers, usable_cores()) if execution.scheduler is None else 1
            what = "this shard" if execution.shard[1] > 1 else "this run"
            time = duration(plan.estimated_seconds() / execution.shard[1] / cores)
            log.warning(f"the estimated time for {what} is {time} on {counted(cores, 'core')}; Ctrl-C saves progress")
        plan.get_ready()
        return plan

    def _lightest_failure(self) -> int | None:
        return next((tally.weight for tally in self.report.weights if tally.failing_orbits), None)

    def _pending(self, plan: Plan) -> Iterator[Unit]:
        for number, unit in plan.units():
            self.execution.stop.check()
            if number not in self.done:
                if self.execution.stop_at_first and unit.weight >= (self._lightest_failure() or unit.weight + 1):
                    self.report.stopped = Ending.FIRST_FAILURE.reason()
                    return
                self._flying[unit] = number
                yield unit

    def _confirm(self, result: UnitResult) -> None:
        """Check the 1st, 2nd, 4th, ... unit of each weight, and likewise of its units that have failures."""
        tally = result.tally
        self.report.confirmed_successes += result.audited
        kind = (tally.weight, tally.failing_orbits > 0)
        self._arrivals[kind] += 1
        if self._arrivals[kind].bit_count() == 1:
            decodings = [decoding for decoding in {*result.witnesses, tally.slowest} if decoding]
            confirm_all(self.report.code, self.report.decoder, decodings, self.execution.stop)
            successes = sum(decoding.outcome == "corrected" for decoding in decodings)
            self.report.confirmed_successes += successes
            self.report.confirmed_failures += sum(decoding.is_failure for decoding in decodings)

    def _accept(self, unit: Unit, result: UnitResult) -> None:
        self._confirm(result)
        number, total, tally = self._flying.pop(unit), self.tallies[unit.weight], result.tally
        self.done.add(number)
        self.report.units += 1
        if len(total.failures) == self.report.max_failures > 0:  # spare the journal those that cannot be listed
            tally.failures = [failure for failure in tally.failures if failure.bits < total.failures[-1].bits]
        total.add(tally, self.report.max_failures)
        if self.journal:
            self.journal.add(number, tally)

    def _resume(self, plan: Plan) -> None:
        if self.execution.folder is not None:
            journal = Journal(
                self.execution.folder, journal_key(plan.key, self.execution.shard), self.report.max_failures, plan.cut
            )
            journal.open(self.done, self.tallies, fresh=self.execution.fresh)
            self.journal = journal
            self.report.units = self.report.resumed_units = len(self.done)
            if self.done:
                finished = counted(len(self.done), "finished unit")
                log.warning(f"resuming from {journal.path} with {finished}; {option('fresh', True)} starts over")

    def _work(self, plan: Plan) -> None:
        report, execution = self.report, self.execution

        def done() -> int:
            return sum(map(plan.done, report.weights))

        label, total = f"weight {report.weight}", plan.total / execution.shard[1]
        with (
            open_workers(plan.worker, execution, is_brief=plan.is_brief) as executor,
            closing(Progress(label, total, plan.noun, done=done(), show=execution.progress)) as progress,
        ):
            report.workers = executor.threads()
            for answer in executor.map(self._pending(plan), execution.stop):
                if answer:
                    self._accept(*answer)
                if self.journal:
                    self.journal.flush()
                progress.update(done(), f"{report.failing_orbits:,} failing")

    def execute(self, make_plan: Callable[[], Plan]) -> None:
        report = self.report
        try:
            plan = self.execution.stop.wait_for(
                lambda: self._get_ready(make_plan()), "compiling and checking the decoder"
            )
            plan.describe(report)
            self._resume(plan)
            with report.noting_stop():
                self._work(plan)
            if self.journal:
                self.journal.flush(now=True)
            report.count_covered()
            report.check_counts()
        except Stopped as stopped:
            report.stopped = str(stopped)
        except InternalError as error:
            # Nothing that this run counted can be trusted, so nothing of it is kept.
            report.stopped = Ending.INTERNAL_ERROR.reason(error)
            report.weights = [Tally(tally.weight) for tally in report.weights]
            if self.journal:
                self.journal.remove()
            raise
        except InputError as error:
            if self.journal and (not self.done or isinstance(error, PluginError)):
                self.journal.remove()
            raise

    def retire(self) -> None:
        """Remove the journal of a finished run, once its report is safe, so that the next run computes afresh."""
        report = self.report
        if self.journal and report.ending.is_final and (report.ending is Ending.FINISHED or not report.resumed_units):
            self.journal.remove()
