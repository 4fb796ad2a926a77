"""An iteration as a list of sweeps, for any node rules and any schedule.

In a layered schedule each node has a *depth*. Nodes of one depth share no neighbour, so they can run in one loop. A
sweep lists its nodes by depth, and is called in stretches, one depth after another.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from verifier.decoders.schedule import Schedule
from verifier.kernels.program import Stretch
from verifier.kernels.rules.base import Folding, Rules
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array

Sweeps = Sequence[Sweep | Stretch]


class Layered(NamedTuple):
    sweep: Sweep
    # The depth of each of its nodes, ascending.
    depths: Array


class _Piece(NamedTuple):
    """The nodes of one depth in the sweep with this number."""

    depth: int
    sweep: int
    start: int
    stop: int


def _variable_sweeps(
    now: Rules[Any], following: Rules[Any] | None = None, *, decide: bool = True, from_syndrome: bool = False
) -> list[Sweep]:
    """Decide on one iteration's messages, and send those of the `following` one in the same pass over memory."""
    code, sweeps = now.program.code, []
    for bits, edges in code.bits_by_degree():
        if not edges.size:
            continue
        sweep = now.sweep()
        uses_slots = following is not None or not from_syndrome
        size = max(now.slot_size, (following or now).slot_size)
        places = now.program.variable_places(sweep, now.slots, edges, size) if uses_slots else []
        if from_syndrome:
            incoming = [now.first_check_message(sweep, checks, bits) for checks in code.edge_check[edges].T]
        else:
            incoming = [now.load(sweep, place) for place in places]
        if following:
            for place, message in zip(places, following.variable_to_check(sweep, bits, incoming), strict=True):
                following.store(sweep, place, message)
        if decide:
            now.decide(sweep, bits, incoming)
        sweeps.append(sweep)
    return sweeps


def _flooding_iteration(now: Rules[Any], following: Rules[Any], *, first: bool = False) -> list[Sweep]:
    program, sweeps = now.program, []

    def initial(sweep: Sweep, edges: Array) -> Any:
        return now.initial_message(sweep, program.code.edge_bit[edges])

    for checks, edges in program.check_groups:
        sweeps += [now.check_sweep(checks, edges, initial)] if first else now.check_sweeps(checks, edges)
    return sweeps + _variable_sweeps(now, following)


def _flooding(by_iteration: Sequence[Rules[Any]]) -> list[Sweeps]:
    """Most patterns end in the first iteration. Where it can, that one reads only the syndrome, so its cost for each
    edge does not grow when the messages outgrow the cache.
    """
    first = by_iteration[0]
    code = first.program.code
    from_syndrome = first.first_check_message(first.sweep(), code.edge_check[:1], code.edge_bit[:1]) is not None
    count = max(len(by_iteration), 3 if from_syndrome else 2)
    rules = [by_iteration[min(index, len(by_iteration) - 1)] for index in range(count + 1)]
    steps: list[Sweeps]
    if from_syndrome and (before := first.before_first_messages()):  # a bound, which seldom ends so early
        steps = [before + _variable_sweeps(first, rules[1], from_syndrome=True)]
    elif from_syndrome:
        sending = _variable_sweeps(first, rules[1], decide=False, from_syndrome=True)
        steps = [_variable_sweeps(first, from_syndrome=True), sending + _flooding_iteration(rules[1], rules[2])]
    else:
        steps = [_flooding_iteration(first, rules[1], first=True)]
    later = [_flooding_iteration(now, following) for now, following in pairwise(rules[len(steps) :])]
    return steps + later[: max(len(by_iteration) - len(steps), 1)]


def by_depth(sweeps: Sequence[Layered]) -> list[Stretch]:
    """The depths in turn, and at each depth the sweeps in order. A sweep is traced once, however deep the code."""
    pieces = []
    for number, layered in enumerate(sweeps):
        depths, starts = np.unique(layered.depths, return_index=True)
        bounds = pairwise([*starts.tolist(), len(layered.depths)])
        pieces += [_Piece(depth, number, *span) for depth, span in zip(depths.tolist(), bounds, strict=True)]
    stretches = []
    for number, consecutive in groupby(sorted(pieces), key=lambda piece: piece.sweep):
        run = list(consecutive)
        stretches.append(Stretch(sweeps[number].sweep, run[0].start, run[-1].stop))
    return stretches


def in_turn(groups: Sequence[tuple[Array, Array]], depths: Array) -> Iterator[tuple[Array, Array]]:
    """For each degree: the nodes in the order of their depths, and their edges."""
    for nodes, edges in groups:
        if edges.size:
            order = np.argsort(depths[nodes], kind="stable")
            yield nodes[order], edges[order]


