"""The node rules of a FAID that is given by a linear-threshold rule, and so fits any column weight."""

import copy
from collections.abc import Sequence
from functools import reduce
from operator import add

from verifier.decoders.faid import Faid
from verifier.decoders.stages import Stage, Threshold
from verifier.kernels.program import Program
from verifier.kernels.rules.integers import UniformIntegerRules, UniformRules, with_sign
from verifier.kernels.tracing.numbers import Mask, Number, constant


class ThresholdRules(UniformIntegerRules):
    """Messages are level numbers; sums use the rule's values, scaled to integers so that they are exact."""

    def __init__(self, program: Program, decoder: Faid, rule: Threshold, stage: Stage) -> None:
        """All iterations of a stage share their slots, and so must have numbers of one size."""
        self.decoder, self.rule, self.channel_weight = decoder, rule, decoder.channel_weight
        self.channel, self.levels, self.thresholds = rule.in_integers()
        scaled = [each.in_integers() for _, each in stage.bit_rules if each]
        largest = max(max(each.channel, *each.levels, *each.thresholds) for each in scaled)
        largest = max(largest, decoder.channel_weight, *decoder.level_weights)
        super().__init__(program, len(self.levels), largest * (int(program.code.column_weights.max()) + 1))

    @classmethod
    def of_stage(cls, program: Program, decoder: Faid, stage: Stage) -> list["ThresholdRules"]:
        assert not stage.decimation and all(rule for _, rule in stage.bit_rules)
        return [cls(program, decoder, rule, stage) for _, rule in stage.bit_rules if rule]

    def first_message(self) -> float:
        return self.rule.send()

    @staticmethod
    def _staircase(number: Number, edges: list[int], heights: list[int]) -> Number:
        """The height of the last edge that |number| reaches, with the number's sign."""
        magnitude, height = abs(number), constant(number.body, 0)
        for edge, value in zip(edges, heights, strict=True):
            height = (magnitude > edge - 1).choose(value, height)
        return with_sign(number, height)

    def send(self, incoming: Sequence[Number]) -> list[Number]:
        numbers = list(range(1, self.strongest + 1))
        values = [self._staircase(message, numbers, self.levels) for message in incoming]
        total = reduce(add, values) + self.channel
        return [self._staircase(total - own, self.thresholds, numbers) for own in values]

    @property
    def when_punctured(self) -> UniformRules:
        rules = copy.copy(self)
        rules.channel = rules.channel_weight = 0
        return rules

    def _vote(self, incoming: Sequence[Number]) -> Number:
        numbers, weights = list(range(1, self.strongest + 1)), list(self.decoder.level_weights[: self.strongest])
        return reduce(add, (self._staircase(message, numbers, weights) for message in incoming))

    def flips(self, incoming: Sequence[Number]) -> Mask:
        return self._vote(incoming) < -self.channel_weight

    def ties(self, incoming: Sequence[Number]) -> Mask:
        return self._vote(incoming).equals(-self.channel_weight)
