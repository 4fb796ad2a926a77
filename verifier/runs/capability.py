"""How many errors a decoder guarantees: proofs raise the lower end, and a search lowers the upper one."""

import math
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoder
from verifier.decoders.plugin import DependsOnCodeword
from verifier.display.words import counted, some_of
from verifier.engine.coordinator import Coordinator
from verifier.engine.execution import Execution, executing
from verifier.engine.job import Job, usable_group
from verifier.engine.journal import claimed
from verifier.engine.plan import Plan
from verifier.engine.plugin_tests import tested_plugin
from verifier.engine.pool import usable_cores
from verifier.engine.probes import confirm_all
from verifier.engine.result import Beyond, NextProof
from verifier.engine.scope import Scope
from verifier.engine.stop import Stopped, keeping_what_is_done
from verifier.engine.tally import Failure
from verifier.engine.unit_decoder import UnitDecoder
from verifier.graph.code import Code
from verifier.graph.cyclic import AnyGroup
from verifier.graph.load import CodeLike, load_code
from verifier.graph.symmetry import Group
from verifier.report.commands import PROOF_FOLDER
from verifier.report.document import FILE_NAME
from verifier.report.folder import holds_result_on, publish_report, withdraw_report
from verifier.report.report import Report, load_report
from verifier.runs.method import make_plan
from verifier.runs.request import Request, blank_report, no_proof
from verifier.search.searcher import Searcher, open_searcher
from verifier.support.errors import InputError, InternalError, log, option, whole_number
from verifier.support.files import PathLike

_LISTED = 64
# A proof that is quicker than this goes before any search, and a slower one is saved at once.
_QUICK_SECONDS = 1.0
# So does one that takes less than this share of the time so far. After a slow start, the search is slow too.
_START_SHARE = 1 / 2
# The search gets this share of the time that the next proof would take.
_SEARCH_SHARE = 1 / 8
# After this share of the time limit, the search goes first if it has not had a turn yet.
_LATE = 2 / 3
# A proof that would take so many time limits is not begun. The search gets all of the time instead.
_HOPELESS = 200
_CONFIRMING_SECONDS = 0.2
# How long it searches when open patterns have ended the proofs.
_OPEN_SEARCH_SECONDS = 5


@dataclass(kw_only=True, repr=False)
class Capability(Report):
    """The `Report` of the heaviest proof that was finished, with what is known beyond it.

    Attributes:
        guaranteed_weight: the most errors that are proven to be corrected.
        lightest_failure: the lightest `Failure` that was found, or None.
        exact: whether that failure has just one error more than the guarantee.
    """

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), "lightest_failure", "exact"]

    def _gist(self) -> str:
        amount = f"{'exactly' if self.exact else 'at least'} {counted(self.guaranteed_weight or 0, 'error')}"
        return f"{self.code.name}, {self.decoder.name}: {amount}"


def _lightest(failures: list[Failure]) -> list[Failure]:
    return [failure for failure in failures[:_LISTED] if len(failure) == len(failures[0])]


class _EndOfTurn(Exception):
    """The search must give way to a proof."""


