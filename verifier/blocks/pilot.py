"""Choosing the size of the blocks from a seeded trial. It counts iterations, so every machine chooses alike."""

import random
import statistics
import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from verifier.blocks.bound import BoundKernel
from verifier.blocks.cover import Cover, hyperplanes
from verifier.blocks.settler import Effort, Settler, Tuning
from verifier.blocks.splitting import Cases
from verifier.engine.plan import UNIT_PICOSECONDS
from verifier.engine.timing import nominal_picoseconds
from verifier.enumeration.sampled import random_errors
from verifier.graph.code import Code
from verifier.support.types import Bits

# Kernels number blocks with 64 bits.
MOST_BLOCKS = 1 << 60
_MOST_ITERATIONS = 40
# A sample takes runs of so many consecutive blocks.
_RUN = 16
_SAMPLE_EDGES = 1 << 23
_GROWTH, _NEAR_TIE = 1.1, 1.04
# What a test costs beside its iterations, in iterations: making the set, packing it and peeling.
_OVERHEAD = 1.5
# A case from a split costs so much more, since the sets in its batch take unlike numbers of iterations.
_SPLIT_OVERHEAD = 2
# A unit has so many batches of blocks. On a short code, making and splitting blocks costs as much as their iterations.
_LEAST_BATCHES, _MOST_BATCHES = 32, 1024
# The decoders' nominal times are several times what the bound takes, unless its intervals may widen.
_SPEED_UP = 4
# They do not depend on the weight.
_breaking_sizes: WeakKeyDictionary[BoundKernel, Tuning] = WeakKeyDictionary()


class Trial(NamedTuple):
    tuning: Tuning
    blocks: int
    # For a block, with all its splitting.
    iterations: float
    # The size at which about half of all random sets are cleared.
    breaking_size: int = 0

    @property
    def cost(self) -> float:
        return self.blocks * self.iterations


def _random_sets(code: Code, sizes: list[int], seed: int) -> list[Bits]:
    drawn = (random_errors(code, min(size, code.sent), seed, 1, index) for index, size in enumerate(sizes))
    return [tuple(rows[0].tolist()) for rows in drawn]


def _breaking_size(bound: BoundKernel) -> Tuning:
    """About the size at which half of all random sets are cleared, and iterations that suit somewhat smaller sets."""
    code = bound.program.code
    low, high = 1, max(code.sent // 4, 2)
    for seed in range(2):
        sizes = np.geomspace(low, high, 64).round().astype(int).tolist()
        verdicts = bound.clear(_random_sets(code, sizes, seed), _MOST_ITERATIONS)
        size = int(sizes[max(int(verdicts.cleared.sum()) - 1, 0)])
        low, high = max(size // 2, 1), 3 * size // 2 + 1
    usual = verdicts.iterations[verdicts.cleared & (np.array(sizes) <= size)].tolist() or [_MOST_ITERATIONS]
    return Tuning(size, min(3 * statistics.median_low(usual) + 4, _MOST_ITERATIONS))


def _sample(settler: Settler, cover: Cover, count: int) -> Cases:
    geometry, rng = settler.geometry(cover), random.Random(0)
    runs = []
    for _ in range(min(count, cover.blocks + _RUN - 1) // _RUN):
        start = int(rng.random() * min(cover.blocks, MOST_BLOCKS)) // _RUN * _RUN
        starts, bits = hyperplanes(geometry, start, min(start + _RUN, cover.blocks))
        runs.append(Cases.of_blocks(starts, bits, start, len(geometry.roots)))
    return Cases.joined(runs)


def picoseconds(settler: Settler, iterations: float) -> int:
    """The model's time for so many iterations of the bound."""
    speed_up = 1 if settler.job.decoder.bound_may_widen(settler.job.code) else _SPEED_UP
    return nominal_picoseconds(settler.job, round(iterations * 100)) // (100 * speed_up) + 1


def unit_blocks(settler: Settler, iterations: float) -> int:
    """How many blocks make a work unit, if each costs so many iterations."""
    in_time, lanes = UNIT_PICOSECONDS // picoseconds(settler, iterations), settler.bound.program.lanes
    return max(min(in_time, _MOST_BATCHES * lanes), _LEAST_BATCHES * lanes)


def trial(settler: Settler, weight: int, ceiling: float = float("inf")) -> Trial:
    """Settle a sample of the first and largest cover's blocks. Give up once the cost must pass `ceiling`."""
    effort, lanes = Effort(), settler.bound.program.lanes
    count = min(max(_SAMPLE_EDGES // settler.job.code.edges, lanes), 4096)
    found = Trial(settler.tuning, settler.blocks_at(weight), 0)
    for _ in settler.settle([_sample(settler, settler.covers(weight)[0], count)], weight, effort):
        overhead = _OVERHEAD * effort.tests + _SPLIT_OVERHEAD * max(effort.tests - effort.blocks, 0)
        each = (effort.iterations + overhead + 1) / effort.blocks
        # A unit ends with rounds whose batches are nearly empty, and more of them than this sample has.
        found = found._replace(iterations=each + 3 * effort.latency * lanes / unit_blocks(settler, each))
        if found.cost > ceiling:
            break
    return found


def _with_fewer_iterations(settler: Settler, weight: int, best: Trial) -> Trial:
    """A slow set keeps a whole batch waiting, which a trial's count does not show. So a near tie goes to splitting."""
    most, ceiling = best.tuning.iteration_limit, _NEAR_TIE * best.cost
    for limit in (most * 4 // 5, most * 3 // 5):
        settler.tuning = best.tuning._replace(iteration_limit=limit)
        attempt = trial(settler, weight, ceiling)
        # An equal cost shows that the sample has no slow set. It then says nothing of what splitting those would cost.
        if attempt.cost > ceiling or attempt.cost == best.cost:
            break
        best = attempt
    return best


def tune(settler: Settler, weight: int) -> Trial:
    """Larger blocks are fewer, and more of them must be split. Go up from a safe size until the cost rises."""
    if settler.bound not in _breaking_sizes:
        _breaking_sizes[settler.bound] = _breaking_size(settler.bound)
    breaking = _breaking_sizes[settler.bound]
    size = max(breaking.size * 2 // 5, 2)
    settler.tuning = breaking._replace(size=size)
    best, tried, worse = trial(settler, weight), {settler.covers(weight)}, 0
    while worse < 2 and size < 2 * max(breaking.size, weight):
        size = max(int(size * _GROWTH), size + 1)
        settler.tuning = breaking._replace(size=size)
        if settler.covers(weight) in tried:
            continue
        tried.add(settler.covers(weight))
        attempt = trial(settler, weight, best.cost)
        if attempt.cost < best.cost:
            best, worse = attempt, 0
        else:
            worse += 1
    best = _with_fewer_iterations(settler, weight, best)
    settler.tuning = best.tuning
    return best._replace(breaking_size=breaking.size)


def seconds_an_iteration(settler: Settler, weight: int) -> float:
    """This machine's time for one of a trial's iterations, measured on full batches."""
    cases = _sample(settler, settler.covers(weight)[0], 4 * settler.bound.program.lanes)
    lengths = np.diff(cases.starts)
    bits = settler.job.code.numbered(cases.bits)
    start = time.thread_time()
    verdicts = settler.bound.run(cases.starts[:-1], lengths, bits, settler.tuning.iteration_limit)
    return float((time.thread_time() - start) / (verdicts.iterations.sum() + _OVERHEAD * len(lengths)))