def _edges_in_turn(groups: Sequence[tuple[Array, Array]], edge_depth: Array) -> Iterator[tuple[Array, Array]]:
    """For each degree: the edges in the order of their depths, and for each a row with the other edges of its node."""
    for _, edges in groups:
        if degree := edges.shape[1]:
            others = np.array([np.delete(np.arange(degree), own) for own in range(degree)])
            order = np.argsort(edge_depth[edges.ravel()], kind="stable")
            yield edges.ravel()[order], edges[:, others].reshape(edges.size, degree - 1)[order]


def _row_layered(rules: Rules[Any], depths: Array, first: bool) -> Sweeps:
    """A slot holds its check node's message, and its variable node's only during the check node's turn."""
    program, code, size = rules.program, rules.program.code, rules.slot_size
    edge_depth = depths[code.edge_check]
    # In the first iteration, this slot stands in for the check nodes that have not had their turn.
    zero_slot = rules.spare("zero", 1)
    start = rules.sweep()
    rules.store(start, start.place(zero_slot, size), rules.zero_message(start))

    def variable_message(sweep: Sweep, edges: Array, others: Array) -> Any:
        slots = rules.slots[others]
        if first:
            slots = np.where(edge_depth[others] < edge_depth[edges, None], slots, zero_slot)
        incoming = [rules.load(sweep, sweep.place(column, size)) for column in slots.T]
        return rules.variable_to_check(sweep, code.edge_bit[edges], [*incoming, rules.zero_message(sweep)])[-1]

    by_degree = list(_edges_in_turn(code.bits_by_degree(), edge_depth))
    sweeps = []
    if len(by_degree) == 1 and isinstance(rules, Folding) and program.may_fuse:
        ((ordered_edges, their_others),) = by_degree
        others_of = their_others[np.argsort(ordered_edges)]
        for checks, edges in in_turn(program.check_groups, depths):
            sweep = rules.check_sweep(checks, edges, lambda sweep, at: variable_message(sweep, at, others_of[at]))
            sweeps.append(Layered(sweep, depths[checks]))
    else:
        for edges, others in by_degree:
            sweep = rules.sweep()
            rules.store(sweep, sweep.place(rules.slots[edges], size), variable_message(sweep, edges, others))
            sweeps.append(Layered(sweep, edge_depth[edges]))
        for checks, edges in in_turn(program.check_groups, depths):
            for sweep in rules.check_sweeps(checks, edges):  # one of them may take a turn for each edge
                sweeps.append(Layered(sweep, np.repeat(depths[checks], sweep.nodes // len(checks))))
    iteration: list[Sweep | Stretch] = [*by_depth(sweeps), *_variable_sweeps(rules)]
    return [start, *iteration] if first else iteration


def _variable_turn(rules: Rules[Any], sweep: Sweep, bits: Array, edges: Array, incoming: Sequence[Any]) -> list[Any]:
    """Send, decide, and return what was sent."""
    sent = rules.variable_to_check(sweep, bits, incoming)
    for place, message in zip(sweep.places(rules.slots[edges], rules.slot_size), sent, strict=True):
        rules.store(sweep, place, message)
    rules.decide(sweep, bits, incoming)
    return sent


def _column_layered(rules: Rules[Any], depths: Array, first: bool) -> Sweeps:
    """A slot holds its variable node's message, and its check node's only during the variable node's turn."""
    code, size = rules.program.code, rules.slot_size
    start = rules.sweep()
    rules.store(start, start.place(rules.slots, size), rules.initial_message(start, code.edge_bit))
    sweeps = []
    for edges, others in _edges_in_turn(rules.program.check_groups, depths[code.edge_bit]):
        sweep = rules.sweep()
        place = sweep.place(rules.slots[edges], size)
        incoming = [rules.load(sweep, sweep.place(column, size)) for column in rules.slots[others].T]
        rules.store(sweep, place, rules.check_to_one_variable(sweep, code.edge_check[edges], incoming))
        sweeps.append(Layered(sweep, depths[code.edge_bit[edges]]))
    for bits, edges in in_turn(code.bits_by_degree(), depths):
        sweep = rules.sweep()
        incoming = [rules.load(sweep, place) for place in sweep.places(rules.slots[edges], size)]
        _variable_turn(rules, sweep, bits, edges, incoming)
        sweeps.append(Layered(sweep, depths[bits]))
    return [start, *by_depth(sweeps)] if first else by_depth(sweeps)


class _FoldedColumns:
    """A column-layered iteration whose cost does not grow with the degree of a check node.

    First a pass backwards gives each slot the messages of its check node's later variable nodes, combined. Then, in
    their turns, variable nodes combine that with what the check node has kept of its earlier ones. The first layer
    of a quasi-cyclic code has no earlier nodes, and the last has no later ones, which saves their share.
    """

    def __init__(self, rules: Folding[Any], depths: Array) -> None:
        self.rules, self.program, self.depths = rules, rules.program, depths
        self.earlier = rules.spare("earlier", rules.program.code.m)
        self.in_first_layer, self.in_last_layer = depths == 1, depths == depths.max()

    def _backward(self, checks: Array, edges: Array, first: bool) -> Sweep:
        rules, edge_bit, size = self.rules, self.program.code.edge_bit, self.rules.slot_size
        sweep = rules.sweep()
        latest_first = np.take_along_axis(edges, np.argsort(-self.depths[edge_bit[edges]]), axis=1).T
        if not self.in_first_layer[edge_bit[latest_first[-1]]].all():
            rules.store(sweep, sweep.place(self.earlier[checks], size), rules.neutral(sweep))
        later = rules.neutral(sweep, checks)
        for column in latest_first:
            place = self.program.scattered(sweep, rules.slots[column], size)
            own = rules.initial_message(sweep, edge_bit[column]) if first else rules.load(sweep, place)
            if not self.in_last_layer[edge_bit[column]].all():
                rules.store(sweep, place, later)
            later = rules.combined(later, own)
        return sweep

    def _forward(self, bits: Array, edges: Array) -> Sweep:
        rules, size = self.rules, self.rules.slot_size
        sweep, checks = rules.sweep(), self.program.code.edge_check[edges].T
        earlier_places = [self.program.scattered(sweep, self.earlier[column], size) for column in checks]
        if self.in_first_layer[bits[0]]:
            earlier = [rules.neutral(sweep) for _ in checks]
        else:
            earlier = [rules.load_combined(sweep, place) for place in earlier_places]
        if self.in_last_layer[bits[0]]:
            later = [rules.neutral(sweep, column) for column in checks]
        else:
            later = [rules.load_combined(sweep, place) for place in sweep.places(rules.slots[edges], size)]
        incoming = [rules.finished(rules.combined(*both)) for both in zip(earlier, later, strict=True)]
        sent = _variable_turn(rules, sweep, bits, edges, incoming)
        if not self.in_last_layer[bits[0]]:
            for place, before, message in zip(earlier_places, earlier, sent, strict=True):
                rules.store(sweep, place, rules.combined(before, message))
        return sweep

    def iteration(self, first: bool) -> Sweeps:
        backward = [self._backward(checks, edges, first) for checks, edges in self.program.check_groups]
        # The nodes of a sweep must agree in being in the first layer, and in being in the last.
        kinds = self.in_first_layer + 2 * self.in_last_layer
        groups = [
            (bits[kinds[bits] == kind], edges[kinds[bits] == kind])
            for bits, edges in self.program.code.bits_by_degree()
            for kind in range(4)
        ]
        forward = [
            Layered(self._forward(bits, edges), self.depths[bits]) for bits, edges in in_turn(groups, self.depths)
        ]
        return [*backward, *by_depth(forward)]


def _layered_iteration(schedule: Schedule, rules: Rules[Any], *, first: bool) -> Sweeps:
    depths = schedule.depths(rules.program.code)
    if schedule.by_rows:
        return _row_layered(rules, depths, first)
    if isinstance(rules, Folding):
        return _FoldedColumns(rules, depths).iteration(first)
    return _column_layered(rules, depths, first)


def iterations(schedule: Schedule, rules: Sequence[Rules[Any]]) -> Sequence[Sweeps]:
    """The sweeps of the iterations after a reset. The last of the rules, and of the results, goes on for ever."""
    if not schedule.layered:
        return _flooding(rules)
    first = _layered_iteration(schedule, rules[0], first=True)
    return [first, *(_layered_iteration(schedule, now, first=False) for now in rules[1:] or rules)]


def without_sending(schedule: Schedule, rules: Sequence[Rules[Any]], whole: Sequence[Sweeps]) -> list[Sweeps]:
    """The `whole` iterations as they may be when no other follows. With flooding, variable nodes then only decide."""
    shortened = list(whole)
    if not schedule.layered:
        for number in range(1, len(whole)):
            deciding = _variable_sweeps(rules[min(number, len(rules) - 1)])
            # `_flooding_iteration` ends with as many sweeps of the same variable nodes, which also send.
            shortened[number] = [*whole[number][: -len(deciding)], *deciding]
    return shortened
