"""The bound decoder, written plainly on the reference decoder's node rules. Nothing here is shared with its kernel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from verifier.decoders import edge_by_edge
from verifier.decoders.faid import Faid
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, MessagePassing
from verifier.decoders.moves import all_nodes, moves
from verifier.decoders.nodes import FaidNodes, Nodes, nodes_by_iteration, with_puncturing
from verifier.decoders.reference import Phase
from verifier.decoders.schedule import Schedule
from verifier.decoders.stages import Rule
from verifier.graph.code import Code
from verifier.graph.subgraph import largest_stopping_subset
from verifier.support.types import Array, Bits


@dataclass
class BoundTrace:
    cleared: bool = False
    iterations: int = 0
    # What the checks sent, by edge, in each phase's iterations.
    to_bits: dict[Phase, list[Array]] = field(default_factory=dict)


def _least_sent(nodes: Nodes, y: Array, incoming: Array) -> Array:
    """The least that bits can send on these messages or any higher ones. Only a table can fall as they rise."""
    if not isinstance(nodes, FaidNodes) or len(incoming) != nodes.table.ndim + 1:
        return nodes.variable_to_check(y, incoming)
    others = (np.delete(incoming, own, axis=0) + nodes.strongest for own in range(len(incoming)))
    return np.array([nodes.least_entries[y, *each] for each in others])


def _iterate_on_arrays(
    code: Code, schedule: Schedule, nodes: Nodes, worst: Array, to_checks: Array, to_bits: Array, *, first: bool
) -> None:
    for side, who, edges, sent in moves(code, schedule):
        if side == "checks":
            incoming = to_checks[edges]
            least, second = np.sort(np.vstack([incoming, np.full(len(who), nodes.strongest)]), axis=0)[:2]
            others = np.where(incoming == least, second, least)
            to_bits[edges[sent]] = (np.sign(others) * nodes.corrected_magnitude(np.abs(others)))[sent]
        elif schedule.layered or not first:
            messages = [
                with_puncturing(nodes, code.is_punctured[who], partial(_least_sent, y=y, incoming=to_bits[edges]))
                for y in (np.ones_like(who), worst[who])  # received rightly, and wrongly if it is in the set
            ]
            to_checks[edges[sent]] = np.minimum(*messages)[sent]


def _iterations(code: Code, rules: Sequence[Nodes], schedule: Schedule, in_set: Array) -> Iterator[tuple[Array, Array]]:
    """For ever: what the checks send, and which bits may be wrong."""
    worst, right = np.where(in_set, -1, 1), np.ones(code.n, int)
    to_bits, to_checks = np.zeros((2, code.edges), int)
    punctured = code.is_punctured
    for _, bits, edges, _ in all_nodes(code, "bits"):
        initial = (methodcaller("variable_to_check", y[bits], to_bits[edges]) for y in (right, worst))
        to_checks[edges] = np.minimum(*(with_puncturing(rules[0], punctured[bits], rule) for rule in initial))
    for iteration in count():
        nodes, wrong = rules[min(iteration, len(rules) - 1)], in_set.copy()
        if edge_by_edge.serves(code, schedule):
            word = edge_by_edge.Word(worst, np.zeros(code.n, bool), np.zeros(code.m, bool), np.zeros(0, int))
            edge_by_edge.iterate(code, schedule, nodes, word, to_checks, to_bits, bound=True)
        else:
            _iterate_on_arrays(code, schedule, nodes, worst, to_checks, to_bits, first=iteration == 0)
        for _, bits, edges, _ in all_nodes(code, "bits"):
            if_right, if_wrong = (nodes.posterior(y[bits], to_bits[edges]) for y in (right, worst))
            wrong[bits] = (if_right < nodes.tie_flips) | (in_set[bits] & (if_wrong < 1 - nodes.tie_flips))
            if (erased := punctured[bits]).any():
                wrong[bits[erased]] = nodes.when_punctured.posterior(right[bits], to_bits[edges])[erased] <= 0
        yield to_bits.copy(), wrong


class _Phase(NamedTuple):
    name: Phase
    nodes: Sequence[Nodes]
    iterations: int
    # The rule by which the real decoder decimates after the phase.
    rule: Rule = ()


def _phases(decoder: Decoder, iteration_limit: int) -> list[_Phase]:
    if isinstance(decoder, MinSum | Gallager):
        return [_Phase("final", nodes_by_iteration(decoder), min(decoder.iterations, iteration_limit))]
    assert isinstance(decoder, Faid)
    stage, phases = decoder.stages[0], []
    if plan := stage.decimation:
        nodes = [FaidNodes(decoder, table, None) for table in plan.tables]
        phases.append(_Phase("decimation", nodes, plan.first_after, plan.first_rule))
        if plan.max_rounds != 1:
            phases.append(_Phase("decimation", nodes, plan.every, plan.rule))
    final = [FaidNodes(decoder, *rule) for rule in stage.bit_rules]
    return [*phases, _Phase("final", final, min(stage.iterations, iteration_limit))]


def _could_decimate_an_error(incoming: Array, rule: Rule) -> bool:
    """An error is decimated on messages that are low enough, and the real ones are never below these."""
    against = -np.sort(incoming.reshape(-1, 3), axis=1)
    return any((against >= triple).all(axis=1).any() for triple in rule)


def reference_bound(code: Code, decoder: Decoder, bits: Bits, iteration_limit: int) -> BoundTrace:
    trace, in_set, ever = BoundTrace(), np.isin(np.arange(code.n), bits), np.zeros(code.n, bool)
    assert isinstance(decoder, MessagePassing)
    for phase, nodes, limit, rule in _phases(decoder, iteration_limit):
        known = trace.to_bits.setdefault(phase, [])
        repeated = limit <= len(known)
        for iteration, (to_bits, wrong) in zip(
            range(limit), _iterations(code, nodes, decoder.schedule, in_set), strict=False
        ):
            known[iteration : iteration + 1] = [to_bits]
            trace.iterations += not repeated
            if not wrong.any():
                trace.cleared = not largest_stopping_subset(code, np.flatnonzero(ever).tolist())
                return trace
            ever |= wrong
        if rule and _could_decimate_an_error(to_bits[in_set[code.edge_bit]], rule):
            break
    return trace
