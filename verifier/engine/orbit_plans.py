"""The plans of runs that decode their patterns one by one: all orbits, those inside sets, or a sample."""

import random
from collections.abc import Iterator
from functools import cached_property
from math import comb

import numpy as np

from verifier.engine.plan import UNIT_PICOSECONDS, UNITS_A_SHARD, Plan
from verifier.engine.result import RunResult
from verifier.engine.tally import Tally
from verifier.engine.timing import PILOT, nominal_picoseconds, seconds_a_pattern
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.counting import orbit_counts
from verifier.enumeration.sampled import random_errors
from verifier.enumeration.source import Unit
from verifier.kernels.batch import Batch
from verifier.kernels.results import Results
from verifier.support.documents import digest
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Array, Document

_LEAST_UNIT = 1 << 17
_INLINE_SECONDS = 0.3
_LARGE_UNITS, _UNITS_A_WORKER = 4, 6


class OrbitPlan(Plan):
    """One pattern of each orbit. A seeded *pilot* of random patterns shows how many make a unit."""

    method = "orbits"
    worker: UnitDecoder

    def __init__(self, unit_decoder: UnitDecoder, shard: tuple[int, int] = (1, 1)) -> None:
        super().__init__(unit_decoder.job, shard)
        self.worker = unit_decoder
        self.noun = "orbits" if self.job.group.order > 1 else "patterns"
        unit_decoder.self_check()  # before its pilot is believed
        self.decodings = self._count_decodings()
        self._picoseconds = {weight: self._pilot(weight) for weight in self.weights}
        self.targets = {weight: self._unit_patterns(weight) for weight in self.weights}

    def _count_decodings(self) -> dict[int, int]:
        """How many patterns the kernel decodes at each weight."""
        counts = orbit_counts(self.job.group, self.job.weight)
        return {weight: counts[weight] for weight in self.weights}

    def _pilot_patterns(self, weight: int) -> Array:
        return random_errors(self.job.code, weight, 0, PILOT)

    def _pilot(self, weight: int) -> int:
        """The nominal picoseconds for a pattern."""
        results, _ = self.worker.kernel.run(Batch.of(self._pilot_patterns(weight)))
        return nominal_picoseconds(self.job, max(int(Results(results).iterations.sum()), PILOT)) // PILOT

    def enlarge_units(self, workers: int) -> None:
        """A unit ends with a few slow patterns in a nearly empty batch, so larger ones waste less.

        Shards keep the size that every release has given them. So do journals that state no cut.
        """
        if self.shard[1] == 1:
            count = min(_UNITS_A_WORKER * workers, UNITS_A_SHARD)
            self.targets = {weight: self._unit_patterns(weight, _LARGE_UNITS, count) for weight in self.weights}

    def _unit_patterns(self, weight: int, factor: int = 1, count: int = UNITS_A_SHARD) -> int:
        """As many as fit the time of a unit. But shards need many units each to come out even, and workers a few."""
        shards, in_time = self.shard[1], factor * UNIT_PICOSECONDS // self._picoseconds[weight]
        even = self.decodings[weight] // (count * shards)
        if shards > 1:
            return max(min(in_time, even), 8)
        return max(min(in_time, max(even, _LEAST_UNIT)), 256)

    @property
    def key(self) -> str:
        return digest([self.job.key, list(self.targets.items()), self.shard[1]])

    @property
    def total(self) -> int:
        return sum(self.decodings.values())

    @property
    def nominal_seconds(self) -> float:
        return sum(self.decodings[weight] * each for weight, each in self._picoseconds.items()) / 1e12 / self.shard[1]

    @property
    def is_brief(self) -> bool:
        return self.nominal_seconds < _INLINE_SECONDS and not self.job.decoder.OPAQUE  # a plug-in may hang

    @property
    def cut(self) -> Document:
        return {**self.identity, "unit_patterns": list(self.targets.values())}

    def adopt(self, cut: Document) -> None:
        sizes = cut.get("unit_patterns")
        if not isinstance(sizes, list) or len(sizes) != len(self.weights):
            raise InputError(f"unit_patterns must list a size for each weight, got {sizes!r}")
        for weight, size in zip(self.weights, sizes, strict=True):
            self.targets[weight] = whole_number("unit_patterns", size, 1)

    def all_units(self) -> Iterator[Unit]:
        for weight in self.weights:
            yield from self.worker.source.units(weight, self.targets[weight])

    @cached_property
    def _seconds(self) -> float:
        heaviest = self.weights[-3:]
        times = seconds_a_pattern(self.worker.kernel, heaviest)
        return sum(self.decodings[weight] * each for weight, each in zip(heaviest, times, strict=True))

    def estimated_seconds(self) -> float:
        return self._seconds

    def get_ready(self) -> None:
        self.worker.warm_up()

    def done(self, tally: Tally) -> int:
        return tally.orbits

    def state_due(self, report: RunResult) -> None:
        report.expected_orbits = self.decodings


class WithinPlan(OrbitPlan):
    """The orbits inside the job's sets. Their number is only estimated."""

    @cached_property
    def _masks(self) -> Array:
        assert self.job.masks is not None
        return self.job.masks

    @cached_property
    def _set_sizes(self) -> Array:
        return np.asarray(np.bitwise_count(self._masks).sum(axis=1).astype(np.int64))

    def _count_decodings(self) -> dict[int, int]:
        sets_by_size, counts = np.bincount(self._set_sizes).tolist(), {}
        for weight in self.weights:
            inside = sum(sets * comb(size, weight) for size, sets in enumerate(sets_by_size))
            counts[weight] = min(inside, comb(self.job.code.sent, weight)) // self.job.group.order + 1
        return counts

    def _pilot_patterns(self, weight: int) -> Array:
        large, rng, patterns = np.flatnonzero(self._set_sizes >= weight), random.Random(weight), []
        for _ in range(PILOT if len(large) else 0):
            mask = self._masks[large[int(rng.random() * len(large))]].astype("<u8")
            bits = np.flatnonzero(np.unpackbits(mask.view(np.uint8), bitorder="little")).tolist()
            patterns.append(sorted(bits, key=lambda _: rng.random())[:weight])
        return self.job.code.numbered(np.array(patterns, np.int32).reshape(-1, weight))

    @property
    def total(self) -> int:
        return self._work

    def get_ready(self) -> None:
        super().get_ready()
        self._work = sum(unit.size for unit in self.all_units())

    def done(self, tally: Tally) -> int:
        return tally.work

    def state_due(self, report: RunResult) -> None:
        report.total_work = self.total


class SamplePlan(OrbitPlan):
    def _count_decodings(self) -> dict[int, int]:
        return {self.job.weight: self.job.scope.samples or 0}

    def state_due(self, report: RunResult) -> None:
        """The scope has the size of the sample."""


# By the kind of scope.
ORBIT_PLANS: dict[str, type[OrbitPlan]] = {
    "exhaustive": OrbitPlan,
    "codeword": OrbitPlan,
    "within": WithinPlan,
    "sampled": SamplePlan,
}
