"""A quick proof that a long code has no symmetry, as most random codes and DVB-S2's have none.

Each node gets a label that an automorphism must keep, and then again and again a hash of its neighbours' labels.
Once no two variable nodes have the same label, none can be mapped onto another.
"""

import numpy as np

from verifier.compiling.jit import jit
from verifier.compiling.splitmix import STEP, mixed
from verifier.graph.bliss import ball_radius
from verifier.graph.code import Code
from verifier.support.abandon import check_abandoned
from verifier.support.types import Array

_MOST_ROUNDS = 100
_NODES_A_CALL = 20_000


def _hashed(labels: Array) -> Array:
    return np.asarray(mixed(labels + STEP))


def _all_differ(code: Code, labels: Array) -> bool:
    start, neighbours = code.node_lists
    classes = 0
    for _ in range(_MOST_ROUNDS):
        check_abandoned()
        sums = np.append(np.uint64(0), np.cumsum(_hashed(labels)[neighbours]))
        labels = _hashed(labels + np.uint64(3)) + sums[start[1:]] - sums[start[:-1]]
        if np.diff(np.sort(labels[: code.n])).all():
            return True
        before, classes = classes, int(np.count_nonzero(np.diff(np.sort(labels))))
        if classes == before:
            break
    return False


@jit
def _count_near(
    start: Array, neighbours: Array, reached_from: Array, queue: Array, sizes: Array, first: int, radius: int
) -> None:
    """For the nodes from `first` on: how many nodes are within `radius` of each."""
    for index in range(len(sizes)):
        root = first + index
        reached_from[root], queue[0] = root, root
        head, tail = 0, 1
        for _ in range(radius):
            end = tail
            while head < end:
                for entry in range(start[queue[head]], start[queue[head] + 1]):
                    if reached_from[neighbours[entry]] != root:
                        reached_from[neighbours[entry]] = root
                        queue[tail] = neighbours[entry]
                        tail += 1
                head += 1
        sizes[index] = tail


def _ball_sizes(code: Code) -> Array:
    """For each check node, how many nodes are near it. One on a short cycle has fewer. Variable nodes get 0."""
    nodes = code.n + code.m
    sizes, reached_from, queue = np.zeros(nodes, np.uint64), np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    for first in range(code.n, nodes, _NODES_A_CALL):
        check_abandoned()
        arguments = (*code.node_lists, reached_from, queue, sizes[first : first + _NODES_A_CALL])
        _count_near(*arguments, first, ball_radius(nodes, code.edges))
    return sizes


def is_asymmetric(code: Code, bit_colours: tuple[int, ...], check_colours: tuple[int, ...]) -> bool:
    """True only if no automorphism keeps the colours. False says nothing."""
    colours = np.concatenate(
        [2 * np.array(bit_colours or [0] * code.n), 2 * np.array(check_colours or [0] * code.m) + 1]
    )
    labels = _hashed(colours.astype(np.uint64))
    return _all_differ(code, labels) or (not code.circulant and _all_differ(code, labels + _ball_sizes(code)))
