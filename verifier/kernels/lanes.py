"""A batch's lanes: putting patterns in, keeping count of their iterations, and taking results out."""

from typing import Any, NamedTuple

import numpy as np

from verifier._jit import ONE, ZERO, helper, popcount, trailing_zeros
from verifier._types import Array
from verifier.kernels.program import RECEIVED
from verifier.kernels.results import ITERATION_SHIFT


class Lanes(NamedTuple):
    """The state of a batch."""

    # Masks: the lanes being decoded, those of them that decimate nothing more, and those left for the next pass.
    active: Array
    stalled: Array
    deferred: Array
    # What to add to each lane's result for iterations that were not its own.
    skipped: Array

    @classmethod
    def of(cls, lanes: int) -> "Lanes":
        return cls._make([*np.zeros((3, lanes // 64), np.uint64), np.zeros(lanes, np.int64)])


class Output(NamedTuple):
    results: Array
    # If it has rows, one for each pattern: the bits left wrong. They are read from the planes in `flipped`.
    wrong: Array
    flipped: Array


@helper
def pack(patterns: tuple[Array, ...], queue: Array, active: Array, planes: Array) -> None:
    """Set the received planes. Neighbouring lanes share a prefix, whose bits are set for all of them at once."""
    prefixes, owner, last = patterns
    words = len(active)
    planes[:] = ZERO
    active[:] = ZERO
    for word in range((len(queue) + 63) >> 6):
        lanes, column = queue[64 * word : 64 * word + 64], planes[word:]
        starts, bit, before = ZERO, ONE, -1
        for lane in range(len(lanes)):
            pattern = lanes[lane]
            prefix = owner[pattern]
            column[last[pattern] * words] |= bit
            starts |= bit * np.uint64(prefix != before)
            before, bit = prefix, bit << ONE
        left = active[word] = bit - ONE
        while starts:
            bits = prefixes[owner[lanes[trailing_zeros(starts)]]]
            starts &= starts - ONE
            mask = left & (starts - ONE) & ~starts
            left ^= mask
            for position in range(len(bits)):
                column[bits[position] * words] |= mask


@helper
def record(output: Output, lanes: Lanes, queue: Array, word: int, mask: Any, result: int) -> None:
    """End the lanes of a word that `mask` marks."""
    lanes.active[word] &= ~mask
    while mask:
        lane = 64 * word + trailing_zeros(mask)
        output.results[queue[lane]] = result + lanes.skipped[lane]
        mask &= mask - ONE


@helper
def record_words(output: Output, words: int, work: Array, queue: Array, word: int, mask: Any) -> None:
    while len(output.wrong) and mask:
        row = output.wrong[queue[64 * word + trailing_zeros(mask)]]
        for bit in range(len(row)):
            planes = work[(RECEIVED + bit) * words + word] ^ output.flipped[bit * words + word]
            row[bit] = planes & mask & ~(mask - ONE) != 0
        mask &= mask - ONE


@helper
def skip(lanes: Lanes, word: int, mask: Any, iterations: int) -> None:
    """So many of the batch's iterations do not count for these lanes."""
    while mask:
        lanes.skipped[64 * word + trailing_zeros(mask)] -= iterations << ITERATION_SHIFT
        mask &= mask - ONE


@helper
def close_round(lanes: Lanes, news: Array, iterations: int) -> int:
    """Return how many lanes need another round.

    A lane that decimates nothing more repeats its last round unchanged (Proposition 1) while the others go on.
    Those repeats are no part of its own iteration count.
    """
    moving = 0
    for word in range(len(lanes.active)):
        skip(lanes, word, lanes.active[word] & lanes.stalled[word], iterations)
        lanes.stalled[word] |= ~news[word]
        moving += popcount(lanes.active[word] & ~lanes.stalled[word])
    return moving
