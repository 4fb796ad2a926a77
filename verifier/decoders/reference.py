"""The reference decoder: the algorithm of Planjery, Vasić and Declercq (arXiv:1202.1337), one word at a time."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from operator import methodcaller
from typing import Any, Literal

import numpy as np

from verifier.decoders import layered
from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.datapath import reference as datapath
from verifier.decoders.datapath.analysis import analysed
from verifier.decoders.datapath.family import Datapath
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import UNTOLD, Decoder, Decoding, Outcome, Tie
from verifier.decoders.nodes import FaidNodes, Nodes, bit_groups, check_groups, nodes_by_iteration, with_puncturing
from verifier.decoders.plugin import Plugin
from verifier.decoders.schedule import Schedule
from verifier.decoders.stages import Rule, Stage
from verifier.graph.code import Code
from verifier.support.abandon import check_abandoned
from verifier.support.errors import InputError
from verifier.support.types import Array

PhaseName = Literal["decimation", "final"]


@dataclass(frozen=True)
class Iteration:
    """The decoder's state at the end of an iteration. Messages are by edge, and positive for a 0."""

    stage: int
    phase: PhaseName
    # Decimation rounds completed in this stage before the iteration.
    round: int
    to_checks: Array
    to_bits: Array
    # An undecided bit has the value that was not sent.
    decided: Array
    wrong: Array
    decimated: Array
    # What else the next iterations depend on, beside `to_bits`.
    memory: object = None
    # Whether the decisions are complete and satisfy every check.
    codeword: bool = False
    # The posterior LLRs, if the decoder keeps whole numbers for them.
    posteriors: Array | None = None


@dataclass(frozen=True)
class Round:
    """A decimation round: the bits that it fixed, on the messages of the iteration before it."""

    stage: int
    bits: Array


Observer = Callable[[Iteration | Round], None]


def decisions(llrs: Array, sent: Array, received: Array, punctured: Array, tie: Tie) -> tuple[Array, Array]:
    """Each bit's value, and whether it is undecided. An undecided bit gets the value that was not sent."""
    is_tie = llrs == 0
    if tie in ("zero", "one"):
        return np.where(is_tie, tie == "one", llrs < 0), np.zeros(len(llrs), bool)
    # A punctured bit has no received value to keep or to flip.
    is_undecided = is_tie & (punctured | (tie == "undecided"))
    return np.where(is_tie, np.where(is_undecided, ~sent, received ^ (tie == "flip")), llrs < 0), is_undecided


