"""The bound decoder's node rules for decoders with integer messages, written for tracing.

Here messages keep their signs: a positive one votes for the correct value. A check node sends the least of its other
messages. A variable node of the set may be in error or not, and sends the lesser of what it would send either way.
"""

from collections.abc import Sequence

from verifier.decoders.model import Tie
from verifier.kernels.rules.base import Folding
from verifier.kernels.rules.integers import IntegerRules, UniformIntegerRules, two_least, with_sign
from verifier.kernels.rules.min_sum import MinSumRules, Summing
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.numbers import Mask, Number, constant
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array


class _IntegerBound(Folding[Number]):
    """The check node rule of the bound, on the messages of the `real` rules."""

    def __init__(self, real: IntegerRules, tie: Tie) -> None:
        self.real, self.program, self.tie = real, real.program, tie
        self.slots, self.slot_size, self.strongest = real.slots, real.slot_size, real.strongest

    def sweep(self) -> Sweep:
        return self.real.sweep()

    def load(self, sweep: Sweep, place: Place) -> Number:
        return sweep.number(place)

    def store(self, sweep: Sweep, place: Place, message: Number) -> None:
        sweep.store_number(place, message)

    def in_set(self, sweep: Sweep, bits: Array) -> Mask:
        return sweep.mask(sweep.place(self.program.received[bits]))

    def zero_message(self, sweep: Sweep) -> Number:
        return constant(sweep, 0)

    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Number:
        return constant(sweep, self.strongest)

    def combined(self, a: Number, b: Number) -> Number:
        return a.min(b)

    def finished(self, message: Number) -> Number:
        return with_sign(message, self.real.corrected_magnitude(abs(message)))

    def check_to_variable(self, sweep: Sweep, checks: Array, incoming: Sequence[Number]) -> list[Number]:
        least, second = two_least(incoming, self.strongest)
        return [own.equals(least).choose(self.finished(second), self.finished(least)) for own in incoming]


class NumberBound(_IntegerBound):
    """The bound of variable node rules that never fall when a message rises.

    The real rules are those for a correct bit. A bit in error negates their inputs and their output.
    """

    real: UniformIntegerRules

    def initial_message(self, sweep: Sweep, bits: Array) -> Number:
        if_correct = self.real.initial_message(sweep, bits)
        return self.in_set(sweep, bits).choose(-if_correct, if_correct)

    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> list[Number]:
        if_correct = self.real.variable_to_check(sweep, bits, incoming)
        negated_if_wrong = self.real.send([-message for message in incoming])
        return [
            self.in_set(sweep, bits).choose(correct.min(-negated), correct)
            for correct, negated in zip(if_correct, negated_if_wrong, strict=True)
        ]

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> None:
        negated, tie = [-message for message in incoming], self.tie
        error_is_flipped = (
            self.real.flips(negated) | self.real.ties(negated) if tie == "flip" else self.real.flips(negated)
        )
        wrong = self.real.flips(incoming) | (self.in_set(sweep, bits) & ~error_is_flipped)
        if tie != "keep":
            wrong |= self.real.ties(incoming)
        if punctured := self.program.punctured(sweep, bits):
            rules = self.real.when_punctured
            wrong |= punctured & (rules.flips(incoming) | rules.ties(incoming))
        sweep.store_mask(sweep.place(self.program.flipped[bits]), wrong)


class MinSumBound(_IntegerBound, Summing):
    """The same in half the operations, since an error only lowers the sum."""

    real: MinSumRules

    def channel_llr(self, sweep: Sweep, bits: Array) -> Number:
        if_correct = self.real.channel_llr(sweep, bits)
        return self.in_set(sweep, bits).choose(-if_correct, if_correct)

    def decide_on(self, sweep: Sweep, bits: Array, posterior: Number) -> None:
        """A tie is surely right only if it flips an error, or keeps a correct bit."""
        least_right = self.in_set(sweep, bits).choose(self.tie != "flip", self.tie != "keep")
        if punctured := self.program.punctured(sweep, bits):
            least_right = punctured.choose(1, least_right)
        sweep.store_mask(sweep.place(self.program.flipped[bits]), posterior < least_right)
