"""Circuits, interpreted on one word in 64-bit numbers, a node at a time. The checks hold the kernels against this."""

import threading
from collections.abc import Iterator
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import jit
from verifier.compiling.spans import spans
from verifier.decoders.datapath.circuits import ERROR, BitKind, Circuit, Circuits, Slot, Step
from verifier.formulas.expression import in_order
from verifier.formulas.machine import Assembler, Machine, run
from verifier.graph.code import Code
from verifier.support.types import Array

_MOST_STORES = 24


class _Turns(NamedTuple):
    """Nodes in the order of their turns, each with a circuit."""

    machine: Machine
    # A row for each circuit: its instructions, the rows of `slots` that it reads, and those that it writes. Each of
    # the three is a start and a stop.
    circuits: Array
    # A row for each slot: its register, its store, its place among the node's edges, and whether the store is by edge.
    slots: Array
    # A row for each node: its circuit, where its edges start in `edges`, and the bit if it is a variable node.
    nodes: Array
    edges: Array
    edge_bit: Array


def _take_turns(turns: _Turns, memory: Array) -> None:
    _run_turns((turns._replace(machine=turns.machine.for_one_thread()), memory))


@jit
def _run_turns(arguments: tuple[_Turns, Array]) -> None:
    turns, memory = spans(arguments)
    registers = turns.machine.registers
    for number in range(len(turns.nodes)):
        node = turns.nodes[number]
        circuit = turns.circuits[node[0]]
        for row in range(circuit[2], circuit[5]):
            slot = turns.slots[row]
            if slot[3]:
                index = turns.edges[node[1] + slot[2]]
            else:
                index = node[2] if node[2] >= 0 else turns.edge_bit[turns.edges[node[1] + slot[2]]]
            if row == circuit[4]:
                run(turns.machine, circuit[0], circuit[1])
            if row < circuit[4]:
                registers[slot[0]] = memory[slot[1], index]
            else:
                memory[slot[1], index] = registers[slot[0]]


class PlainCircuits:
    def __init__(self, code: Code, circuits: Circuits[Any]) -> None:
        self.code, self.circuits = code, copy(circuits)
        self.circuits.shows_posteriors = True
        self._stores, self._lock = {ERROR.name: 0}, threading.Lock()
        self._bits = np.delete(np.arange(code.n), list(code.shortened)).tolist()
        self._start = self._of_bits(None)
        self._of_step = lru_cache(maxsize=4)(lambda step: (self._of_checks(step), self._of_bits(step)))

    def _turns(self, circuits: list[Circuit], nodes: list[list[int]], edges: Array) -> _Turns:
        inputs = [
            list(dict.fromkeys(term.value for term in in_order(dict(circuit).values()) if term.operation == "variable"))
            for circuit in circuits
        ]
        assembler, rows, slots = Assembler(max(*map(len, inputs), 1)), [], list[list[int]]()

        def add_slots(registers: Any, these: list[Slot]) -> list[int]:
            for register, (store, edge) in zip(registers, these, strict=True):
                slots.append(
                    [register, self._stores.setdefault(store.name, len(self._stores)), edge, store.per == "edge"]
                )
            return [len(slots) - len(these), len(slots)]

        for circuit, read in zip(circuits, inputs, strict=True):
            routine = assembler.add(
                [term for _, term in circuit], {slot: at for at, slot in enumerate(read)}.__getitem__
            )
            reads = add_slots(range(len(read)), read)
            rows.append(
                [routine.start, routine.stop, *reads, *add_slots(routine.results, [slot for slot, _ in circuit])]
            )
        tables = (np.array(each, np.int64).reshape(-1, width) for each, width in ((rows, 6), (slots, 4), (nodes, 3)))
        return _Turns._make([assembler.machine(), *tables, edges.astype(np.int64), self.code.edge_bit])

    def _of_bits(self, step: Step | None) -> _Turns:
        code = self.code
        kinds = list(map(BitKind, code.column_weights.tolist(), code.is_punctured.tolist()))
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds[bit] for bit in self._bits))}
        circuits = [self.circuits.variable_node(step, kind) if step else self.circuits.start(kind) for kind in numbers]
        nodes = [[numbers[kinds[bit]], int(code.bit_start[bit]), bit] for bit in self._bits]
        return self._turns(circuits, nodes, np.arange(code.edges))

    def _of_checks(self, step: Step) -> _Turns:
        code, schedule = self.code, self.circuits.arithmetic.schedule
        degrees = code.row_weights.tolist()
        numbers = {degree: number for number, degree in enumerate(sorted(set(degrees) - {0}))}
        order = schedule.turns(code) if schedule.layered else range(code.m)
        nodes = [[numbers[degrees[check]], int(code.check_start[check]), -1] for check in order if degrees[check]]
        return self._turns([self.circuits.check_node(step, degree) for degree in numbers], nodes, code.check_edges)

    def iterations(self, marked: Array) -> Iterator[dict[str, Array]]:
        """After each iteration, what the stores hold, by their names. `marked` has the bits in error, or in the set."""
        steps = self.circuits.steps()
        memory = np.zeros((_MOST_STORES, max(self.code.n, self.code.edges)), np.int64)
        memory[self._stores[ERROR.name], : self.code.n] = marked
        _take_turns(self._start, memory)
        for iteration in range(self.circuits.arithmetic.iterations):
            with self._lock:  # a new step may number new stores
                both = self._of_step(steps[min(iteration, len(steps) - 1)])
                rows = dict(self._stores)
            for turns in both:
                _take_turns(turns, memory)
            yield {name: memory[row] for name, row in rows.items()}
