"""The girth of the Tanner graph, and its numbers of short cycles."""

from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import jit
from verifier.graph.code import Code
from verifier.graph.cyclic import AnyGroup
from verifier.support.types import Array

_LENGTHS = 3
_STEPS = 150_000_000


class _Room(NamedTuple):
    """For each node: the last root that has reached it, its distance from that root, and a place in a queue."""

    reached: Array
    distance: Array
    queue: Array


@jit
def _girth(start: Array, neighbours: Array, roots: Array, room: _Room) -> int:
    nodes, (reached, distance, queue) = len(start) - 1, room
    reached[:], best = -1, 2 * nodes
    for number in range(len(roots)):
        root = roots[number]
        reached[root], distance[root], queue[0] = root, 0, root
        head, tail = 0, 1
        while head < tail and 2 * distance[queue[head]] + 2 < best:
            node = queue[head]
            head += 1
            for entry in range(start[node], start[node + 1]):
                other = neighbours[entry]
                if reached[other] != root:
                    reached[other], distance[other], queue[tail] = root, distance[node] + 1, other
                    tail += 1
                elif distance[other] > distance[node]:
                    best = 2 * distance[other]
    return best if best < 2 * nodes else 0


@jit
def _cycles_through(
    start: Array, neighbours: Array, roots: Array, shares: Array, room: _Room, walk: Array, steps: int
) -> int:
    """The cycles through each root, in both directions, weighted and summed; -1 if over `steps`.

    `walk` has two rows, as long as the cycles are.
    """
    (used, distance, queue), path, edge = room, walk[0], walk[1]
    length, total, budget = len(path), 0, steps
    used[:], distance[:] = 0, length
    for number in range(len(roots)):
        root = roots[number]
        if number > 100 and (budget - steps) * len(roots) > 2 * budget * number:  # they would run out
            return -1
        # Near its end, a path can only close if it is near the root.
        distance[root], queue[0], head, tail = 0, root, 0, 1
        while head < tail and distance[queue[head]] < length // 2 - 1:
            for entry in range(start[queue[head]], start[queue[head] + 1]):
                other = neighbours[entry]
                if distance[other] == length:
                    distance[other], queue[tail] = distance[queue[head]] + 1, other
                    tail += 1
            head += 1
        path[0], edge[0], used[root], depth = root, start[root], True, 0
        while depth >= 0:
            steps -= 1
            if steps < 0:
                return -1
            if edge[depth] == start[path[depth] + 1]:
                used[path[depth]] = False
                depth -= 1
                continue
            node = neighbours[edge[depth]]
            edge[depth] += 1
            remaining = length - depth - 1
            if used[node] or (remaining < length // 2 and distance[node] > remaining):
                continue
            if remaining == 1:
                total += shares[number]
            else:
                depth += 1
                path[depth], edge[depth], used[node] = node, start[node], True
        for index in range(tail):
            distance[queue[index]] = length
    return total


def short_cycles(code: Code, group: AnyGroup) -> tuple[int | None, dict[int, int]]:
    """The girth (None without cycles), and the counts of the three shortest lengths, as far as they are cheap."""
    start, neighbours = code.node_lists
    roots, shares = (np.array(array, np.int64) for array in np.unique(group.least, return_counts=True))
    order = np.random.default_rng(0).permutation(len(roots))  # so that the first roots stand for all
    roots, shares = roots[order], shares[order]
    room = _Room._make(np.zeros((3, code.n + code.m), np.int64))
    girth = _girth(start, neighbours, roots, room)
    if not girth:
        return None, {}
    counts = {}
    for length in range(girth, girth + 2 * _LENGTHS, 2):
        through = _cycles_through(start, neighbours, roots, shares, room, np.zeros((2, length), np.int64), _STEPS)
        if through < 0:
            break
        counts[length] = through // length  # from each of its bits, in two directions
    return girth, counts
