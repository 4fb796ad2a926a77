"""Leafless elementary trapping sets, grown from seed cycles by branch and bound.

A check with one bit in the set is open. Each branch settles one: it gets exactly one more bit, or it stays
unsatisfied and counts toward b. Every connected elementary set around a seed is reached exactly once.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import helper, jit, signed
from verifier.graph.code import Code
from verifier.graph.symmetry import Group
from verifier.sets.found import MAX_SETS, Found, collect, padded, write_row
from verifier.sets.seeds import lightest_column, most_contacts, most_links
from verifier.support.types import Array, Bits

_UNTOUCHED, _OPEN, _SETTLED = range(3)
# What `_choose` gives instead of a check: the set is whole or full; or it cannot meet the bound on b.
_NONE_OPEN, _HOPELESS = -1, -2


class _State(NamedTuple):
    # For each check node, one of the three values above.
    status: Array
    # For each variable node: how many open checks it would close, and how many reasons bar it from the set.
    closes: Array
    blocked: Array


@helper
def _mark(rows: Array, state: _State, check: int, new: int) -> None:
    """Change a check's status. No further bit may touch a settled check."""
    status, closes, blocked = state
    opening = int(new == _OPEN) - int(status[check] == _OPEN)
    settling = int(new == _SETTLED) - int(status[check] == _SETTLED)
    status[check] = new
    for member in range(1, rows[check, 0] + 1):
        closes[rows[check, member]] += opening
        blocked[rows[check, member]] += settling


@helper
def _move(columns: Array, rows: Array, state: _State, bit: int, step: int) -> None:
    state.blocked[bit] += step
    for index in range(1, columns[bit, 0] + 1):
        _mark(rows, state, columns[bit, index], state.status[columns[bit, index]] + step)


@helper
def _choose(
    columns: Array, rows: Array, state: _State, members: Array, spare: int, tally: Array, limits: Array
) -> tuple[int, int]:
    """An open check and its bit's position in the set.

    `limits[k]` is the most checks that k further bits can share, doubled, less the least sum of their degrees.
    """
    status, closes, blocked = state
    room = len(limits) - 1
    tally[:] = 0
    opened, fewest, choice, position = 0, 1 << 30, _NONE_OPEN, 0
    for at in range(len(members)):
        for index in range(1, columns[members[at], 0] + 1):
            check = columns[members[at], index]
            if status[check] == _OPEN:
                opened += 1
                if not room:
                    continue
                free = 0
                for member in range(1, rows[check, 0] + 1):
                    usable = blocked[rows[check, member]] == 0
                    tally[closes[rows[check, member]]] += usable
                    free += usable
                if free < fewest:
                    fewest, choice, position = free, signed(check), at
    # At best, the bits that close the most are taken, and the checks that they open close each other.
    closed, total, gain = len(tally) - 1, 0, 0
    for taken in range(1, room + 1):
        while closed and tally[closed] < closed:
            closed -= 1
        tally[closed] -= closed
        total += closed
        gain = max(gain, min(total, 2 * total + limits[taken]))
    return (_HOPELESS, 0) if opened - gain > spare else (choice, position)


class _Tree(NamedTuple):
    members: Array
    # For each member, how many of its checks stay unsatisfied.
    unsatisfied: Array
    # For each level of the tree: its check, the position of the check's bit, and the last branch taken.
    checks: Array
    owners: Array
    branches: Array
    # Room for `_choose`.
    tally: Array


@jit
def _grow(
    columns: Array,
    rows: Array,
    state: _State,
    tree: _Tree,
    seeds: Array,
    contacts: Array,
    limits: Array,
    b: int,
    out: Array,
) -> int:
    n, a, found = len(columns), len(limits[0]) - 1, 0
    (status, closes, blocked), (members, unsatisfied, checks, owners, branches, tally) = state, tree
    unsatisfied[:] = 0
    for number in range(len(seeds)):
        status[:], closes[:], blocked[:] = _UNTOUCHED, 0, 0
        size, left, level, arrived = signed(seeds[number, 0]), b, 0, True
        for at in range(size):
            members[at] = seeds[number, at + 1]
            if blocked[members[at]]:  # the seed is not elementary
                level = -1
            if level == 0:
                _move(columns, rows, state, members[at], 1)
        for bit in range(n):
            blocked[bit] += columns[bit, 0] < 2 or closes[bit] > contacts[number]
        while level >= 0:
            if arrived:
                room = limits[number][: a - size + 1]
                check, owners[level] = _choose(columns, rows, state, members[:size], left, tally, room)
                checks[level], branches[level], arrived = check, 0, False
                if check == _NONE_OPEN:
                    leafless = True
                    for at in range(size):
                        settled = -unsatisfied[at]
                        for index in range(1, columns[members[at], 0] + 1):
                            settled += status[columns[members[at], index]] == _SETTLED
                        leafless &= settled >= 2
                    if found > MAX_SETS:
                        return found
                    write_row(out, found, members, size)
                    found += leafless
                if check < 0:
                    level -= 1
                    continue
            check, owner, branch = checks[level], owners[level], branches[level]
            degree = rows[check, 0]
            if branch > degree:  # back from leaving the check unsatisfied
                _mark(rows, state, check, _OPEN)
                unsatisfied[owner], left, level = unsatisfied[owner] - 1, left + 1, level - 1
                continue
            if branch:
                size -= 1
                _move(columns, rows, state, members[size], -1)
            branch += 1
            while branch <= degree and blocked[rows[check, branch]]:
                branch += 1
            branches[level] = branch
            if branch <= degree:
                members[size] = rows[check, branch]
                _move(columns, rows, state, members[size], 1)
                size, level, arrived = size + 1, level + 1, True
            elif left and unsatisfied[owner] + 2 < columns[members[owner], 0]:
                _mark(rows, state, check, _SETTLED)
                unsatisfied[owner], left, level, arrived = unsatisfied[owner] + 1, left - 1, level + 1, True
            else:
                level -= 1
    return found


class TrappingSearch:
    def __init__(self, code: Code, group: Group, a: int, b: int) -> None:
        self.group, self.a, self.b, self.lightest = group, a, b, lightest_column(code)
        self.columns, self.rows = padded(code.columns), padded(code.rows)

    def __call__(self, seeds: list[Bits]) -> Found:
        """The sets in which one of `seeds` is a shortest cycle, and perhaps others."""
        table, contacts = padded(list(map(list, seeds))), np.array([most_contacts(len(seed)) for seed in seeds])
        sizes = range(self.a + 1)
        limits = np.array([[2 * most_links(k, len(seed)) - self.lightest * k for k in sizes] for seed in seeds])
        (n, width), m = self.columns.shape, len(self.rows)
        state = _State(np.zeros(m, np.int32), np.zeros(n, np.uint32), np.zeros(n, np.int32))
        by_level = np.zeros((4, self.a + self.b + 2), np.int64)
        tree = _Tree._make([np.zeros(self.a + 1, np.uint32), *by_level, np.zeros(width, np.int64)])
        grow = partial(_grow, self.columns, self.rows, state, tree, table, contacts, limits, self.b)
        return collect(grow, self.a, self.group)
