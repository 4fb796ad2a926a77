"""Circuits, interpreted on one word in 64-bit numbers, a node at a time. The checks hold the kernels against this."""

import threading
from collections.abc import Iterable, Iterator
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import jit
from verifier.decoders.datapath.circuits import ERROR, BitKind, Circuit, Circuits, IterationKind, Slot, Store
from verifier.formulas.expression import in_order
from verifier.formulas.machine import Assembler, Machine, run
from verifier.graph.code import Code
from verifier.support.abandon import check_abandoned
from verifier.support.types import Array

_MOST_STORES = 24
# The columns of the tables in `_Turns`.
_FIRST_INSTRUCTION, _END_INSTRUCTION, _FIRST_READ, _FIRST_WRITE, _END_WRITE = range(5)
_REGISTER, _STORE, _POSITION, _IS_BY_EDGE = range(4)
_CIRCUIT, _FIRST_EDGE, _BIT, _FIRST_READING = range(4)


class _Turns(NamedTuple):
    """Nodes in the order of their turns. Each has a circuit, which reads some rows of `slots` and writes the next."""

    machine: Machine
    circuits: Array
    slots: Array
    # A check node has -1 for its bit.
    nodes: Array
    edges: Array
    edge_bit: Array


class Readings(NamedTuple):
    """What all check nodes, or all variable nodes, have read in one iteration."""

    values: Array
    # For each node by its number: where its readings start, and its circuit. For each circuit: the slots that it reads.
    first: Array
    circuit: Array
    slots: list[list[Slot]]

    def of(self, slot: Slot, nodes: Array) -> Array:
        """The nodes must share a circuit."""
        return np.asarray(self.values[self.first[nodes] + self.slots[self.circuit[nodes[0]]].index(slot)])


@jit
def _take_turns(turns: _Turns, memory: Array, readings: Array) -> None:
    registers = turns.machine.registers
    for number in range(len(turns.nodes)):
        node = turns.nodes[number]
        circuit = turns.circuits[node[_CIRCUIT]]
        for row in range(circuit[_FIRST_READ], circuit[_END_WRITE]):
            slot, index = turns.slots[row], node[_BIT]
            if slot[_IS_BY_EDGE]:
                index = turns.edges[node[_FIRST_EDGE] + slot[_POSITION]]
            elif index < 0:
                index = turns.edge_bit[turns.edges[node[_FIRST_EDGE] + slot[_POSITION]]]
            if row == circuit[_FIRST_WRITE]:
                run(turns.machine, circuit[_FIRST_INSTRUCTION], circuit[_END_INSTRUCTION])
            if row < circuit[_FIRST_WRITE]:
                registers[slot[_REGISTER]] = memory[slot[_STORE], index]
                readings[node[_FIRST_READING] + row - circuit[_FIRST_READ]] = memory[slot[_STORE], index]
            else:
                memory[slot[_STORE], index] = registers[slot[_REGISTER]]


class _Side:
    """The turns of all check nodes, or of all variable nodes."""

    def __init__(
        self, code: Code, stores: dict[Store, int], circuits: list[Circuit], nodes: dict[int, int], *, bits: bool
    ) -> None:
        """`nodes` gives the circuit of each node, in the order of their turns. `stores` numbers rows of the memory."""
        reads = [
            list(dict.fromkeys(term.value for term in in_order(dict(circuit).values()) if term.operation == "variable"))
            for circuit in circuits
        ]
        assembler, rows, slots = Assembler(max(1, *map(len, reads))), [], list[list[int]]()

        def add_slots(registers: Iterable[int], these: Iterable[Slot]) -> int:
            for register, (store, edge) in zip(registers, these, strict=True):
                slots.append([register, stores.setdefault(store, len(stores)), edge, store.per == "edge"])
            return len(slots)

        for circuit, read in zip(circuits, reads, strict=True):
            routine = assembler.add(
                [term for _, term in circuit], {slot: at for at, slot in enumerate(read)}.__getitem__
            )
            first_read, first_write = len(slots), add_slots(range(len(read)), read)
            rows.append(
                [routine.start, routine.stop, first_read, first_write, add_slots(routine.results, dict(circuit))]
            )

        numbers, chosen = np.array(list(nodes)), np.array(list(nodes.values()))
        counts = np.array(list(map(len, reads)))[chosen]
        first, circuit_of = np.zeros((2, numbers.max() + 1), np.int64)
        first[numbers], circuit_of[numbers] = np.cumsum(counts) - counts, chosen
        self._readings = Readings(np.zeros(counts.sum(), np.int64), first, circuit_of, reads)
        starts, edges = (code.bit_start, np.arange(code.edges)) if bits else (code.check_start, code.check_edges)
        table = np.column_stack(
            [chosen, starts[numbers], numbers if bits else np.full(len(numbers), -1), first[numbers]]
        )
        tables = (np.array(rows), np.reshape(slots, (-1, 4)), table, edges, code.edge_bit)
        self._turns = _Turns._make([assembler.machine(), *(np.array(each, np.int64) for each in tables)])

    def take_turns(self, memory: Array) -> Readings:
        values = np.empty_like(self._readings.values)
        _take_turns(self._turns._replace(machine=self._turns.machine.for_one_thread()), memory, values)
        return self._readings._replace(values=values)


