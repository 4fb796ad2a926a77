"""An iteration as sweeps, for any node rules and any schedule."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from verifier._types import Array
from verifier.decoders.schedule import Schedule
from verifier.kernels.program import Stretch
from verifier.kernels.rules import Folding, Rules, Summing
from verifier.kernels.sweep import Sweep

# A sweep, and the depth of each of its nodes, ascending.
_Layered = tuple[Sweep, Array]
Step = Sequence[Sweep | Stretch]


def _bit_sweeps(now: Rules[Any], following: Rules[Any] | None, *, decide: bool, from_syndrome: bool) -> list[Sweep]:
    """Decide on one iteration's messages, and send the next one's in the same pass over memory."""
    sweeps, code = [], now.program.code
    for bits, edges in code.bits_by_degree():
        if not edges.size:
            continue
        sweeps.append(sweep := now.sweep())
        places = [] if from_syndrome and not following else sweep.places(now.slots[edges], now.slot_size)
        if from_syndrome:
            heard = [now.first_answer(sweep, checks) for checks in code.edge_check[edges].T]
        else:
            heard = [now.load(sweep, place) for place in places]
        if following:
            for place, message in zip(places, following.bit(sweep, bits, heard), strict=True):
                following.store(sweep, place, message)
        if decide:
            now.decide(sweep, bits, heard)
    return sweeps


def _flooding(iterations: Sequence[Rules[Any]]) -> list[list[Sweep]]:
    """Most patterns end in the first iteration. Where it can, that one touches no message, so its cost for each edge
    does not grow when the messages outgrow the cache.
    """
    first, program = iterations[0], iterations[0].program
    direct = first.first_answer(first.sweep(), program.code.edge_check[:1]) is not None
    count = max(len(iterations), 3 if direct else 2)
    rules = [*iterations, *[iterations[-1]] * (count + 1 - len(iterations))]
    steps: list[list[Sweep]] = []
    for index, (now, following) in enumerate(pairwise(rules)):
        if direct and index == 0:
            steps.append(_bit_sweeps(now, None, decide=True, from_syndrome=True))
            continue
        steps.append(_bit_sweeps(first, now, decide=False, from_syndrome=True) if direct and index == 1 else [])
        steps[-1] += [sweep for group in program.check_groups for sweep in now.check_sweeps(*group, first=index == 0)]
        steps[-1] += _bit_sweeps(now, following, decide=True, from_syndrome=False)
    return steps


def _by_depth(sweeps: Sequence[_Layered]) -> list[Stretch]:
    """The depths in turn, and at each depth the sweeps in order. A sweep is traced once, however deep the code."""
    pieces: list[tuple[int, int, int, int]] = []
    for rank, (_, depths) in enumerate(sweeps):
        values, starts = np.unique(depths, return_index=True)
        bounds = pairwise([*starts.tolist(), len(depths)])
        pieces += [(depth, rank, *span) for depth, span in zip(values.tolist(), bounds, strict=True)]
    runs = ((rank, list(run)) for rank, run in groupby(sorted(pieces), key=lambda piece: piece[1]))
    return [Stretch(sweeps[rank][0], run[0][2], run[-1][3]) for rank, run in runs]


def _in_turn(groups: Sequence[tuple[Array, Array]], depths: Array) -> Iterator[tuple[Array, Array]]:
    for nodes, edges in groups:
        if edges.size:
            order = np.argsort(depths[nodes], kind="stable")
            yield nodes[order], edges[order]


def _edges_in_turn(groups: Sequence[tuple[Array, Array]], edge_depth: Array) -> Iterator[tuple[Array, Array]]:
    """For each degree: the edges, and for each a row with the other edges of its node."""
    for _, edges in groups:
        if degree := edges.shape[1]:
            others = np.array([np.delete(np.arange(degree), own) for own in range(degree)])
            order = np.argsort(edge_depth[edges.ravel()], kind="stable")
            yield edges.ravel()[order], edges[:, others].reshape(edges.size, degree - 1)[order]


def _rows(rules: Rules[Any], depths: Array, first: bool) -> Step:
    """A slot holds its check's message, and its bit's only during the check's turn."""
    code, size, sweeps = rules.program.code, rules.slot_size, list[_Layered]()
    edge_depth, quiet, hush = depths[code.edge_check], rules.spare("silence", 1), rules.sweep()
    rules.store(hush, hush.place(quiet, size), rules.silence(hush))

    def message(sweep: Sweep, edges: Array, others: Array) -> Any:
        slots = rules.slots[others]
        if first:
            slots = np.where(edge_depth[others] < edge_depth[edges, None], slots, quiet)
        heard = [rules.load(sweep, sweep.place(column, size)) for column in slots.T]
        return rules.bit(sweep, code.edge_bit[edges], [*heard, rules.silence(sweep)])[-1]

    by_degree = list(_edges_in_turn(code.bits_by_degree(), edge_depth))
    pulling = len(by_degree) == 1 and isinstance(rules, Folding) and rules.program.may_pull
    for edges, others in () if pulling else by_degree:
        sweeps.append((sweep := rules.sweep(), edge_depth[edges]))
        rules.store(sweep, sweep.place(rules.slots[edges], size), message(sweep, edges, others))
    for checks, edges in _in_turn(rules.program.check_groups, depths):
        if pulling:
            sweeps.append((sweep := rules.sweep(), depths[checks]))
            places, others = sweep.places(rules.slots[edges], size), by_degree[0][1][np.argsort(by_degree[0][0])]
            heard = [message(sweep, column, others[column]) for column in edges.T]
            for place, sent in zip(places, rules.check(sweep, checks, heard), strict=True):
                rules.store(sweep, place, sent)
        for sweep in () if pulling else rules.check_sweeps(checks, edges, first=False):
            sweeps.append((sweep, np.repeat(depths[checks], sweep.turns // sweep.parts // len(checks))))
    return [*[hush] * first, *_by_depth(sweeps), *_bit_sweeps(rules, None, decide=True, from_syndrome=False)]


def _rows_with_posterior(rules: Summing, depths: Array, first: bool) -> Step:
    program, code, size, limit = rules.program, rules.program.code, rules.slot_size, rules.largest_posterior
    bits, posterior, sweeps = np.flatnonzero(code.column_weights), rules.spare("posterior", code.n), list[_Layered]()
    start, end = rules.sweep(), rules.sweep()
    start.store_number(start.place(posterior[bits], size), rules.channel(start, bits))
    rules.decide_on(end, bits, end.number(end.place(posterior[bits], size)))
    # Only checks use the slots, so in their order they are read straight through.
    slots = np.empty_like(rules.slots)
    slots[np.lexsort((code.edge_check, depths[code.edge_check]))] = rules.slots
    for checks, edges in _in_turn(program.check_groups, depths):
        sweeps.append((sweep := rules.sweep(), depths[checks]))
        sums = [program.scattered(sweep, posterior[column], size) for column in code.edge_bit[edges].T]
        places = sweep.places(slots[edges], size)
        rests = list(map(sweep.number, sums))
        rests = rests if first else [rest - sweep.number(place) for rest, place in zip(rests, places, strict=True)]
        sent = rules.check(sweep, checks, list(map(rules.saturated, rests)))
        for total, place, rest, message in zip(sums, places, rests, sent, strict=True):
            sweep.store_number(place, message)
            sweep.store_number(total, (rest + message).min(limit).max(-limit) if limit else rest + message)
    return [*[start] * first, *_by_depth(sweeps), end]


def _bit_turn(rules: Rules[Any], sweep: Sweep, bits: Array, edges: Array, heard: Sequence[Any]) -> list[Any]:
    sent = rules.bit(sweep, bits, heard)
    for place, message in zip(sweep.places(rules.slots[edges], rules.slot_size), sent, strict=True):
        rules.store(sweep, place, message)
    rules.decide(sweep, bits, heard)
    return sent


def _columns(rules: Rules[Any], depths: Array, first: bool) -> Step:
    """A slot holds its bit's message, and its check's only during the bit's turn."""
    code, size, sweeps, start = rules.program.code, rules.slot_size, list[_Layered](), rules.sweep()
    rules.store(start, start.place(rules.slots, size), rules.opening(start, code.edge_bit))
    for edges, others in _edges_in_turn(rules.program.check_groups, depths[code.edge_bit]):
        sweeps.append((sweep := rules.sweep(), depths[code.edge_bit[edges]]))
        place = sweep.place(rules.slots[edges], size)
        heard = [rules.load(sweep, sweep.place(column, size)) for column in rules.slots[others].T]
        rules.store(sweep, place, rules.answer(sweep, code.edge_check[edges], heard))
    for bits, edges in _in_turn(code.bits_by_degree(), depths):
        sweeps.append((sweep := rules.sweep(), depths[bits]))
        _bit_turn(rules, sweep, bits, edges, [rules.load(sweep, at) for at in sweep.places(rules.slots[edges], size)])
    return [*[start] * first, *_by_depth(sweeps)]


def _folded_columns(rules: Folding[Any], depths: Array, first: bool) -> Step:
    """The same at a cost that does not grow with a check's degree.

    Each slot first gets the messages of its check's later bits, combined. The check keeps those of its earlier ones.
    The first layer of a quasi-cyclic code has no earlier bits, and the last no later ones, which saves their share.
    """
    program, code, size = rules.program, rules.program.code, rules.slot_size
    earlier, backward, sweeps = rules.spare("earlier", code.m), list[Sweep](), list[_Layered]()
    leading, closing = depths == 1, depths == depths.max()
    for checks, edges in program.check_groups:
        backward.append(sweep := rules.sweep())
        columns = np.take_along_axis(edges, np.argsort(-depths[code.edge_bit[edges]]), axis=1).T
        if not leading[code.edge_bit[columns[-1]]].all():
            rules.store(sweep, sweep.place(earlier[checks], size), rules.neutral(sweep))
        later = rules.neutral(sweep, checks)
        for column in columns:
            place = program.scattered(sweep, rules.slots[column], size)
            own = rules.opening(sweep, code.edge_bit[column]) if first else rules.load(sweep, place)
            if not closing[code.edge_bit[column]].all():
                rules.store(sweep, place, later)
            later = rules.combined(later, own)
    kinds = leading + 2 * closing
    groups = [
        (bits[same], edges[same])
        for bits, edges in code.bits_by_degree()
        for same in kinds[bits] == np.arange(4)[:, None]
    ]
    for bits, edges in _in_turn(groups, depths):
        sweeps.append((sweep := rules.sweep(), depths[bits]))
        leads, closes, checks = leading[bits[0]], closing[bits[0]], code.edge_check[edges].T
        places = [program.scattered(sweep, earlier[column], size) for column in checks]
        befores = [rules.neutral(sweep) if leads else rules.load_combined(sweep, place) for place in places]
        afters = [
            rules.neutral(sweep, column) if closes else rules.load_combined(sweep, place)
            for column, place in zip(checks, sweep.places(rules.slots[edges], size), strict=True)
        ]
        sent = _bit_turn(rules, sweep, bits, edges, list(map(rules.finished, map(rules.combined, befores, afters))))
        for place, before, message in () if closes else zip(places, befores, sent, strict=True):
            rules.store(sweep, place, rules.combined(before, message))
    return [*backward, *_by_depth(sweeps)]


def iterations(schedule: Schedule, rules: Sequence[Rules[Any]]) -> Sequence[Step]:
    """The sweeps of the iterations after a reset. The last of the rules, and of the results, goes on for ever."""
    if not schedule.layered:
        return _flooding(rules)
    depths = schedule.depths(rules[0].program.code)

    def step(now: Rules[Any], first: bool) -> Step:
        if schedule.by_rows:
            return _rows_with_posterior(now, depths, first) if isinstance(now, Summing) else _rows(now, depths, first)
        return _folded_columns(now, depths, first) if isinstance(now, Folding) else _columns(now, depths, first)

    return [step(rules[0], True), *(step(now, False) for now in rules[1:] or rules)]