class _BothEnds:
    def __init__(self, code: Code, decoder: Decoder, execution: Execution, seed: int, resources: ExitStack) -> None:
        self.execution, self.seed, self.resources = execution, seed, resources
        self.request = Request(code, decoder, 1, Scope(), method="auto")
        self.proof, self.beyond = blank_report(self.request, execution), Beyond()
        # A proof has a folder of its own, so that its unfinished report cannot replace the finished one.
        self.proving = replace(execution, folder=execution.folder and execution.folder / PROOF_FOLDER)
        self.group: AnyGroup = Group.trivial(code.sent)
        self.searched_seconds, self.turn_ends = 0.0, math.inf

    @property
    def result(self) -> Capability:
        proof = Capability(**vars(self.proof))
        return replace(
            proof, beyond=self.beyond, folder=self.execution.folder, seconds=round(self.execution.stop.elapsed, 2)
        )

    @property
    def proven(self) -> int:
        return self.proof.guaranteed_weight or 0

    def _job(self, weight: int) -> Job:
        return Job(self.request.code, self.request.decoder, weight, self.group)

    def _moved(self) -> None:
        failure = self.result.lightest_failure
        if failure and len(failure) <= self.proven:
            raise InternalError(f"the pattern {some_of(failure.bits, 24)} fails, although its weight was proven")
        if self.execution.progress:
            upper = f"{len(failure)} can fail" if failure else "no failure is known"
            log.info(f"{counted(self.proven, 'error')} proven, {upper}")

    def _take_failures(self, failures: list[Failure]) -> None:
        """They are confirmed, and all of one weight."""
        known = self.beyond.failures
        if failures and (not known or len(failures[0]) < len(known[0])):
            self.beyond.failures = failures
            self._moved()
        elif failures and len(failures[0]) == len(known[0]) and len(failures) > len(known):
            self.beyond.failures = failures

    def _take_listed(self, failures: list[Failure]) -> None:
        """Take failures from a run or a file, once the reference decoder has confirmed the first."""
        code, decoder = self.request.code, self.request.decoder
        confirm_all(code, decoder, [failure.decoding for failure in failures[:1]], self.execution.stop)
        self._take_failures(_lightest(failures))

    def _take_proof(self, report: Report) -> None:
        if report.weight > self.proven and (report.verdict == "guaranteed" or report.weight == 1):
            self.proof, self.beyond.next_proof = report, None
            self._moved()
        if report.complete and report.weight == self.proven + 1:
            self.beyond.open_patterns = report.open_patterns
        self._take_listed(report.known_failures)

    def _resume(self, folder: Path) -> None:
        """A report counts only if it states the very job that this release would run.

        A plug-in's never does, since no fingerprint holds all that its results may depend on.
        """
        if self.request.decoder.OPAQUE or not (folder / FILE_NAME).is_file():
            return
        try:
            saved = load_report(folder)
        except InputError:
            return
        if not saved.scope.PROVES or (saved.cut or {}).get("job") != self._job(saved.weight).key:
            return
        if (saved.code.sha256, saved.decoder) == (self.request.code.sha256, self.request.decoder):
            log.warning(f"resuming from {folder / FILE_NAME}; {option('fresh', True)} starts over")
            if saved.beyond:
                self.beyond.open_patterns = saved.beyond.open_patterns
            self._take_proof(replace(saved, code=self.request.code, decoder=self.request.decoder))

    def _start(self) -> None:
        code, stop = self.request.code, self.execution.stop
        decoder = stop.wait_for(partial(tested_plugin, code, self.request.decoder), None)
        self.request, self.proof.decoder = replace(self.request, decoder=decoder), decoder
        self.group = stop.wait_for(partial(usable_group, code, decoder), "finding the code's symmetry")
        if self.execution.folder and self.proving.folder and not self.execution.fresh:
            self._resume(self.execution.folder)
            self._resume(self.proving.folder)

    @cached_property
    def unit_decoder(self) -> UnitDecoder:
        """The search and all proofs share its kernel and its checks."""
        return UnitDecoder(self._job(1))

    @cached_property
    def searcher(self) -> Searcher:
        searcher = self.resources.enter_context(open_searcher(self.unit_decoder, self.execution, self.seed))
        searcher.start_from(failure.bits for failure in self.beyond.failures)
        searcher.on_step = self._after_step
        return searcher

    def _after_step(self) -> None:
        known, lightest = self.beyond.failures, self.searcher.lightest
        if lightest and (not known or lightest < len(known[0])):
            self._take_failures(self.searcher.confirmed(1, 0))
        if self.result.exact or self.execution.stop.elapsed > self.turn_ends:
            raise _EndOfTurn

    def _search(self, seconds: float) -> None:
        """Run whole rounds, until the search has had so many seconds in all."""
        stop = self.execution.stop
        # One slow round must not take the time of a proof that could finish.
        self.turn_ends = (stop.elapsed + stop.limit) / 2 if seconds < math.inf else math.inf
        with suppress(_EndOfTurn):
            while not self.searcher.rounds or self.searched_seconds < seconds:
                before = stop.elapsed
                try:
                    self.searcher.run_round()
                finally:
                    self.searched_seconds += stop.elapsed - before
        self._take_failures(self.searcher.confirmed(_LISTED, _CONFIRMING_SECONDS))

    def _plan(self, weight: int) -> Plan:
        plan = make_plan(self.unit_decoder.to_weight(weight), "auto", self.proving)
        cores = min(self.execution.workers, usable_cores())
        seconds = plan.nominal_seconds if plan.is_brief else plan.estimated_seconds() / cores
        self.beyond.next_proof = NextProof(plan.method, seconds, cores)
        return plan

    def _prove(self, plan: Plan, estimate: NextProof) -> None:
        weight, stop = plan.job.weight, self.execution.stop
        report, started = blank_report(replace(self.request, weight=weight), self.proving), stop.elapsed
        run = Coordinator(report, replace(self.proving, stop_at_first=weight > 1))
        run.execute(lambda: plan)
        if not report.ending.is_final:
            done, spent = report.share_covered, stop.elapsed - started
            is_timed = done > 0.05 and not report.resumed_units
            whole = spent / done if is_timed else estimate.seconds
            self.beyond.next_proof = replace(estimate, seconds=whole * (1 - done), share_covered=done)
            self._take_failures(_lightest(report.failures))  # the run has confirmed some of them
            raise Stopped(report.stopped)
        self._take_proof(report)
        if stop.elapsed - started > _QUICK_SECONDS:
            self.save()
        run.retire()

    def _step(self) -> bool:
        """Search for a while and prove the next weight. Return whether another step can follow."""
        stop, weight = self.execution.stop, self.proven + 1
        if self.beyond.open_patterns:  # no proof can go on, but a search can still find a failure
            self._search(_OPEN_SEARCH_SECONDS)
            return False
        if weight > 1 and not self.searched_seconds and stop.elapsed > _LATE * stop.limit:
            self._search(0)  # planning might take all the time that is left
            if self.result.exact:
                return False
        plan = stop.wait_for(partial(self._plan, weight), "compiling and checking the decoder")
        estimate = self.beyond.next_proof
        assert estimate is not None
        if weight > 1 and estimate.seconds > max(_QUICK_SECONDS, _START_SHARE * stop.elapsed):
            is_hopeless = estimate.seconds > _HOPELESS * stop.limit
            self._search(math.inf if is_hopeless else min(estimate.seconds, 2 * stop.limit) * _SEARCH_SHARE)
        if not self.result.exact:
            self._prove(plan, estimate)
        return True

    def _note_stop(self, reason: str) -> None:
        self.beyond.stopped = reason
        if not self.proof.key:
            self.proof.stopped = reason
        self.proof.code = self.proof.code.without_waiting()

    def run(self) -> None:
        with keeping_what_is_done(self._note_stop):
            self._start()
            while not self.result.exact and self.proven < self.request.code.sent and self._step():
                pass
        if self.result.exact:
            self.beyond.next_proof, self.beyond.stopped = None, None

    def save(self) -> Capability:
        result, folder = self.result, self.execution.folder
        if folder is None:
            return result
        if self.proof.key or not holds_result_on(folder, result):
            publish_report(result, folder)
        else:  # it was stopped before it could resume, and must leave what it would have resumed from
            log.warning(f"{folder / FILE_NAME} is an earlier result on this code and decoder, and stays as it is")
        return result

    def withdraw(self) -> None:
        """After a failed self-check, no proof in the folders may be believed, or be resumed from."""
        for folder in filter(None, (self.execution.folder, self.proving.folder)):
            withdraw_report(folder)


