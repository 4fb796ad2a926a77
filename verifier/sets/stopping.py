"""Stopping sets and codewords up to a size, by exhaustive branch and bound.

A check with exactly one bit in the set is open (for codewords: with an odd number), and some further bit must
close it. The search tries each bit of an open check in turn, and bars that bit from the later branches.
"""

from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import helper, jit, signed
from verifier.graph.code import Code
from verifier.graph.symmetry import Group
from verifier.sets.found import MAX_SETS, Found, collect, padded, write_row
from verifier.support.types import Array, Bits

# The tree is dealt out to work units at this depth.
_SPLIT_DEPTH = 6
_UNITS = 48
_WHOLE = 1 << 20


class Branch(NamedTuple):
    """The sets that hold `bits` and no image of `bits[0]` with one of `barred`; part `part` of `parts`."""

    size: int
    bits: Bits
    barred: Bits
    part: int
    parts: int


class _Graph(NamedTuple):
    """Each as `padded` gives it."""

    columns: Array
    rows: Array
    # For each bit, the bits that may not join a set that holds it.
    bars: Array


class _State(NamedTuple):
    # For each check node, its bits in the set.
    degree: Array
    # For each variable node: how many open checks it would close, and how many reasons bar it from the set.
    closes: Array
    blocked: Array
    # The open checks in any order, and each check's place in that list.
    open_checks: Array
    place: Array


@helper
def _toggle(graph: _Graph, state: _State, bit: int, step: int, parity: bool, opened: int) -> int:
    """Add (step 1) or remove (step -1) a bit, and return the number of open checks."""
    columns, rows, bars = graph
    degree, closes, blocked, open_checks, place = state
    blocked[bit] += step
    for index in range(1, bars[bit, 0] + 1):
        blocked[bars[bit, index]] += step
    for index in range(1, columns[bit, 0] + 1):
        check = columns[bit, index]
        before = signed(degree[check])
        degree[check] = before + step
        change = ((before + step) & 1) - (before & 1) if parity else int(before + step == 1) - int(before == 1)
        if change:
            for member in range(1, rows[check, 0] + 1):
                closes[rows[check, member]] += change
            if change > 0:
                open_checks[opened], place[check] = check, opened
            else:
                moved = open_checks[opened - 1]
                open_checks[place[check]], place[moved] = moved, place[check]
            opened += change
    return opened


@helper
def _choose(rows: Array, state: _State, opened: int, room: int, shares: Array) -> int:
    """The open check to branch on, or -1 if `room` more bits cannot close them all."""
    closes, blocked, open_checks = state.closes, state.blocked, state.open_checks
    needed, best = 0, 1 << 62
    for index in range(opened):
        check, most, free = open_checks[index], 0, 0
        for member in range(1, rows[check, 0] + 1):
            bit = rows[check, member]
            usable = blocked[bit] == 0
            most = max(most, signed(closes[bit]) * usable)
            free += usable
        # A bit that closes k checks pays 1/k for each.
        needed += shares[most]
        if needed > room * _WHOLE:
            return -1
        # The choice must not depend on the list's order, or the units would not see the same tree.
        best = min(best, (free << 12 | most) << 32 | signed(check))
    return best & 0xFFFFFFFF


class _Tree(NamedTuple):
    """At each depth: the bit that was taken, the bits to choose from, their number, and how many have been tried."""

    members: Array
    choices: Array
    offered: Array
    tried: Array


