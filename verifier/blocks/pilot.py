"""Choosing the size of the blocks from a seeded trial. It counts iterations, so every machine chooses alike."""

import random
import statistics
import time
from typing import NamedTuple

import numpy as np

from verifier._types import Bits
from verifier.blocks.cover import Cover, hyperplanes
from verifier.blocks.prover import BlockProver, Effort, Tuning
from verifier.blocks.splitting import Cases
from verifier.engine.plan import UNIT_PICOSECONDS, nominal_picoseconds
from verifier.enumeration.sampled import random_errors
from verifier.graph.code import Code

# Kernels number blocks with 64 bits.
MOST_BLOCKS = 1 << 60
_MOST_PATIENCE = 40
_RUN = 16
_SAMPLE_EDGES = 1 << 23
_GROWTH = 1.1
# What a test costs beside its iterations, in iterations: making the set, packing it and peeling.
_OVERHEAD = 1.5
_LEAST_BATCHES = 32
# The decoders' nominal times are several times what the bound takes.
_SPEED_UP = 4


class Trial(NamedTuple):
    tuning: Tuning
    blocks: int
    # For a block, with all its splitting.
    iterations: float

    @property
    def cost(self) -> float:
        return self.blocks * self.iterations


def _random_sets(code: Code, sizes: list[int], seed: int) -> list[Bits]:
    return [
        tuple(random_errors(code, min(size, code.sent), seed, 1, index)[0].tolist()) for index, size in enumerate(sizes)
    ]


def _limit(prover: BlockProver) -> tuple[int, int]:
    """About the size at which half of all random sets are cleared, and a patience that suits sets somewhat smaller."""
    low, high = 1, max(prover.job.code.sent // 4, 2)
    for seed in range(2):
        sizes = np.geomspace(low, high, 64).round().astype(int).tolist()
        verdicts = prover.bound.clear(_random_sets(prover.job.code, sizes, seed), _MOST_PATIENCE)
        limit = int(sizes[max(int(verdicts.cleared.sum()) - 1, 0)])
        low, high = max(limit // 2, 1), 3 * limit // 2 + 1
    usual = verdicts.iterations[verdicts.cleared & (np.array(sizes) <= limit)].tolist() or [_MOST_PATIENCE]
    return limit, min(3 * statistics.median_low(usual) + 4, _MOST_PATIENCE)


def _sample(prover: BlockProver, cover: Cover, count: int) -> Cases:
    geometry, rng, runs = prover.geometry(cover), random.Random(0), []
    for _ in range(min(count, cover.blocks + _RUN - 1) // _RUN):
        start = int(rng.random() * min(cover.blocks, MOST_BLOCKS)) // _RUN * _RUN
        runs.append(
            Cases.of_blocks(*hyperplanes(geometry, start, min(start + _RUN, cover.blocks)), start, len(geometry.roots))
        )
    return Cases.joined(runs)


def picoseconds(prover: BlockProver, iterations: float) -> int:
    """The model's time for so many iterations of the bound."""
    return nominal_picoseconds(prover.job, round(iterations * 100)) // (100 * _SPEED_UP) + 1


def unit_blocks(prover: BlockProver, iterations: float) -> int:
    """How many blocks make a work unit, if each costs so many iterations."""
    return max(UNIT_PICOSECONDS // picoseconds(prover, iterations), _LEAST_BATCHES * prover.bound.program.lanes)


def trial(prover: BlockProver, weight: int, ceiling: float = float("inf")) -> Trial:
    """Settle a sample of the first and largest cover's blocks; give up once the cost must pass `ceiling`."""
    covers, effort, lanes = prover.covers(weight), Effort(), prover.bound.program.lanes
    count = min(max(_SAMPLE_EDGES // prover.job.code.edges, lanes), 4096)
    found = Trial(prover.tuning, sum(cover.blocks for cover in covers), 0)
    for _ in prover.settle([_sample(prover, covers[0], count)], weight, effort):
        each = (effort.iterations + _OVERHEAD * effort.tests + 1) / effort.blocks
        # A unit ends with rounds whose batches are nearly empty, and more of them than this sample has.
        found = found._replace(iterations=each + 3 * effort.latency * lanes / unit_blocks(prover, each))
        if found.cost > ceiling:
            break
    return found


def tune(prover: BlockProver, weight: int) -> Trial:
    """Larger blocks are fewer, and more of them must be split. Go up from a safe size until the cost rises."""
    limit, patience = _limit(prover)
    prover.tuning = Tuning(size := max(limit * 2 // 5, 2), patience)
    best, tried, worse = trial(prover, weight), {prover.covers(weight)}, 0
    while worse < 2 and size < 2 * max(limit, weight):
        prover.tuning = Tuning(size := max(int(size * _GROWTH), size + 1), patience)
        if prover.covers(weight) not in tried:
            tried.add(prover.covers(weight))
            attempt = trial(prover, weight, best.cost)
            best, worse = (attempt, 0) if attempt.cost < best.cost else (best, worse + 1)
    prover.tuning = best.tuning
    return best


def seconds_an_iteration(prover: BlockProver, weight: int) -> float:
    """This machine's time for one of a trial's iterations, measured on full batches."""
    cases = _sample(prover, prover.covers(weight)[0], 4 * prover.bound.program.lanes)
    lengths = np.diff(cases.starts)
    start = time.thread_time()
    verdicts = prover.bound.run(
        cases.starts[:-1], lengths, prover.job.code.numbered(cases.bits), prover.tuning.patience
    )
    return float((time.thread_time() - start) / (verdicts.iterations.sum() + _OVERHEAD * len(lengths)))
