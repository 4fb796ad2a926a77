"""The node rules of Gallager A and B. A message is 1 if it agrees with the received bit, and else -1."""

from collections.abc import Sequence
from functools import reduce
from operator import add

from verifier.decoders.gallager import Gallager
from verifier.kernels.program import Program
from verifier.kernels.rules.integers import UniformIntegerRules
from verifier.kernels.tracing.numbers import Mask, Number


class GallagerRules(UniformIntegerRules):
    def __init__(self, program: Program, decoder: Gallager, threshold: int | None) -> None:
        super().__init__(program, 1, 2 * int(program.code.column_weights.max()) + 2)
        self.decoder, self.threshold = decoder, threshold

    @classmethod
    def of(cls, program: Program, decoder: Gallager) -> list["GallagerRules"]:
        return [cls(program, decoder, threshold) for threshold in decoder.thresholds]

    def first_message(self) -> float:
        return 1

    def send(self, incoming: Sequence[Number]) -> list[Number]:
        against = [message.min(0) for message in incoming]  # -1 for each vote against the received bit
        total = reduce(add, against)
        needed = min(self.decoder.votes_needed(len(incoming), self.threshold), len(incoming))
        return [(total - own > -needed).choose(1, -1) for own in against]

    def flips(self, incoming: Sequence[Number]) -> Mask:
        total: Number = reduce(add, incoming)
        return total < -1

    def ties(self, incoming: Sequence[Number]) -> Mask:
        total: Number = reduce(add, incoming)
        return total.equals(-1)
