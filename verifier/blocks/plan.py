"""A job by blocks, cut into work units."""

from collections.abc import Iterator

from verifier._documents import digest
from verifier._errors import InputError
from verifier._words import large
from verifier.blocks.audit import audit
from verifier.blocks.pilot import MOST_BLOCKS, choose_size
from verifier.blocks.prover import BlockProver
from verifier.engine.plan import UNIT_PICOSECONDS, UNITS_A_SHARD, Plan, nominal_picoseconds
from verifier.engine.result import RunResult
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.source import Unit

# Raise this with any change to which patterns a block owns: it keeps old journals out.
DESIGN_VERSION = 1
# A unit ends with rounds of splitting whose batches are nearly empty, so it must have many full ones.
_LEAST_BATCHES = 32
# The nominal times of the decoders are several times what the bound takes.
_SPEED_UP = 4


class BlockPlan(Plan):
    method, noun = "blocks", "blocks"
    worker: BlockProver

    def __init__(self, unit_decoder: UnitDecoder, shard: tuple[int, int] = (1, 1)) -> None:
        super().__init__(unit_decoder.job, shard)
        job, self.worker = self.job, BlockProver(unit_decoder, 0)
        self.trial = choose_size(self.worker, job.weight)
        self.worker.size = self.trial.size
        self.blocks = {w: sum(cover.blocks for cover in self.worker.covers(w, self.trial.size)) for w in self.weights}
        each = nominal_picoseconds(job, round(self.trial.iterations * 100)) // (100 * _SPEED_UP) + 1
        self.target = max(UNIT_PICOSECONDS // each, _LEAST_BATCHES * self.worker.bound.program.lanes)
        self.total = sum(self.blocks.values())
        self.nominal_seconds = self.total * each / 1e12 / shard[1]
        self.key = digest([job.key, self.method, DESIGN_VERSION, self.trial.size, self.target, shard[1]])
        self._audited = 0

    def all_units(self) -> Iterator[Unit]:
        for weight in self.weights:
            yield from self.units_of(weight)

    def units_of(self, weight: int) -> Iterator[Unit]:
        # Shards need many units each to come out even, and workers a few.
        even = self.blocks[weight] // (UNITS_A_SHARD * self.shard[1] if self.shard[1] > 1 else 8)
        step = min(self.target, max(even, 1 if self.shard[1] > 1 else 1024))
        for place, cover in enumerate(self.worker.covers(weight, self.trial.size)):
            for start in range(0, cover.blocks, step):
                stop = min(start + step, cover.blocks)
                yield Unit(weight, (place,), start, stop, stop - start)

    def estimated_seconds(self) -> float:
        return self.total * self.trial.seconds

    def get_ready(self) -> None:
        if self.total > MOST_BLOCKS:
            raise InputError(f"weight {self.job.weight} needs {large(self.total)} blocks, which no machine could test")
        self.worker(Unit(1, (0,), 0, 1, 1))
        self._audited = sum(audit(self.worker, weight) for weight in self.weights)

    def describe(self, report: RunResult) -> None:
        super().describe(report)
        report.expected_blocks, report.block_size = self.blocks, self.trial.size
        report.confirmed_successes += self._audited

    def done(self, tally: Tally) -> int:
        return tally.blocks
