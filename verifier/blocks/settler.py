"""Testing blocks with the bound decoder, and splitting those that it does not clear.

A block is *settled* once each of its patterns lies in a cleared case or has been handed to the real decoder.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from verifier.blocks.bound import BoundKernel
from verifier.blocks.bound_driver import Verdicts
from verifier.blocks.cover import BitOrbits, Cover, choose_covers, hyperplanes
from verifier.blocks.splitting import CORE, TESTED, Cases, split
from verifier.engine.job import Job
from verifier.enumeration.action import action_of
from verifier.support.abandon import check_abandoned
from verifier.support.types import Array

# The bits of the cases that are tested together: few enough for the cache, so memory stays flat however many fail.
_CHUNK_BITS = 1 << 19
_LEAST_BATCHES = 8
# A chunk's slowest sets run in batches that are far from full. So it has this many, as far as these bits allow.
_WANTED_BATCHES, _MOST_CHUNK_BITS = 64, 1 << 21


@dataclass
class Effort:
    """The work that settling took."""

    blocks: int = 0
    tests: int = 0
    iterations: int = 0
    # The iterations of each round's slowest set, which no number of lanes can shorten.
    latency: int = 0


class Tuning(NamedTuple):
    """Any values give the same result. They decide how long it takes."""

    # The mean number of bits in a block, at most.
    size: int
    # The iterations after which a set is split rather than decoded further.
    iteration_limit: int
    # Whether a cover's field may have a power of a prime as its size. Up to release 0.2 it had a prime.
    prime_powers: bool = True


class Round(NamedTuple):
    """One chunk of cases, and what became of them."""

    cases: Cases
    # For each case: whether all of its patterns now count as corrected, and the bound's iterations on it.
    cleared: Array
    iterations: Array
    # The cases that replace the others. Those with nothing to test go to the real decoder.
    made: Cases


class Settler:
    """The cover and the bound decoder of a job. It pickles as its inputs, and compiles where it is first used."""

    def __init__(self, job: Job, tuning: Tuning) -> None:
        self.job = job
        self.tuning = tuning
        self._covers = cache(lambda *choice: choose_covers(self.orbits.sizes, *choice))
        self.geometry = lru_cache(maxsize=4)(lambda cover: self.orbits.geometry(cover))

    def __reduce__(self) -> tuple[Any, ...]:
        return Settler, (self.job, self.tuning)

    @cached_property
    def bound(self) -> BoundKernel:
        return BoundKernel(self.job.code, self.job.decoder)

    @cached_property
    def orbits(self) -> BitOrbits:
        return BitOrbits(self.job.code, action_of(self.job.group))

    def covers(self, weight: int) -> tuple[Cover, ...]:
        return self._covers(weight, self.tuning.size, self.tuning.prime_powers)

    def blocks_at(self, weight: int) -> int:
        return sum(cover.blocks for cover in self.covers(weight))

    @property
    def _chunk(self) -> int:
        size, lanes = self.tuning.size, self.bound.program.lanes
        return max(_CHUNK_BITS // size, min(_WANTED_BATCHES * lanes, _MOST_CHUNK_BITS // size), _LEAST_BATCHES * lanes)

    def blocks(self, cover: Cover, start: int, stop: int) -> Iterator[Cases]:
        """The blocks numbered from `start` to before `stop`, a chunk at a time."""
        geometry = self.geometry(cover)
        for first in range(start, stop, self._chunk):
            starts, bits = hyperplanes(geometry, first, min(first + self._chunk, stop))
            yield Cases.of_blocks(starts, bits, first, len(geometry.roots))

    def _test(self, cases: Cases, tested: Array, cutoff: int | None) -> Verdicts:
        bits = self.job.code.numbered(cases.bits)
        return self.bound.run(
            cases.starts[tested], cases.facts[tested, TESTED], bits, self.tuning.iteration_limit, cutoff
        )

    def _round(self, cases: Cases, weight: int, effort: Effort, cutoff: int | None) -> Round:
        check_abandoned()
        tested = np.flatnonzero(cases.facts[:, TESTED])
        verdicts = self._test(cases, tested, cutoff)
        effort.tests += len(tested)
        effort.iterations += int(verdicts.iterations.sum())
        effort.latency += int(verdicts.iterations.max(initial=0))
        passed = np.ones(cases.total, bool)
        passed[tested] = verdicts.cleared
        iterations = np.zeros(cases.total, np.int32)
        iterations[tested] = verdicts.iterations
        # A case that looks for a core has had only its first bits tested.
        cleared = passed & (cases.facts[:, TESTED] > 0) & (cases.facts[:, CORE] < 0)
        made = split(cases, passed, verdicts.suspicion, weight, self.tuning.size * 2 // 5)
        return Round(cases, cleared, iterations, made)

    def settle(
        self, blocks: Iterable[Cases], weight: int, effort: Effort, cutoff: int | None = None
    ) -> Iterator[Round]:
        """Test and split until every case is cleared or left to the real decoder. `cutoff` is the bound kernel's."""
        fresh = iter(blocks)
        pending: list[Cases] = []
        while True:
            # Cases wait until they fill a chunk, and the newest go first, which keeps them few.
            cases = next(fresh, None) if _total(pending) < self._chunk else None
            if cases is not None:
                effort.blocks += cases.total
            elif pending:
                taken: list[Cases] = []
                while pending and _total(taken) < self._chunk:
                    taken.append(pending.pop())
                cases = Cases.joined(taken)
            else:
                return
            finished = self._round(cases, weight, effort, cutoff)
            if finished.made.facts[:, TESTED].any():
                pending += finished.made.in_parts(self._chunk)
            yield finished


def _total(parts: list[Cases]) -> int:
    return sum(cases.total for cases in parts)
