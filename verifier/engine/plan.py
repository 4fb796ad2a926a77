"""Cutting a job into work units and shards, and estimating its cost."""

import heapq
import random
import statistics
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from math import comb

import numpy as np

from verifier._documents import digest
from verifier._errors import InputError, whole_number
from verifier._types import Array, Document
from verifier.engine.job import Job
from verifier.engine.result import Method, RunResult
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder, UnitResult
from verifier.enumeration.counting import orbit_counts
from verifier.enumeration.sampled import random_errors
from verifier.enumeration.source import Unit
from verifier.kernels.batch import Batch, BatchDecoder
from verifier.kernels.results import Results

# Nominal times are exact integers, the same on every machine, so that all shards cut a job alike.
UNIT_PICOSECONDS = 4 * 10**11
_PILOT = 256
UNITS_A_SHARD = 64
_LEAST_UNIT = 1 << 17


def nominal_picoseconds(job: Job, iterations: int) -> int:
    """The model's time for so many pattern-iterations."""
    return iterations * max(job.code.edges, job.code.n) * job.decoder.picoseconds_an_edge(job.code)


def _timed(kernel: BatchDecoder, weight: int) -> tuple[float, float]:
    """A random pattern's processor time, over about 10 ms, and its work: its iterations, and one more for packing."""
    count, elapsed = kernel.lanes // 4, 0.0
    while elapsed < 0.005:
        count *= 4
        batch = Batch.of(random_errors(kernel.code, weight, 0, count))
        start = kernel.clock()
        results = kernel.run(batch)[0]
        elapsed = kernel.clock() - start
    return elapsed / count, 1 + float(Results(results[:_PILOT]).iterations.mean())


def seconds_a_pattern(kernel: BatchDecoder, weights: Sequence[int]) -> list[float]:
    """The time for a random pattern of each weight on one core. All share one rate, so they stay in proportion."""
    kernel.run(Batch.of(random_errors(kernel.code, 1, 0, 1)))
    measured = [_timed(kernel, weight) for weight in weights]
    rate = statistics.median_low(seconds / work for seconds, work in measured)
    return [rate * work for _, work in measured]


def _pilot_patterns(job: Job, weight: int) -> Array:
    if job.masks is None:
        return random_errors(job.code, weight, 0, _PILOT)
    large = np.flatnonzero(np.bitwise_count(job.masks).sum(axis=1) >= weight)
    rng, patterns = random.Random(weight), []
    for _ in range(_PILOT if len(large) else 0):
        row = job.masks[large[int(rng.random() * len(large))]].astype("<u8")
        bits = np.flatnonzero(np.unpackbits(row.view(np.uint8), bitorder="little")).tolist()
        patterns.append(sorted(bits, key=lambda _: rng.random())[:weight])
    return job.code.numbered(np.array(patterns, np.int32).reshape(-1, weight))


class Plan(ABC):
    """The units of a job, or of one shard of it, numbered in a fixed order."""

    method: Method
    # Runs a unit.
    worker: Callable[[Unit], UnitResult]
    # What the work is counted in.
    noun: str

    def __init__(self, job: Job, shard: tuple[int, int]) -> None:
        self.job, self.shard, self.weights = job, shard, job.scope.weights(job.weight)

    @property
    @abstractmethod
    def key(self) -> str:
        """Shards with the same key divide the same units among them."""

    @property
    @abstractmethod
    def total(self) -> int:
        """The whole job's work."""

    @property
    @abstractmethod
    def nominal_seconds(self) -> float:
        """This shard's time in a model that is the same on every machine."""

    @property
    def identity(self) -> Document:
        """The entries of `cut` that say which job it is a cut of."""
        return {"job": self.job.key, "method": self.method, "shards": self.shard[1]}

    @property
    @abstractmethod
    def cut(self) -> Document:
        """All that decides the units. Journals and reports state it."""

    @abstractmethod
    def adopt(self, cut: Document) -> None:
        """Cut the job as an earlier run did. Any cut gives the same result."""

    @abstractmethod
    def all_units(self) -> Iterator[Unit]: ...

    @abstractmethod
    def estimated_seconds(self) -> float:
        """The whole job's time on one core of this machine."""

    @abstractmethod
    def get_ready(self) -> None:
        """Compile and check everything now, so that workers inherit it or find it cached."""

    @abstractmethod
    def done(self, tally: Tally) -> int:
        """A tally's part of `total`."""

    def describe(self, report: RunResult) -> None:
        """Enter what the report must know before it can judge its counts."""
        report.method, report.key, report.cut = self.method, self.key, self.cut
        report.group_order = self.job.group.order

    def units(self) -> Iterator[tuple[int, Unit]]:
        """This shard's units. Each unit of the job goes to the shard with the least work so far."""
        loads = [(0, index) for index in range(1, self.shard[1] + 1)]
        number = 0
        for unit in self.all_units():
            load, index = loads[0]
            heapq.heapreplace(loads, (load + unit.size, index))
            if index == self.shard[0]:
                yield number, unit
                number += 1


