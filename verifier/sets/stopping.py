"""Stopping sets and codewords up to a size, by exhaustive branch and bound.

A check with exactly one bit in the set is open (for codewords: with an odd number), and some further bit must
close it. The search tries each bit of an open check in turn, and bars that bit from the later branches.
"""

from typing import NamedTuple

import numpy as np

from verifier._jit import helper, jit, signed
from verifier._types import Array, Bits
from verifier.graph.code import Code
from verifier.graph.symmetry import Group
from verifier.sets.found import MAX_SETS, Found, collect, padded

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


@helper
def _toggle(graph: tuple[Array, ...], state: tuple[Array, ...], bit: int, step: int, parity: bool, opened: int) -> int:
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
def _choose(rows: Array, state: tuple[Array, ...], opened: int, room: int, shares: Array) -> int:
    """The open check to branch on, or -1 if `room` more bits cannot close them all."""
    _, closes, blocked, open_checks, _ = state
    needed, best = 0, 1 << 62
    for check in open_checks[:opened]:
        most = free = 0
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


@jit
def _search(
    graph: tuple[Array, ...], blocked: Array, start: Array, size: int, parity: bool, part: int, parts: int, out: Array
) -> int:
    columns, rows, _ = graph
    n, m = len(columns), len(rows)
    state = (np.zeros(m, np.uint32), np.zeros(n, np.uint32), blocked, np.zeros(m, np.uint32), np.zeros(m, np.uint32))
    shares = np.full(columns.shape[1], 1 << 50)
    for closed in range(1, len(shares)):
        shares[closed] = _WHOLE // closed
    members, choices = np.zeros(size + 1, np.int64), np.empty((size + 1, n + 1), np.uint32)
    count, scored = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    opened = found = dealt = depth = 0
    arrived = False
    while True:
        if arrived and depth >= len(start):
            count[depth] = scored[depth] = 0
            dealt += depth == _SPLIT_DEPTH
            if depth == _SPLIT_DEPTH and dealt % parts != part:
                pass
            elif opened == 0:
                if found > MAX_SETS:
                    return found
                for index in range(depth + 1 if found < len(out) else 0):
                    out[found, index] = members[index] if index < depth else -1
                found += 1
                for bit in range(n if depth < size else 0):  # a larger set may hold this one
                    choices[depth, count[depth]] = bit
                    count[depth] += blocked[bit] == 0
            else:
                check = _choose(rows, state, opened, size - depth, shares)
                for member in range(1, signed(rows[check, 0]) + 1 if check >= 0 else 0):
                    choices[depth, count[depth]] = rows[check, member]
                    count[depth] += blocked[rows[check, member]] == 0
        arrived = depth < len(start) or scored[depth] < count[depth]
        if arrived:
            bit = signed(start[depth]) if depth < len(start) else signed(choices[depth, scored[depth]])
            members[depth] = bit
            scored[depth] += 1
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
            options = (branch.size, self.codewords, branch.part, branch.parts)
            return _search((self.columns, self.rows, bars), blocked, np.array(branch.bits), *options, out)

        return collect(kernel, branch.size, self.group)

    def warm_up(self) -> None:
        self(Branch(1, (0,), (), 0, 1))
