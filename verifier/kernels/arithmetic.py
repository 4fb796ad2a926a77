"""Kernels that hold a number in each lane: min-sum, Gallager A and B, and linear-threshold FAIDs."""

import math
from abc import ABC, abstractmethod
from functools import reduce
from operator import add, xor
from typing import Any, cast

import numpy as np

from verifier._errors import InputError
from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.stages import Threshold
from verifier.graph.code import Code
from verifier.kernels.numbers import Mask, Number, constant
from verifier.kernels.program import Program, leave_one_out, places
from verifier.kernels.sweep import Place, Sweep

LANES = 64


class NumberKernel(ABC):
    """Traces one plain stage. A batch is cut into vectors of `width` lanes, which a sweep takes in turn."""

    def __init__(self, program: Program, element: str, size: int) -> None:
        self.program, self.element = program, element
        self.width = max(8, 32 // size)
        self.size = size
        self.slots = program.shared_slots(LANES * size)

    @classmethod
    def program_for(cls, code: Code, decoder: Any) -> Program:
        """For a decoder of one stage, whose kernel is made from a program and the decoder."""
        kernel = cast(Any, cls)(program := Program(code, LANES), decoder)
        kernel.add_stage(1, decoder.iterations)
        return program

    @abstractmethod
    def bit(self, heard: list[Number]) -> list[Number]:
        """What a bit sends to each check."""

    @abstractmethod
    def flips(self, heard: list[Number]) -> Mask: ...

    @abstractmethod
    def first_message(self) -> float:
        """What every bit sends in the first iteration."""

    @abstractmethod
    def check_sweeps(self, checks: Array, edges: Array, first: bool) -> list[Sweep]: ...

    def sweep(self) -> Sweep:
        return Sweep(self.width, self.element)

    def _spread(self, offsets: Array, step: int) -> Array:
        """Repeat each node's row of offsets for each of the batch's vectors."""
        shifts = np.arange(LANES // self.width) * step
        rows = offsets.reshape(len(offsets), 1, -1) + shifts[:, None]
        return rows.reshape(-1, rows.shape[2])

    def numbers(self, sweep: Sweep, offsets: Array, *, adjacent: bool = False) -> list[Place]:
        spread = self._spread(offsets, self.width * self.size)
        return places(sweep, spread) if adjacent else [sweep.place(column) for column in spread.T]

    def plane(self, sweep: Sweep, offsets: Array) -> Place:
        return sweep.place(self._spread(offsets, self.width // 8))

    def _iteration(self, first: bool) -> int:
        updates, decisions = [], []
        for bits, edges in self.program.code.bits_by_degree():
            if not edges.size:
                continue
            update, decision = self.sweep(), self.sweep()
            slots = self.numbers(update, self.slots[edges], adjacent=True)
            for slot, message in zip(slots, self.bit(list(map(update.number, slots))), strict=True):
                update.store_number(slot, message)
            heard = list(map(decision.number, self.numbers(decision, self.slots[edges], adjacent=True)))
            decision.store_mask(self.plane(decision, self.program.flipped[bits]), self.flips(heard))
            updates.append(update)
            decisions.append(decision)
        checks = [sweep for group in self.program.check_groups for sweep in self.check_sweeps(*group, first)]
        return self.program.add_iteration([*([] if first else updates), *checks, *decisions])

    def add_stage(self, number: int, iterations: int) -> None:
        self.program.add_phase(number, [self._iteration(True), self._iteration(False)], iterations)


class _IntegerKernel(NumberKernel):
    """Signed integers, as narrow as `reach` allows, with the sign-and-minimum rule at the checks."""

    def __init__(self, program: Program, strongest: int, reach: int) -> None:
        size = next((size for size in (1, 2, 4, 8) if reach < 1 << (8 * size - 1)), None)
        if size is None:
            raise InputError("the decoder's numbers have too many digits for exact 64-bit sums")
        super().__init__(program, f"i{8 * size}", size)
        self.strongest = strongest

    def weakened(self, magnitude: Number) -> Number:
        return magnitude

    def check_sweeps(self, checks: Array, edges: Array, first: bool) -> list[Sweep]:
        sweep = self.sweep()
        slots = self.numbers(sweep, self.slots[edges])
        heard = [constant(sweep, self.first_message()) if first else sweep.number(slot) for slot in slots]
        signs = reduce(xor, heard, sweep.mask(self.plane(sweep, self.program.syndrome[checks])).choose(-1, 0))
        minima = leave_one_out(list(map(abs, heard)), Number.min, constant(sweep, self.strongest))
        for slot, own, minimum in zip(slots, heard, map(self.weakened, minima), strict=True):
            negative = ((signs ^ own) < 0).choose(-1, 0)
            sweep.store_number(slot, (minimum ^ negative) - negative)
        return [sweep]


class MinSumKernel(_IntegerKernel):
    def __init__(self, program: Program, decoder: MinSum) -> None:
        reach = max(decoder.scale.numerator, int(program.code.column_weights.max()) + 1) * decoder.largest
        super().__init__(program, decoder.largest, max(reach, decoder.scale.denominator))
        self.decoder = decoder

    def first_message(self) -> float:
        return self.decoder.channel

    def bit(self, heard: list[Number]) -> list[Number]:
        total = reduce(add, heard) + self.decoder.channel
        return [(total - own).min(self.strongest).max(-self.strongest) for own in heard]

    def flips(self, heard: list[Number]) -> Mask:
        total: Number = reduce(add, heard)
        return total < -self.decoder.channel

    def weakened(self, magnitude: Number) -> Number:
        scale, offset = self.decoder.scale, self.decoder.offset
        if scale != 1:
            magnitude = magnitude * scale.numerator / scale.denominator
        return (magnitude - offset).max(0) if offset else magnitude


class GallagerKernel(_IntegerKernel):
    def __init__(self, program: Program, decoder: Gallager) -> None:
        super().__init__(program, 1, 2 * int(program.code.column_weights.max()) + 2)
        self.decoder = decoder

    def first_message(self) -> float:
        return 1

    def bit(self, heard: list[Number]) -> list[Number]:
        # With k of the d - 1 others against, they sum to d - 1 - 2k.
        total, degree = reduce(add, heard), len(heard)
        enough = degree - 1 - 2 * min(self.decoder.votes_needed(degree), degree)
        return [(total - own > enough).choose(1, -1) for own in heard]

    def flips(self, heard: list[Number]) -> Mask:
        total: Number = reduce(add, heard)
        return total < -1


class ThresholdKernel(_IntegerKernel):
    """Messages are level numbers; sums use the rule's values, scaled to integers so that they are exact."""

    def __init__(self, program: Program, decoder: Faid, rule: Threshold) -> None:
        scale = math.lcm(*(value.denominator for value in (rule.channel, *rule.levels, *rule.thresholds)))
        self.channel = int(rule.channel * scale)
        self.levels = [int(level * scale) for level in rule.levels]
        self.thresholds = [int(threshold * scale) for threshold in rule.thresholds]
        self.decoder, self.rule = decoder, rule
        largest = max(self.channel, *self.levels, *self.thresholds, decoder.channel_weight, *decoder.level_weights)
        super().__init__(program, len(self.levels), largest * (int(program.code.column_weights.max()) + 1))

    @classmethod
    def program_for(cls, code: Code, decoder: Faid) -> Program:
        program = Program(code, LANES)
        for number, stage in enumerate(decoder.stages, 1):
            assert stage.threshold and not stage.decimation
            cls(program, decoder, stage.threshold).add_stage(number, stage.iterations)
        return program

    def first_message(self) -> float:
        return self.rule.send()

    @staticmethod
    def _staircase(number: Number, edges: list[int], heights: list[int]) -> Number:
        """The height of the last edge that |number| reaches, with the number's sign."""
        magnitude, height = abs(number), constant(number.body, 0)
        for edge, value in zip(edges, heights, strict=True):
            height = (magnitude > edge - 1).choose(value, height)
        return (number < 0).choose(-height, height)

    def bit(self, heard: list[Number]) -> list[Number]:
        numbers = list(range(1, self.strongest + 1))
        values = [self._staircase(message, numbers, self.levels) for message in heard]
        total = reduce(add, values) + self.channel
        return [self._staircase(total - own, self.thresholds, numbers) for own in values]

    def flips(self, heard: list[Number]) -> Mask:
        numbers, weights = list(range(1, self.strongest + 1)), list(self.decoder.level_weights[: self.strongest])
        total: Number = reduce(add, (self._staircase(message, numbers, weights) for message in heard))
        return total < -self.decoder.channel_weight
