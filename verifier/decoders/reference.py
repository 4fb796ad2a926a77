"""The reference decoder: the algorithm of Planjery, Vasić and Declercq (arXiv:1202.1337), one word at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from verifier._types import Array
from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, Decoding, Outcome
from verifier.decoders.nodes import BeliefNodes, FaidNodes, GallagerNodes, MinSumNodes, Nodes
from verifier.decoders.stages import Rule, Stage
from verifier.graph.code import Code

Phase = Literal["decimation", "final"]


@dataclass(frozen=True)
class Iteration:
    """The decoder's state at the end of an iteration. Messages are by edge, and positive for a 0."""

    stage: int
    phase: Phase
    # Decimation rounds completed in this stage before the iteration.
    round: int
    to_checks: Array
    to_bits: Array
    decided: Array
    decimated: Array


@dataclass(frozen=True)
class Round:
    """A decimation round: the bits that it fixed, on the messages of the iteration before it."""

    stage: int
    bits: Array


Observer = Callable[[Iteration | Round], None]


@lru_cache(maxsize=4)
def neighbourhoods(code: Code) -> list[list[tuple[Array, Array]]]:
    """For bits, then checks, by degree: the nodes, and their edges as columns."""
    sides = (code.bits_by_degree(), code.checks_by_degree())
    return [[(nodes, edges.T.copy()) for nodes, edges in groups if edges.size] for groups in sides]


class _Decoding:
    def __init__(self, code: Code, received: Array, observe: Observer | None, outside_degree: int | None) -> None:
        self.code, self.received, self.observe, self.outside_degree = code, received, observe, outside_degree
        self.y = 1 - 2 * received.astype(np.int64)
        self.unsatisfied = code.syndrome(received)
        self.decided = received
        self.stage = self.iterations = 0
        self.to_bits: Array = np.zeros(code.edges, np.int64)
        self.in_vain: set[tuple[object, ...]] = set()
        self.start_stage(1)

    def start_stage(self, number: int) -> None:
        self.stage, self.rounds = number, 0
        self.decimated = np.zeros(self.code.n, bool)

    def pass_messages(self, nodes: Nodes, limit: int, phase: Phase) -> bool:
        """Reset the messages, then iterate until the syndrome is zero (True) or `limit` is reached."""
        code, y = self.code, self.y
        around_bits, around_checks = neighbourhoods(code)
        self.to_bits = np.full(code.edges, nodes.silence)
        outside = np.full(1, nodes.silence)
        for _ in range(limit):
            self.iterations += 1
            to_checks = np.empty_like(self.to_bits)
            for bits, edges in around_bits:
                sent = nodes.bit(y[bits], self.to_bits[edges])
                to_checks[edges] = np.where(self.decimated[bits], y[bits] * nodes.strongest, sent)

            if self.outside_degree:
                outside = nodes.bit(np.ones(1, np.int64), np.tile(outside, (self.outside_degree, 1)))[0]
            self.to_bits = np.empty_like(to_checks)
            for checks, edges in around_checks:
                heard = to_checks[edges]
                if self.outside_degree:
                    heard = np.vstack([heard, np.repeat(outside, len(checks))])
                self.to_bits[edges] = nodes.check(heard, self.unsatisfied[checks])[: len(edges)]

            belief = np.zeros(code.n)
            for bits, edges in around_bits:
                belief[bits] = nodes.belief(y[bits], self.to_bits[edges])
            # A tie keeps the received bit: deciding it as 0 would favour the all-zero codeword.
            self.decided = np.where((belief == 0) | self.decimated, self.received, belief < 0)

            if self.observe:
                up, down = (nodes.shown(y[code.edge_bit], messages) for messages in (to_checks, self.to_bits))
                self.observe(Iteration(self.stage, phase, self.rounds, up, down, self.decided, self.decimated))
            if not code.syndrome(self.decided).any():
                return True
        return False

    def decimate(self, rule: Rule) -> None:
        """Fix each bit whose messages, seen from its received value, are at least some triple of the rule."""
        messages = -np.sort(-self.y[:, None] * self.to_bits.reshape(-1, 3), axis=1)
        chosen = np.zeros(self.code.n, bool)
        for triple in rule:
            chosen |= (messages >= triple).all(axis=1)
        if self.observe:
            self.observe(Round(self.stage, np.flatnonzero(chosen & ~self.decimated)))
        self.decimated = self.decimated | chosen
        self.rounds += 1

    def run_stage(self, decoder: Faid, stage: Stage) -> bool:
        """Steps 3 to 7 of the paper's algorithm; a plain stage is step 7 alone."""
        if plan := stage.decimation:
            nodes = FaidNodes(decoder, plan.table, None)
            if self.pass_messages(nodes, plan.first_after, "decimation"):  # step 3
                return True
            self.decimate(plan.first_rule)  # step 4
            q = 0
            while self.rounds != plan.max_rounds:
                if self.pass_messages(nodes, plan.every, "decimation"):  # step 5
                    return True
                self.decimate(plan.rule)  # step 6
                if self.decimated.sum() <= q:
                    break
                q = int(self.decimated.sum())
        # Stages often end with the same table on the same bits, which would only fail again.
        attempt = (stage.table, stage.threshold, stage.iterations, self.decimated.tobytes())
        if attempt in self.in_vain and not self.observe:
            self.iterations += stage.iterations
            return False
        self.in_vain.add(attempt)
        return self.pass_messages(FaidNodes(decoder, stage.table, stage.threshold), stage.iterations, "final")  # step 7

    def run_stages(self, decoder: Faid) -> bool:
        for number, stage in enumerate(decoder.stages, 1):  # steps 1, 8 and 9
            self.start_stage(number)  # step 2
            if self.run_stage(decoder, stage):
                return True
        return False


def _one_stage(nodes: Callable[[Any], Nodes]) -> Callable[[_Decoding, Any], bool]:
    return lambda decoding, decoder: decoding.pass_messages(nodes(decoder), decoder.iterations, "final")


# Each family's rule decodes, and says whether it reached a zero syndrome.
RULES: dict[type[Decoder], Callable[[_Decoding, Any], bool]] = for_every_family(
    "reference rule",
    {
        Faid: _Decoding.run_stages,
        MinSum: _one_stage(MinSumNodes),
        Gallager: _one_stage(GallagerNodes),
        BeliefPropagation: _one_stage(BeliefNodes),
    },
)


def reference_decode(
    code: Code,
    decoder: Decoder,
    errors: Iterable[int],
    *,
    codeword: Iterable[int] = (),
    observe: Observer | None = None,
    outside_degree: int | None = None,
) -> Decoding:
    """Decode `codeword` (the bits that are 1) with `errors` flipped.

    With `outside_degree`, the code is an isolated subgraph: each check also hears the message of an
    error-free tree whose bits have that degree.
    """
    bits = tuple(errors)
    sent = np.zeros(code.n, bool)
    sent[list(codeword)] = True
    received = sent.copy()
    received[list(bits)] ^= True
    decoding = _Decoding(code, received, observe, outside_degree)
    outcome: Outcome = "unconverged"
    if RULES[type(decoder)](decoding, decoder):
        outcome = "corrected" if np.array_equal(decoding.decided, sent) else "miscorrected"
    return Decoding(bits, outcome, decoding.stage, decoding.iterations)
