"""A table that rules out most last bits of a pattern at once, on a short code.

A pattern that starts (p0, p1, p2) is the least of its orbit only if none of its pairs has an image before (p0, p1),
and none of its triples has one before (p0, p1, p2). If no other element maps a triple exactly onto those three, that
is also enough, and only the identity fixes the pattern. Such a *tie* is rare, and is left to the caller.
"""

from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import ONE, ZERO, helper, lesser
from verifier.enumeration.action import Action, moved
from verifier.support.types import Array

# A mask of bits has so many words.
WORDS = 4


class Triples(NamedTuple):
    # Row a n + b, for bits a < b, has two masks of the bits c > b: those that are ruled out, and those with a tie.
    # Row a n + a does the same for the pairs of a.
    rows: Array
    # The last prefix. For each of its lengths: the two masks of the later bits, and whether it has a tie of its own.
    prefix: Array
    masks: Array
    is_tied: Array

    @classmethod
    def of(cls, n: int, weight: int) -> "Triples | None":
        """None if a mask cannot hold n bits."""
        if n > 64 * WORDS:
            return None
        rows = np.zeros((n * n, 2 * WORDS), np.uint64)
        return cls(rows, np.full(weight, -1), np.zeros((weight, 2 * WORDS), np.uint64), np.zeros(weight, np.int8))


@helper
def _has(mask: Array, bit: int) -> bool:
    return bool(mask[bit >> 6] >> np.uint64(bit & 63) & ONE)


@helper
def _mark(mask: Array, bit: int) -> None:
    mask[bit >> 6] |= ONE << np.uint64(bit & 63)


@helper
def _mark_pair(rows: Array, n: int, a: int, b: int) -> None:
    _mark(rows[lesser(a, b) * (n + 1)], a + b - lesser(a, b))


@helper
def _tabulate(action: Action, rows: Array, p0: int, p1: int, p2: int) -> None:
    n = len(action.least)
    for row in range(len(rows)):
        for word in range(2 * WORDS):
            rows[row, word] = ZERO
    for bit in range(64 * WORDS):
        if bit >= n or action.least[bit] < p0:
            _mark(rows[p0 * (n + 1)], bit)
    for element in range(action.order):
        a, b = moved(action.preimage, p0, element), moved(action.preimage, p1, element)
        for second in range(p0 + 1, p1):
            _mark_pair(rows, n, a, moved(action.preimage, second, element))
        for third in range(p1 + 1, p2 + (element > 0)):
            c = moved(action.preimage, third, element)
            low, high = lesser(lesser(a, b), c), -lesser(lesser(-a, -b), -c)
            _mark(rows[low * n + a + b + c - low - high][WORDS * (third == p2) :], high)


@helper
def rule_out(action: Action, triples: Triples, prefix: Array) -> bool:
    """Bring the masks up to date for a prefix, from its first new bit on. Return False if it has a tie of its own."""
    rows, masks, n, same = triples.rows, triples.masks, len(action.least), 0
    while same < len(prefix) and triples.prefix[same] == prefix[same]:
        same += 1
    if same < 3:
        _tabulate(action, rows, prefix[0], prefix[1], prefix[2])
        same = 0
    for length in range(same, len(prefix)):
        newest = triples.prefix[length] = prefix[length]
        triples.is_tied[length + 1] = triples.is_tied[length] | _has(masks[length][WORDS:], newest)
        for word in range(newest >> 6, (n + 63) >> 6):
            ruled_out, tied = masks[length, word], masks[length, WORDS + word]
            for position in range(length + 1):
                row = rows[prefix[position] * n + newest]
                ruled_out, tied = ruled_out | row[word], tied | row[WORDS + word]
            masks[length + 1, word], masks[length + 1, WORDS + word] = ruled_out, tied
    return not triples.is_tied[len(prefix)]
