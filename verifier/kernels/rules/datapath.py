"""A datapath's circuits as sweeps, on numbers or on intervals."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from verifier.decoders.datapath.analysis import TOO_LARGE
from verifier.decoders.datapath.circuits import (
    ERASED,
    ERROR,
    FLIPPED,
    LLR,
    ONE_SENT,
    UNDECIDED,
    UNSATISFIED,
    BitKind,
    Circuit,
    Circuits,
    IterationKind,
    Slot,
)
from verifier.decoders.datapath.plain_circuits import PlainCircuits, Readings
from verifier.formulas.expression import in_order
from verifier.formulas.tables import evaluated
from verifier.formulas.terms import Overflow, Term
from verifier.kernels.program import Program, Stretch
from verifier.kernels.rules.integers import LANES
from verifier.kernels.schedules import Layered, Sweeps, by_depth, in_turn
from verifier.kernels.tracing.instructions import Place, Value
from verifier.kernels.tracing.native import vector_bytes
from verifier.kernels.tracing.numbers import Mask
from verifier.kernels.tracing.sweep import Sweep
from verifier.kernels.tracing.terms import MASK, TermWriter, width_of
from verifier.support.abandon import check_abandoned
from verifier.support.errors import InputError
from verifier.support.types import Array

_MOST_OPERATIONS = 60_000
# Uniform numbers are worked out for at most so many iterations. If they still change then, the kernel computes them.
_MOST_TABULATED = 48
# The planes of a layout that hold each flag.
_PLANES = {ERROR: "received", ONE_SENT: "codeword", FLIPPED: "flipped", UNDECIDED: "undecided", ERASED: "erased"}


class _Nodes(NamedTuple):
    """The nodes of a sweep, and a row of edges for each."""

    numbers: Array
    edges: Array
    are_bits: bool


class _Traced(NamedTuple):
    sweep: Sweep
    nodes: _Nodes
    # The terms that the sweep takes from its table, in the order in which it has asked for them.
    uniform_terms: list[Term]

    def with_readings(self, readings: Readings | None) -> Sweep:
        if readings is None or not self.uniform_terms:
            return self.sweep
        variables = (term for term in in_order(self.uniform_terms) if term.operation == "variable")
        given = {term: readings.of(term.value, self.nodes.numbers) for term in variables}
        return self.sweep.with_uniforms(evaluated(self.uniform_terms, given))


class _Tracer:
    """Gives each store its slots in the workspace, and traces circuits on them."""

    def __init__(self, program: Program, circuits: Circuits[Any], *, tabulates: bool) -> None:
        """If it `tabulates`, uniform stores have no slots. What follows from them alone is in the sweeps' tables."""
        self.program, self.circuits, self.tabulates, code = program, circuits, tabulates, program.code
        self.width = vector_bytes()
        schedule = circuits.arithmetic.schedule
        self.depths = schedule.depths(code) if schedule.layered else np.ones(code.m, np.int64)
        # Where each edge has its slots. Only check nodes use a layered decoder's, and read them straight through.
        self.edge_slot = np.arange(code.edges)
        if schedule.layered:
            self.edge_slot[np.lexsort((code.edge_check, self.depths[code.edge_check]))] = np.arange(code.edges)
        self._of_kind = cache(self._traced_iteration)

    def _place(self, sweep: Sweep, nodes: _Nodes, slot: Slot) -> Place:
        program, store = self.program, slot.store
        if store == UNSATISFIED:
            return sweep.place(program.syndrome[program.code.edge_check[nodes.edges[:, slot.edge]]])
        bits = nodes.numbers if nodes.are_bits else program.code.edge_bit[nodes.edges[:, slot.edge]]
        if store.per == "flag":
            return sweep.place(getattr(program, _PLANES[store])[bits])
        size = width_of(store.limits) // 8
        if store.name == LLR:
            return sweep.place(program.llrs[bits], self.width * size)
        offsets = program.shared(store.name, program.code.n if store.per == "bit" else program.code.edges, LANES * size)
        if store.per == "bit":
            return sweep.place(offsets[bits], self.width * size)
        if not nodes.are_bits and not self.circuits.layered:
            return program.scattered(sweep, offsets[nodes.edges[:, slot.edge]], self.width * size)
        return sweep.places(offsets[self.edge_slot[nodes.edges]], self.width * size)[slot.edge]

    def _is_tabulated(self, slot: Slot) -> bool:
        return self.tabulates and slot.store.is_uniform

    def _traced(self, circuit: Circuit, nodes: _Nodes) -> _Traced:
        sweep = Sweep(self.width, parts=LANES // self.width)
        place = cache(partial(self._place, sweep, nodes))

        def load(slot: Slot) -> tuple[Value, int]:
            if slot.store.per == "flag":
                return sweep.mask(place(slot)).value, MASK
            width = width_of(slot.store.limits)
            return sweep.vector(writer.kind_of(width), place(slot)), width

        circuit = [(slot, term) for slot, term in circuit if not self._is_tabulated(slot)]
        terms = list(in_order(term for _, term in circuit))
        if len(terms) > _MOST_OPERATIONS:
            degree = nodes.edges.shape[1]
            raise InputError(f"the decoder's formulas are too large to compile for a node of degree {degree}")
        reads: dict[Slot, list[Term]] = {}
        for term in terms:
            if term.operation == "variable":
                reads.setdefault(term.value, []).append(term)
        writer = TermWriter(sweep, load, self._is_tabulated, len(nodes.numbers))
        for slot, term in circuit:
            check_abandoned()
            width = MASK if slot.store.per == "flag" else width_of(slot.store.limits)
            value = writer.write(term, width)
            writer.prepare(reads.get(slot, ()))  # later terms may still need the slot's old value
            if width == MASK:
                sweep.store_mask(place(slot), Mask(sweep, value))
            else:
                sweep.store_vector(place(slot), value)
        return _Traced(sweep, nodes, writer.uniform_terms)

    def _kinds(self) -> Iterator[tuple[BitKind, _Nodes]]:
        code = self.program.code
        for bits, edges in code.bits_by_degree():
            for is_punctured in (False, True):
                chosen = (code.is_punctured[bits] == is_punctured) & ~np.isin(bits, code.shortened)
                if chosen.any():
                    yield BitKind(edges.shape[1], is_punctured), _Nodes(bits[chosen], edges[chosen], are_bits=True)

    def start(self) -> list[Sweep]:
        circuits = ((self.circuits.start(kind), nodes) for kind, nodes in self._kinds())
        return [self._traced(circuit, nodes).sweep for circuit, nodes in circuits if circuit]

    def from_syndrome(self) -> Sweeps | None:
        kinds, nodes = zip(*self._kinds(), strict=True)
        degrees = [edges.shape[1] for _, edges in self.program.check_groups if edges.size]
        if (circuits := self.circuits.from_syndrome(kinds, degrees)) is None:
            return None
        return [each.sweep for each in map(self._traced, circuits, nodes)]

    def _traced_iteration(self, when: IterationKind) -> tuple[list[_Traced], list[_Traced]]:
        checks = [
            self._traced(self.circuits.check_node(when, edges.shape[1]), _Nodes(checks, edges, are_bits=False))
            for checks, edges in in_turn(self.program.check_groups, self.depths)
        ]
        return checks, [self._traced(self.circuits.variable_node(when, kind), nodes) for kind, nodes in self._kinds()]

    def iteration(
        self, when: IterationKind, at_checks: Readings | None = None, at_bits: Readings | None = None
    ) -> Sweeps:
        checks, bits = self._of_kind(when)
        layered = [Layered(each.with_readings(at_checks), self.depths[each.nodes.numbers]) for each in checks]
        sweeps: list[Sweep | Stretch] = [*by_depth(layered), *(each.with_readings(at_bits) for each in bits)]
        return sweeps


def _iterations(program: Program, circuits: Circuits[Any]) -> list[Sweeps]:
    history = []
    if circuits.HAS_UNIFORM_STORES:
        history = list(islice(PlainCircuits(program.code, circuits).uniform_readings(), _MOST_TABULATED + 1))
    tracer = _Tracer(program, circuits, tabulates=0 < len(history) <= _MOST_TABULATED)
    first, *later = (
        [tracer.iteration(*each) for each in history]
        if tracer.tabulates
        else map(cache(tracer.iteration), circuits.iteration_kinds())
    )
    return [tracer.from_syndrome() or [*tracer.start(), *first], *later]


def circuit_iterations(program: Program, circuits: Circuits[Any]) -> list[Sweeps]:
    """The sweeps of the iterations from the first on. The last go on for ever."""
    try:
        return _iterations(program, circuits)
    except Overflow:  # intervals add numbers that the real decoder does not
        raise InputError(f"the decoder cannot run on intervals: {TOO_LARGE}") from None
