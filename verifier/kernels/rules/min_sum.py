"""The node rules of column-layered min-sum. Under the other schedules, min-sum runs as formulas."""

from abc import abstractmethod
from collections.abc import Sequence

from verifier.decoders.min_sum import MagnitudeCorrection, MinSum
from verifier.kernels.program import Program
from verifier.kernels.rules.base import Folding
from verifier.kernels.rules.integers import IntegerRules
from verifier.kernels.tracing.numbers import Number, constant
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array


class Summing(Folding[Number]):
    """Rules whose variable nodes add LLRs."""

    strongest: int

    @abstractmethod
    def channel_llr(self, sweep: Sweep, bits: Array) -> Number: ...

    @abstractmethod
    def decide_on(self, sweep: Sweep, bits: Array, posterior: Number) -> None: ...

    def saturated(self, number: Number) -> Number:
        return number.min(self.strongest).max(-self.strongest)

    def initial_message(self, sweep: Sweep, bits: Array) -> Number:
        return self.channel_llr(sweep, bits)

    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> list[Number]:
        posterior = sum(incoming, self.channel_llr(sweep, bits))
        return [self.saturated(posterior - own) for own in incoming]

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> None:
        self.decide_on(sweep, bits, sum(incoming, self.channel_llr(sweep, bits)))


class MinSumRules(IntegerRules, Summing):
    def __init__(self, program: Program, decoder: MinSum, correction: MagnitudeCorrection) -> None:
        code, scales = program.code, [each.scale for each in decoder.magnitude_corrections]
        reach = max(
            int(code.column_weights.max()) * decoder.largest + max(decoder.largest, decoder.channel),  # a posterior
            *(scale.numerator * decoder.largest for scale in scales),
            *(scale.denominator for scale in scales),
        )
        super().__init__(program, decoder.largest, reach)
        self.decoder, self.correction = decoder, correction

    @classmethod
    def of(cls, program: Program, decoder: MinSum) -> list["MinSumRules"]:
        return [cls(program, decoder, correction) for correction in decoder.magnitude_corrections]

    def channel_llr(self, sweep: Sweep, bits: Array) -> Number:
        if self.program.llr_type:
            return abs(self.program.llr(sweep, bits))
        punctured, value = self.program.punctured(sweep, bits), constant(sweep, self.decoder.channel)
        return punctured.choose(0, value) if punctured else value

    def initial_message(self, sweep: Sweep, bits: Array) -> Number:
        llr = self.channel_llr(sweep, bits)
        return llr.min(self.strongest) if self.decoder.channel > self.strongest else llr

    def decide_on(self, sweep: Sweep, bits: Array, posterior: Number) -> None:
        punctured = self.program.punctured(sweep, bits)
        if punctured or self.program.marks_ties:
            sweep.store_mask(sweep.place(self.program.undecided[bits]), posterior.equals(0))
        least_kept = punctured.choose(1, 0) if punctured else constant(sweep, 0)
        sweep.store_mask(sweep.place(self.program.flipped[bits]), posterior < least_kept)

    def corrected_magnitude(self, magnitude: Number) -> Number:
        scale, offset, table = self.correction
        if table:
            return magnitude.looked_up(table)
        if scale != 1:
            magnitude = magnitude * scale.numerator / scale.denominator
        return (magnitude - offset).max(0) if offset else magnitude
