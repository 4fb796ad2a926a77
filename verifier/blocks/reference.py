"""The bound decoder, written plainly on the reference decoder's node rules.

Nothing here is shared with its kernel, but for a datapath's circuits. The checks hold those against the real decoder.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from verifier.blocks.bound_choice import plain_intervals
from verifier.decoders import layered
from verifier.decoders.datapath.circuits import FLIPPED
from verifier.decoders.datapath.plain_circuits import PlainCircuits
from verifier.decoders.faid import Faid
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, MessagePassing
from verifier.decoders.nodes import FaidNodes, Nodes, bit_groups, check_groups, nodes_by_iteration, with_puncturing
from verifier.decoders.reference import PhaseName
from verifier.decoders.stages import Rule
from verifier.graph.code import Code
from verifier.graph.subgraph import largest_stopping_subset
from verifier.support.types import Array, Bits


@dataclass
class BoundTrace:
    cleared: bool = False
    iterations: int = 0
    # What the checks sent, by edge, in each phase's iterations.
    to_bits: dict[PhaseName, list[Array]] = field(default_factory=dict)


def _least_sent(nodes: Nodes, y: Array, incoming: Array) -> Array:
    """The least that bits can send on these messages or any higher ones. Only a table can fall as they rise."""
    if not isinstance(nodes, FaidNodes) or len(incoming) != nodes.table.ndim + 1:
        return nodes.variable_to_check(y, incoming)
    others = (np.delete(incoming, own, axis=0) + nodes.strongest for own in range(len(incoming)))
    return np.array([nodes.least_entries[y, *each] for each in others])


def _bits_send(code: Code, nodes: Nodes, worst: Array, to_checks: Array, to_bits: Array) -> None:
    for bits, edges in bit_groups(code):
        messages = [
            with_puncturing(nodes, code.is_punctured[bits], partial(_least_sent, y=y, incoming=to_bits[edges]))
            for y in (np.ones_like(bits), worst[bits])  # received rightly, and wrongly if it is in the set
        ]
        to_checks[edges] = np.minimum(*messages)


def _checks_send(code: Code, nodes: Nodes, to_checks: Array, to_bits: Array) -> None:
    for checks, edges in check_groups(code):
        incoming = to_checks[edges]
        least, second = np.sort(np.vstack([incoming, np.full(len(checks), nodes.strongest)]), axis=0)[:2]
        others = np.where(incoming == least, second, least)
        to_bits[edges] = np.sign(others) * nodes.corrected_magnitude(np.abs(others))


def _iterations(
    code: Code, rules: Sequence[Nodes], decoder: MessagePassing, in_set: Array
) -> Iterator[tuple[Array, Array]]:
    """For ever: what the checks send, and which bits may be wrong."""
    worst, right = np.where(in_set, -1, 1), np.ones(code.n, int)
    to_bits, to_checks = np.zeros((2, code.edges), int)
    punctured, schedule, tie = code.is_punctured, decoder.schedule, decoder.tie
    for bits, edges in bit_groups(code):
        initial = (methodcaller("variable_to_check", y[bits], to_bits[edges]) for y in (right, worst))
        to_checks[edges] = np.minimum(*(with_puncturing(rules[0], punctured[bits], rule) for rule in initial))
    for iteration in count():
        nodes, wrong = rules[min(iteration, len(rules) - 1)], in_set.copy()
        if schedule.layered:
            word = layered.Word(worst, np.zeros(code.n, bool), np.zeros(code.m, bool), np.zeros(code.n, np.int64))
            layered.iterate(code, schedule, nodes.in_numbers(code, bound=True), word, to_checks, to_bits, bound=True)
        else:
            if iteration:
                _bits_send(code, nodes, worst, to_checks, to_bits)
            _checks_send(code, nodes, to_checks, to_bits)
        for bits, edges in bit_groups(code):
            if_right, if_wrong = (nodes.posterior(y[bits], to_bits[edges]) for y in (right, worst))
            wrong[bits] = (if_right < (tie != "keep")) | (in_set[bits] & (if_wrong < (tie != "flip")))
            if (erased := punctured[bits]).any():
                wrong[bits[erased]] = nodes.when_punctured.posterior(right[bits], to_bits[edges])[erased] <= 0
        yield to_bits.copy(), wrong


def _on_intervals(plain: PlainCircuits, in_set: Array) -> Iterator[tuple[Array, Array]]:
    """It tells no messages, since the checks hold its intervals against the real decoder."""
    for stores in plain.iterations(in_set):
        yield np.zeros(0), stores[FLIPPED.name][: plain.code.n] > 0


class _Phase(NamedTuple):
    name: PhaseName
    # What the checks send and which bits may be wrong, in each iteration.
    states: Iterator[tuple[Array, Array]]
    iterations: int
    # The rule by which the real decoder decimates after the phase.
    rule: Rule = ()


def _phases(code: Code, decoder: MessagePassing, in_set: Array) -> list[_Phase]:
    if plain := plain_intervals(code, decoder):
        return [_Phase("final", _on_intervals(plain, in_set), plain.circuits.arithmetic.iterations)]
    states = partial(_iterations, code, decoder=decoder, in_set=in_set)
    if isinstance(decoder, MinSum | Gallager):
        return [_Phase("final", states(nodes_by_iteration(decoder)), decoder.iterations)]
    assert isinstance(decoder, Faid)
    stage, phases = decoder.stages[0], []
    if plan := stage.decimation:
        nodes = [FaidNodes(decoder, table, None) for table in plan.tables]
        phases.append(_Phase("decimation", states(nodes), plan.first_after, plan.first_rule))
        if plan.max_rounds != 1:
            phases.append(_Phase("decimation", states(nodes), plan.every, plan.rule))
    return [*phases, _Phase("final", states([FaidNodes(decoder, *rule) for rule in stage.bit_rules]), stage.iterations)]


def _could_decimate_an_error(incoming: Array, rule: Rule) -> bool:
    """An error is decimated on messages that are low enough, and the real ones are never below these."""
    against = -np.sort(incoming.reshape(-1, 3), axis=1)
    return any((against >= triple).all(axis=1).any() for triple in rule)


def _ends_right(code: Code, decoder: Decoder, wrong: Array, is_last: bool) -> bool:
    """Whether a decoder that gets this far surely ends here, with its judged bits right."""
    if is_last or decoder.stop == "judged":
        return not wrong[code.is_judged].any()
    return decoder.stop == "syndrome" and not wrong.any()


def reference_bound(code: Code, decoder: Decoder, bits: Bits, iteration_limit: int) -> BoundTrace:
    trace, in_set, ever = BoundTrace(), np.isin(np.arange(code.n), bits), np.zeros(code.n, bool)
    assert isinstance(decoder, MessagePassing)
    for phase, states, real_limit, rule in _phases(code, decoder, in_set):
        known, is_final = trace.to_bits.setdefault(phase, []), phase == "final"
        limit = min(real_limit, iteration_limit) if is_final and decoder.stop != "never" else real_limit
        repeated = limit <= len(known)
        for iteration, (to_bits, wrong) in zip(range(limit), states, strict=False):
            known[iteration : iteration + 1] = [to_bits]
            trace.iterations += not repeated
            ever |= wrong
            if _ends_right(code, decoder, wrong, is_final and decoder.stage_count == 1 and iteration + 1 == real_limit):
                may_stop_wrong = decoder.stop == "syndrome" and largest_stopping_subset(
                    code, np.flatnonzero(ever).tolist()
                )
                trace.cleared = not may_stop_wrong
                return trace
        if rule and _could_decimate_an_error(to_bits[in_set[code.edge_bit]], rule):
            break
    return trace
