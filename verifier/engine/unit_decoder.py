"""Running one work unit: a pure function from a job and a unit to a tally."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from math import comb
from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import jit, lesser
from verifier.decoders.model import MAX_STAGES, OUTCOMES, Decoding
from verifier.engine.job import Job
from verifier.engine.premises import check_images
from verifier.engine.probes import Probes
from verifier.engine.tally import Failure, Tally, merge_into
from verifier.engine.workers import SelfChecking
from verifier.enumeration.source import Source, Unit
from verifier.kernels.batch import Batch, BatchDecoder
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import (
    ITERATION_SHIFT,
    MISCORRECTED,
    OPEN,
    STAGE_SHIFT,
    UNCONVERGED,
    Results,
)
from verifier.support.errors import InternalError
from verifier.support.types import Array

_ORBITS, _PATTERNS = 0, 1
_QUICK = 64
_WITNESSES = 4
_MOST_UNUSUAL = 2048
_LEAST_UNIT = Unit(1, (), 0, 1, 1)


class UnitResult(NamedTuple):
    tally: Tally
    # A few corrected patterns and a failing one, for the reference decoder to confirm.
    witnesses: list[Decoding]
    # How many patterns the worker has itself confirmed with the reference decoder.
    audited: int = 0


@jit
def _sift(packed: Array, fixing: Array, keys: Array, table: Array) -> int:
    """Note and count the iterations of the many full orbits that stage 1 corrects early, and return the most.

    A pattern that was set aside comes again, and gets `_QUICK`. Other patterns get 0.
    """
    most = 0
    for index in range(len(packed)):
        usual = (packed[index] & ~((_QUICK - 1) << ITERATION_SHIFT) == 1 << STAGE_SHIFT) & (fixing[index] == 1)
        iterations = (packed[index] >> ITERATION_SHIFT) * usual
        keys[index], most = iterations + _QUICK * (packed[index] < 0), -lesser(-most, -iterations)
    # A row for each of four neighbours keeps their increments apart.
    for group in range(len(keys) >> 2):
        for row in range(4):
            table[row, keys[4 * group + row]] += 1
    return most


def _nonzero(counts: Array) -> Counter[int]:
    return Counter({int(value): int(counts[value]) for value in np.flatnonzero(counts)})


class _Counters:
    """Turns a unit's results into its tally. Each array of counts has a row for orbits and one for patterns."""

    def __init__(self, kernel: BatchDecoder, unit: Unit, order: int, cap: int) -> None:
        self.kernel, self.order, self.cap = kernel, order, cap
        self.tally = Tally(unit.weight, work=unit.size)
        self.outcomes, self.stages, self.iterations = (
            np.zeros((2, n), np.int64) for n in (len(OUTCOMES), MAX_STAGES + 1, _QUICK)
        )
        self.quick = np.zeros((4, _QUICK + 1), np.int64)
        self.successes: list[Decoding] = []
        self.failures: list[Decoding] = []
        # The patterns that `_sift` has not counted, and their results. NumPy takes as long for a few as for a thousand.
        self.unusual: list[tuple[Batch, Array]] = []

    def _least(self, batch: Batch, results: Array, indices: Array, limit: int) -> list[tuple[Decoding, int]]:
        """The lexicographically first of the indexed patterns, with their stabilisers."""
        patterns = np.sort(batch.patterns(indices), axis=1)
        if len(patterns) > limit > 0:  # the first two bits rule most out, and sorting whole rows is slow
            key = patterns[:, 0].astype(np.int64) << 32 | patterns[:, min(1, patterns.shape[1] - 1)]
            near = key <= np.partition(key, limit - 1)[limit - 1]
            patterns, indices = patterns[near], indices[near]
        first = np.lexsort(patterns.T[::-1])[:limit]
        decodings = self.kernel.decodings(batch, results, indices[first], list(map(tuple, patterns[first].tolist())))
        return list(zip(decodings, batch.stabilisers[indices[first]].tolist(), strict=True))

    def _first(self, batch: Batch, results: Array, indices: Array) -> Decoding:
        ((decoding, _),) = self._least(batch, results, indices, 1)
        return decoding

    def _count(self, results: Results, orbits: Array, patterns: Array) -> None:
        good = results.corrected
        stages, iterations = results.stages[good], results.iterations[good]
        if (lacking := int(iterations.max(initial=0)) + 1 - self.iterations.shape[1]) > 0:
            self.iterations = np.pad(self.iterations, ((0, 0), (0, lacking)))
        for row, amounts in ((_ORBITS, orbits), (_PATTERNS, patterns)):
            np.add.at(self.outcomes[row], results.outcomes, amounts)
            np.add.at(self.stages[row], np.maximum(stages, 1), amounts[good])
            np.add.at(self.iterations[row], iterations, amounts[good] * (stages > 0))  # a plug-in may not tell them

    def _list(self, listed: list[Failure], batch: Batch, results: Array, indices: Array) -> None:
        if len(listed) == self.cap > 0:  # skip most of those that cannot enter the list
            indices = indices[batch.patterns(indices).min(axis=1) <= listed[-1].bits[0]]
        found = self._least(batch, results, indices, self.cap) if self.cap and len(indices) else []
        merge_into(listed, [Failure.of(decoding, self.order // fixing) for decoding, fixing in found], self.cap)

    def _note_slowest(self, batch: Batch, results: Array, iterations: Array, most: int) -> None:
        """`iterations` has those of the corrected patterns, and is never `most` for another one."""
        if most >= (self.tally.slowest.iterations if self.tally.slowest else 1):
            self.tally.note_slow(self._first(batch, results, np.flatnonzero(iterations == most)))

    def _add_unusual(self) -> None:
        batches, parts = zip(*self.unusual, strict=True)
        batch, results, self.unusual = Batch.joined(batches), Results(np.concatenate(parts)), []
        self._count(results, np.ones(len(batch.last), np.int64), self.order // batch.stabilisers.astype(np.int64))
        self._list(self.tally.open, batch, results.packed, np.flatnonzero(results.open))
        iterations = results.iterations * results.corrected
        self._note_slowest(batch, results.packed, iterations, int(iterations.max(initial=0)))
        if len(failed := np.flatnonzero(results.failed)):
            self.failures = self.failures or [self._first(batch, results.packed, failed[:1])]
            self._list(self.tally.failures, batch, results.packed, failed)

    def add(self, batch: Batch, results: Array) -> None:
        keys = np.zeros(len(results) + 3, np.uint8)
        most = _sift(results, batch.stabilisers, keys, self.quick)
        if len(others := np.flatnonzero(keys[: len(results)] == 0)):
            self.unusual.append((batch.subset(others), results[others]))
        if sum(len(part) for _, part in self.unusual) > _MOST_UNUSUAL:
            self._add_unusual()
        self._note_slowest(batch, results, keys, most)
        if not self.successes:  # picked by position, so that the kernel has no say in what is checked
            spread = np.arange(0, len(results), len(results) // _WITNESSES + 1)
            spread = spread[Results(results[spread]).corrected]
            self.successes = [decoding for decoding, _ in self._least(batch, results, spread, _WITNESSES)]

    def result(self) -> UnitResult:
        if self.unusual:
            self._add_unusual()
        tally, orbits = self.tally, self.quick.sum(axis=0)[1:_QUICK]
        self._count(Results(np.arange(1, _QUICK) << ITERATION_SHIFT | 1 << STAGE_SHIFT), orbits, orbits * self.order)
        for row, name in ((_ORBITS, "orbits"), (_PATTERNS, "patterns")):
            counts = self.outcomes[row].tolist()
            setattr(tally, name, sum(counts))
            setattr(tally, f"failing_{name}", counts[MISCORRECTED] + counts[UNCONVERGED])
            setattr(tally, f"miscorrected_{name}", counts[MISCORRECTED])
            setattr(tally, f"{name}_by_stage", _nonzero(self.stages[row]))
            setattr(tally, f"open_{name}", counts[OPEN])
            setattr(tally, f"{name}_by_iterations", _nonzero(self.iterations[row]))
        return UnitResult(tally, self.successes + self.failures)


class UnitDecoder(SelfChecking):
    """Runs a job's units. It pickles as the job and its probes, and compiles where it is first called."""

    def __init__(self, job: Job, probes: Probes | None = None) -> None:
        self.job, self.probes = job, probes
        # What the layers above have made for this code and decoder, and can use again at another weight.
        self.shared: dict[str, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return UnitDecoder, (self.job, self.probes)

    @cached_property
    def kernel(self) -> BatchDecoder:
        return self._told_the_size(
            Kernel.compile(self.job.code, self.job.decoder, codeword=self.job.codeword, strict=True)
        )

    def _told_the_size(self, kernel: BatchDecoder) -> BatchDecoder:
        if self.job.scope.COVERS_ALL:
            kernel.expect(comb(self.job.code.sent, self.job.weight) // self.job.group.order)
        return kernel

    @cached_property
    def source(self) -> Source:
        return self.job.source()

    def to_weight(self, weight: int) -> "UnitDecoder":
        """For the same job with another weight. It shares the kernel, which is compiled and checked only once."""
        other = UnitDecoder(replace(self.job, weight=weight), self.checked_probes())
        other.kernel, other.shared, other._checked_in = other._told_the_size(self.kernel), self.shared, self._checked_in
        return other

    def compile_source(self) -> None:
        """For the lightest patterns and for the heaviest, which may have an enumerator of their own."""
        next(self.source.batches(_LEAST_UNIT), None)
        next(self.source.batches(Unit(self.job.weight, (), 0, 0, 0)), None)

    def warm_up(self) -> None:
        """Compile and check everything now, so that workers inherit it or find it cached."""
        self.compile_source()
        self(_LEAST_UNIT)

    def find_probes(self) -> Probes:
        if self.probes is None:
            job, probes = self.job, Probes.find(self.job.code, self.job.decoder, self.kernel)
            check_images(job.code, job.decoder, job.group, probes.hardest)
            self.probes = probes
        return self.probes

    def _check(self) -> None:
        probes = self.find_probes()
        batch = probes.batch(self.kernel.lanes)
        with self.kernel.cut_off(probes.cutoff):
            probes.check_tally(batch, self.decode(Unit(1, (), 0, 0, 0), [batch], 0).tally)

    def checked_probes(self) -> Probes:
        self.self_check()
        return self.find_probes()

    def decode(self, unit: Unit, batches: Iterable[Batch], max_failures: int) -> UnitResult:
        counters = _Counters(self.kernel, unit, self.job.group.order, max_failures)
        set_aside, due = [], 0
        for batch in batches:
            due += len(batch.last)
            results, slow = self.kernel.run(batch, finish=False)
            counters.add(batch, results)
            if len(slow):
                set_aside.append(batch.subset(slow))
        if set_aside:
            batch = Batch.joined(set_aside)
            counters.add(batch, self.kernel.run(batch)[0])
        result = counters.result()
        if result.tally.orbits != due:
            raise InternalError(f"the kernel decided {result.tally.orbits} of {due} patterns")
        return result

    def __call__(self, unit: Unit) -> UnitResult:
        self.self_check()
        code = self.job.code
        return self.decode(unit, (batch.numbered(code) for batch in self.source.batches(unit)), self.job.max_failures)
