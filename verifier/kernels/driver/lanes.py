"""A batch's lanes: putting patterns in, keeping count of their iterations, and taking results out.

A *mask* has one bit for each lane, in 64-bit words. Most functions here work on one word of it.
"""

from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import ONE, ZERO, helper, popcount, trailing_zeros
from verifier.kernels.layout import RECEIVED
from verifier.kernels.results import ITERATION_SHIFT
from verifier.support.types import Array


class Patterns(NamedTuple):
    """The first fields of a `Batch`: pattern i is `prefixes[owner[i]]` followed by `last[i]`."""

    prefixes: Array
    owner: Array
    last: Array


class Lanes(NamedTuple):
    """All that the driver keeps for the patterns that it is decoding."""

    work: Array
    # The workspace from its planes of decisions on.
    flipped: Array
    # For each lane, the number of its pattern.
    pattern: Array
    # Masks: the lanes being decoded, those of them that decimate nothing more, and those left for the next pass.
    active: Array
    stalled: Array
    deferred: Array
    # For each lane, what to add to its result for iterations that were not its own.
    skipped: Array
    # For each pattern, its packed result; and if `wrong` has rows, the bits that its decoding left wrong.
    results: Array
    wrong: Array

    @classmethod
    def of(cls, work: Array, flipped: Array, active: Array) -> "Lanes":
        """Without room for results yet."""
        lanes, (stalled, deferred) = 64 * len(active), np.zeros((2, len(active)), np.uint64)
        pattern, skipped = np.zeros(lanes, np.int32), np.zeros(lanes, np.int64)
        return cls(work, flipped, pattern, active, stalled, deferred, skipped, skipped[:0], np.zeros((0, 0), bool))


@helper
def pack(lanes: Lanes, patterns: Patterns, numbers: Array, n: int) -> None:
    """Start a batch of the numbered patterns. A prefix is set at once for all the lanes that share it."""
    words = len(lanes.active)
    received = lanes.work[RECEIVED * words : (RECEIVED + n + 1) * words]
    received[:] = ZERO
    lanes.active[:] = ZERO
    lanes.deferred[:] = ZERO
    lanes.skipped[:] = 0
    for word in range((len(numbers) + 63) >> 6):
        chosen, column = numbers[64 * word : 64 * word + 64], received[word:]
        # `starts` marks each lane whose prefix differs from that of the lane before.
        starts, flag, before = ZERO, ONE, -1
        for lane in range(len(chosen)):
            number = lanes.pattern[64 * word + lane] = chosen[lane]
            prefix = patterns.owner[number]
            column[patterns.last[number] * words] |= flag
            starts |= flag * np.uint64(prefix != before)
            before, flag = prefix, flag << ONE
        left = lanes.active[word] = flag - ONE
        while starts:
            bits = patterns.prefixes[patterns.owner[chosen[trailing_zeros(starts)]]]
            starts &= starts - ONE
            sharing = left & (starts - ONE) & ~starts
            left ^= sharing
            for position in range(len(bits)):
                column[bits[position] * words] |= sharing


@helper
def record(lanes: Lanes, word: int, mask: Any, result: int) -> None:
    """End the lanes that `mask` marks."""
    lanes.active[word] &= ~mask
    while mask:
        lane = 64 * word + trailing_zeros(mask)
        lanes.results[lanes.pattern[lane]] = result + lanes.skipped[lane]
        mask &= mask - ONE


@helper
def record_wrong_bits(lanes: Lanes, word: int, mask: Any) -> None:
    words = len(lanes.active)
    while len(lanes.wrong) and mask:
        row, flag = lanes.wrong[lanes.pattern[64 * word + trailing_zeros(mask)]], mask & ~(mask - ONE)
        for bit in range(len(row)):
            row[bit] = (lanes.work[(RECEIVED + bit) * words + word] ^ lanes.flipped[bit * words + word]) & flag != 0
        mask ^= flag


@helper
def skip(lanes: Lanes, word: int, mask: Any, iterations: int) -> None:
    """So many of the batch's iterations do not count for these lanes."""
    while mask:
        lanes.skipped[64 * word + trailing_zeros(mask)] -= iterations << ITERATION_SHIFT
        mask &= mask - ONE


@helper
def close_round(lanes: Lanes, decimated: Array, iterations: int) -> int:
    """Return how many lanes need another round of decimation. `decimated` marks those that have just fixed a bit.

    A lane that decimates nothing more would repeat its last round unchanged, and does so while the others go on.
    Those repeats are no part of its own iteration count.
    """
    moving = 0
    for word in range(len(lanes.active)):
        skip(lanes, word, lanes.active[word] & lanes.stalled[word], iterations)
        lanes.stalled[word] |= ~decimated[word]
        moving += popcount(lanes.active[word] & ~lanes.stalled[word])
    return moving
