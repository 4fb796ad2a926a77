"""A layered iteration of the plain decoders as compiled loops, one message at a time.

The plain decoders work on arrays of nodes that can take their turns together. In a staircase code, such as DVB-S2's,
each node waits for the one before it, and the arrays would have one entry. These loops serve such codes, and long
ones. They give exactly the messages of `nodes.py`, and share nothing with the kernels.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import helper, jit, signed
from verifier.decoders.belief import MAX_ODDS, SAFE_FACTORS
from verifier.decoders.nodes import BeliefNodes, FaidNodes, GallagerNodes, MinSumNodes, Nodes
from verifier.decoders.schedule import Schedule
from verifier.graph.code import Code
from verifier.support.types import Array

# Beyond these sizes the loops are so much faster than arrays that they repay their compilation.
_MOST_ARRAY_STEPS = 400
_MOST_ARRAY_EDGES = 20_000
_NONE = np.zeros(0, np.int64)


class _Rules(NamedTuple):
    """Node rules as numbers. Messages are levels from -strongest to strongest, but for belief propagation."""

    strongest: int
    # A variable node adds its channel value and the `values` of its other messages, all as seen from its received bit.
    # It sends the lowest level, raised by one for each of the `steps` that the sum reaches. Without steps, it sends
    # the sum itself, saturated.
    channel: Array
    values: Array
    steps: Array
    # A variable node of this degree looks its message up instead: in row 0 for a received 0, and in row 1 for a 1.
    table_degree: int
    table: Array
    # What a check node sends for each least magnitude.
    corrected: Array
    # For belief propagation alone: each variable node's channel odds.
    odds: Array


class _Graph(NamedTuple):
    bit_start: Array
    check_start: Array
    check_edges: Array
    edge_bit: Array
    edge_check: Array
    punctured: Array
    # The check nodes or the variable nodes, in the order of their turns.
    turns: Array


class Word(NamedTuple):
    """What the nodes know beside their messages."""

    # 1 for a received 0, and -1 for a received 1. For the bound decoder, -1 marks the bits of its set.
    y: Array
    decimated: Array
    unsatisfied: Array


class _State(NamedTuple):
    to_checks: Array
    to_bits: Array
    # Room for the sorted messages of one node.
    scratch: Array


@helper
def _level_sent(rules: _Rules, graph: _Graph, to_bits: Array, edge: int, y: int) -> int:
    bit = graph.edge_bit[edge]
    first, end = graph.bit_start[bit], graph.bit_start[bit + 1]
    total, entry = rules.channel[bit], 0
    for other in range(first, end):
        if other != edge:
            total += rules.values[y * signed(to_bits[other]) + rules.strongest]
            entry = entry * (2 * rules.strongest + 1) + signed(to_bits[other]) + rules.strongest
    if end - first == rules.table_degree and not graph.punctured[bit]:
        return signed(rules.table[(1 - y) // 2, entry])
    if not len(rules.steps):
        return y * signed(_clipped(total, -rules.strongest, rules.strongest))
    reached, unknown = 0, len(rules.steps)
    while unknown:  # a binary search
        half = unknown >> 1
        reached += (unknown - half) * (rules.steps[reached + half] <= total)
        unknown = half
    return y * (reached - rules.strongest)


@helper
def _insert(ordered: Array, count: int, value: float) -> None:
    while count and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value


@helper
def _clipped(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@helper
def _odds_sent(rules: _Rules, graph: _Graph, state: _State, edge: int) -> float:
    bit, count = graph.edge_bit[edge], 0
    for other in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        if other != edge:
            _insert(state.scratch, count, state.to_bits[other])
            count += 1
    product = rules.odds[bit]
    for taken in range(count):  # from both ends in turn
        product *= state.scratch[count - 1 - taken // 2 if taken & 1 else taken // 2]
    return _clipped(product, 1 / MAX_ODDS, MAX_ODDS)


@helper
def _variable_to_check(rules: _Rules, graph: _Graph, word: Word, state: _State, edge: int, bound: bool) -> float:
    bit = graph.edge_bit[edge]
    if len(rules.odds):
        return _odds_sent(rules, graph, state, edge)
    if word.decimated[bit]:
        return float(word.y[bit] * rules.strongest)
    sent = _level_sent(rules, graph, state.to_bits, edge, word.y[bit])
    if bound and word.y[bit] < 0:  # a bit of the set may also be correct
        if_correct = _level_sent(rules, graph, state.to_bits, edge, 1)
        return float(if_correct if if_correct < sent else sent)
    return float(sent)


@helper
def _odds_of_parity(graph: _Graph, word: Word, state: _State, edge: int) -> float:
    check, count = graph.edge_check[edge], 0
    for entry in range(graph.check_start[check], graph.check_start[check + 1]):
        if graph.check_edges[entry] != edge:
            _insert(state.scratch, count, state.to_checks[graph.check_edges[entry]])
            count += 1
    odd, even = 0.0, 1.0
    for taken in range(count):
        odd, even = odd + state.scratch[taken] * even, even + state.scratch[taken] * odd
        if (taken + 1) % (SAFE_FACTORS - 2) == 0:
            odd, even = odd / even, 1.0
    return _clipped(even / odd if word.unsatisfied[check] else odd / even, 1 / MAX_ODDS, MAX_ODDS)


@helper
def _check_to_variable(rules: _Rules, graph: _Graph, word: Word, state: _State, edge: int, bound: bool) -> float:
    if len(rules.odds):
        return _odds_of_parity(graph, word, state, edge)
    check = graph.edge_check[edge]
    lowest, least, negatives = rules.strongest, rules.strongest, 0
    for entry in range(graph.check_start[check], graph.check_start[check + 1]):
        if graph.check_edges[entry] != edge:
            message = signed(state.to_checks[graph.check_edges[entry]])
            lowest = message if message < lowest else lowest
            least = abs(message) if abs(message) < least else least
            negatives += message < 0
    if bound:
        return float(-rules.corrected[-lowest] if lowest < 0 else rules.corrected[lowest])
    return float((1 - 2 * (negatives & 1)) * rules.corrected[least])


@helper
def _check_turn(rules: _Rules, graph: _Graph, word: Word, state: _State, check: int, bound: bool) -> None:
    edges = graph.check_edges[graph.check_start[check] : graph.check_start[check + 1]]
    for index in range(len(edges)):
        state.to_checks[edges[index]] = _variable_to_check(rules, graph, word, state, edges[index], bound)
    for index in range(len(edges)):
        state.to_bits[edges[index]] = _check_to_variable(rules, graph, word, state, edges[index], bound)


@helper
def _bit_turn(rules: _Rules, graph: _Graph, word: Word, state: _State, bit: int, bound: bool) -> None:
    for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        state.to_bits[edge] = _check_to_variable(rules, graph, word, state, edge, bound)
    for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        state.to_checks[edge] = _variable_to_check(rules, graph, word, state, edge, bound)


@jit
def _iterate(rules: _Rules, graph: _Graph, word: Word, state: _State, by_rows: bool, bound: bool) -> None:
    for turn in range(len(graph.turns)):
        if by_rows:
            _check_turn(rules, graph, word, state, graph.turns[turn], bound)
        else:
            _bit_turn(rules, graph, word, state, graph.turns[turn], bound)


@lru_cache(maxsize=8)
def serves(code: Code, schedule: Schedule) -> bool:
    """Whether the plain decoders should take these loops."""
    if not schedule.layered:
        return False
    degrees = len(set(code.column_weights.tolist())) + len(set(code.row_weights.tolist()))
    return code.edges > _MOST_ARRAY_EDGES or int(schedule.depths(code).max()) * degrees > _MOST_ARRAY_STEPS


@lru_cache(maxsize=8)
def _graph(code: Code, schedule: Schedule) -> _Graph:
    turns = np.array(schedule.turns(code), np.int32)
    return _Graph(
        code.bit_start, code.check_start, code.check_edges, code.edge_bit, code.edge_check, code.is_punctured, turns
    )


def _with_threshold(rules: _Rules, nodes: FaidNodes, code: Code) -> _Rules:
    assert nodes.threshold is not None
    rule = nodes.threshold.in_integers()
    levels, thresholds = np.array(rule.levels), np.array(rule.thresholds)
    return rules._replace(
        channel=rule.channel * ~code.is_punctured,
        values=np.concatenate([-levels[::-1], [0], levels]),
        steps=np.concatenate([1 - thresholds[::-1], thresholds]),
    )


@lru_cache(maxsize=8)
def _rules(nodes: Nodes, code: Code, bound: bool) -> _Rules:
    strongest = nodes.strongest
    levels = np.arange(-strongest, strongest + 1)
    corrected = np.array(nodes.corrected_magnitude(np.arange(strongest + 1)), np.int64)
    rules = _Rules(strongest, np.zeros(code.n, np.int64), levels, _NONE, 0, _NONE[None], corrected, np.zeros(0))
    if isinstance(nodes, MinSumNodes):
        return rules._replace(channel=nodes.decoder.channel * ~code.is_punctured)
    if isinstance(nodes, GallagerNodes):
        # The sum is the number of further votes that the node needs to contradict its received bit.
        needed = [
            nodes.decoder.votes_needed(degree, nodes.threshold) for degree in range(code.column_weights.max() + 1)
        ]
        return rules._replace(
            channel=np.array(needed)[code.column_weights], values=np.minimum(levels, 0), steps=np.array([1, 1])
        )
    if isinstance(nodes, BeliefNodes):
        return rules._replace(odds=np.where(code.is_punctured, 1.0, nodes.channel))
    assert isinstance(nodes, FaidNodes)
    tables = nodes.least_entries[[1, -1]] if bound else np.array([nodes.table, -np.flip(nodes.table)])
    rules = rules._replace(table_degree=nodes.table.ndim + 1, table=tables.reshape(2, -1).astype(np.int64))
    return rules if nodes.decoder.tabled(code) else _with_threshold(rules, nodes, code)


def iterate(
    code: Code, schedule: Schedule, nodes: Nodes, word: Word, to_checks: Array, to_bits: Array, *, bound: bool = False
) -> None:
    """Update the messages by one iteration. With `bound`, follow the bound decoder's rules."""
    room = max(code.column_weights.max(), code.row_weights.max())
    state = _State(to_checks.astype(np.float64), to_bits.astype(np.float64), np.zeros(room))
    _iterate(_rules(nodes, code, bound), _graph(code, schedule), word, state, schedule.by_rows, bound)
    to_checks[:] = state.to_checks
    to_bits[:] = state.to_bits