class _Decoding:
    def __init__(
        self,
        code: Code,
        decoder: Decoder,
        sent: Array,
        received: Array,
        observe: Observer | None,
        outside_degree: int | None,
        cutoff: float,
        magnitudes: Array | None = None,
    ) -> None:
        self.code, self.decoder, self.sent, self.received = code, decoder, sent, received
        self.observe, self.outside_degree, self.cutoff = observe, outside_degree, cutoff
        self.magnitudes, self.erased = magnitudes, code.is_punctured
        if magnitudes is not None:
            is_odds = magnitudes.dtype.kind == "f"
            self.magnitudes = magnitudes if is_odds else magnitudes.astype(np.int64)
            self.erased = magnitudes == (1 if is_odds else 0)
        self.y = 1 - 2 * received.astype(np.int64)
        self.unsatisfied = code.syndrome(received)
        self.decided, self.is_codeword = received, False
        self.stage = self.iterations = 0
        self.to_bits, self.to_checks = np.zeros((2, code.edges))
        # The decisions on which each final phase has ended without stopping.
        self.in_vain: dict[tuple[object, ...], tuple[Array, bool]] = {}
        self.start_stage(1)

    def within_cutoff(self, limit: int) -> int:
        return int(min(limit, self.cutoff))

    def start_stage(self, number: int) -> None:
        self.stage, self.rounds = number, 0
        self.decimated = np.zeros(self.code.n, bool)

    def report(
        self, phase: PhaseName, to_checks: Array, to_bits: Array, memory: object, posteriors: Array | None
    ) -> None:
        assert self.observe
        state = (to_checks, to_bits, self.decided, self.decided ^ self.sent, self.decimated, memory)
        self.observe(Iteration(self.stage, phase, self.rounds, *state, self.is_codeword, posteriors))

    def decide(self, llrs: Array) -> None:
        code = self.code
        decided, is_undecided = decisions(llrs, self.sent, self.received, self.erased, self.decoder.tie)
        self.decided = np.where(self.decimated, self.received, decided)
        is_whole = not (is_undecided & ~self.decimated)[code.edge_bit].any()
        self.is_codeword = is_whole and not code.syndrome(self.decided).any()

    @property
    def judged_are_right(self) -> bool:
        return not (self.decided != self.sent)[self.code.is_judged].any()

    @property
    def stops(self) -> bool:
        return {"syndrome": self.is_codeword, "judged": self.judged_are_right, "never": False}[self.decoder.stop]

    @property
    def outcome(self) -> Outcome:
        is_stabilizer = self.is_codeword and self.code.counts_as_corrected((self.decided ^ self.sent)[None])[0]
        if self.judged_are_right or is_stabilizer:
            return "corrected"
        return "miscorrected" if self.is_codeword else "unconverged"

    def _of_all_bits(self, nodes: Nodes) -> Nodes:
        return nodes if self.magnitudes is None else nodes.given(self.magnitudes)

    def _at_bits(self, nodes: Nodes, bits: Array, rule: Callable[[Nodes], Array]) -> Array:
        if self.magnitudes is None:
            return with_puncturing(nodes, self.code.is_punctured[bits], rule)
        return rule(nodes.given(self.magnitudes[bits]))

    def _bits_send(self, nodes: Nodes) -> None:
        for bits, edges in bit_groups(self.code):
            rule = methodcaller("variable_to_check", self.y[bits], self.to_bits[edges])
            messages = self._at_bits(nodes, bits, rule)
            self.to_checks[edges] = np.where(self.decimated[bits], self.y[bits] * nodes.strongest, messages)

    def _checks_send(self, nodes: Nodes, outside: Array) -> None:
        for checks, edges in check_groups(self.code):
            incoming = self.to_checks[edges]
            if self.outside_degree:
                incoming = np.vstack([incoming, np.repeat(outside, len(checks))])
            self.to_bits[edges] = nodes.check_to_variable(incoming, self.unsatisfied[checks])[: len(edges)]

    def _posteriors(self, nodes: Nodes) -> Array:
        alone = self._of_all_bits(nodes).posterior(self.y, np.zeros((0, self.code.n))) if nodes.KEEPS_LLRS else self.y
        llrs = np.where(self.erased, 0.0, alone)
        for bits, edges in bit_groups(self.code):
            rule = methodcaller("posterior", self.y[bits], self.to_bits[edges])
            llrs[bits] = self._at_bits(nodes, bits, rule)
        return llrs

    def pass_messages(self, rules: Sequence[Nodes], schedule: Schedule, limit: int, phase: PhaseName) -> bool:
        """Reset the messages, then iterate until the decoder stops (True) or `limit` is reached."""
        code, y, first = self.code, self.y, rules[0]
        self.to_bits, self.to_checks = np.full((2, code.edges), first.zero_message)
        outside = np.full(1, first.zero_message)
        if schedule.by_columns:  # its check nodes send first, so they need the channel's values
            self._bits_send(first)
        word = layered.Word(y, self.decimated, self.unsatisfied, np.zeros(code.n, np.int64))
        in_numbers = cache(lambda nodes: self._of_all_bits(nodes).in_numbers(code)) if schedule.layered else None
        for iteration in range(limit):
            check_abandoned()
            self.iterations += 1
            index = min(iteration, len(rules) - 1)
            nodes = rules[index]
            if self.outside_degree:
                outside = nodes.variable_to_check(np.ones(1, np.int64), np.tile(outside, (self.outside_degree, 1)))[0]
            if in_numbers:
                layered.iterate(code, schedule, in_numbers(nodes), word, self.to_checks, self.to_bits)
            else:
                self._bits_send(nodes)
                self._checks_send(nodes, outside)
            self.decide(llrs := self._posteriors(nodes) + word.clipped_off)
            if self.observe:
                up, down = (nodes.shown(y[code.edge_bit], messages) for messages in (self.to_checks, self.to_bits))
                memory = (index, word.clipped_off.tobytes())
                self.report(phase, up, down, memory, llrs.astype(np.int64) if nodes.KEEPS_LLRS else None)
            if self.stops:
                return True
        return False

    def one_stage(self, decoder: MinSum | Gallager | BeliefPropagation) -> None:
        self.pass_messages(
            nodes_by_iteration(decoder), decoder.schedule, self.within_cutoff(decoder.iterations), "final"
        )

    def follow_formulas(self, decoder: Datapath) -> None:
        arithmetic = decoder.arithmetic
        state = datapath.State.at_start(self.code, arithmetic, self.received, self.magnitudes)
        for _ in range(self.within_cutoff(arithmetic.iterations)):
            check_abandoned()
            self.iterations += 1
            datapath.iterate(self.code, arithmetic, state, self.iterations)
            self.decide(state.posterior)
            if self.observe:
                variants = analysed(arithmetic, self.code).by_iteration
                memory = (min(self.iterations, len(variants)), state.posterior.tobytes(), state.to_checks.tobytes())
                self.report("final", state.to_checks.copy(), state.to_bits.copy(), memory, state.posterior.copy())
            if self.stops:
                return

    def flip_bits(self, decoder: BitFlipping | GradientDescent) -> None:
        code, momentum = self.code, (0, *getattr(decoder, "momentum", ()))
        # How many iterations ago each bit flipped; 0 once that no longer matters.
        age = np.zeros(code.n, int)
        for _ in range(self.within_cutoff(decoder.iterations)):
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
            self.is_codeword = not code.syndrome(self.decided).any()
            if self.observe:
                up = (1 - 2 * before[code.edge_bit]).astype(np.int8)
                self.report("final", up, np.where(against, -up, up), (self.decided.tobytes(), age.tobytes()), None)
            if self.stops:
                return

    def ask(self, plugin: Plugin) -> None:
        """A plug-in is its own reference: it decodes the word again, alone."""
        if self.observe:
            raise InputError("a plug-in shows no messages, so there is nothing to inspect; `decode` says how it ends")
        # The received word is the codeword's row of the question, with no error added.
        answer = plugin.process(self.code).decode(
            np.full((1, 1), -1), self.received[None].astype(np.uint8), with_words=True
        )
        self.decided, self.iterations = self.received ^ answer.wrong[0], int(answer.iterations[0]) or UNTOLD
        self.is_codeword = not self.code.syndrome(self.decided).any()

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
            while self.rounds != plan.max_rounds and self.rounds <= self.cutoff:
                if self.pass_messages(nodes, decoder.schedule, plan.every, "decimation"):  # step 5
                    return True
                self.decimate(plan.rule)  # step 6
                if self.decimated.sum() <= q:
                    break
                q = int(self.decimated.sum())
        # Stages often end with the same table on the same bits, which would only fail again.
        limit = self.within_cutoff(stage.iterations)
        attempt = (stage.bit_rules, limit, self.decimated.tobytes())
        if attempt in self.in_vain and not self.observe:
            self.iterations += limit
            self.decided, self.is_codeword = self.in_vain[attempt]
            return False
        nodes = [FaidNodes(decoder, *rule) for rule in stage.bit_rules]
        if self.pass_messages(nodes, decoder.schedule, limit, "final"):  # step 7
            return True
        self.in_vain[attempt] = self.decided, self.is_codeword
        return False

    def run_stages(self, decoder: Faid) -> None:
        def distance(word: Array) -> int:
            return int((word != self.received)[self.code.transmitted].sum())

        rejected = []
        for number, stage in enumerate(decoder.stages, 1):  # steps 1, 8 and 9
            self.start_stage(number)  # step 2
            if self.run_stage(decoder, stage):
                if decoder.acceptance_limit is None or distance(self.decided) <= decoder.acceptance_limit:
                    return
                rejected.append(self.decided)
        if rejected:
            self.decided, self.is_codeword = min(rejected, key=distance), True


