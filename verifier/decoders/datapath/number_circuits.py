"""The circuits of the real decoder, on plain numbers. A positive number votes for a 0."""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from operator import xor

from verifier.decoders.datapath.analysis import Analysis, Formulas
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
    Slot,
    Store,
    folds_of_others,
    two_least,
)
from verifier.decoders.datapath.definition import UNSIGNED
from verifier.decoders.model import Tie
from verifier.formulas.facts import are_equal, mirrored
from verifier.formulas.terms import Range, Term, constant, substituted


class NumberCircuits(Circuits[Term]):
    def __init__(self, analysis: Analysis, tie: Tie, *, on_codewords: bool, soft: bool = False) -> None:
        """Unless it is `on_codewords`, all zeros are sent."""
        super().__init__(analysis)
        self.tie, self.ranges, self.soft = tie, analysis.ranges, soft
        self.one_sent = Slot(ONE_SENT, 0).value if on_codewords else constant(0)

    def exactly(self, value: Term) -> Term:
        return value

    def load(self, name: str, edge: int, limits: Range | None = None) -> Term:
        return Slot(self.stores[name], edge).value.known_within(limits or self.stores[name].limits)

    def store(self, name: str, edge: int, value: Term) -> Circuit:
        return [(Slot(self.stores[name], edge), value)]

    def _received_bit(self, kind: BitKind) -> Term:
        return self.one_sent if kind.is_punctured else self.one_sent ^ Slot(ERROR, 0).value

    def received(self, kind: BitKind) -> Term:
        if self.soft and not kind.is_punctured:
            seen = Slot(Store(LLR, "bit", self.stores["received"].limits), 0).value
            return self.one_sent.choose(-seen, seen)
        channel = 0 if kind.is_punctured else self.arithmetic.channel
        return self._received_bit(kind).choose(-channel, channel)

    def apply(self, formula: Term, inputs: dict[str, Term], limits: Range) -> Term:
        return substituted(formula, inputs).known_within(limits)

    def check_messages(self, formulas: Formulas, sent: list[Term], to_bit: Term | None) -> list[Term]:
        def finished(message: Term) -> Term:
            return message if to_bit is None else self.apply(to_bit, {"message": message}, self.ranges.new)

        def combined(a: Term, b: Term) -> Term:
            return self.apply(formulas.combine, {"a": a, "b": b}, self.ranges.magnitude)

        takes_least = self.analysis.takes_least(formulas)
        if takes_least and (limits := self.byte_limits(to_bit)):
            sent = [each.clipped(limits) for each in sent]
        signs = reduce(xor, sent)  # the sign bit of an XOR is the product of the signs
        is_negative, magnitudes = [(signs ^ own) < 0 for own in sent], list(map(abs, sent))
        if not takes_least:
            folds = folds_of_others(magnitudes, combined, in_any_order=self.analysis.combines_in_any_order(formulas))
            return [finished(negative.choose(-fold, fold)) for negative, fold in zip(is_negative, folds, strict=True)]

        # Only two magnitudes are sent, so `to_bit` is applied to those, and each edge picks among the results.
        least, second = two_least(magnitudes)
        is_odd, messages = to_bit is None or are_equal(to_bit, mirrored(to_bit, UNSIGNED)), []
        for negative, magnitude in zip(is_negative, magnitudes, strict=True):
            is_least = magnitude.equals(least)
            if_positive = is_least.choose(finished(second), finished(least))
            if_negative = -if_positive if is_odd else is_least.choose(finished(-second), finished(-least))
            messages.append(negative.choose(if_negative, if_positive))
        return messages

    def _first_messages(self, kinds: Sequence[BitKind], check_degrees: Sequence[int]) -> tuple[Term, Term] | None:
        """What every check node first sends if its other bits have an even number of ones, and if an odd number."""
        formulas, sent = self.analysis.in_iteration(1), set()
        for kind, is_one in product(kinds, (0, 1)):
            first = dict(self.start(kind))[Slot(self.stores["last"], 0)]
            word = {Slot(ERROR, 0): constant(is_one), Slot(ONE_SENT, 0): constant(0)}
            sent.add((1 - 2 * is_one) * substituted(first, word).low)
        if len(sent) != 1 or (magnitude := constant(sent.pop())).low <= 0:
            return None
        pairs = set()
        for degree in check_degrees:
            inputs_of_edges: list[dict[str, Term]] | None = [{}] * degree if self.finishes_at_check else None
            even, odd = (
                self._messages(formulas, [*[magnitude] * (degree - 1), last], inputs_of_edges)[0]
                for last in (magnitude, -magnitude)
            )
            pairs.add((even, odd))
        return pairs.pop() if len(pairs) == 1 else None

    def from_syndrome(self, kinds: Sequence[BitKind], check_degrees: Sequence[int]) -> list[Circuit] | None:
        """Most patterns end within two iterations, and this saves the first one its pass over the check nodes."""
        if self.layered or self.soft or 1 in check_degrees or any(kind.is_punctured for kind in kinds):
            return None
        if (messages := self._first_messages([kind for kind in kinds if kind.degree], check_degrees)) is None:
            return None
        (even, odd), circuits = messages, []
        for kind in kinds:
            values = dict(self.start(kind))
            for edge in range(kind.degree):
                others_are_odd = Slot(UNSATISFIED, edge).value ^ self._received_bit(kind)
                values[Slot(self.stores["message"], edge)] = others_are_odd.choose(odd, even)
            circuit = self.variable_node(self.iteration_kinds()[0], kind)
            circuits.append([(slot, substituted(term, values)) for slot, term in circuit])
        return circuits

    def _difference(self, posterior: Term, old: Term) -> Term:
        return (posterior - old).known_within(self.ranges.extrinsic)

    def extrinsic(self, formulas: Formulas, inputs: dict[str, Term], edge: int) -> dict[str, Term]:
        return {"extrinsic": self._difference(inputs["posterior"], inputs["old"])}

    def summed(self, formulas: Formulas, inputs: dict[str, Term], new: list[Term]) -> tuple[Term, list[Term]]:
        assert formulas.add is not None
        total = inputs["received"]
        for message in new:
            total = self.apply(formulas.add, {"total": total, "new": message}, self.ranges.total)
        posterior = self.apply(formulas.posterior, {**inputs, "total": total}, self.ranges.posterior)
        return posterior, [self._difference(posterior, message) for message in new]

    def decision(self, kind: BitKind, posterior: Term) -> Circuit:
        received_bit, tie = self._received_bit(kind), self.tie
        if kind.is_punctured and tie in ("keep", "flip"):  # it has no received value to go by
            tie = "undecided"
        on_a_tie = {
            "keep": received_bit,
            "flip": ~received_bit,
            "zero": constant(0),
            "one": constant(1),
            "undecided": ~self.one_sent,  # which makes it wrong
        }[tie]
        may_be_erased = self.soft and tie in ("keep", "flip")
        if may_be_erased:
            erased = Slot(ERASED, 0).value
            on_a_tie = (erased & ~self.one_sent) | (~erased & on_a_tie)
        is_one = posterior < on_a_tie if on_a_tie.is_constant else (posterior < 0) | (posterior.equals(0) & on_a_tie)
        circuit = [(Slot(FLIPPED, 0), is_one ^ received_bit)]
        if tie == "undecided" or may_be_erased:
            circuit.append((Slot(UNDECIDED, 0), posterior.equals(0)))
        return circuit
