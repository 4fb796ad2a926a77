"""The search's course: which beams are varied, and in which order.

Every choice rests on counts and on nominal costs, never on the clock. So a seed fixes the whole course, for any number
of workers.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from verifier.decoders.model import Decoding
from verifier.display.words import some_of
from verifier.engine.execution import Execution
from verifier.engine.pool import Executor, in_order
from verifier.engine.tally import Failure
from verifier.engine.timing import nominal_picoseconds
from verifier.engine.unit_decoder import UnitDecoder
from verifier.engine.workers import open_workers
from verifier.search.beam import FAILS, Beam
from verifier.search.scout import BIT_PICOSECONDS, Climb, Finding, LeftWrong, Scout, Task, Vary
from verifier.support.errors import InternalError
from verifier.support.types import Array, Bits

# The nominal time of a step in the first round, and of one task.
_FIRST_STEP_PICOSECONDS, _TASK_PICOSECONDS = 10**10, 5 * 10**10
_LEAST_CHILDREN, _MOST_CHILDREN = 128, 1 << 22
_CHILDREN_A_PARENT = 32
_LEAST_TASKS = 2
_MOST_GROWN, _MOST_CLIMBED = 24, 64
# Swaps at one weight end after so many that find no harder pattern.
_IDLE_SWAPS, _MOST_SWAPS = 2, 8
_STRUCTURES = 32
_STILL_GROWING = 1.01
# A beam has room for so many failures, beside the patterns that nearly fail.
_MOST_FAILURES = 1 << 16
# The reference decoder's nominal time for an iteration. It decides how many failures a seed lists.
_REFERENCE_SECONDS, _REFERENCE_SECONDS_AN_EDGE = 1e-4, 5e-8
_LEAST_CLUSTER = 12


class Searcher:
    def __init__(self, scout: Scout, executor: Executor[Task, Any], execution: Execution, seed: int) -> None:
        self.scout, self.job, self.executor, self.execution = scout, scout.job, executor, execution
        self.beams: dict[int, Beam] = {}
        self.decodings, self.picoseconds, self.rounds = Counter[int](), 0, 0
        # The nominal time that the next round is expected to take.
        self.next_seconds = 0.0
        # It is called after each step.
        self.on_step: Callable[[], None] = lambda: None
        self._waiting = 0
        self._rng = random.Random(seed)
        # The nominal time of a child of each weight, as last seen.
        self._costs: dict[int, float] = {}
        self._step_picoseconds = _FIRST_STEP_PICOSECONDS

    @property
    def seconds(self) -> float:
        """The nominal time so far."""
        return (self.picoseconds + self._waiting) / 1e12

    @property
    def lightest(self) -> int | None:
        """The weight of the lightest failure that is known."""
        return min((weight for weight, beam in self.beams.items() if beam.scores[0] >= FAILS), default=None)

    def seconds_for_all(self, weight: int) -> float:
        """About the nominal time in which all orbits up to a weight could be decoded."""
        patterns = sum(math.comb(self.job.code.sent, each) for each in range(weight + 1))
        return min(patterns // self.job.group.order, 10**18) * nominal_picoseconds(self.job, 4) / 1e12

    def _seed(self) -> int:
        return self._rng.getrandbits(62)

    def _run(self, tasks: list[Task], size: int) -> None:
        findings: list[Finding] = in_order(self.executor, tasks, self.execution.stop)
        by_weight: dict[int, list[Beam]] = {}
        for finding in findings:
            self.picoseconds += finding.picoseconds
            self._waiting += finding.waiting
            self.decodings.update(finding.decodings)
            for beam in finding.beams:
                by_weight.setdefault(beam.weight, []).append(beam)
        for weight, beams in by_weight.items():
            first, *others = [self.beams[weight], *beams] if weight in self.beams else beams
            known = min(len(first.failures.rows), _MOST_FAILURES)
            self.beams[weight] = first.joined(*others).best(max(size + known, len(first.rows)))
        self.on_step()

    def _children(self, weight: int) -> int:
        """How many a step of this round can afford."""
        guess = nominal_picoseconds(self.job, 4) + weight * BIT_PICOSECONDS
        cost = self._costs.get(weight) or self._costs.get(weight + 1) or self._costs.get(weight - 1) or guess
        return min(max(int(self._step_picoseconds / cost), _LEAST_CHILDREN), _MOST_CHILDREN)

    def _vary(self, families: list[Array], kept: int, weight: int, children: int) -> None:
        """Each family of parents gets an equal share of the children."""
        if len(families) == 1:
            count = max(round(self._step_picoseconds / _TASK_PICOSECONDS), _LEAST_TASKS)
            families = [families[0][start % len(families[0]) :: count] for start in range(count)]
        each, size, before = -(-children // len(families)), max(children // 4, 1024), self.picoseconds
        self._run([Vary(parents, kept, weight, each, min(each, size), self._seed()) for parents in families], size)
        self._costs[weight] = (self.picoseconds - before) / children

    def _from_beam(self, source: int, kept: int, weight: int) -> None:
        children = self._children(weight)
        a_parent = _CHILDREN_A_PARENT if kept < weight else min(2 * source, _CHILDREN_A_PARENT)
        parents = self.beams[source].parents(max(children // a_parent, 1))
        # Dropping one bit gives few distinct children, and so does adding one to few parents.
        self._vary([parents], kept, weight, min(children, len(parents) * (1024 if kept < weight else 8 * source)))

    def _inside_structures(self, source: int, weight: int) -> None:
        """Lighter failures often lie inside the bits that a failure leaves wrong, such as half of a codeword."""
        rows = self.beams[source].failures.rows[:_STRUCTURES]
        (structures,) = in_order(self.executor, list[Task]([LeftWrong(rows)]), self.execution.stop)
        sizes = sorted({len(each) for each in structures if source < len(each) <= 4 * source})[:4]
        families = [np.array([each for each in structures if len(each) == size]) for size in sizes]
        if families:
            self._vary(families, weight, weight, self._children(weight))

    def _fails(self, weight: int) -> bool:
        return weight in self.beams and self.beams[weight].scores[0] >= FAILS

    def _swap(self, weight: int) -> None:
        idle = 0
        for _ in range(_MOST_SWAPS):
            if self._fails(weight) or idle == _IDLE_SWAPS:
                return
            before = self.beams[weight].scores[0]
            self._from_beam(weight, weight - 1, weight)
            idle = 0 if self.beams[weight].scores[0] > before else idle + 1

    def _grow(self) -> None:
        """Add a bit at a time, until a pattern fails."""
        self._vary([np.zeros((1, 0), np.int32)], 0, 1, min(self._children(1), 4 * self.job.code.sent))
        for weight in range(2, min(_MOST_GROWN, self.job.code.sent) + 1):
            if weight >= (self.lightest or weight + 1):
                return
            self._from_beam(weight - 1, weight - 1, weight)

    def _climb(self) -> None:
        most = min(self.lightest or _MOST_CLIMBED, self.job.code.sent)
        width = max(self._children(most) // 16, 32)
        self._run([Climb(most, width, self._seed()) for _ in range(_LEAST_TASKS)], width)

    def _try_clusters(self) -> None:
        """Clusters of ever more errors, until one fails."""
        weight, sent = _LEAST_CLUSTER, self.job.code.sent
        while weight < (self.lightest or sent):
            weight = min(weight * 5 // 4 + 1, sent)
            children = 4 * self._children(weight) if weight <= _MOST_CLIMBED else _LEAST_CHILDREN
            self._vary([np.zeros((1, 0), np.int32)], 0, weight, children)

    def _descend(self) -> None:
        """Drop bits from the lightest failures, and swap bits in what is left, until nothing fails."""
        while (source := self.lightest or 1) > 1:
            dropped = source // 4 if source > _MOST_GROWN else 1
            while dropped and self.lightest == source:
                self._from_beam(source, source - dropped, source - dropped)
                dropped //= 2
            if self.lightest == source:
                self._inside_structures(source, source - 1)
                self._swap(source - 1)
            if self.lightest == source:
                return

    def start_from(self, patterns: Iterable[Bits]) -> None:
        """Take patterns that are known to be hard."""
        by_weight: dict[int, list[Bits]] = {}
        for bits in patterns:
            by_weight.setdefault(len(bits), []).append(bits)
        for weight, rows in sorted(by_weight.items()):
            places = np.searchsorted(self.job.code.transmitted, rows)
            self._run([Vary(places, weight, weight, len(rows), len(rows), 0)], len(rows))

    def run_round(self) -> None:
        """Each round takes about twice as long as the one before."""
        before = self.seconds
        self._climb()
        self._grow()
        self._try_clusters()
        self._descend()
        if self.lightest and self.lightest > 1:  # further failures of that weight lead to other lighter patterns
            self._from_beam(self.lightest - 1, self.lightest - 1, self.lightest)
            self._from_beam(self.lightest, self.lightest - 1, self.lightest)
            self._descend()
        self.rounds += 1
        self._step_picoseconds *= 2
        self.next_seconds = 2 * (self.seconds - before)

    def _spread(self, weight: int) -> None:
        if weight - 1 in self.beams:
            self._from_beam(weight - 1, weight - 1, weight)
        if weight in self.beams:
            self._from_beam(weight, weight - 1, weight)

    def failures(self, weight: int) -> Beam:
        if weight not in self.beams:
            return Beam.of(np.zeros((0, weight), np.int32), np.zeros(0), np.zeros(0, np.int32))
        return self.beams[weight].failures

    def collect(self, weight: int, seconds: float) -> Beam:
        """Look for more failures of a weight near those that are known, until few are new or the time is spent."""
        end, before = self.seconds + seconds, -1
        while (known := len(self.failures(weight).rows)) > before * _STILL_GROWING and self.seconds < end:
            self._spread(weight)
            before = known
        return self.failures(weight)

    def confirmed(self, most: int, seconds: float) -> list[Failure]:
        """The lightest failures, as many as the reference decoder confirms in about so many nominal seconds."""
        if (weight := self.lightest) is None or not most:
            return []
        code, beam = self.job.code, self.beams[weight].failures
        beam = beam.part(np.lexsort(beam.rows.T[::-1])[: most if seconds else 1])
        patterns = list(map(tuple, code.numbered(beam.rows).tolist()))
        decodings: list[Decoding] = []
        for decoding in self.execution.stop.wait_for(partial(self.scout.kernel.decode, patterns), None):
            if not decoding.is_failure:
                raise InternalError(f"the pattern {some_of(decoding.bits, 24)} failed in the search, and not again")
            if seconds <= 0 and decodings:
                break
            decodings.append(decoding)
            seconds -= max(decoding.iterations, 1) * (_REFERENCE_SECONDS + code.edges * _REFERENCE_SECONDS_AN_EDGE)
        in_order(self.executor, list[Task](decodings), self.execution.stop)
        orbit_sizes = (self.job.group.order // fixing for fixing in beam.stabilisers.tolist())
        return list(map(Failure.of, decodings, orbit_sizes))


@contextmanager
def open_searcher(unit_decoder: UnitDecoder, execution: Execution, seed: int) -> Iterator[Searcher]:
    scout = Scout(unit_decoder)
    execution.stop.wait_for(scout.warm_up, "compiling and checking the decoder")
    with open_workers(scout, execution) as executor:
        yield Searcher(scout, executor, execution, seed)
