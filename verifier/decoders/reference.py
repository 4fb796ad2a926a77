"""The reference decoder: the algorithm of Planjery, Vasić and Declercq (arXiv:1202.1337), one word at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any, Literal

import numpy as np

from verifier.decoders import edge_by_edge
from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, Decoding, Outcome
from verifier.decoders.moves import Move, all_nodes, moves
from verifier.decoders.nodes import FaidNodes, Nodes, nodes_by_iteration, with_puncturing
from verifier.decoders.plugin import Plugin
from verifier.decoders.schedule import Schedule
from verifier.decoders.stages import Rule, Stage
from verifier.graph.code import Code
from verifier.support.abandon import check_abandoned
from verifier.support.errors import InputError
from verifier.support.types import Array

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
    # What else the next iterations depend on, beside `to_bits`.
    memory: object = None
    # Whether the decisions are complete and satisfy every check.
    codeword: bool = False


@dataclass(frozen=True)
class Round:
    """A decimation round: the bits that it fixed, on the messages of the iteration before it."""

    stage: int
    bits: Array


Observer = Callable[[Iteration | Round], None]


class _Decoding:
    def __init__(self, code: Code, received: Array, observe: Observer | None, outside_degree: int | None) -> None:
        self.code, self.received, self.observe, self.outside_degree = code, received, observe, outside_degree
        self.y = 1 - 2 * received.astype(np.int64)
        self.unsatisfied = code.syndrome(received)
        self.decided = received
        self.stage = self.iterations = 0
        self.to_bits, self.to_checks = np.zeros((2, code.edges))
        self.in_vain: set[tuple[object, ...]] = set()
        self.start_stage(1)

    def start_stage(self, number: int) -> None:
        self.stage, self.rounds = number, 0
        self.decimated = np.zeros(self.code.n, bool)

    def report(self, phase: Phase, to_checks: Array, to_bits: Array, memory: object, codeword: bool) -> None:
        assert self.observe
        state = (to_checks, to_bits, self.decided, self.decimated, memory)
        self.observe(Iteration(self.stage, phase, self.rounds, *state, codeword))

    def _move(self, nodes: Nodes, move: Move, outside: Array) -> None:
        side, who, edges, sent = move
        if side == "bits":
            y = self.y[who]
            messages = with_puncturing(
                nodes, self.code.is_punctured[who], methodcaller("variable_to_check", y, self.to_bits[edges])
            )
            messages = np.where(self.decimated[who], y * nodes.strongest, messages)
            self.to_checks[edges[sent]] = messages[sent]
            return
        incoming = self.to_checks[edges]
        if self.outside_degree:
            incoming = np.vstack([incoming, np.repeat(outside, len(who))])
        self.to_bits[edges[sent]] = nodes.check_to_variable(incoming, self.unsatisfied[who])[: len(edges)][sent]

    def _posteriors(self, nodes: Nodes) -> Array:
        llrs = np.where(self.code.is_punctured, 0.0, self.y)
        for _, bits, edges, _ in all_nodes(self.code, "bits"):
            rule = methodcaller("posterior", self.y[bits], self.to_bits[edges])
            llrs[bits] = with_puncturing(nodes, self.code.is_punctured[bits], rule)
        return llrs

    def _update_posterior(self, nodes: Nodes, limit: int, posterior: Array, checks: Array, edges: Array) -> None:
        bits = self.code.edge_bit[edges]
        extrinsic = posterior[bits] - self.to_bits[edges]
        self.to_checks[edges] = np.clip(extrinsic, -nodes.strongest, nodes.strongest)
        self.to_bits[edges] = nodes.check_to_variable(self.to_checks[edges], self.unsatisfied[checks])
        posterior[bits] = np.clip(extrinsic + self.to_bits[edges], -limit, limit)

    def _iterate(self, nodes: Nodes, schedule: Schedule, posterior: Array, outside: Array) -> None:
        if edge_by_edge.serves(self.code, schedule):
            word = edge_by_edge.Word(self.y, self.decimated, self.unsatisfied, posterior)
            edge_by_edge.iterate(self.code, schedule, nodes, word, self.to_checks, self.to_bits)
            return
        for move in moves(self.code, schedule):
            if not nodes.largest_posterior:
                self._move(nodes, move, outside)
            elif move.side == "checks":
                self._update_posterior(nodes, nodes.largest_posterior, posterior, move.nodes, move.edges)

    def pass_messages(self, rules: Sequence[Nodes], schedule: Schedule, limit: int, phase: Phase) -> bool:
        """Reset the messages, then iterate until the syndrome is zero (True) or `limit` is reached."""
        code, y, first = self.code, self.y, rules[0]
        self.to_bits, self.to_checks = np.full((2, code.edges), first.zero_message)
        outside = np.full(1, first.zero_message)
        posterior = self._posteriors(first).astype(int) if first.largest_posterior else np.zeros(0, int)
        if schedule.kind == "column-layered":  # its check nodes send first, so they need the channel's values
            for move in all_nodes(code, "bits"):
                self._move(first, move, outside)
        for iteration in range(limit):
            check_abandoned()
            self.iterations += 1
            index = min(iteration, len(rules) - 1)
            nodes = rules[index]
            if self.outside_degree:
                outside = nodes.variable_to_check(np.ones(1, np.int64), np.tile(outside, (self.outside_degree, 1)))[0]
            self._iterate(nodes, schedule, posterior, outside)

            llrs = posterior if nodes.largest_posterior else self._posteriors(nodes)
            # A tie goes by the received bit: deciding it as 0 would favour the all-zero codeword.
            # A punctured bit has none, and stays undecided. It counts as wrong, and decoding cannot stop.
            decided = np.where(llrs == 0, self.received ^ (nodes.tie_flips | code.is_punctured), llrs < 0)
            undecided = (llrs[code.is_punctured] == 0).any()
            self.decided = np.where(self.decimated, self.received, decided)
            codeword = not undecided and not code.syndrome(self.decided).any()

            if self.observe:
                up, down = (nodes.shown(y[code.edge_bit], messages) for messages in (self.to_checks, self.to_bits))
                self.report(phase, up, down, (index, posterior.tobytes()), codeword)
            if codeword:
                return True
        return False

    def flip_bits(self, decoder: BitFlipping | GradientDescent) -> bool:
        code, momentum = self.code, (0, *getattr(decoder, "momentum", ()))
        # How many iterations ago each bit flipped; 0 once that no longer matters.
        age = np.zeros(code.n, int)
        for _ in range(decoder.iterations):
            self.iterations += 1
            before, against = self.decided, code.syndrome(self.decided)[code.edge_check]
            unsatisfied = np.bincount(code.edge_bit[against], minlength=code.n)
            if isinstance(decoder, BitFlipping):
                flips = 2 * unsatisfied > code.column_weights
            else:
                energy = decoder.channel * (before ^ self.received) + decoder.check * unsatisfied
                energy -= np.array(momentum)[age]
                energy[list(code.shortened)] = np.iinfo(energy.dtype).min
                flips = (energy == energy.max()) & against.any()  # a received codeword is left alone
            age = np.where(flips, 1, age + (age > 0)) % len(momentum)
            self.decided = before ^ flips
            codeword = not code.syndrome(self.decided).any()
            if self.observe:
                up = (1 - 2 * before[code.edge_bit]).astype(np.int8)
                self.report("final", up, np.where(against, -up, up), (self.decided.tobytes(), age.tobytes()), codeword)
            if codeword:
                return True
        return False

    def ask(self, plugin: Plugin) -> bool:
        """A plug-in is its own reference: it decodes the word again, alone."""
        if self.observe:
            raise InputError("a plug-in shows no messages, so there is nothing to inspect; `decode` says how it ends")
        # The received word is the codeword's row of the question, with no error added.
        answer = plugin.process(self.code).decode(
            np.full((1, 1), -1), self.received[None].astype(np.uint8), with_words=True
        )
        self.decided, self.iterations = self.received ^ answer.wrong[0], int(answer.iterations[0])
        return not self.code.syndrome(self.decided).any()

    def decimate(self, rule: Rule) -> None:
        """Fix each bit whose messages, seen from its received value, are at least some triple of the rule."""
        bits = self.code.transmitted
        messages = -np.sort(-self.y[bits, None] * self.to_bits.reshape(-1, 3), axis=1)
        chosen = np.zeros(self.code.n, bool)
        for triple in rule:
            chosen[bits] |= (messages >= triple).all(axis=1)
        if self.observe:
            self.observe(Round(self.stage, np.flatnonzero(chosen & ~self.decimated)))
        self.decimated = self.decimated | chosen
        self.rounds += 1

    def run_stage(self, decoder: Faid, stage: Stage) -> bool:
        """Steps 3 to 7 of the paper's algorithm; a plain stage is step 7 alone."""
        if plan := stage.decimation:
            nodes = [FaidNodes(decoder, table, None) for table in plan.tables]
            if self.pass_messages(nodes, decoder.schedule, plan.first_after, "decimation"):  # step 3
                return True
            self.decimate(plan.first_rule)  # step 4
            q = 0
            while self.rounds != plan.max_rounds:
                if self.pass_messages(nodes, decoder.schedule, plan.every, "decimation"):  # step 5
                    return True
                self.decimate(plan.rule)  # step 6
                if self.decimated.sum() <= q:
                    break
                q = int(self.decimated.sum())
        # Stages often end with the same table on the same bits, which would only fail again.
        attempt = (stage.bit_rules, stage.iterations, self.decimated.tobytes())
        if attempt in self.in_vain and not self.observe:
            self.iterations += stage.iterations
            return False
        nodes = [FaidNodes(decoder, *rule) for rule in stage.bit_rules]
        if self.pass_messages(nodes, decoder.schedule, stage.iterations, "final"):  # step 7
            return True
        self.in_vain.add(attempt)
        return False

    def run_stages(self, decoder: Faid) -> bool:
        def distance(word: Array) -> int:
            return int((word != self.received)[self.code.transmitted].sum())

        rejected = []
        for number, stage in enumerate(decoder.stages, 1):  # steps 1, 8 and 9
            self.start_stage(number)  # step 2
            if self.run_stage(decoder, stage):
                if decoder.accept_within is None or distance(self.decided) <= decoder.accept_within:
                    return True
                rejected.append(self.decided)
        self.decided = min(rejected, key=distance, default=self.decided)
        return bool(rejected)


def _one_stage(decoding: _Decoding, decoder: MinSum | Gallager | BeliefPropagation) -> bool:
    return decoding.pass_messages(nodes_by_iteration(decoder), decoder.schedule, decoder.iterations, "final")


# Each family's rule decodes, and says whether it reached a zero syndrome.
RULES: dict[type[Decoder], Callable[[_Decoding, Any], bool]] = for_every_family(
    "reference rule",
    {
        Faid: _Decoding.run_stages,
        MinSum: _one_stage,
        Gallager: _one_stage,
        BeliefPropagation: _one_stage,
        BitFlipping: _Decoding.flip_bits,
        GradientDescent: _Decoding.flip_bits,
        Plugin: _Decoding.ask,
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

    With `outside_degree`, the code is an isolated subgraph: each check also gets the message of an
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
