"""A datapath's circuits as sweeps, on numbers or on intervals."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from verifier.decoders.datapath.analysis import TOO_LARGE
from verifier.decoders.datapath.circuits import (
    ERROR,
    FLIPPED,
    ONE_SENT,
    UNDECIDED,
    BitKind,
    Circuit,
    Circuits,
    Slot,
    Step,
)
from verifier.formulas.expression import in_order
from verifier.formulas.terms import Overflow, Term
from verifier.kernels.program import Program, Stretch
from verifier.kernels.rules.integers import LANES
from verifier.kernels.schedules import Iteration, Layered, by_depth, in_turn
from verifier.kernels.tracing.native import vector_bytes
from verifier.kernels.tracing.numbers import Mask
from verifier.kernels.tracing.sweep import Place, Sweep
from verifier.kernels.tracing.terms import MASK, TermWriter, width_of
from verifier.support.errors import InputError
from verifier.support.types import Array

# LLVM takes about a minute for a loop of this size.
_MOST_OPERATIONS = 60_000
# The planes of a layout that hold each flag.
_PLANES = {ERROR: "received", ONE_SENT: "codeword", FLIPPED: "flipped", UNDECIDED: "undecided"}


class _Layout:
    """Gives each store its slots in the workspace, and traces circuits on them."""

    def __init__(self, program: Program, circuits: Circuits[Any]) -> None:
        self.program, self.circuits, code = program, circuits, program.code
        self.width = vector_bytes()
        schedule = circuits.arithmetic.schedule
        self.depths = schedule.depths(code) if schedule.layered else np.ones(code.m, np.int64)
        # Where each edge has its slots. Only check nodes use a layered decoder's, and read them straight through.
        self.edge_slot = np.arange(code.edges)
        if schedule.layered:
            self.edge_slot[np.lexsort((code.edge_check, self.depths[code.edge_check]))] = np.arange(code.edges)

    def _places(self, sweep: Sweep, slot: Slot, edges: Array, bits: Array | None) -> Place:
        program, store = self.program, slot.store
        owners = program.code.edge_bit[edges[:, slot.edge]] if bits is None else bits
        if store.per == "flag":
            return sweep.place(getattr(program, _PLANES[store])[owners])
        size = width_of(store.limits) // 8
        count = program.code.n if store.per == "bit" else program.code.edges
        offsets = program.shared(store.name, count, LANES * size)
        if store.per == "bit":
            return sweep.place(offsets[owners], self.width * size)
        if bits is None and not self.circuits.layered:
            return program.scattered(sweep, offsets[edges[:, slot.edge]], self.width * size)
        return sweep.places(offsets[self.edge_slot[edges]], self.width * size)[slot.edge]

    def _sweep(self, circuit: Circuit, edges: Array, bits: Array | None = None) -> Sweep:
        """The sweep of variable nodes `bits`, or else of the check nodes with these edges."""
        sweep = Sweep(self.width, parts=LANES // self.width)
        place = cache(lambda slot: self._places(sweep, slot, edges, bits))

        def load(slot: Slot) -> tuple[str, int]:
            if slot.store.per == "flag":
                return sweep.mask(place(slot)).name, MASK
            width = width_of(slot.store.limits)
            return sweep.vector(writer.type_of(width), place(slot)), width

        terms = list(in_order(term for _, term in circuit))
        if len(terms) > _MOST_OPERATIONS:
            raise InputError(f"the decoder's formulas are too large to compile for a node of degree {edges.shape[1]}")
        reads: dict[Slot, list[Term]] = {}
        for term in terms:
            if term.operation == "variable":
                reads.setdefault(term.value, []).append(term)
        writer = TermWriter(sweep, load)
        for slot, term in circuit:
            width = MASK if slot.store.per == "flag" else width_of(slot.store.limits)
            value = writer.write(term, width)
            writer.prepare(reads.get(slot, ()))  # later terms may still need the slot's old value
            if width == MASK:
                sweep.store_mask(place(slot), Mask(sweep, value))
            else:
                sweep.store_vector(writer.type_of(width), place(slot), value)
        return sweep

    def _kinds(self) -> Iterator[tuple[BitKind, Array, Array]]:
        code = self.program.code
        for bits, edges in code.bits_by_degree():
            for is_punctured in (False, True):
                chosen = (code.is_punctured[bits] == is_punctured) & ~np.isin(bits, code.shortened)
                if chosen.any():
                    yield BitKind(edges.shape[1], is_punctured), bits[chosen], edges[chosen]

    def start(self) -> list[Sweep]:
        circuits = ((self.circuits.start(kind), edges, bits) for kind, bits, edges in self._kinds())
        return [self._sweep(*each) for each in circuits if each[0]]

    def iteration(self, step: Step) -> list[Sweep | Stretch]:
        checks = [
            Layered(self._sweep(self.circuits.check_node(step, edges.shape[1]), edges), self.depths[checks])
            for checks, edges in in_turn(self.program.check_groups, self.depths)
        ]
        bits = [
            self._sweep(self.circuits.variable_node(step, kind), edges, bits) for kind, bits, edges in self._kinds()
        ]
        return [*by_depth(checks), *bits]


def circuit_iterations(program: Program, circuits: Circuits[Any]) -> list[Iteration]:
    """The sweeps of the iterations from the first on. The last go on for ever."""
    layout = _Layout(program, circuits)
    try:
        first, *later = map(cache(layout.iteration), circuits.steps())
        return [[*layout.start(), *first], *later]
    except Overflow:  # intervals add numbers that the real decoder does not
        raise InputError(f"the decoder cannot run on intervals: {TOO_LARGE}") from None
