"""The counting identity of the splitting: a block's patterns are those cleared plus those handed over.

A case with conditions is counted by inclusion and exclusion, which takes time exponential in their number. So a block
is left out of the identity once one of its cleared cases has too many. Counts are kept modulo 2^64.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from verifier.blocks.splitting import BLOCK, FORCED, REQUIRED, Cases
from verifier.compiling.jit import ZERO, helper, jit, popcount
from verifier.support.errors import InternalError
from verifier.support.types import Array

_MOST_CONDITIONS = 8


@lru_cache(maxsize=16)
def _binomials(most: int, weight: int) -> Array:
    """`[n, k]` is C(n, k) modulo 2^64."""
    table = np.zeros((most + 1, weight + 1), np.uint64)
    table[:, 0] = 1
    for taken in range(1, weight + 1):
        table[1:, taken] = np.cumsum(table[:-1, taken - 1])
    return table


@helper
def _ways(meets: Array, unmet: int, budget: int, binomials: Array, within: Array) -> Any:
    """In how many ways `budget` of these bits meet all of the conditions flagged in `unmet`."""
    within[: unmet + 1] = 0
    for position in range(len(meets)):
        within[meets[position] & unmet] += 1
    # Make within[flags] the number of bits that meet no condition outside `flags`.
    flag = 1
    while flag <= unmet:
        flags = unmet & ~flag
        while unmet & flag:
            within[flags | flag] += within[flags]
            if not flags:
                break
            flags = (flags - 1) & unmet & ~flag
        flag <<= 1
    ways, flags = ZERO, unmet
    while True:
        if popcount(np.uint64(unmet ^ flags)) & 1:
            ways -= binomials[within[flags], budget]
        else:
            ways += binomials[within[flags], budget]
        if not flags:
            return ways
        flags = (flags - 1) & unmet


@jit
def _subtract(
    cases: Cases,
    cleared: Array,
    balance: Array,
    left_out: Array,
    binomials: Array,
    scratch: Array,
    first: int,
    weight: int,
) -> None:
    for case in range(len(cleared)):
        if not cleared[case]:
            continue
        facts = cases.facts[case]
        meets = cases.meets[cases.starts[case] : cases.starts[case + 1]]
        forced, unmet, block = facts[FORCED], facts[REQUIRED], facts[BLOCK] - first
        for position in range(forced):
            unmet &= ~meets[position]
        if not unmet:
            balance[block] -= binomials[len(meets) - forced, weight - forced]
        elif unmet < len(scratch):
            balance[block] -= _ways(meets[forced:], unmet, weight - forced, binomials, scratch)
        else:
            left_out[block] = True


class Ledger:
    """The account of the blocks numbered from `first` to before `stop`, on a code of `n` transmitted bits."""

    def __init__(self, first: int, stop: int, n: int, weight: int) -> None:
        self.first, self.weight = first, weight
        # For each block, its patterns that are not yet accounted for.
        self.balance = np.zeros(stop - first, np.uint64)
        self._left_out = np.zeros(stop - first, bool)
        self._binomials = _binomials(n, weight)
        self._scratch = np.zeros(1 << _MOST_CONDITIONS, np.int64)

    def enter(self, blocks: Cases, roots: int) -> Cases:
        """Add the patterns of fresh blocks, and return the blocks. If there are roots, a pattern holds one."""
        sizes = np.diff(blocks.starts)
        patterns = self._binomials[sizes, self.weight]
        if roots:
            patterns -= self._binomials[sizes - roots, self.weight]
        start = blocks.facts[0, BLOCK] - self.first
        self.balance[start : start + blocks.total] += patterns
        return blocks

    def subtract(self, cases: Cases, cleared: Array) -> None:
        arguments = (cases, cleared, self.balance, self._left_out, self._binomials, self._scratch)
        _subtract(*arguments, self.first, self.weight)

    def check(self) -> None:
        unbalanced = np.flatnonzero((self.balance != 0) & ~self._left_out)
        if len(unbalanced):
            raise InternalError(
                f"a counting identity fails at weight {self.weight}: the cases of block "
                f"{self.first + unbalanced[0]} that were cleared or handed over do not add up to its patterns"
            )
