"""Drawing soft words from a channel's levels, faster than they are decoded.

No Gaussian number is made. A few random bits pick an entry of a table, in which each level has about its share of the
entries. A table cannot hold a rare level, and it rounds the others. So a small share of all LLRs is then drawn again,
from what the table has left out. Together that gives each level its chance, to double precision.
"""

import numpy as np

from verifier.compiling.jit import jit
from verifier.compiling.splitmix import STEP, mix
from verifier.graph.code import Code
from verifier.kernels.driver.soft import TILE
from verifier.support.types import Array

# A small table stays in a core's first cache, but it leaves more to be drawn again.
_FEW_LEVELS, _SMALL_TABLE, _LARGE_TABLE = 64, 1 << 14, 1 << 16


@jit
def _look_up(table: Array, llrs: Array, seed: int) -> None:
    """Each random number serves four LLRs."""
    state, last = np.uint64(seed), np.uint64(len(table) - 1)
    for group in range(len(llrs) >> 2):
        state += STEP
        number = mix(state)
        for part in range(4):
            llrs[4 * group + part] = table[number >> np.uint64(16 * part) & last]


def split(chances: Array, size: int) -> tuple[Array, Array]:
    """Each level's entries in a table of this size, and what is left of its chance. What is left is never negative."""
    share = 1 / size
    while (entries := np.floor(chances * size / (1 - share)).astype(np.int64)).sum() < size:
        share = min(1.25 * share, (1 + share) / 2)
    entries = np.diff(np.minimum(entries.cumsum(), size), prepend=0)
    return entries, np.maximum(chances - (1 - share) * entries / size, 0)


class Noise:
    def __init__(self, code: Code, levels: Array, chances: Array, erased: Array) -> None:
        """`levels` and the LLR of an `erased` bit are as the decoder takes them. The last level votes for a 0."""
        self.code, self.levels, self.erased = code, levels, erased
        entries, self._left = split(chances, _SMALL_TABLE if len(levels) <= _FEW_LEVELS else _LARGE_TABLE)
        self._table = levels.repeat(entries)

    def tiles(self, count: int, rng: np.random.Generator) -> Array:
        """Tiles that hold at least so many words."""
        tiles = np.empty((-(-count // TILE), self.code.n, TILE), self.levels.dtype)
        llrs, share = tiles.reshape(-1), min(float(self._left.sum()), 1.0)
        _look_up(self._table, llrs, int(rng.integers(1 << 63)))
        again = rng.choice(len(llrs), rng.binomial(len(llrs), share), replace=False)
        llrs[again] = rng.choice(self.levels, len(again), p=self._left / self._left.sum())
        tiles[:, list(self.code.punctured)] = self.erased
        tiles[:, list(self.code.shortened)] = np.abs(self.levels[-1])
        return tiles
