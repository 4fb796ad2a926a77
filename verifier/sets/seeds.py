"""The cycles from which trapping sets are grown.

A leafless set holds a cycle, and its shortest one has no chord. So it is enough to grow the chordless cycles
that can be the shortest of some set within the bounds. networkx lists such cycles too, but it can use neither the
symmetry nor the bound on b, and so takes thousands of times as long on an irregular code.
"""

from fractions import Fraction
from functools import cache, partial

import numpy as np

from verifier.compiling.jit import jit
from verifier.graph.code import Code
from verifier.graph.symmetry import Group
from verifier.sets.found import MAX_SETS, collect, padded, write_row
from verifier.support.types import Array, Bits


@cache
def most_links(size: int, girth: int) -> int:
    """At most how many checks join two of `size` bits, if no cycle has fewer than `girth` bits.

    This is the Moore bound for irregular graphs (Alon, Hoory and Linial, 2002).
    """
    if girth < 3:
        return 1 << 20

    def possible(links: int) -> bool:
        degree = Fraction(2 * links, size)
        tree = sum((degree - 1) ** level for level in range(girth // 2))
        return size >= (1 + degree * tree if girth % 2 else 2 * tree)

    links = max(size - 1, 0)
    while size and possible(links + 1):
        links += 1
    return links


def lightest_column(code: Code) -> int:
    """The least degree of a bit that can be in a leafless set."""
    return int(code.column_weights[code.column_weights >= 2].min(initial=code.m))


def longest_needed(code: Code, a: int, b: int) -> int:
    """The most bits on the shortest cycle of a set within the bounds."""
    girth, lightest = min(a, 2), lightest_column(code)
    while any(lightest * size - b <= 2 * most_links(size, girth + 1) for size in range(girth + 1, a + 1)):
        girth += 1
    return girth


def most_contacts(length: int) -> int:
    """How many checks of a set's shortest cycle another of its bits can touch without making a shorter one."""
    return {2: 1 << 20, 3: 3, 4: 2}.get(length, 1)


@jit
def _cycles(
    columns: Array, rows: Array, least: Array, root: int, slack: Array, holder: Array, walk: Array, out: Array
) -> int:
    """Chordless cycles from `root` that leave at most `slack[length]` checks open.

    `holder` is room for the first bit of the path on each check, by its position. `walk` is room for four rows.
    """
    longest, path, excess, edge, member = len(slack) - 1, walk[0], walk[1], walk[2], walk[3]
    holder[:], path[:], edge[:], member[:] = -1, root, 1, 0
    for index in range(1, columns[root, 0] + 1):
        holder[columns[root, index]] = 0
    excess[0] = columns[root, 0] - 2
    found = depth = 0
    while depth >= 0:
        tip = path[depth]
        if edge[depth] > columns[tip, 0]:
            for index in range(1, columns[tip, 0] + 1):
                if holder[columns[tip, index]] == depth:
                    holder[columns[tip, index]] = -1
            depth -= 1
            continue
        check = columns[tip, edge[depth]]
        member[depth] += 1
        if holder[check] != depth or member[depth] > rows[check, 0]:
            edge[depth], member[depth] = edge[depth] + 1, 0
            continue
        bit = rows[check, member[depth]]
        if bit == tip or least[bit] < root:
            continue
        at_root = elsewhere = 0
        for index in range(1, columns[bit, 0] + 1):
            other = columns[bit, index]
            at_root += other != check and holder[other] == 0
            elsewhere += other != check and holder[other] > 0
        length, total = depth + 2, excess[depth] + columns[bit, 0] - 2
        if elsewhere or total > slack[length]:
            continue
        path[depth + 1] = bit
        if at_root and (length == 2 or (at_root == 1 and path[1] < bit)):
            if found > MAX_SETS:
                return found
            write_row(out, found, path, length)
            found += 1
        elif not at_root and length < longest:
            depth += 1
            excess[depth], edge[depth], member[depth] = total, 1, 0
            for index in range(1, columns[bit, 0] + 1):
                if columns[bit, index] != check:
                    holder[columns[bit, index]] = depth
    return found


class Cycles:
    """Finds at least one cycle of each orbit, root by root."""

    def __init__(self, code: Code, group: Group, a: int, b: int) -> None:
        self.group = group
        self.columns, self.rows = padded(code.columns), padded(code.rows)
        # Each further bit closes only so many of the cycle's open checks. The bound falls with the length.
        lengths = range(longest_needed(code, a, b) + 1)
        self.slack = np.array([b + (a - k) * most_contacts(k) if k > 2 else code.edges for k in lengths])

    def roots(self) -> list[int]:
        least = self.group.least
        return np.flatnonzero(least == np.arange(len(least))).tolist() if len(self.slack) > 2 else []

    def __call__(self, root: int) -> dict[Bits, int]:
        graph = (self.columns, self.rows, self.group.least)
        room = (np.zeros(len(self.rows), np.int64), np.zeros((4, len(self.slack)), np.int64))
        return collect(partial(_cycles, *graph, root, self.slack, *room), len(self.slack), self.group)
