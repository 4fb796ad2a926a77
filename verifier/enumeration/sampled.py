"""Uniformly random patterns. Each chunk has a stream of its own, so no result depends on who draws it."""

from collections.abc import Iterator

import numpy as np

from verifier.compiling.jit import jit
from verifier.compiling.splitmix import STEP, mix
from verifier.enumeration.source import Unit
from verifier.graph.code import Code
from verifier.kernels.batch import Batch
from verifier.support.types import Array

CHUNK = 1024
_CHUNKS_A_BATCH = 128


@jit
def _fill(key: int, first: int, weights: Array, patterns: Array, taken: Array) -> None:
    """Floyd's algorithm for uniform subsets, on SplitMix64 started afresh for each chunk.

    A pattern lighter than its row repeats its first bit.
    """
    n, state = len(taken), np.uint64(0)
    for row in range(len(patterns)):
        if row % CHUNK == 0:
            state = mix(np.uint64(key) ^ mix(np.uint64(first + row // CHUNK)))
        weight = weights[row]
        for count in range(weight):
            limit = np.uint64(n - weight + count + 1)
            while True:  # Lemire's unbiased reduction
                state += STEP
                product = (mix(state) >> np.uint64(32)) * limit
                low = product & np.uint64(0xFFFFFFFF)
                if low >= limit or low >= (np.uint64(1 << 32) - limit) % limit:
                    break
            bit = np.int64(product >> np.uint64(32))
            if taken[bit] == row:
                bit = np.int64(n - weight + count)
            taken[bit] = row
            patterns[row, count] = bit
        patterns[row][weight:] = patterns[row, 0]


def random_patterns(n: int, weight: int, seed: int, count: int, first_chunk: int = 0) -> Array:
    """`count` patterns from a chunk on, the bits of each in no particular order."""
    key = int(np.random.SeedSequence([seed, weight]).generate_state(1, np.uint64)[0]) >> 1
    patterns = np.empty((count, weight), np.int32)
    _fill(key, first_chunk, np.full(count, weight), patterns, np.full(n, -1))
    return patterns


def random_errors(code: Code, weight: int, seed: int, count: int, first_chunk: int = 0) -> Array:
    """The same on a code's transmitted bits."""
    return code.numbered(random_patterns(code.sent, weight, seed, count, first_chunk))


def random_frames(n: int, p: float, seed: int, count: int, first_chunk: int) -> Array:
    """The errors of those of `count` frames of the channel that have any."""
    rng = np.random.default_rng([seed, first_chunk, *p.as_integer_ratio()])
    weights = rng.binomial(n, p, count).astype(np.int64)
    return of_weights(n, weights[weights > 0], rng)


def of_weights(n: int, weights: Array, rng: np.random.Generator) -> Array:
    """A random pattern of each weight. One without errors is all n."""
    patterns = np.full((len(weights), weights.max(initial=1)), n, np.int32)
    _fill(int(rng.integers(1 << 62)), 0, weights, patterns, np.full(n, -1))
    return patterns


class Sample:
    """The first `count` patterns of a seed's stream, drawn with replacement."""

    def __init__(self, n: int, count: int, seed: int) -> None:
        self.n, self.count, self.seed = n, count, seed

    def units(self, weight: int, target: int) -> Iterator[Unit]:
        step = max(target // CHUNK, 1) * CHUNK
        for start in range(0, self.count, step):
            stop = min(start + step, self.count)
            yield Unit(weight, (), start, stop, stop - start)

    def batches(self, unit: Unit) -> Iterator[Batch]:
        step = _CHUNKS_A_BATCH * CHUNK
        for start in range(unit.start, unit.stop, step):
            count = min(step, unit.stop - start)
            yield Batch.of(random_patterns(self.n, unit.weight, self.seed, count, start // CHUNK))
