"""Counting how often bits are wrong while patterns are decoded."""

from typing import NamedTuple

from verifier.compiling.jit import ONE, helper, trailing_zeros
from verifier.kernels.driver.lanes import Lanes
from verifier.kernels.layout import RECEIVED
from verifier.support.types import Array


class Watch(NamedTuple):
    # A row for each pattern.
    counts: Array
    bits: Array
    # Whether each bit has a count of its own, which is of the decoder's last phase alone.
    by_bit: bool


@helper
def count_wrong_bits(watch: Watch, lanes: Lanes) -> None:
    """A stalled lane only repeats itself while it waits for the others, so it does not count."""
    words = len(lanes.active)
    for word in range(words):
        running = lanes.active[word] & ~lanes.stalled[word]
        for index in range(len(watch.bits) if running else 0):
            bit = watch.bits[index]
            wrong = (lanes.work[(RECEIVED + bit) * words + word] ^ lanes.flipped[bit * words + word]) & running
            while wrong:
                watch.counts[lanes.pattern[64 * word + trailing_zeros(wrong)], bit * watch.by_bit] += 1
                wrong &= wrong - ONE