class _Iteration(NamedTuple):
    when: IterationKind
    at_checks: Readings
    at_bits: Readings
    # What each store holds afterwards. The next iteration changes these arrays.
    stores: dict[Store, Array]


class PlainCircuits:
    def __init__(self, code: Code, circuits: Circuits[Any]) -> None:
        self.code, self.circuits = code, copy(circuits)
        self.circuits.shows_posteriors = True
        self._stores, self._lock = {ERROR: 0}, threading.Lock()
        self._start, self._kinds = self._of_bits(None), circuits.iteration_kinds()
        self._of_kind = lru_cache(maxsize=4)(lambda when: (self._of_checks(when), self._of_bits(when)))

    def _of_bits(self, when: IterationKind | None) -> _Side:
        code = self.code
        kinds = list(map(BitKind, code.column_weights.tolist(), code.is_punctured.tolist()))
        bits = np.delete(np.arange(code.n), list(code.shortened)).tolist()
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds[bit] for bit in bits))}
        circuits = [self.circuits.variable_node(when, kind) if when else self.circuits.start(kind) for kind in numbers]
        return _Side(code, self._stores, circuits, {bit: numbers[kinds[bit]] for bit in bits}, bits=True)

    def _of_checks(self, when: IterationKind) -> _Side:
        code, schedule = self.code, self.circuits.arithmetic.schedule
        degrees = code.row_weights.tolist()
        numbers = {degree: number for number, degree in enumerate(sorted(set(degrees) - {0}))}
        order = schedule.turns(code) if schedule.layered else range(code.m)
        nodes = {check: numbers[degrees[check]] for check in order if degrees[check]}
        return _Side(
            code, self._stores, [self.circuits.check_node(when, degree) for degree in numbers], nodes, bits=False
        )

    def _iterations(self, marked: Array) -> Iterator[_Iteration]:
        kinds = self._kinds
        memory = np.zeros((_MOST_STORES, max(self.code.n, self.code.edges)), np.int64)
        memory[self._stores[ERROR], : self.code.n] = marked
        self._start.take_turns(memory)
        for iteration in range(self.circuits.arithmetic.iterations):
            check_abandoned()
            when = kinds[min(iteration, len(kinds) - 1)]
            with self._lock:  # a new kind may number new stores
                checks, bits = self._of_kind(when)
                stores = {store: memory[row] for store, row in self._stores.items()}
            yield _Iteration(when, checks.take_turns(memory), bits.take_turns(memory), stores)

    def iterations(self, marked: Array) -> Iterator[dict[str, Array]]:
        """After each iteration, what the stores hold, by their names. `marked` has the bits in error, or in the set."""
        for iteration in self._iterations(marked):
            yield {store.name: values for store, values in iteration.stores.items()}

    def uniform_readings(self) -> Iterator[tuple[IterationKind, Readings, Readings]]:
        """What nodes read in each iteration, until that no longer changes for the uniform stores."""
        before, kinds = None, len(self._kinds)
        for number, (when, at_checks, at_bits, stores) in enumerate(self._iterations(np.zeros(self.code.n)), 1):
            yield when, at_checks, at_bits
            state = [values.tobytes() for store, values in stores.items() if store.is_uniform]
            if number >= kinds and state == before:
                return
            before = state
