"""Running one work unit by blocks: a pure function from a job and a range of blocks to a tally."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from verifier._errors import InternalError
from verifier.blocks.bound import BoundKernel
from verifier.blocks.cover import BitOrbits, Cover, Geometry, design, hyperplanes
from verifier.blocks.splitting import TESTED, Cases, owned_patterns, split
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder, UnitResult
from verifier.enumeration.action import action_of
from verifier.enumeration.source import Unit
from verifier.kernels.batch import Batch

# The bits of the cases tested together: few enough for the cache, and memory stays flat however many fail.
_CHUNK_BITS = 1 << 19
_LEAST_BATCHES = 8
_PATTERNS_A_BATCH = 1 << 15


@dataclass
class Effort:
    blocks: int = 0
    tests: int = 0
    iterations: int = 0
    # The iterations of each round's slowest set, which no number of lanes can shorten.
    latency: int = 0


class Tuning(NamedTuple):
    """Any values give the same result; they decide how long it takes."""

    # The mean number of bits in a block, at most.
    size: int
    # The iterations after which a set is split rather than decoded further.
    patience: int


class BlockProver:
    """A unit's prefix is its cover's place in the design. It pickles as its inputs, and compiles where it is called."""

    def __init__(self, unit_decoder: UnitDecoder, tuning: Tuning) -> None:
        self.unit_decoder, self.job, self.tuning = unit_decoder, unit_decoder.job, tuning
        self._checked_in: int | None = None
        self._designs = cache(lambda weight, size: design(self.orbits.sizes, weight, size))
        self.geometry = lru_cache(maxsize=4)(lambda cover: self.orbits.geometry(cover))

    def __reduce__(self) -> tuple[Any, ...]:
        return BlockProver, (self.unit_decoder, self.tuning)

    @cached_property
    def bound(self) -> BoundKernel:
        return BoundKernel(self.job.code, self.job.decoder)

    @cached_property
    def orbits(self) -> BitOrbits:
        return BitOrbits(self.job.code, action_of(self.job.group))

    def covers(self, weight: int) -> tuple[Cover, ...]:
        return self._designs(weight, self.tuning.size)

    @property
    def _chunk(self) -> int:
        return max(_CHUNK_BITS // self.tuning.size, _LEAST_BATCHES * self.bound.program.lanes)

    def blocks(self, cover: Cover, start: int, stop: int) -> Iterator[Cases]:
        geometry = self.geometry(cover)
        for first in range(start, stop, self._chunk):
            starts, bits = hyperplanes(geometry, first, min(first + self._chunk, stop))
            yield Cases.of_blocks(starts, bits, first, len(geometry.roots))

    def settle(self, blocks: Iterable[Cases], weight: int, effort: Effort) -> Iterator[Cases]:
        """Test and split until every case is cleared or left to the real decoder, and yield all cases made."""
        fresh, pending, chunk = iter(blocks), list[Cases](), self._chunk
        while True:
            # Cases wait until they fill a chunk, and the newest go first, which keeps them few.
            if sum(len(cases.facts) for cases in pending) < chunk and (cases := next(fresh, None)) is not None:
                effort.blocks += len(cases.facts)
            elif pending:
                taken: list[Cases] = []
                while pending and sum(len(cases.facts) for cases in taken) < chunk:
                    taken.append(pending.pop())
                cases = Cases.joined(taken)
            else:
                return
            tested = np.flatnonzero(cases.facts[:, TESTED])
            verdicts = self.bound.run(
                cases.starts[tested],
                cases.facts[tested, TESTED],
                self.job.code.numbered(cases.bits),
                self.tuning.patience,
            )
            effort.tests, effort.iterations = (
                effort.tests + len(tested),
                effort.iterations + int(verdicts.iterations.sum()),
            )
            effort.latency += int(verdicts.iterations.max(initial=0))
            settled = np.ones(len(cases.facts), bool)
            settled[tested] = verdicts.cleared
            made = split(cases, settled, verdicts.suspicion, weight, self.tuning.size * 2 // 5)
            if made.facts[:, TESTED].any():
                pending += [made.part(start, start + chunk) for start in range(0, len(made.facts), chunk)]
            yield made

    def owned(self, made: Iterable[Cases], geometry: Geometry, weight: int) -> Iterator[Batch]:
        """The patterns for the real decoder, each the least of its orbit."""
        patterns, stabilisers, count = (
            np.empty((_PATTERNS_A_BATCH, weight), np.int32),
            np.empty(_PATTERNS_A_BATCH, np.int32),
            0,
        )
        for cases in made:
            cursor = np.zeros(weight + 2, np.int64)
            while cursor[0] < len(cases.facts):
                count += owned_patterns(
                    cases, geometry, self.orbits.action, cursor, patterns[count:], stabilisers[count:]
                )
                if count == len(patterns):
                    yield Batch.of(patterns, stabilisers)
                    count = 0
        if count:
            yield Batch.of(patterns[:count], stabilisers[:count])

    def self_check(self) -> None:
        """Once in each process: a set around a failure is not cleared, in any lane, and the lanes beside it agree."""
        if self._checked_in == os.getpid():
            return
        self.unit_decoder.self_check()
        assert self.unit_decoder.probes is not None
        # Only these have surely failed in the first stage, which is the one that is bounded.
        limit = self.job.decoder.acceptance_limit or self.job.code.n
        failed = (each for each in self.unit_decoder.probes.decodings if each.outcome != "corrected")
        failing = [e.bits for e in failed if e.outcome == "unconverged" or e.stage == 1 or len(e.bits) <= limit]
        planted = [
            tuple(dict.fromkeys([*bits, *self.job.code.transmitted[[0, -1]]])) for bits in sorted(failing, key=len)[:2]
        ]
        lanes, sets = self.bound.program.lanes, [*planted, ()]
        # Sets are sorted by size, so each fills a batch; the one more puts unlike sets side by side.
        choice = np.repeat(np.arange(len(sets)), lanes + 1)
        lengths = np.array(list(map(len, sets)), np.int64)
        bits = np.array([bit for each in sets for bit in each], np.int32)
        cleared = self.bound.run(
            (np.cumsum(lengths) - lengths)[choice], lengths[choice], bits, self.tuning.patience
        ).cleared
        if cleared[choice < len(planted)].any():
            raise InternalError("the bound cleared a block with a planted failure")
        self._checked_in = os.getpid()

    def __call__(self, unit: Unit) -> UnitResult:
        self.self_check()
        cover, effort = self.covers(unit.weight)[unit.prefix[0]], Effort()
        made = self.settle(self.blocks(cover, unit.start, unit.stop), unit.weight, effort)
        batches = (batch.numbered(self.job.code) for batch in self.owned(made, self.geometry(cover), unit.weight))
        real, witnesses = self.unit_decoder.decode(unit, batches, self.job.max_failures)
        tally = Tally(unit.weight, work=unit.size, blocks=effort.blocks, tests=effort.tests, decodings=real.orbits)
        tally.take_failures(real)
        return UnitResult(tally, witnesses)