@jit
def _search(
    graph: _Graph,
    state: _State,
    tree: _Tree,
    shares: Array,
    start: Array,
    parity: bool,
    part: int,
    parts: int,
    out: Array,
) -> int:
    rows, blocked, (members, choices, count, tried) = graph.rows, state.blocked, tree
    n, size = len(blocked), len(members) - 1
    opened = found = dealt = depth = 0
    arrived = False
    while True:
        if arrived and depth >= len(start):
            count[depth] = tried[depth] = 0
            dealt += depth == _SPLIT_DEPTH
            if depth == _SPLIT_DEPTH and dealt % parts != part:
                pass
            elif opened == 0:
                if found > MAX_SETS:
                    return found
                write_row(out, found, members, depth)
                found += 1
                if depth < size:  # a larger set may hold this one
                    for bit in range(n):
                        choices[depth, count[depth]] = bit
                        count[depth] += blocked[bit] == 0
            else:
                check = _choose(rows, state, opened, size - depth, shares)
                if check >= 0:
                    for member in range(1, signed(rows[check, 0]) + 1):
                        choices[depth, count[depth]] = rows[check, member]
                        count[depth] += blocked[rows[check, member]] == 0
        arrived = depth < len(start) or tried[depth] < count[depth]
        if arrived:
            bit = signed(start[depth]) if depth < len(start) else signed(choices[depth, tried[depth]])
            members[depth] = bit
            tried[depth] += 1
            depth += 1
        else:
            for index in range(count[depth]):
                blocked[choices[depth, index]] -= 1
            if depth == len(start):
                return found
            depth -= 1
            bit = members[depth]
            blocked[bit] += 1
        opened = _toggle(graph, state, bit, 1 if arrived else -1, parity, opened)


class StoppingSearch:
    """Finds at least one set of every orbit. With `codewords`, only the sets that satisfy every check."""

    def __init__(self, code: Code, group: Group, *, codewords: bool = False) -> None:
        self.code, self.group, self.codewords = code, group, codewords
        self.columns, self.rows = padded(code.columns), padded(code.rows)

    def _bars(self, root: int, barred: Bits) -> list[list[int]]:
        """For each bit, the bits with which it forms a pair that an earlier branch has covered."""
        bars: list[set[int]] = [set() for _ in range(self.code.n)]
        for other in barred:
            for a, b in self.group.elements[:, [root, other]].tolist():
                bars[a].add(b)
                bars[b].add(a)
        return list(map(list, bars))

    def units(self, size: int) -> list[Branch]:
        """A set may be taken to hold the least bit of its first orbit of bits, and a neighbour of that bit."""
        starts: list[tuple[Bits, Bits]] = []
        least = self.group.least
        for root in sorted(set(least.tolist()) - set(self.code.shortened)):
            if not self.code.columns[root] or self.group.order == 1:
                starts.append(((root,), ()))
                continue
            pairs: dict[Bits, int] = {}
            for other in self.code.rows[self.code.columns[root][0]]:
                if other != root and least[other] >= root:
                    pairs.setdefault(self.group.canonical((root, other))[0], other)
            others = tuple(pairs.values())
            starts += [((root, other), others[:index]) for index, other in enumerate(others) if size > 1]
        parts = max(_UNITS // max(len(starts), 1), 1) if size > 2 * _SPLIT_DEPTH - 4 else 1
        return [Branch(size, bits, barred, part, parts) for bits, barred in starts for part in range(parts)]

    def __call__(self, branch: Branch) -> Found:
        root = branch.bits[0]
        bars = padded(self._bars(root, branch.barred)) if branch.barred else np.zeros((self.code.n, 1), np.uint32)

        def kernel(out: Array) -> int:
            blocked = (self.group.least < root).astype(np.uint32)
            blocked[list(self.code.shortened)] = 1
            degree, open_checks, place = np.zeros((3, self.code.m), np.uint32)
            state = _State(degree, np.zeros_like(blocked), blocked, open_checks, place)
            members, offered, tried = np.zeros((3, branch.size + 1), np.int64)
            tree = _Tree(members, np.empty((branch.size + 1, self.code.n + 1), np.uint32), offered, tried)
            shares = np.append(1 << 50, _WHOLE // np.arange(1, self.columns.shape[1]))
            options = (np.array(branch.bits), self.codewords, branch.part, branch.parts)
            return _search(_Graph(self.columns, self.rows, bars), state, tree, shares, *options, out)

        return collect(kernel, branch.size, self.group)

    def warm_up(self) -> None:
        self(Branch(1, (0,), (), 0, 1))
