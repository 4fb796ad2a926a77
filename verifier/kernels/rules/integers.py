"""What the rules with a number in each lane have in common: min-sum, Gallager A and B, and linear-threshold FAIDs.

A batch has 64 lanes. If they do not fit one vector register, a sweep takes several turns for each node.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce
from operator import xor

from verifier.kernels.layout import numbers_a_vector
from verifier.kernels.program import Program
from verifier.kernels.rules.base import Folding, Rules
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.numbers import Mask, Number, constant
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.errors import InputError, InternalError
from verifier.support.types import Array

LANES = 64


class NumberRules(Rules[Number]):
    """Subclasses give the rules for a received 0, which is all that a kernel on the syndrome needs."""

    def __init__(self, program: Program, element: str, size: int) -> None:
        self.program, self.element = program, element
        self.width = numbers_a_vector(size)
        self.slots, self.slot_size = program.shared_slots(LANES * size), self.width * size

    def sweep(self) -> Sweep:
        return Sweep(self.width, self.element, LANES // self.width)

    def load(self, sweep: Sweep, place: Place) -> Number:
        return sweep.number(place)

    def store(self, sweep: Sweep, place: Place, message: Number) -> None:
        sweep.store_number(place, message)

    def unsatisfied(self, sweep: Sweep, checks: Array) -> Mask:
        return sweep.mask(sweep.place(self.program.syndrome[checks]))

    def zero_message(self, sweep: Sweep) -> Number:
        return constant(sweep, 0)


class UniformRules(NumberRules):
    """Rules that are the same for all transmitted bits of a degree."""

    @abstractmethod
    def send(self, incoming: Sequence[Number]) -> list[Number]:
        """The variable node rule."""

    @abstractmethod
    def flips(self, incoming: Sequence[Number]) -> Mask:
        """Where the hard decision differs from the received bit."""

    @abstractmethod
    def first_message(self) -> float:
        """What a variable node sends before any check node has."""

    @property
    def when_punctured(self) -> "UniformRules":
        """The rules of a punctured bit: the same, with a channel LLR of 0."""
        raise InternalError("this decoder has no rule for a punctured bit")

    @abstractmethod
    def ties(self, incoming: Sequence[Number]) -> Mask:
        """Where the posterior is 0."""

    def initial_message(self, sweep: Sweep, bits: Array) -> Number:
        punctured, first = self.program.punctured(sweep, bits), constant(sweep, self.first_message())
        return punctured.choose(self.zero_message(sweep), first) if punctured else first

    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> list[Number]:
        punctured, sent = self.program.punctured(sweep, bits), self.send(incoming)
        return list(map(punctured.choose, self.when_punctured.send(incoming), sent)) if punctured else sent

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> None:
        flips, ties = self.flips(incoming), self.ties(incoming) if self.program.marks_ties else None
        if punctured := self.program.punctured(sweep, bits):
            undecided = punctured & self.when_punctured.ties(incoming)
            flips = (flips & ~punctured) | undecided | (punctured & self.when_punctured.flips(incoming))
            ties = undecided | (ties & ~punctured) if ties else undecided
        if ties:
            sweep.store_mask(sweep.place(self.program.undecided[bits]), ties)
        sweep.store_mask(sweep.place(self.program.flipped[bits]), flips)


def two_least(values: Sequence[Number], most: int) -> tuple[Number, Number]:
    """The least value, and the least of the others, which is `most` if there are none."""
    least, second = values[0], constant(values[0].body, most)
    for value in values[1:]:
        least, second = least.min(value), second.min(least.max(value))
    return least, second


def integer_size(reach: int) -> int:
    """The fewest bytes that hold any number from -reach to reach."""
    size = next((size for size in (1, 2, 4, 8) if reach < 1 << (8 * size - 1)), None)
    if size is None:
        raise InputError("the decoder's numbers have too many digits for exact 64-bit sums")
    return size


def with_sign(sign: Number, magnitude: Number) -> Number:
    return (sign < 0).choose(-magnitude, magnitude)


class IntegerRules(NumberRules, Folding[Number]):
    """Signed integers, as narrow as `reach` allows, with the sign-and-minimum rule at the check nodes.

    `strongest` is the largest message, and `reach` the largest number that any rule computes.
    """

    def __init__(self, program: Program, strongest: int, reach: int) -> None:
        size = integer_size(reach)
        super().__init__(program, f"i{8 * size}", size)
        self.strongest, self._sign_bit = strongest, -1 << 8 * size - 1
        # What combined messages were made of, which saves taking them apart again.
        self._parts: dict[Number, tuple[Number, Number]] = {}

    def corrected_magnitude(self, magnitude: Number) -> Number:
        return magnitude

    def first_check_message(self, sweep: Sweep, checks: Array, bits: Array) -> Number | None:
        if 1 in self.program.code.row_weights or self.program.code.punctured:
            return None
        magnitude = self.corrected_magnitude(self.initial_message(sweep, checks))
        return self.unsatisfied(sweep, checks).choose(-magnitude, magnitude)

    def check_to_variable(self, sweep: Sweep, checks: Array, incoming: Sequence[Number]) -> list[Number]:
        # The sign bit of an XOR is the product of the signs.
        signs = reduce(xor, incoming, self.unsatisfied(sweep, checks).choose(-1, 0))
        least, second = two_least(list(map(abs, incoming)), self.strongest)
        magnitudes = (
            abs(own).equals(least).choose(self.corrected_magnitude(second), self.corrected_magnitude(least))
            for own in incoming
        )
        return [with_sign(signs ^ own, sent) for own, sent in zip(incoming, magnitudes, strict=True)]

    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Number:
        sign = constant(sweep, 0) if checks is None else self.unsatisfied(sweep, checks).choose(-1, 0)
        return self._joined(sign, constant(sweep, self.strongest))

    def _joined(self, sign: Number, magnitude: Number) -> Number:
        """Combined messages are a sign bit and a magnitude, which is quicker to make than a signed number."""
        self._parts[result := sign & self._sign_bit | magnitude] = sign, magnitude
        return result

    def load_combined(self, sweep: Sweep, place: Place) -> Number:
        number = sweep.number(place)
        self._parts[number] = number, number & ~self._sign_bit
        return number

    def combined(self, a: Number, b: Number) -> Number:
        (sign_a, size_a), (sign_b, size_b) = (self._parts.get(each) or (each, abs(each)) for each in (a, b))
        return self._joined(sign_a ^ sign_b, size_a.min(size_b))

    def finished(self, message: Number) -> Number:
        sign, magnitude = self._parts[message]
        return with_sign(sign, self.corrected_magnitude(magnitude))


class UniformIntegerRules(IntegerRules, UniformRules):
    """Integer rules that are the same for all bits of a degree."""