class OrbitPlan(Plan):
    method = "orbits"
    worker: UnitDecoder

    def __init__(self, unit_decoder: UnitDecoder, shard: tuple[int, int] = (1, 1)) -> None:
        super().__init__(job := unit_decoder.job, shard)
        self.worker, self.noun = unit_decoder, "orbits" if job.group.order > 1 else "patterns"
        unit_decoder.self_check()  # before its pilot is believed
        # How many patterns the kernel decodes at each weight: exact, but for a restricted run.
        if job.scope.kind == "exhaustive":
            self.decodings = dict(enumerate(orbit_counts(job.group, job.weight)))
        elif job.masks is not None:
            sizes = np.bincount(np.bitwise_count(job.masks).sum(axis=1).astype(np.int64)).tolist()
            inside = {w: sum(sets * comb(size, w) for size, sets in enumerate(sizes)) for w in self.weights}
            self.decodings = {w: min(inside[w], comb(job.code.sent, w)) // job.group.order + 1 for w in self.weights}
        else:
            self.decodings = {job.weight: job.scope.samples or 0}
        self.targets: dict[int, int] = {}
        self._nominal_seconds = 0.0
        for weight in self.weights:
            iterations = int(
                Results(unit_decoder.kernel.run(Batch.of(_pilot_patterns(job, weight)))[0]).iterations.sum()
            )
            each = nominal_picoseconds(job, max(iterations, _PILOT)) // _PILOT
            self._nominal_seconds += self.decodings[weight] * each / 1e12 / shard[1]
            least = _LEAST_UNIT if shard[1] == 1 else 1
            even = max(self.decodings[weight] // (UNITS_A_SHARD * shard[1]), least)
            self.targets[weight] = max(min(UNIT_PICOSECONDS // each, even), 8 if shard[1] > 1 else 256)
        self._total = sum(self.decodings[weight] for weight in self.weights)

    @property
    def key(self) -> str:
        return digest([self.job.key, list(self.targets.items()), self.shard[1]])

    @property
    def total(self) -> int:
        return self._total

    @property
    def nominal_seconds(self) -> float:
        return self._nominal_seconds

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
        times = seconds_a_pattern(self.worker.kernel, self.weights[-3:])
        return sum(self.decodings[weight] * each for weight, each in zip(self.weights[-3:], times, strict=True))

    def estimated_seconds(self) -> float:
        return self._seconds

    def get_ready(self) -> None:
        self.worker.warm_up()
        if self.job.scope.kind == "within":
            self._total = sum(unit.size for unit in self.all_units())

    def done(self, tally: Tally) -> int:
        return tally.work if self.job.scope.kind == "within" else tally.orbits

    def describe(self, report: RunResult) -> None:
        super().describe(report)
        if self.job.scope.kind == "within":
            report.total_work = self.total
        elif self.job.scope.kind == "exhaustive":
            report.expected_orbits = {weight: self.decodings[weight] for weight in self.weights}