# Each family's rule decodes, and leaves its last decisions in the decoding.
RULES: dict[type[Decoder], Callable[[_Decoding, Any], None]] = for_every_family(
    "reference rule",
    {
        Faid: _Decoding.run_stages,
        MinSum: _Decoding.one_stage,
        Gallager: _Decoding.one_stage,
        BeliefPropagation: _Decoding.one_stage,
        BitFlipping: _Decoding.flip_bits,
        GradientDescent: _Decoding.flip_bits,
        Datapath: _Decoding.follow_formulas,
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
    cutoff: int | None = None,
    magnitudes: Array | None = None,
) -> Decoding:
    """Decode `codeword` (the bits that are 1) with `errors` flipped.

    With `outside_degree`, the code is an isolated subgraph: each check also gets the message of an
    error-free tree whose bits have that degree. `budget.py` explains `cutoff`. A soft word has `magnitudes`, which
    are those of `soft.as_taken`.
    """
    bits = tuple(errors)
    sent = np.zeros(code.n, bool)
    sent[list(codeword)] = True
    received = sent.copy()
    received[list(bits)] ^= True
    decoding = _Decoding(code, decoder, sent, received, observe, outside_degree, cutoff or math.inf, magnitudes)
    if decoder.test_first:
        decoding.decide(np.where(decoding.erased, 0, decoding.y))
    if not (decoder.test_first and decoding.stops):
        RULES[type(decoder)](decoding, decoder)
    return Decoding(bits, decoding.outcome, decoding.stage, decoding.iterations)
