"""A job by blocks, cut into work units."""

import hashlib
from collections.abc import Iterator
from functools import cached_property

from verifier.blocks.audit import check_covers
from verifier.blocks.pilot import MOST_BLOCKS, picoseconds, seconds_an_iteration, tune, unit_blocks
from verifier.blocks.prover import BlockProver
from verifier.blocks.settler import Settler, Tuning
from verifier.display.words import large
from verifier.engine.plan import UNITS_A_SHARD, Plan
from verifier.engine.result import RunResult
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.source import Unit
from verifier.support.documents import digest
from verifier.support.errors import InputError, whole_number
from verifier.support.threads import side_by_side
from verifier.support.types import Document

# Raise this with any change to which patterns a block owns: it keeps old journals out.
COVER_VERSION = 1


class BlockPlan(Plan):
    method, noun = "blocks", "blocks"
    worker: BlockProver

    def __init__(self, unit_decoder: UnitDecoder, shard: tuple[int, int] = (1, 1)) -> None:
        super().__init__(unit_decoder.job, shard)
        self.settler = Settler(self.job, Tuning(1, 1))
        self.settler.bound = unit_decoder.shared.get("bound") or self.settler.bound
        unit_decoder.shared["bound"] = self.settler.bound
        self.worker = BlockProver(unit_decoder, self.settler)
        self.trial = side_by_side(lambda: tune(self.settler, self.job.weight), unit_decoder.find_probes)
        self.unit_blocks = unit_blocks(self.settler, self.trial.iterations)

    @property
    def key(self) -> str:
        tuning = self.settler.tuning
        stated = tuning if tuning.prime_powers else [tuning.size, tuning.iteration_limit]  # as earlier releases did
        return digest([self.job.key, self.method, COVER_VERSION, stated, self.unit_blocks, self.shard[1]])

    @property
    def total(self) -> int:
        return sum(map(self.settler.blocks_at, self.weights))

    @property
    def nominal_seconds(self) -> float:
        return sum(map(self.nominal_seconds_at, self.weights)) / self.shard[1]

    @property
    def identity(self) -> Document:
        return {**super().identity, "design": COVER_VERSION}

    @cached_property
    def _elements(self) -> str:
        """Roots are chosen by the numbers of the group's elements, which another igraph could list in another order."""
        return hashlib.sha256(self.settler.orbits.action.image.astype("<u4").tobytes()).hexdigest()[:16]

    @property
    def cut(self) -> Document:
        size, iteration_limit, prime_powers = self.settler.tuning
        return {
            **self.identity,
            "block_size": size,
            "iteration_limit": iteration_limit,
            "unit_blocks": self.unit_blocks,
            "elements": self._elements,
            **({"prime_powers": True} if prime_powers else {}),
        }

    def adopt(self, cut: Document) -> None:
        size, iteration_limit, self.unit_blocks = (
            whole_number(name, cut.get(name), 1, MOST_BLOCKS)
            for name in ("block_size", "iteration_limit", "unit_blocks")
        )
        self.settler.tuning = Tuning(size, iteration_limit, cut.get("prime_powers") is True)

    def nominal_seconds_at(self, weight: int) -> float:
        return self.settler.blocks_at(weight) * picoseconds(self.settler, self.trial.iterations) / 1e12

    def all_units(self) -> Iterator[Unit]:
        for weight in self.weights:
            yield from self.units_of(weight)

    def units_of(self, weight: int) -> Iterator[Unit]:
        # Shards need many units each to come out even, and workers a few.
        blocks, shards = self.settler.blocks_at(weight), self.shard[1]
        even = max(blocks // (UNITS_A_SHARD * shards), 1) if shards > 1 else max(blocks // 8, 1024)
        step = min(self.unit_blocks, even)
        for place, cover in enumerate(self.settler.covers(weight)):
            for start in range(0, cover.blocks, step):
                stop = min(start + step, cover.blocks)
                yield Unit(weight, (place,), start, stop, stop - start)

    def estimated_seconds(self) -> float:
        return self.total * self.trial.iterations * seconds_an_iteration(self.settler, self.job.weight)

    def get_ready(self) -> None:
        if self.total > MOST_BLOCKS:
            raise InputError(f"weight {self.job.weight} needs {large(self.total)} blocks, which no machine could test")
        self.worker.warm_up()
        for weight in self.weights:
            check_covers(self.settler, weight)

    def state_due(self, report: RunResult) -> None:
        report.expected_blocks = {weight: self.settler.blocks_at(weight) for weight in self.weights}
        report.block_size = self.settler.tuning.size

    def done(self, tally: Tally) -> int:
        return tally.blocks
