"""The bound decoder, written plainly on the reference decoder's node rules. Nothing here is shared with its kernel."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from verifier._types import Array, Bits
from verifier.decoders.faid import Faid
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder
from verifier.decoders.nodes import FaidNodes, GallagerNodes, MinSumNodes, Nodes
from verifier.decoders.reference import Phase, neighbourhoods
from verifier.decoders.stages import Rule
from verifier.graph.code import Code
from verifier.graph.subgraph import largest_stopping_subset


@dataclass
class BoundTrace:
    cleared: bool = False
    iterations: int = 0
    # What the checks sent, by edge, in each phase's iterations.
    to_bits: dict[Phase, list[Array]] = field(default_factory=dict)


def _least_sent(nodes: Nodes, y: Array, heard: Array) -> Array:
    """The least that bits can send on these messages or any higher ones. Only a table can fall as they rise."""
    if not isinstance(nodes, FaidNodes) or len(heard) != 3:
        return nodes.bit(y, heard)
    s = nodes.strongest
    least = np.empty((3, 2 * s + 1, 2 * s + 1), int)
    for sign, a, b in product((1, -1), range(2 * s + 1), range(2 * s + 1)):
        least[sign, a, b] = (sign * nodes.table[::sign, ::sign])[a:, b:].min()
    return np.array([least[y, heard[own - 1] + s, heard[own - 2] + s] for own in range(3)])


def _iterations(code: Code, nodes: Nodes, in_set: Array) -> Iterator[tuple[Array, Array]]:
    """For ever: what the checks send, and which bits may be wrong."""
    around_bits, around_checks = neighbourhoods(code)
    worst, right, to_bits, silent = np.where(in_set, -1, 1), np.ones(code.n, int), np.zeros(code.edges, int), True
    while True:
        to_checks, wrong = np.empty_like(to_bits), in_set.copy()
        for bits, edges in around_bits:
            sent = (
                nodes.bit(y[bits], to_bits[edges]) if silent else _least_sent(nodes, y[bits], to_bits[edges])
                for y in (right, worst)
            )
            to_checks[edges] = np.minimum(*sent)
        to_bits, silent = np.empty_like(to_bits), False
        for _, edges in around_checks:
            heard = to_checks[edges]
            least, second = np.sort(np.vstack([heard, np.full(edges.shape[1], nodes.strongest)]), axis=0)[:2]
            others = np.where(heard == least, second, least)
            to_bits[edges] = np.sign(others) * nodes.weakened(np.abs(others))
        for bits, edges in around_bits:
            wrong[bits] = (nodes.belief(right[bits], to_bits[edges]) < 0) | (
                in_set[bits] & (nodes.belief(worst[bits], to_bits[edges]) <= 0)
            )
        yield to_bits, wrong


def _phases(decoder: Decoder, patience: int) -> list[tuple[Phase, Nodes, int, Rule]]:
    """Each with its node rules, its iterations, and the rule by which the real decoder decimates after it."""
    if isinstance(decoder, MinSum | Gallager):
        nodes = MinSumNodes(decoder) if isinstance(decoder, MinSum) else GallagerNodes(decoder)
        return [("final", nodes, min(decoder.iterations, patience), ())]
    assert isinstance(decoder, Faid)
    stage = decoder.stages[0]
    phases: list[tuple[Phase, Nodes, int, Rule]] = []
    if plan := stage.decimation:
        rounds = [(plan.first_after, plan.first_rule), (plan.every, plan.rule)][: plan.max_rounds]
        phases += [("decimation", FaidNodes(decoder, plan.table, None), *each) for each in rounds]
    return [*phases, ("final", FaidNodes(decoder, stage.table, stage.threshold), min(stage.iterations, patience), ())]


def reference_bound(code: Code, decoder: Decoder, bits: Bits, patience: int) -> BoundTrace:
    trace, in_set, ever = BoundTrace(), np.isin(np.arange(code.n), bits), np.zeros(code.n, bool)
    for phase, nodes, limit, rule in _phases(decoder, patience):
        known = trace.to_bits.setdefault(phase, [])
        repeated = limit <= len(known)
        for iteration, (to_bits, wrong) in zip(range(limit), _iterations(code, nodes, in_set), strict=False):
            known[iteration : iteration + 1] = [to_bits]
            trace.iterations += not repeated
            if not wrong.any():
                trace.cleared = not largest_stopping_subset(code, np.flatnonzero(ever).tolist())
                return trace
            ever |= wrong
        # An error is decimated on messages that are low enough, and the real ones are never below these.
        if any((-np.sort(to_bits.reshape(-1, 3)[in_set], axis=1) >= triple).all(axis=1).any() for triple in rule):
            break
    return trace
