"""Patterns that differ from others in a few bits. A bit is known here by its place among the transmitted ones."""

from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import helper, jit, signed
from verifier.compiling.splitmix import STEP, mix
from verifier.enumeration.action import Action, least_image
from verifier.graph.code import Code
from verifier.support.types import Array

# After so many draws that give no new bit, any bit is taken.
_PATIENCE = 40


class Graph(NamedTuple):
    bit_start: Array
    bit_checks: Array
    check_start: Array
    check_bits: Array
    # The bit at each place; and the place of each bit, which is -1 if it is not transmitted.
    transmitted: Array
    place: Array
    # For each check, the place of a transmitted bit that has no other check, or -1.
    leaf: Array

    @classmethod
    def of(cls, code: Code) -> "Graph":
        place = np.full(code.n, -1, np.int32)
        place[code.transmitted] = np.arange(code.sent)
        leaf, edges = np.full(code.m, -1), (code.column_weights == 1)[code.edge_bit]
        leaf[code.edge_check[edges]] = place[code.edge_bit[edges]]
        arrays = (*code.adjacency, code.transmitted, place, leaf)
        return cls._make(np.ascontiguousarray(each, np.int32) for each in arrays)


class Children(NamedTuple):
    """Patterns, each the least of its orbit."""

    rows: Array
    stabilisers: Array
    # How many checks each leaves unsatisfied.
    unsatisfied: Array


class _Pattern(NamedTuple):
    """A pattern while it is changed."""

    places: Array
    is_member: Array
    is_odd: Array
    # The state of the random numbers.
    state: Array


@helper
def _below(pattern: _Pattern, limit: int) -> int:
    pattern.state[0] += STEP
    return signed((mix(pattern.state[0]) >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))


@helper
def _toggle(graph: Graph, pattern: _Pattern, place: int) -> int:
    """Put a bit in or take it out, and return how many more checks are then unsatisfied."""
    bit, change = graph.transmitted[place], 0
    pattern.is_member[place] ^= 1
    for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        pattern.is_odd[graph.bit_checks[edge]] ^= 1
        change += 2 * pattern.is_odd[graph.bit_checks[edge]] - 1
    return change


@helper
def _step(graph: Graph, pattern: _Pattern, bit: int) -> int:
    """A bit that shares a check with this one. An unsatisfied check is likelier."""
    degree, check = graph.bit_start[bit + 1] - graph.bit_start[bit], -1
    for _ in range(3 if degree else 0):
        check = graph.bit_checks[graph.bit_start[bit] + _below(pattern, degree)]
        if pattern.is_odd[check]:
            break
    if check < 0:
        return bit
    start = graph.check_start[check]
    return signed(graph.check_bits[start + _below(pattern, graph.check_start[check + 1] - start)])


@helper
def _near_bit(graph: Graph, pattern: _Pattern, size: int) -> int:
    """A new bit, mostly one step from the pattern and sometimes two."""
    for attempt in range(_PATIENCE if size else 0):
        bit = _step(graph, pattern, graph.transmitted[pattern.places[_below(pattern, size)]])
        if graph.place[bit] < 0 or not _below(pattern, 4 if attempt else 5):
            bit = _step(graph, pattern, bit)
        if graph.place[bit] >= 0 and not pattern.is_member[graph.place[bit]]:
            return signed(graph.place[bit])
    while True:
        place = _below(pattern, len(graph.transmitted))
        if not pattern.is_member[place]:
            return place


@helper
def _best_near_bit(graph: Graph, pattern: _Pattern, size: int, tries: int) -> int:
    """Of so many near bits, the one that leaves the fewest checks unsatisfied."""
    best, least = -1, 0
    for _ in range(tries):
        place = _near_bit(graph, pattern, size)
        bit, change = graph.transmitted[place], 0
        for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
            change += 1 - 2 * pattern.is_odd[graph.bit_checks[edge]]
        if best < 0 or change < least:
            best, least = place, change
    return best


@helper
def _open_leaf(graph: Graph, pattern: _Pattern, size: int) -> int:
    """A new bit of degree 1 that would satisfy a check of the pattern, or -1."""
    for position in range(size):
        bit = graph.transmitted[pattern.places[position]]
        for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
            leaf = graph.leaf[graph.bit_checks[edge]]
            if leaf >= 0 and pattern.is_odd[graph.bit_checks[edge]] and not pattern.is_member[leaf]:
                return signed(leaf)
    return -1


@jit
def _vary(
    graph: Graph,
    action: Any,
    pattern: _Pattern,
    parents: Array,
    children: Children,
    scratch: Array,
    kept: int,
    greed: int,
) -> None:
    places = pattern.places
    for number in range(len(children.rows)):
        parent, child, unsatisfied = parents[number % len(parents)], children.rows[number], 0
        for position in range(len(parent)):
            places[position] = parent[position]
        for position in range(len(child)):
            if position < kept:
                other = position + _below(pattern, len(parent) - position)
                places[position], places[other] = places[other], places[position]
            else:
                places[position] = -1 if kept else _open_leaf(graph, pattern, position)
                if places[position] < 0:
                    tries = 1 << (_below(pattern, greed + 1) if kept else greed)
                    places[position] = _best_near_bit(graph, pattern, position, tries if position else 1)
            unsatisfied += _toggle(graph, pattern, places[position])
        for position in range(len(child)):
            _toggle(graph, pattern, places[position])
        children.stabilisers[number] = least_image(action, places[: len(child)], child, scratch)
        children.unsatisfied[number] = unsatisfied


def varied(
    graph: Graph, action: Action, parents: Array, kept: int, weight: int, count: int, greed: int, seed: int
) -> Children:
    """Each child keeps so many random bits of a parent, and adds near ones up to `weight`. The parents take turns.

    An added bit is the best of up to 2^`greed` that are drawn. A child that keeps nothing is a *cluster*. It takes
    all the bits of degree 1 that satisfy its checks, since on 5G's graphs nothing light fails without them.
    """
    children = Children(np.empty((count, weight), np.int32), np.empty(count, np.int32), np.empty(count, np.int32))
    pattern = _Pattern(
        np.zeros(max(weight, parents.shape[1]), np.int32),
        np.zeros(len(graph.transmitted), np.int8),
        np.zeros(len(graph.check_start), np.int8),
        np.array([seed], np.uint64),
    )
    _vary(
        graph,
        action,
        pattern,
        np.array(parents, np.int32, order="C"),
        children,
        np.empty(weight, np.int32),
        kept,
        greed,
    )
    return children
