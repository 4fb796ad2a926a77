"""A datapath's plain decoder: the parsed formulas, interpreted as they are written, one message at a time.

It uses neither the ranges nor the simplified terms, on which the kernels rest.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import helper, jit
from verifier.decoders.datapath.definition import FORMULA_KEYS, VARIABLES, Arithmetic
from verifier.formulas.machine import Assembler, Machine, run
from verifier.graph.code import Code
from verifier.support.types import Array

_TO_CHECK, _COMBINE, _TO_BIT, _ADD, _NEW_POSTERIOR = map(
    FORMULA_KEYS.index, ("to_check", "combine", "to_bit", "add", "posterior")
)
_POSTERIOR, _OLD, _LAST, _RECEIVED, _DEGREE, _ITERATION = map(
    VARIABLES.index, ("posterior", "old", "last", "received", "degree", "iteration")
)
_A, _B, _MESSAGE, _SENT, _NEW, _TOTAL = map(VARIABLES.index, ("a", "b", "message", "sent", "new", "total"))


class _Formulas(NamedTuple):
    machine: Machine
    # A row for each formula: its first instruction, the one after its last, and the register of its result.
    routines: Array
    empty_fold: int


class _Graph(NamedTuple):
    bit_start: Array
    check_start: Array
    check_edges: Array
    edge_bit: Array
    # The check nodes in the order of their turns, and the bits that are in the graph.
    turns: Array
    bits: Array


class State(NamedTuple):
    """Positive numbers vote for a 0."""

    received: Array
    posterior: Array
    to_checks: Array
    to_bits: Array

    @classmethod
    def at_start(cls, code: Code, arithmetic: Arithmetic, word: Array, magnitudes: Array | None = None) -> "State":
        channel = np.where(code.is_punctured, 0, arithmetic.channel if magnitudes is None else magnitudes)
        received = np.where(word, -channel, channel).astype(np.int64)
        return cls(received, received.copy(), np.zeros(code.edges, np.int64), np.zeros(code.edges, np.int64))


@helper
def _value(formulas: _Formulas, which: int) -> int:
    run(formulas.machine, formulas.routines[which, 0], formulas.routines[which, 1])
    return int(formulas.machine.registers[formulas.routines[which, 2]])


@helper
def _take_bit(variables: Array, graph: _Graph, state: State, bit: int) -> None:
    variables[_POSTERIOR], variables[_RECEIVED] = state.posterior[bit], state.received[bit]
    variables[_DEGREE] = graph.bit_start[bit + 1] - graph.bit_start[bit]


@helper
def _message(formulas: _Formulas, state: State, edges: Array, own: int) -> int:
    """The fold of the other edges' magnitudes, with the product of their signs."""
    variables = formulas.machine.registers
    folded, count, is_negative = formulas.empty_fold, 0, False
    for other in range(len(edges)):
        if other != own:
            sent = state.to_checks[edges[other]]
            variables[_A], variables[_B] = folded, -sent if sent < 0 else sent
            folded = _value(formulas, _COMBINE) if count else variables[_B]
            count, is_negative = count + 1, is_negative != (sent < 0)
    return -folded if is_negative else folded


@helper
def _check_turn(formulas: _Formulas, graph: _Graph, state: State, check: int, layered: bool) -> None:
    variables = formulas.machine.registers
    edges = graph.check_edges[graph.check_start[check] : graph.check_start[check + 1]]
    for index in range(len(edges)):
        edge = edges[index]
        _take_bit(variables, graph, state, graph.edge_bit[edge])
        variables[_OLD], variables[_LAST] = state.to_bits[edge], state.to_checks[edge]
        state.to_checks[edge] = _value(formulas, _TO_CHECK)
    for index in range(len(edges)):
        edge = edges[index]
        _take_bit(variables, graph, state, graph.edge_bit[edge])
        variables[_OLD], variables[_SENT] = state.to_bits[edge], state.to_checks[edge]
        variables[_MESSAGE] = _message(formulas, state, edges, index)
        variables[_NEW] = state.to_bits[edge] = _value(formulas, _TO_BIT)
        if layered:
            state.posterior[graph.edge_bit[edge]] = _value(formulas, _NEW_POSTERIOR)


@helper
def _add_up(formulas: _Formulas, graph: _Graph, state: State, bit: int) -> None:
    variables = formulas.machine.registers
    _take_bit(variables, graph, state, bit)
    variables[_TOTAL] = state.received[bit]
    for edge in range(graph.bit_start[bit], graph.bit_start[bit + 1]):
        variables[_NEW] = state.to_bits[edge]
        variables[_TOTAL] = _value(formulas, _ADD)
    state.posterior[bit] = _value(formulas, _NEW_POSTERIOR)


@jit
def _iterate(formulas: _Formulas, graph: _Graph, state: State, iteration: int, layered: bool) -> None:
    formulas.machine.registers[_ITERATION] = iteration
    for turn in range(len(graph.turns)):
        _check_turn(formulas, graph, state, graph.turns[turn], layered)
    if not layered:
        for index in range(len(graph.bits)):
            _add_up(formulas, graph, state, graph.bits[index])


@jit
def _evaluate(formulas: _Formulas, inputs: Array, results: Array, which: int) -> None:
    for row in range(len(results)):
        for variable in range(len(inputs[row])):
            formulas.machine.registers[variable] = inputs[row, variable]
        results[row] = _value(formulas, which)


@lru_cache(maxsize=8)
def _prepared(code: Code, arithmetic: Arithmetic) -> tuple[_Formulas, _Graph]:
    assembler, routines = Assembler(len(VARIABLES)), np.zeros((len(FORMULA_KEYS), 3), np.int64)
    for key, expression in arithmetic.expressions.items():
        start, stop, (result,) = assembler.add([expression], VARIABLES.index)
        routines[FORMULA_KEYS.index(key)] = start, stop, result
    turns = np.array(arithmetic.schedule.turns(code) if arithmetic.schedule.layered else range(code.m), np.int32)
    bits = np.delete(np.arange(code.n, dtype=np.int32), list(code.shortened))
    graph = _Graph(code.bit_start, code.check_start, code.check_edges, code.edge_bit, turns, bits)
    return _Formulas(assembler.machine(), routines, arithmetic.empty_fold or 0), graph


def values(code: Code, arithmetic: Arithmetic, key: str, inputs: Mapping[str, Array]) -> Array:
    """One formula's results on many inputs."""
    formulas, _ = _prepared(code, arithmetic)
    table = np.zeros((len(inputs["iteration"]), len(VARIABLES)), np.int64)
    for name, column in inputs.items():
        table[:, VARIABLES.index(name)] = column
    results = np.zeros(len(table), np.int64)
    _evaluate(formulas._replace(machine=formulas.machine.for_one_thread()), table, results, FORMULA_KEYS.index(key))
    return results


def iterate(code: Code, arithmetic: Arithmetic, state: State, iteration: int) -> None:
    """Update `state` by the iteration with this number, from 1."""
    formulas, graph = _prepared(code, arithmetic)
    formulas = formulas._replace(machine=formulas.machine.for_one_thread())
    _iterate(formulas, graph, state, iteration, arithmetic.schedule.layered)
