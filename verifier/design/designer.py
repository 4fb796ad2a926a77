"""Designing a decoder from its counterexamples.

The first stage, the *head*, corrects nearly every pattern and stays as it is. The patterns on which it fails are the
*hard* ones. The later stages, the *tail*, only ever see those, so they can be searched, swapped and dropped against
that list alone. A search for failures fills the list. Once it finds no more, a complete run verifies the result from
scratch, or adds what the search has missed.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from verifier.decoders.faid import Faid
from verifier.decoders.model import MAX_STAGES, Decoder, Decoding
from verifier.decoders.stages import Stage
from verifier.design.hard_patterns import search_failures
from verifier.design.stage_cover import ScoredStage, StageCover
from verifier.design.stage_search import StageSearch, Task, passing_on
from verifier.design.state import DesignState
from verifier.display.words import counted
from verifier.engine.execution import Execution
from verifier.engine.pool import Executor, in_order
from verifier.engine.progress import Progress
from verifier.engine.result import MethodChoice
from verifier.engine.stop import Stopped
from verifier.engine.workers import open_workers
from verifier.graph.code import Code
from verifier.graph.linear import light_codeword
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import MISCORRECTED, UNCONVERGED, Results
from verifier.report.report import Report
from verifier.support.documents import digest
from verifier.support.errors import InputError, RunError, log, option
from verifier.support.types import Array, Bits

MAX_HARD = 1_000_000
# A decoder that fell short is still verified after the time limit, if that takes no longer than this.
GRACE_SECONDS = 15
_TASKS_A_ROUND = 8
# Edge visits for each half of a task, in the first round and at most. Easy problems end before the effort has grown.
_FIRST_EFFORT, _MOST_EFFORT = 3 * 10**8, 4 * 10**10
# Beyond the stages asked for, one more is added only after so many rounds without progress.
_ROUNDS_BEFORE_GROWING = 2
# Rounds without progress after which the designer stops trying to save a stage.
_MOST_IDLE_ROUNDS = 60
_SPARE_SECONDS = 10
# After so many complete runs that have found failures, one run of the head collects all hard patterns.
_MOST_MISSES = 2
# So many miscorrections of a run are looked at for a codeword that makes the goal impossible.
_CODEWORDS = 256

_Workers = Executor[Task, tuple[Stage, Array] | None]


@dataclass(frozen=True)
class DesignGoal:
    code: Code
    start: Faid
    weight: int
    seed: int = 0
    # Go on searching until the decoder has at most so many stages.
    stages: int | None = None
    # A saved run of `start`, whose failures spare the first verification.
    report: Report | None = None
    method: MethodChoice | None = None


@dataclass(frozen=True, repr=False)
class Attempt:
    """The best decoder that a search has reached."""

    decoder: Faid
    # The known failing orbits, whether those are all, and the decoder's own verification if there was one.
    left: list[Bits]
    exact: bool
    report: Report | None
    rounds: int
    seconds: float

    @property
    def verified(self) -> bool:
        return self.report is not None and self.report.verdict == "guaranteed"


def refuse_impossible(weight: int, codeword: Iterable[int] | None) -> None:
    bits = sorted(codeword or ())
    if 0 < len(bits) <= 2 * weight:
        raise InputError(
            f"weight {weight} is impossible for any decoder: the code has a codeword of weight {len(bits)} "
            f"({','.join(map(str, bits))}), whose two halves have the same syndrome; at most {(len(bits) - 1) // 2} "
            "errors can be guaranteed"
        )


class Designer:
    def __init__(self, goal: DesignGoal, execution: Execution, path: Path, verify: Callable[[Faid], Report]) -> None:
        self.goal, self.execution, self.path, self.verify = goal, execution, path, verify
        start = goal.start
        key = digest([goal.code.sha256, start.definition(), goal.weight, goal.seed, goal.report is not None])
        self.state = DesignState(key, list(start.stages[:1]), tail=list(start.stages[1:]), best=list(start.stages[1:]))
        self.resumed = path.exists() and not execution.fresh
        if self.resumed:
            self.state = DesignState.load(path)
            if self.state.key != key:
                raise InputError(
                    f"{path} holds a design from other inputs; choose another {option('out')}, or give "
                    f"{option('fresh', True)}"
                )
            rounds = counted(self.state.rounds, "round")
            log.warning(f"resuming from {path} after {rounds}; {option('fresh', True)} starts over")
        elif goal.report is not None:
            self.state = DesignState(key, list(start.stages))
            self._learn(goal.report)
        self._earlier_seconds, self._misses = self.state.seconds, 0
        self.is_quick_to_verify = False

    def _decoder(self, stages: list[Stage]) -> Faid:
        return replace(self.goal.start, stages=tuple(stages), source=None)

    @property
    def best(self) -> Faid:
        return self._decoder(self.state.head + self.state.best)

    def _save(self) -> None:
        self.state.seconds = round(self._earlier_seconds + self.execution.stop.elapsed, 1)
        self.state.save(self.path, self.goal.start)

    def _verified(self, stages: list[Stage]) -> Report:
        report = self.verify(self._decoder(stages))
        self.is_quick_to_verify = report.complete and report.seconds < GRACE_SECONDS
        if report.stopped:
            self.execution.stop.check()
            raise RunError(report.stopped)
        return report

    def _add_hard(self, decoder: Decoder, failures: list[Decoding]) -> None:
        state = self.state
        if misled := [failure.bits for failure in failures if failure.outcome == "miscorrected"][:_CODEWORDS]:
            codewords = Kernel.compile(self.goal.code, decoder).left_wrong(misled)
            refuse_impossible(self.goal.weight, min(codewords, key=len))
        state.hard = list(dict.fromkeys([*(state.hard or []), *(failure.bits for failure in failures)]))
        state.worth += [1] * (len(state.hard) - len(state.worth))
        state.tail, state.improved_at = state.best, state.rounds
        (scored,) = self._scored([state.head + state.best])
        state.left = [state.hard[index] for index in np.flatnonzero(scored.outcomes)]

    def _learn(self, report: Report) -> None:
        """Add a run's failures to the hard patterns."""
        state = self.state
        covered = report.complete and report.scope.PROVES and report.weight >= self.goal.weight
        # A limit on acceptance only ever takes failures away.
        covered &= report.decoder.acceptance_limit in (None, self.goal.start.accept_within)
        of_head = isinstance(report.decoder, Faid) and list(report.decoder.stages) == state.head
        failures = [failure.decoding for failure in report.known_failures if len(failure) <= self.goal.weight]
        self._add_hard(report.decoder, failures)
        state.exact, state.run_seconds = of_head and covered and not report.failures_capped, report.seconds

    def _learn_by_search(self, stages: list[Stage]) -> bool:
        """Add the failures that a search finds, and return whether there were any."""
        goal, state, decoder = self.goal, self.state, self._decoder(stages)
        seed = goal.seed + len(state.hard or [])
        failures, nominal = search_failures(goal.code, decoder, goal.weight, state.hard or [], seed, self.execution)
        # Until a run has been timed. Blocks may be far quicker than this guess, so it may claim only part of the time.
        state.run_seconds = state.run_seconds or min(nominal / self.execution.workers, self.execution.stop.limit / 4)
        self.is_quick_to_verify = nominal < GRACE_SECONDS
        if failures:
            self._add_hard(decoder, failures)
        return bool(failures)

    def _scored(self, decoders: list[list[Stage]]) -> Iterator[ScoredStage]:
        """The outcomes of each list of stages on the hard patterns."""
        hard = self.state.hard or []
        batch = Batch.chosen(hard, range(len(hard))) if hard else Batch.of(np.zeros((0, 1), np.int32))
        for stages in decoders:
            kernel = Kernel.compile(self.goal.code, self._decoder(stages))
            outcomes = Results(kernel.run(batch)[0]).outcomes.astype(np.int8)
            yield ScoredStage(stages[0], passing_on(kernel, self.goal.start.accept_within, hard, outcomes))

    def _satisfied(self) -> bool:
        state = self.state
        if state.left or len(state.best) <= 1:
            return not state.left
        if self.execution.stop.limit - self.execution.stop.elapsed < 1.5 * state.run_seconds + _SPARE_SECONDS:
            return True  # saving a stage is not worth missing the verification
        if self.goal.stages is not None:
            return len(state.head + state.best) <= self.goal.stages
        return state.rounds - state.improved_at >= min(_MOST_IDLE_ROUNDS, max(state.improved_at, 2))

    def _may_grow(self, stages: int) -> bool:
        """Whether to look for one more stage, beside better ones."""
        state = self.state
        if not state.left or stages >= MAX_STAGES:
            return False
        wanted = max(self.goal.stages or MAX_STAGES, len(state.head) + 1)
        return (
            stages < wanted
            or (state.rounds - state.improved_at) % (_ROUNDS_BEFORE_GROWING + 1) == _ROUNDS_BEFORE_GROWING
        )

    def _round(self, cover: StageCover, pool: _Workers, grow: bool) -> None:
        state, s = self.state, len(self.goal.start.level_weights)
        effort = min(_FIRST_EFFORT * (1 + state.rounds) ** 2, _MOST_EFFORT) // self.goal.code.edges
        parents = [stage for stage in (*state.head, *self.goal.start.stages) if len(stage.table) == 2 * s + 1]
        tasks = cover.tasks((self.goal.seed, state.rounds), _TASKS_A_ROUND, effort, parents, grow=grow)
        found = [ScoredStage(*result) for result in in_order(pool, tasks, self.execution.stop) if result]
        cover.consider(found, grow=grow)
        state.rounds += 1

    def _mend_miscorrections(self, miscorrected: Array, pool: _Workers, show: Callable[[str], None]) -> None:
        """No later stage can undo a miscorrection, so add stages before the first one that miscorrects."""
        state, front = self.state, StageCover([], miscorrected.astype(int))
        while front.left().any():
            self._round(front, pool, grow=True)
            show(f"{front.left().sum():,} miscorrected orbits left")
        decodings = Kernel.compile(self.goal.code, self._decoder(state.head)).decode(state.left)
        first = min(decoding.stage for decoding in decodings) - 1
        state.head[first:first] = [scored.stage for scored in front.stages]
        # The new stages may miscorrect patterns that were never hard. Only a full run can tell.
        state.left, state.exact, state.improved_at = [], False, state.rounds

    def _search(self, pool: _Workers, show: Callable[[str], None]) -> None:
        """Search until the hard patterns are corrected by few enough stages."""
        state, hard = self.state, self.state.hard or []
        head, *tail = self._scored([state.head, *([stage] for stage in state.tail)])
        outcomes = head.outcomes
        miscorrected, worth = outcomes == MISCORRECTED, np.maximum(state.worth, 1) * (outcomes == UNCONVERGED)
        cover = StageCover(tail, worth)
        while True:
            cover.drop_redundant()
            missed = int(cover.left().sum())
            left = [hard[index] for index in np.flatnonzero(cover.left() | miscorrected)]
            if (len(left), len(cover.stages)) < (len(state.left), len(state.best)):
                state.best, state.left = [scored.stage for scored in cover.stages], left
                state.improved_at = state.rounds
            state.tail, state.worth = [scored.stage for scored in cover.stages], cover.worth.tolist()
            self._save()
            trial = f"; {missed:,} with one stage less" if missed and not state.left else ""
            show(f"{len(state.left):,} orbits left with {counted(len(state.head + state.best), 'stage')}{trial}")
            if self._satisfied():
                return
            if missed:
                self._round(cover, pool, grow=self._may_grow(len(state.head) + len(cover.stages)))
            elif miscorrected.any():
                self._mend_miscorrections(miscorrected, pool, show)
                miscorrected[:] = False
            else:
                cover.drop_weakest()

    def _improve(self, hard: list[Bits]) -> None:
        execution, search = self.execution, StageSearch(self.goal.code, self.goal.start, hard)
        execution.stop.wait_for(search.warm_up)
        with (
            open_workers(search, execution) as pool,
            closing(
                Progress("design", execution.stop.limit, "s", done=execution.stop.elapsed, show=execution.progress)
            ) as progress,
        ):
            self._search(pool, lambda remark: progress.update(execution.stop.elapsed, remark))

    def _confirmed(self) -> Report | None:
        """The best decoder's report if it is guaranteed. Otherwise its failures have become hard patterns."""
        state = self.state
        if not state.exact and state.hard and self._learn_by_search(state.head + state.best):
            return None
        report = self._verified(state.head + state.best)
        if not report.failures:
            return report
        self._learn(report)
        self._misses += 1
        if self._misses == _MOST_MISSES and not state.exact:
            self._learn(self._verified(state.head))
        return None

    def run(self) -> Attempt:
        state, report = self.state, None
        refuse_impossible(self.goal.weight, light_codeword(self.goal.code))
        with suppress(Stopped):
            if state.hard is None:
                self._learn_by_search(state.head)
            while report is None:
                if state.hard:
                    self._improve(state.hard)
                    self._save()
                    report = self._confirmed()
                else:  # the head alone may do
                    self._learn(alone := self._verified(state.head))
                    if not state.hard:
                        state.best, report = [], alone
        self._save()
        return Attempt(self.best, state.left, state.exact, report, state.rounds, state.seconds)
