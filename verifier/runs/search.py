"""A run that searches for light failures, in place of covering patterns."""

import math
from contextlib import closing

from verifier.display.words import counted, some_of
from verifier.engine.execution import Execution
from verifier.engine.job import Job
from verifier.engine.progress import Progress
from verifier.engine.result import RunResult
from verifier.engine.scope import Searched
from verifier.engine.stop import Ending, Stopped
from verifier.engine.unit_decoder import UnitDecoder
from verifier.search.searcher import Searcher, open_searcher
from verifier.support.errors import log

# Nominal seconds at an effort of 1: once a failure within the weight is known, and until then.
_USUAL_SECONDS, _MOST_SECONDS = 5.0, 40.0
_LEAST_ROUNDS = 2
_CONFIRMING_SECONDS = 1.0


def _budget(searcher: Searcher, effort: int) -> float:
    """The nominal seconds for the whole search. Trying more patterns than there are is of no use."""
    job, lightest = searcher.job, searcher.lightest or math.inf
    seconds = _USUAL_SECONDS if lightest <= job.weight else _MOST_SECONDS
    return effort * min(seconds, 8 * searcher.seconds_for_all(int(min(job.weight, lightest - 1))))


class _SearchRun:
    """Fills in `report` as the search goes, so that it is true whenever the search ends."""

    def __init__(self, searcher: Searcher, report: RunResult, execution: Execution, progress: Progress) -> None:
        self.searcher, self.report, self.execution, self.progress = searcher, report, execution, progress
        self.listed: int | None = None

    def list_failures(self, seconds: float) -> None:
        report, weight = self.report, self.searcher.lightest
        if weight is None or weight > report.weight:
            return
        failures = self.searcher.confirmed(max(report.max_failures, 1), seconds)
        for tally in report.weights:
            tally.list_all(failures if tally.weight == weight else [])
            tally.failures = tally.failures[: report.max_failures]
        report.confirmed_failures, self.listed = len(failures), weight

    def after_step(self) -> None:
        searcher = self.searcher
        for tally in self.report.weights:
            tally.decodings = searcher.decodings[tally.weight]
        if searcher.lightest != self.listed:
            self.list_failures(0)
        if self.listed and self.execution.stop_at_first:
            raise Stopped(Ending.FIRST_FAILURE.reason())
        self.progress.update(0, f"lightest failure: {searcher.lightest or 'none'}")

    def run(self, effort: int) -> None:
        searcher, report = self.searcher, self.report
        searcher.on_step = self.after_step
        while searcher.rounds < _LEAST_ROUNDS or searcher.seconds + searcher.next_seconds <= _budget(searcher, effort):
            searcher.run_round()
        self.list_failures(effort * _CONFIRMING_SECONDS)
        if self.listed is None and (heavier := searcher.confirmed(1, 0)):
            note = f"the lightest failure found has {counted(len(heavier[0]), 'error')}: {some_of(heavier[0].bits, 64)}"
            report.notes += (note,)
            log.warning(note)


def run_search(job: Job, report: RunResult, execution: Execution) -> None:
    assert isinstance(job.scope, Searched)
    report.group_order = job.group.order
    with (
        report.noting_stop(),
        open_searcher(UnitDecoder(job), execution, job.scope.seed or 0) as searcher,
        closing(Progress("search", math.inf, "s", show=execution.progress)) as progress,
    ):
        report.workers = searcher.executor.threads()
        _SearchRun(searcher, report, execution, progress).run(job.scope.effort)
