"""The driver's part in sending other codewords than all zeros, and in decoding on every codeword."""

from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import ONE, ZERO, helper, trailing_zeros
from verifier.kernels.driver.calls import run_step
from verifier.kernels.driver.lanes import Lanes
from verifier.kernels.layout import BITS_LEFT, PEELED, RECEIVED
from verifier.kernels.program import PEEL_STEP, Tables
from verifier.kernels.results import OPEN, UNDECIDED
from verifier.support.types import Array


class Sent(NamedTuple):
    """A codeword for each pattern, by its number among the seeded codewords."""

    numbers: Array
    # As `Codewords` has them; and the workspace's planes for the codeword.
    columns: Array
    planes: Array
    # For each byte of a column and each of its values: the lanes in which those generators sum to 1.
    sums: Array

    @classmethod
    def of(cls, numbers: Array, columns: Array, planes: Array) -> "Sent":
        return cls(numbers, columns, planes, np.zeros((8, 256), np.uint64))


@helper
def pack_codewords(sent: Sent, numbers: Array, words: int) -> None:
    """Give each lane its pattern's codeword. Sums of eight generators are looked up, which saves most of the work."""
    for word in range((len(numbers) + 63) >> 6):
        chosen = numbers[64 * word : 64 * word + 64]
        for generator in range(64):
            using, sums, first = ZERO, sent.sums[generator >> 3], 1 << (generator & 7)
            for lane in range(len(chosen)):
                using |= (sent.numbers[chosen[lane]] >> np.uint64(generator) & ONE) << np.uint64(lane)
            for lower in range(first):
                sums[first + lower] = sums[lower] ^ using
        for bit in range(len(sent.columns)):
            plane = ZERO
            for byte in range(8):
                plane ^= sent.sums[byte, sent.columns[bit] >> np.uint64(8 * byte) & np.uint64(255)]
            sent.planes[bit * words + word] = plane


@helper
def peel(tables: Tables, step: int, work: Array, words: int) -> None:
    """Repeat a step of peeling until it changes nothing. BITS_LEFT then has the lanes that may hold a codeword."""
    going = ONE
    while going:
        work[: RECEIVED * words] = ZERO
        run_step(tables, step, work)
        going = ZERO
        for word in range(words):
            going |= work[BITS_LEFT * words + word] & work[PEELED * words + word]


@helper
def settle_doubts(tables: Tables, lanes: Lanes, suspects: Array) -> None:
    """After a batch: leave a pattern open if the real decoder may have stopped on a wrong codeword."""
    words, any_suspect = len(lanes.active), ZERO
    for index in range(len(suspects)):
        any_suspect |= suspects[index]
    if not any_suspect:
        return
    peel(tables, PEEL_STEP, lanes.work, words)
    suspects[:] = ZERO
    for word in range(words):
        doubtful = lanes.work[BITS_LEFT * words + word]
        while doubtful:
            pattern = lanes.pattern[64 * word + trailing_zeros(doubtful)]
            if lanes.results[pattern] != UNDECIDED:
                lanes.results[pattern] |= OPEN
            doubtful &= doubtful - ONE
