"""What the search kernels share: the graph as padded rows going in, and one set of each orbit coming out."""

from collections.abc import Callable

import numpy as np

from verifier.compiling.jit import helper
from verifier.graph.symmetry import Group
from verifier.support.errors import InputError
from verifier.support.types import Array, Bits

MAX_SETS = 4_000_000

# The least member of each orbit, and the orbit's size.
Found = dict[Bits, int]


def padded(lists: list[list[int]]) -> Array:
    """Lists as rows that start with their length. Unsigned, which spares numba its test for negative indices."""
    table = np.zeros((len(lists), max(map(len, lists)) + 1), np.uint32)
    for row, entries in zip(table, lists, strict=True):
        row[: len(entries) + 1] = [len(entries), *entries]
    return table


@helper
def write_row(out: Array, row: int, members: Array, size: int) -> None:
    """Write a set for `collect`, if there is room for it."""
    if row < len(out):
        for index in range(size):
            out[row, index] = members[index]
        out[row, size] = -1


class TooManySets(InputError):
    def __init__(self, message: str = f"there are more than {MAX_SETS:,} such sets; choose smaller bounds") -> None:
        super().__init__(message)


def collect(kernel: Callable[[Array], int], width: int, group: Group) -> Found:
    """Run `kernel`, which counts sets to just beyond MAX_SETS, and writes those that fit as rows ended by -1."""
    rows = np.empty((1 << 14, width + 1), np.int32)
    if (count := kernel(rows)) > MAX_SETS:
        raise TooManySets
    if count > len(rows):
        kernel(rows := np.empty((count, width + 1), np.int32))
    distinct = {tuple(sorted(row[: row.index(-1)])) for row in map(np.ndarray.tolist, rows[:count])}
    return dict.fromkeys(distinct, 1) if group.order == 1 else dict(map(group.canonical, distinct))
