"""`accept_within` in the kernel: a lane whose codeword is too far away waits for the next stage."""

from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import ONE, ZERO, helper, trailing_zeros
from verifier.graph.code import Code
from verifier.kernels.driver.lanes import Lanes, record_wrong_bits, skip
from verifier.support.types import Array


class Acceptance(NamedTuple):
    limit: int
    # The bits that count towards a distance.
    transmitted: Array
    # Whether a codeword can be another than the one that was sent, though no judged bit is wrong.
    judges_some: bool
    # Masks: the lanes that wait, those that have rejected a codeword, and those whose nearest such one is wrong.
    waiting: Array
    found: Array
    misled: Array
    # For each lane, the distance of its present codeword and of the nearest one that it has rejected.
    distance: Array
    nearest: Array

    @classmethod
    def of(cls, limit: int, code: Code, lanes: int) -> "Acceptance":
        masks, numbers = np.zeros((3, lanes // 64), np.uint64), np.zeros((2, lanes), np.int64)
        return cls._make([limit, np.array(code.transmitted, np.int64), bool(code.judged), *masks, *numbers])


@helper
def too_far(acceptance: Acceptance, lanes: Lanes, word: int, mask: Any) -> Any:
    """Those lanes of `mask` that have flipped more bits than the limit."""
    distance, far = acceptance.distance[64 * word : 64 * word + 64], ZERO
    distance[:] = 0
    for position in range(len(acceptance.transmitted)):
        hits = lanes.flipped[acceptance.transmitted[position] * len(acceptance.waiting) + word] & mask
        while hits:
            distance[trailing_zeros(hits)] += 1
            hits &= hits - ONE
    for lane in range(64):
        far |= np.uint64(distance[lane] > acceptance.limit) << np.uint64(lane)
    return far


@helper
def reject(acceptance: Acceptance, lanes: Lanes, word: int, far: Any, wrong: Any, clock: int) -> None:
    """Let the lanes of `far` wait. Of equally near codewords, the first stays."""
    nearer, left = ZERO, far
    while left:
        lane, flag = 64 * word + trailing_zeros(left), left & ~(left - ONE)
        if not acceptance.found[word] & flag or acceptance.distance[lane] < acceptance.nearest[lane]:
            acceptance.nearest[lane] = acceptance.distance[lane]
            nearer |= flag
        left ^= flag
    record_wrong_bits(lanes, word, nearer)
    acceptance.misled[word] = acceptance.misled[word] & ~nearer | wrong & nearer
    acceptance.found[word] |= far
    acceptance.waiting[word] |= far
    lanes.active[word] &= ~far
    skip(lanes, word, far, -clock)


@helper
def wake(acceptance: Acceptance, lanes: Lanes, clock: int) -> None:
    """Let the waiting lanes go on. The iterations that they waited are not theirs."""
    for word in range(len(lanes.active)):
        skip(lanes, word, acceptance.waiting[word], clock)
        lanes.active[word] |= acceptance.waiting[word]
        acceptance.waiting[word] = ZERO
