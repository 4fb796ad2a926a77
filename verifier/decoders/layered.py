"""An iteration of a layered schedule for the plain decoders: one loop, one message at a time.

It is compiled, since in a staircase code each node waits for the one before it, and so NumPy could not help. Each
family states its rules for it in `nodes.py`. Nothing here is shared with the kernels.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import helper, jit, signed
from verifier.decoders.belief import MAX_ODDS, SAFE_FACTORS
from verifier.decoders.schedule import Schedule
from verifier.graph.code import Code
from verifier.support.types import Array

_NONE = np.zeros(0, np.int64)


class RulesInNumbers(NamedTuple):
    """Node rules as numbers. Messages are levels from -strongest to strongest, but for belief propagation."""

    strongest: int
    # A variable node adds its channel value and the `values` of its other messages, all as seen from its received bit.
    # It sends the lowest level, raised by one for each of the `steps` that the sum reaches. Without steps, it sends
    # the sum itself, saturated.
    channel: Array
    values: Array
    # What a check node sends for each least magnitude.
    corrected: Array
    steps: Array = _NONE
    # A variable node of this degree looks its message up instead: in row 0 for a received 0, and in row 1 for a 1.
    table_degree: int = 0
    table: Array = _NONE[None]
    # For row-layered min-sum: the largest posterior, or 0 if there is none.
    largest_posterior: int = 0
    # For belief propagation alone: each variable node's channel odds.
    odds: Array = np.zeros(0)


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
    # What saturation has added to each posterior so far. An iteration updates it.
    clipped_off: Array


class _State(NamedTuple):
    to_checks: Array
    to_bits: Array
    # Room for the sorted messages of one node.
    scratch: Array


@helper
def _level_sent(rules: RulesInNumbers, graph: _Graph, word: Word, to_bits: Array, edge: int, y: int) -> int:
    bit = graph.edge_bit[edge]
    first, end = graph.bit_start[bit], graph.bit_start[bit + 1]
    total, entry = rules.channel[bit] + y * word.clipped_off[bit], 0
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
def _odds_sent(rules: RulesInNumbers, graph: _Graph, state: _State, edge: int) -> float:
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
def _variable_to_check(
    rules: RulesInNumbers, graph: _Graph, word: Word, state: _State, edge: int, bound: bool
) -> float:
    bit = graph.edge_bit[edge]
    if len(rules.odds):
        return _odds_sent(rules, graph, state, edge)
    if word.decimated[bit]:
        return float(word.y[bit] * rules.strongest)
    sent = _level_sent(rules, graph, word, state.to_bits, edge, word.y[bit])
    if bound and word.y[bit] < 0:  # a bit of the set may also be correct
        if_correct = _level_sent(rules, graph, word, state.to_bits, edge, 1)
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
def _check_to_variable(
    rules: RulesInNumbers, graph: _Graph, word: Word, state: _State, edge: int, bound: bool
) -> float:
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
def _saturate(rules: RulesInNumbers, graph: _Graph, word: Word, to_bits: Array, bit: int) -> None:
    posterior = word.y[bit] * rules.channel[bit] + word.clipped_off[bit]
    for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        posterior += signed(to_bits[edge])
    word.clipped_off[bit] += signed(_clipped(posterior, -rules.largest_posterior, rules.largest_posterior)) - posterior


@helper
def _check_turn(rules: RulesInNumbers, graph: _Graph, word: Word, state: _State, check: int, bound: bool) -> None:
    edges = graph.check_edges[graph.check_start[check] : graph.check_start[check + 1]]
    for index in range(len(edges)):
        state.to_checks[edges[index]] = _variable_to_check(rules, graph, word, state, edges[index], bound)
    for index in range(len(edges)):
        state.to_bits[edges[index]] = _check_to_variable(rules, graph, word, state, edges[index], bound)
        if rules.largest_posterior:
            _saturate(rules, graph, word, state.to_bits, graph.edge_bit[edges[index]])


@helper
def _bit_turn(rules: RulesInNumbers, graph: _Graph, word: Word, state: _State, bit: int, bound: bool) -> None:
    for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        state.to_bits[edge] = _check_to_variable(rules, graph, word, state, edge, bound)
    for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        state.to_checks[edge] = _variable_to_check(rules, graph, word, state, edge, bound)


@jit
def _iterate(rules: RulesInNumbers, graph: _Graph, word: Word, state: _State, by_rows: bool, bound: bool) -> None:
    for turn in range(len(graph.turns)):
        if by_rows:
            _check_turn(rules, graph, word, state, graph.turns[turn], bound)
        else:
            _bit_turn(rules, graph, word, state, graph.turns[turn], bound)


@lru_cache(maxsize=8)
def _graph(code: Code, schedule: Schedule) -> _Graph:
    turns = np.array(schedule.turns(code), np.int32)
    return _Graph(
        code.bit_start, code.check_start, code.check_edges, code.edge_bit, code.edge_check, code.is_punctured, turns
    )


def iterate(
    code: Code,
    schedule: Schedule,
    rules: RulesInNumbers,
    word: Word,
    to_checks: Array,
    to_bits: Array,
    *,
    bound: bool = False,
) -> None:
    """Update the messages by one iteration. With `bound`, follow the bound decoder's rules."""
    room = max(code.column_weights.max(), code.row_weights.max())
    state = _State(to_checks.astype(np.float64), to_bits.astype(np.float64), np.zeros(room))
    _iterate(rules, _graph(code, schedule), word, state, schedule.by_rows, bound)
    to_checks[:] = state.to_checks
    to_bits[:] = state.to_bits
