"""The girth of the Tanner graph, and its numbers of short cycles."""

import numpy as np

from verifier.compiling.jit import jit
from verifier.graph.code import Code
from verifier.graph.cyclic import AnyGroup
from verifier.support.types import Array

_LENGTHS = 3
_STEPS = 150_000_000


@jit
def _girth(start: Array, neighbours: Array, roots: Array) -> int:
    nodes = len(start) - 1
    reached, distance, queue = np.full(nodes, -1), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    best = 2 * nodes
    for root in roots:
        reached[root], distance[root], queue[0] = root, 0, root
        head, tail = 0, 1
        while head < tail and 2 * distance[queue[head]] + 2 < best:
            node = queue[head]
            head += 1
            for other in neighbours[start[node] : start[node + 1]]:
                if reached[other] != root:
                    reached[other], distance[other], queue[tail] = root, distance[node] + 1, other
                    tail += 1
                elif distance[other] > distance[node]:
                    best = 2 * distance[other]
    return best if best < 2 * nodes else 0


@jit
def _cycles_through(start: Array, neighbours: Array, roots: Array, shares: Array, length: int, steps: int) -> int:
    """The cycles of `length` through each root, in both directions, weighted and summed; -1 if over `steps`."""
    nodes = len(start) - 1
    used, distance, queue = np.zeros(nodes, np.bool_), np.full(nodes, length), np.zeros(nodes, np.int64)
    path, edge = np.zeros(length, np.int64), np.zeros(length, np.int64)
    total, budget = 0, steps
    for number, root in enumerate(roots):
        if number > 100 and (budget - steps) * len(roots) > 2 * budget * number:  # they would run out
            return -1
        # Near its end, a path can only close if it is near the root.
        distance[root], queue[0], head, tail = 0, root, 0, 1
        while head < tail and distance[queue[head]] < length // 2 - 1:
            for other in neighbours[start[queue[head]] : start[queue[head] + 1]]:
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
    girth = _girth(start, neighbours, roots)
    if not girth:
        return None, {}
    counts = {}
    for length in range(girth, girth + 2 * _LENGTHS, 2):
        through = _cycles_through(start, neighbours, roots, shares, length, _STEPS)
        if through < 0:
            break
        counts[length] = through // length  # from each of its bits, in two directions
    return girth, counts
