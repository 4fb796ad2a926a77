"""Rules that hold a number in each lane: min-sum, Gallager A and B, and linear-threshold FAIDs."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce
from operator import add, xor

from verifier._errors import InputError
from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.stages import Threshold
from verifier.kernels.native import vector_bytes
from verifier.kernels.numbers import Mask, Number, constant
from verifier.kernels.program import Program
from verifier.kernels.schedules import Rules
from verifier.kernels.sweep import Place, Sweep

LANES = 64


class NumberRules(Rules[Number]):
    """Subclasses give the rules for a received +C, which is all that a kernel on the syndrome needs."""

    def __init__(self, program: Program, element: str, size: int) -> None:
        self.program, self.element = program, element
        self.width = max(8, vector_bytes() // size)
        self.slots, self.slot_size = program.shared_slots(LANES * size), self.width * size

    @abstractmethod
    def send(self, heard: Sequence[Number]) -> list[Number]: ...

    @abstractmethod
    def flips(self, heard: Sequence[Number]) -> Mask: ...

    @abstractmethod
    def first_message(self) -> float: ...

    def sweep(self) -> Sweep:
        return Sweep(self.width, self.element, LANES // self.width)

    def load(self, sweep: Sweep, place: Place) -> Number:
        return sweep.number(place)

    def store(self, sweep: Sweep, place: Place, message: Number) -> None:
        sweep.store_number(place, message)

    def unsatisfied(self, sweep: Sweep, checks: Array) -> Mask:
        return sweep.mask(sweep.place(self.program.syndrome[checks]))

    def opening(self, sweep: Sweep, bits: Array) -> Number:
        return constant(sweep, self.first_message())

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> list[Number]:
        return self.send(heard)

    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> None:
        sweep.store_mask(sweep.place(self.program.flipped[bits]), self.flips(heard))


def two_least(values: Sequence[Number], most: int) -> tuple[Number, Number]:
    """The least value, and the least of the others, which is `most` if there are none."""
    least, second = values[0], constant(values[0].body, most)
    for value in values[1:]:
        least, second = least.min(value), second.min(least.max(value))
    return least, second


class IntegerRules(NumberRules):
    """Signed integers, as narrow as `reach` allows, with the sign-and-minimum rule at the checks."""

    def __init__(self, program: Program, strongest: int, reach: int) -> None:
        size = next((size for size in (1, 2, 4, 8) if reach < 1 << (8 * size - 1)), None)
        if size is None:
            raise InputError("the decoder's numbers have too many digits for exact 64-bit sums")
        super().__init__(program, f"i{8 * size}", size)
        self.strongest = strongest

    def weakened(self, magnitude: Number) -> Number:
        return magnitude

    def first_answer(self, sweep: Sweep, checks: Array) -> Number | None:
        if 1 in self.program.code.row_weights:
            return None
        answer = self.weakened(constant(sweep, self.first_message()))
        return self.unsatisfied(sweep, checks).choose(-answer, answer)

    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Number]) -> list[Number]:
        signs = reduce(xor, heard, self.unsatisfied(sweep, checks).choose(-1, 0))
        least, second = two_least(list(map(abs, heard)), self.strongest)
        magnitudes = (abs(own).equals(least).choose(self.weakened(second), self.weakened(least)) for own in heard)
        return [((signs ^ own) < 0).choose(-sent, sent) for own, sent in zip(heard, magnitudes, strict=True)]


class MinSumRules(IntegerRules):
    def __init__(self, program: Program, decoder: MinSum) -> None:
        reach = max(decoder.scale.numerator, int(program.code.column_weights.max()) + 1) * decoder.largest
        super().__init__(program, decoder.largest, max(reach, decoder.scale.denominator))
        self.decoder = decoder

    def first_message(self) -> float:
        return self.decoder.channel

    def send(self, heard: Sequence[Number]) -> list[Number]:
        total = reduce(add, heard) + self.decoder.channel
        return [(total - own).min(self.strongest).max(-self.strongest) for own in heard]

    def flips(self, heard: Sequence[Number]) -> Mask:
        total: Number = reduce(add, heard)
        return total < -self.decoder.channel

    def weakened(self, magnitude: Number) -> Number:
        scale, offset = self.decoder.scale, self.decoder.offset
        if scale != 1:
            magnitude = magnitude * scale.numerator / scale.denominator
        return (magnitude - offset).max(0) if offset else magnitude


class GallagerRules(IntegerRules):
    def __init__(self, program: Program, decoder: Gallager) -> None:
        super().__init__(program, 1, 2 * int(program.code.column_weights.max()) + 2)
        self.decoder = decoder

    def first_message(self) -> float:
        return 1

    def send(self, heard: Sequence[Number]) -> list[Number]:
        # With k of the d - 1 others against, they sum to d - 1 - 2k.
        total, degree = reduce(add, heard), len(heard)
        enough = degree - 1 - 2 * min(self.decoder.votes_needed(degree), degree)
        return [(total - own > enough).choose(1, -1) for own in heard]

    def flips(self, heard: Sequence[Number]) -> Mask:
        total: Number = reduce(add, heard)
        return total < -1


class ThresholdRules(IntegerRules):
    """Messages are level numbers; sums use the rule's values, scaled to integers so that they are exact."""

    def __init__(self, program: Program, decoder: Faid, rule: Threshold) -> None:
        scale = math.lcm(*(value.denominator for value in (rule.channel, *rule.levels, *rule.thresholds)))
        self.channel = int(rule.channel * scale)
        self.levels = [int(level * scale) for level in rule.levels]
        self.thresholds = [int(threshold * scale) for threshold in rule.thresholds]
        self.decoder, self.rule = decoder, rule
        largest = max(self.channel, *self.levels, *self.thresholds, decoder.channel_weight, *decoder.level_weights)
        super().__init__(program, len(self.levels), largest * (int(program.code.column_weights.max()) + 1))

    def first_message(self) -> float:
        return self.rule.send()

    @staticmethod
    def _staircase(number: Number, edges: list[int], heights: list[int]) -> Number:
        """The height of the last edge that |number| reaches, with the number's sign."""
        magnitude, height = abs(number), constant(number.body, 0)
        for edge, value in zip(edges, heights, strict=True):
            height = (magnitude > edge - 1).choose(value, height)
        return (number < 0).choose(-height, height)

    def send(self, heard: Sequence[Number]) -> list[Number]:
        numbers = list(range(1, self.strongest + 1))
        values = [self._staircase(message, numbers, self.levels) for message in heard]
        total = reduce(add, values) + self.channel
        return [self._staircase(total - own, self.thresholds, numbers) for own in values]

    def flips(self, heard: Sequence[Number]) -> Mask:
        numbers, weights = list(range(1, self.strongest + 1)), list(self.decoder.level_weights[: self.strongest])
        total: Number = reduce(add, (self._staircase(message, numbers, weights) for message in heard))
        return total < -self.decoder.channel_weight