def find_capability(
    code: CodeLike,
    decoder: DecoderLike | None = None,
    *,
    time_limit: float | None = 60,
    out: PathLike | None = None,
    fresh: bool = False,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Capability:
    """Find how many errors a decoder guarantees: prove from below and search from above, until the two ends meet.

    >>> found = find_capability("tanner155", decoder="gallager-a")
    >>> found.guaranteed_weight, found.lightest_failure.bits, found.exact
    (2, (0, 2, 12), True)

    Args:
        code: a `Code`, or anything that `load_code` takes.
        decoder: a `Decoder`, or anything that `load_decoder` takes; by default the code's ADFAID.
        time_limit: seconds after which it ends with the two ends that it has reached.
        out: a folder for the report and the journal. Without one, nothing is written and nothing resumes.
        fresh: start over instead of resuming from `out`.
        seed: the search's seed.
        workers: worker processes; by default all usable cores.
        progress: show progress on standard error; by default only in a notebook.
    """
    matrix, seed = load_code(code), whole_number("seed", seed, 0)
    definition, folder = decoder_for(matrix, decoder), None if out is None else Path(out)
    with executing(time_limit, workers, progress) as execution, ExitStack() as resources:
        if folder:
            resources.enter_context(claimed(folder))
            resources.enter_context(claimed(folder / PROOF_FOLDER))
        ends = _BothEnds(matrix, definition, replace(execution, folder=folder, fresh=fresh), seed, resources)
        try:
            ends.run()
        except DependsOnCodeword as error:
            raise no_proof(error) from None
        except InternalError:
            ends.withdraw()
            raise
        return ends.save()
