"""A job by blocks, cut into work units."""

from collections.abc import Iterator

from verifier._documents import digest
from verifier._errors import InputError
from verifier._words import large
from verifier.blocks.audit import audit
from verifier.blocks.pilot import MOST_BLOCKS, picoseconds, seconds_an_iteration, tune, unit_blocks
from verifier.blocks.prover import BlockProver, Tuning
from verifier.engine.job import Job
from verifier.engine.plan import UNITS_A_SHARD, Plan
from verifier.engine.result import RunResult
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.source import Unit

# Raise this with any change to which patterns a block owns: it keeps old journals out.
DESIGN_VERSION = 1
_LONG_CODE = 200


def may_pay(job: Job) -> bool:
    """Whether blocks fit a job, and its code is long enough for them to save what their pilot costs."""
    fits = job.scope.kind == "exhaustive" and not job.decoder.against_blocks(job.code, job.weight)
    return fits and job.code.sent >= _LONG_CODE


class BlockPlan(Plan):
    method, noun = "blocks", "blocks"
    worker: BlockProver

    def __init__(self, unit_decoder: UnitDecoder, shard: tuple[int, int] = (1, 1)) -> None:
        super().__init__(unit_decoder.job, shard)
        job, self.worker = self.job, BlockProver(unit_decoder, Tuning(1, 1))
        self.trial = tune(self.worker, job.weight)
        self.target = unit_blocks(self.worker, self.trial.iterations)
        self.total = sum(map(self.blocks_at, self.weights))
        self.nominal_seconds = sum(map(self.nominal_seconds_at, self.weights)) / shard[1]
        self.key = digest([job.key, self.method, DESIGN_VERSION, self.trial.tuning, self.target, shard[1]])
        self._audited = 0

    def blocks_at(self, weight: int) -> int:
        return sum(cover.blocks for cover in self.worker.covers(weight))

    def nominal_seconds_at(self, weight: int) -> float:
        return self.blocks_at(weight) * picoseconds(self.worker, self.trial.iterations) / 1e12

    def all_units(self) -> Iterator[Unit]:
        for weight in self.weights:
            yield from self.units_of(weight)

    def units_of(self, weight: int) -> Iterator[Unit]:
        # Shards need many units each to come out even, and workers a few.
        even = self.blocks_at(weight) // (UNITS_A_SHARD * self.shard[1] if self.shard[1] > 1 else 8)
        step = min(self.target, max(even, 1 if self.shard[1] > 1 else 1024))
        for place, cover in enumerate(self.worker.covers(weight)):
            for start in range(0, cover.blocks, step):
                stop = min(start + step, cover.blocks)
                yield Unit(weight, (place,), start, stop, stop - start)

    def estimated_seconds(self) -> float:
        return self.total * self.trial.iterations * seconds_an_iteration(self.worker, self.job.weight)

    def get_ready(self) -> None:
        if self.total > MOST_BLOCKS:
            raise InputError(f"weight {self.job.weight} needs {large(self.total)} blocks, which no machine could test")
        self.worker(Unit(1, (0,), 0, 1, 1))
        self._audited = sum(audit(self.worker, weight) for weight in self.weights)

    def describe(self, report: RunResult) -> None:
        super().describe(report)
        report.expected_blocks, report.block_size = {w: self.blocks_at(w) for w in self.weights}, self.trial.tuning.size
        report.confirmed_successes += self._audited

    def done(self, tally: Tally) -> int:
        return tally.blocks
