"""Rules that hold a number in each lane: min-sum, Gallager A and B, and linear-threshold FAIDs."""

import copy
import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import add, xor

from verifier._errors import InputError, InternalError
from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum, Weakening
from verifier.decoders.stages import Stage, Threshold
from verifier.kernels.native import vector_bytes
from verifier.kernels.numbers import Mask, Number, constant
from verifier.kernels.program import Program
from verifier.kernels.rules import Folding, Rules, Summing
from verifier.kernels.sweep import Place, Sweep

LANES = 64


def numbers_a_vector(size: int) -> int:
    return max(8, vector_bytes() // size)


class NumberRules(Rules[Number]):
    """Subclasses give the rules for a received +C, which is all that a kernel on the syndrome needs."""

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

    def silence(self, sweep: Sweep) -> Number:
        return constant(sweep, 0)


class UniformRules(NumberRules):
    """Rules that are the same for all bits of a degree."""

    @abstractmethod
    def send(self, heard: Sequence[Number]) -> list[Number]: ...

    @abstractmethod
    def flips(self, heard: Sequence[Number]) -> Mask: ...

    @abstractmethod
    def first_message(self) -> float: ...

    @property
    def erased(self) -> "UniformRules":
        """The rules of a punctured bit: the same, with a channel value of 0."""
        raise InternalError("this decoder has no rule for a punctured bit")

    def ties(self, heard: Sequence[Number]) -> Mask:
        raise InternalError("this decoder has no rule for a punctured bit")

    def opening(self, sweep: Sweep, bits: Array) -> Number:
        punctured, first = self.program.punctured(sweep, bits), constant(sweep, self.first_message())
        return punctured.choose(self.silence(sweep), first) if punctured else first

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> list[Number]:
        punctured, sent = self.program.punctured(sweep, bits), self.send(heard)
        return list(map(punctured.choose, self.erased.send(heard), sent)) if punctured else sent

    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> None:
        flips = self.flips(heard)
        if punctured := self.program.punctured(sweep, bits):
            sweep.store_mask(sweep.place(self.program.undecided[bits]), ties := self.erased.ties(heard))
            flips = (flips & ~punctured) | (punctured & (ties | self.erased.flips(heard)))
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
    """Signed integers, as narrow as `reach` allows, with the sign-and-minimum rule at the checks."""

    def __init__(self, program: Program, strongest: int, reach: int) -> None:
        size = integer_size(reach)
        super().__init__(program, f"i{8 * size}", size)
        self.strongest, self._sign_bit = strongest, -1 << 8 * size - 1
        # What combined messages were made of, which saves taking them apart again.
        self._parts: dict[Number, tuple[Number, Number]] = {}

    def weakened(self, magnitude: Number) -> Number:
        return magnitude

    def first_answer(self, sweep: Sweep, checks: Array) -> Number | None:
        if 1 in self.program.code.row_weights or self.program.code.punctured:
            return None
        answer = self.weakened(self.opening(sweep, checks))
        return self.unsatisfied(sweep, checks).choose(-answer, answer)

    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Number]) -> list[Number]:
        signs = reduce(xor, heard, self.unsatisfied(sweep, checks).choose(-1, 0))
        least, second = two_least(list(map(abs, heard)), self.strongest)
        magnitudes = (abs(own).equals(least).choose(self.weakened(second), self.weakened(least)) for own in heard)
        return [with_sign(signs ^ own, sent) for own, sent in zip(heard, magnitudes, strict=True)]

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
        return with_sign(sign, self.weakened(magnitude))


class MinSumRules(IntegerRules, Summing):
    def __init__(self, program: Program, decoder: MinSum, weakening: Weakening) -> None:
        code, scales = program.code, [each.scale for each in decoder.weakenings]
        reach = max(*(scale.numerator for scale in scales), int(code.column_weights.max()) + 1) * decoder.largest
        if decoder.can_saturate(code):
            self.largest_posterior = decoder.largest_posterior
        reach = max(
            reach, (self.largest_posterior or 0) + 2 * decoder.largest, *(scale.denominator for scale in scales)
        )
        super().__init__(program, decoder.largest, reach)
        self.decoder, self.weakening = decoder, weakening

    @classmethod
    def of(cls, program: Program, decoder: MinSum) -> list["MinSumRules"]:
        return [cls(program, decoder, weakening) for weakening in decoder.weakenings]

    def channel(self, sweep: Sweep, bits: Array) -> Number:
        punctured, value = self.program.punctured(sweep, bits), constant(sweep, self.decoder.channel)
        return punctured.choose(0, value) if punctured else value

    def decide_on(self, sweep: Sweep, bits: Array, total: Number) -> None:
        least = constant(sweep, self.decoder.tie == "flip")
        if punctured := self.program.punctured(sweep, bits):
            sweep.store_mask(sweep.place(self.program.undecided[bits]), total.equals(0))
            least = punctured.choose(1, least)
        sweep.store_mask(sweep.place(self.program.flipped[bits]), total < least)

    def weakened(self, magnitude: Number) -> Number:
        scale, offset, table = self.weakening
        if table:
            sent = constant(magnitude.body, 0)
            for below, (before, value) in enumerate(pairwise(table)):
                sent = (magnitude > below).choose(value, sent) if value != before else sent
            return sent
        if scale != 1:
            magnitude = magnitude * scale.numerator / scale.denominator
        return (magnitude - offset).max(0) if offset else magnitude


