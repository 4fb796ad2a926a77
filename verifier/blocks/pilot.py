"""Choosing the size of the blocks from a seeded trial. It counts iterations, so every machine chooses alike."""

import random
import time
from typing import NamedTuple

import numpy as np

from verifier.blocks.cover import Cover, hyperplanes
from verifier.blocks.prover import BlockProver, Effort
from verifier.blocks.splitting import Cases
from verifier.enumeration.sampled import random_patterns

# Kernels number blocks with 64 bits.
MOST_BLOCKS = 1 << 60
_RUN = 16
_SAMPLE_EDGES = 1 << 23
_GROWTH = 1.1
# What a test costs beside its iterations, in iterations: making the set, packing it and peeling.
_OVERHEAD = 1.5


class Trial(NamedTuple):
    size: int
    blocks: int
    # For a block, with all its splitting: iterations, which are the same everywhere, and this machine's seconds.
    iterations: float
    seconds: float

    @property
    def cost(self) -> float:
        return self.blocks * self.iterations


def _limit(prover: BlockProver) -> int:
    """About the size at which half of all random sets are cleared."""
    n = prover.job.code.n
    low, high = 1, max(n // 4, 2)
    for seed in range(2):
        sizes = np.geomspace(low, high, 64).round().astype(int).tolist()
        sets = [tuple(random_patterns(n, min(size, n), seed, 1, index)[0].tolist()) for index, size in enumerate(sizes)]
        limit = int(sizes[max(int(prover.bound.clear(sets).cleared.sum()) - 1, 0)])
        low, high = max(limit // 2, 1), 2 * limit
    return limit


def _sample(prover: BlockProver, cover: Cover, count: int) -> Cases:
    geometry, rng, runs = prover.geometry(cover), random.Random(0), []
    for _ in range(min(count, cover.blocks + _RUN - 1) // _RUN):
        start = int(rng.random() * min(cover.blocks, MOST_BLOCKS)) // _RUN * _RUN
        runs.append(
            Cases.of_blocks(*hyperplanes(geometry, start, min(start + _RUN, cover.blocks)), start, len(geometry.roots))
        )
    return Cases.joined(runs)


def trial(prover: BlockProver, weight: int, size: int, ceiling: float = float("inf")) -> Trial:
    """Settle a sample of the first and largest cover's blocks; give up once the cost must pass `ceiling`."""
    covers, effort = prover.covers(weight, size), Effort()
    blocks = sum(cover.blocks for cover in covers)
    count = min(max(_SAMPLE_EDGES // prover.job.code.edges, prover.bound.program.lanes), 4096)
    start = time.thread_time()
    for _ in prover.settle([_sample(prover, covers[0], count)], weight, size, effort):
        if (effort.iterations + _OVERHEAD * effort.tests) / effort.blocks * blocks > ceiling:
            break
    iterations = (effort.iterations + _OVERHEAD * effort.tests + 1) / effort.blocks
    return Trial(size, blocks, iterations, (time.thread_time() - start) / effort.blocks)


def choose_size(prover: BlockProver, weight: int) -> Trial:
    """Larger blocks are fewer, and more of them must be split. Go up from a safe size until the cost rises."""
    limit = max(_limit(prover), weight + 1)
    best = trial(prover, weight, size := max(limit * 2 // 5, 2))
    tried, worse = {prover.covers(weight, size)}, 0
    while worse < 2 and size < 2 * limit:
        size = max(int(size * _GROWTH), size + 1)
        if prover.covers(weight, size) not in tried:
            tried.add(prover.covers(weight, size))
            attempt = trial(prover, weight, size, best.cost)
            best, worse = (attempt, 0) if attempt.cost < best.cost else (best, worse + 1)
    return best