class UniformIntegerRules(IntegerRules, UniformRules):
    """Integer rules that are the same for all bits of a degree."""


class GallagerRules(UniformIntegerRules):
    def __init__(self, program: Program, decoder: Gallager, threshold: int | None) -> None:
        super().__init__(program, 1, 2 * int(program.code.column_weights.max()) + 2)
        self.decoder, self.threshold = decoder, threshold

    @classmethod
    def of(cls, program: Program, decoder: Gallager) -> list["GallagerRules"]:
        return [cls(program, decoder, threshold) for threshold in decoder.thresholds]

    def first_message(self) -> float:
        return 1

    def send(self, heard: Sequence[Number]) -> list[Number]:
        against = [message.min(0) for message in heard]  # a silent check is not
        total, needed = reduce(add, against), min(self.decoder.votes_needed(len(heard), self.threshold), len(heard))
        return [(total - own > -needed).choose(1, -1) for own in against]

    def flips(self, heard: Sequence[Number]) -> Mask:
        total: Number = reduce(add, heard)
        return total < -1


class ThresholdRules(UniformIntegerRules):
    """Messages are level numbers; sums use the rule's values, scaled to integers so that they are exact."""

    def __init__(self, program: Program, decoder: Faid, rule: Threshold, stage: Stage) -> None:
        """All iterations of a stage share their slots, and so must have numbers of one size."""
        self.decoder, self.rule, self.channel_weight = decoder, rule, decoder.channel_weight
        self.channel, self.levels, self.thresholds = self._scaled(rule)
        numbers = [self._scaled(each) for _, each in stage.bit_rules if each]
        largest = max(max(channel, *levels, *thresholds) for channel, levels, thresholds in numbers)
        largest = max(largest, decoder.channel_weight, *decoder.level_weights)
        super().__init__(program, len(self.levels), largest * (int(program.code.column_weights.max()) + 1))

    @classmethod
    def of_stage(cls, program: Program, decoder: Faid, stage: Stage) -> list["ThresholdRules"]:
        assert not stage.decimation and all(rule for _, rule in stage.bit_rules)
        return [cls(program, decoder, rule, stage) for _, rule in stage.bit_rules if rule]

    @staticmethod
    def _scaled(rule: Threshold) -> tuple[int, list[int], list[int]]:
        scale = math.lcm(*(value.denominator for value in (rule.channel, *rule.levels, *rule.thresholds)))
        levels, thresholds = ([int(value * scale) for value in values] for values in (rule.levels, rule.thresholds))
        return int(rule.channel * scale), levels, thresholds

    def first_message(self) -> float:
        return self.rule.send()

    @staticmethod
    def _staircase(number: Number, edges: list[int], heights: list[int]) -> Number:
        """The height of the last edge that |number| reaches, with the number's sign."""
        magnitude, height = abs(number), constant(number.body, 0)
        for edge, value in zip(edges, heights, strict=True):
            height = (magnitude > edge - 1).choose(value, height)
        return with_sign(number, height)

    def send(self, heard: Sequence[Number]) -> list[Number]:
        numbers = list(range(1, self.strongest + 1))
        values = [self._staircase(message, numbers, self.levels) for message in heard]
        total = reduce(add, values) + self.channel
        return [self._staircase(total - own, self.thresholds, numbers) for own in values]

    @property
    def erased(self) -> UniformRules:
        rules = copy.copy(self)
        rules.channel = rules.channel_weight = 0
        return rules

    def _vote(self, heard: Sequence[Number]) -> Number:
        numbers, weights = list(range(1, self.strongest + 1)), list(self.decoder.level_weights[: self.strongest])
        return reduce(add, (self._staircase(message, numbers, weights) for message in heard))

    def flips(self, heard: Sequence[Number]) -> Mask:
        return self._vote(heard) < -self.channel_weight

    def ties(self, heard: Sequence[Number]) -> Mask:
        return self._vote(heard).equals(-self.channel_weight)
