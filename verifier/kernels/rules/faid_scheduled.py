"""The kernel of a FAID under any schedule, for column weight 3 or 4. Every iteration has all levels."""

from collections.abc import Sequence
from operator import and_

from verifier.decoders.faid import Faid
from verifier.decoders.stages import Table
from verifier.graph.code import Code
from verifier.kernels.ending import USUAL, Ending
from verifier.kernels.rules.base import Folding
from verifier.kernels.rules.faid_flooding import (
    ByTable,
    DecimationRule,
    FaidChecks,
    FloodingBuilder,
    PhaseSteps,
    VariableRule,
    unless_decimated,
)
from verifier.kernels.rules.faid_messages import Alphabet, Message
from verifier.kernels.schedules import iterations
from verifier.kernels.tracing.planes import FALSE, TRUE, Plane
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array


class TableRules(FaidChecks, Folding[Message]):
    """One iteration of a table. With `kept`, variable nodes copy their incoming messages there, for decimation."""

    def __init__(
        self,
        builder: FloodingBuilder,
        rule: VariableRule,
        alphabet: Alphabet,
        after_decimation: bool,
        kept: Array | None,
    ) -> None:
        super().__init__(builder.program, alphabet)
        self.builder, self.rule = builder, rule
        self.after_decimation, self.kept = after_decimation, kept

    def _decimated(self, sweep: Sweep, bits: Array) -> Plane:
        return self.builder.decimated(sweep, bits, self.after_decimation)

    def _sent(self, sweep: Sweep, bits: Array, others: Sequence[Message]) -> Message:
        return unless_decimated(self.rule(sweep, others, self.alphabet), self._decimated(sweep, bits))

    def zero_message(self, sweep: Sweep) -> Message:
        return Message.constant(self.alphabet, 0)

    def initial_message(self, sweep: Sweep, bits: Array) -> Message:
        return self._sent(sweep, bits, [self.zero_message(sweep)] * (self.builder.decoder.column_weight - 1))

    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Message]) -> list[Message]:
        return [self._sent(sweep, bits, [*incoming[:own], *incoming[own + 1 :]]) for own in range(len(incoming))]

    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Message:
        sign = FALSE if checks is None else sweep.plane(sweep.place(self.program.syndrome[checks]))
        return Message(self.alphabet, (TRUE,) * (len(self.alphabet.magnitudes) - 1), sign)

    def combined(self, a: Message, b: Message) -> Message:
        return Message(self.alphabet, tuple(map(and_, a.strong, b.strong)), a.negative ^ b.negative)

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Message]) -> None:
        self.builder.decide(sweep, bits, incoming, self._decimated(sweep, bits))
        if self.kept is not None:
            for index, message in enumerate(incoming):
                self.store(sweep, sweep.place(self.kept[self.program.code.bit_start[bits] + index]), message)


class ScheduledBuilder(FloodingBuilder):
    """Takes its iterations from `schedules`, and keeps the rest."""

    def incoming_slots(self, alphabet: Alphabet) -> Array:
        """Only the row-layered schedule ends an iteration with the check nodes' messages in the slots."""
        if self.decoder.schedule.by_rows:
            return super().incoming_slots(alphabet)
        return self.program.shared("incoming", self.code.edges, alphabet.planes * self.program.plane_bytes)

    def steps(
        self, rules: Sequence[VariableRule], full: Alphabet, after_decimation: bool, may_decimate: bool
    ) -> list[int]:
        kept = self.incoming_slots(full) if may_decimate and not self.decoder.schedule.by_rows else None
        by_iteration = [TableRules(self, rule, full, after_decimation, kept) for rule in rules]
        return list(map(self.program.add_iteration, iterations(self.decoder.schedule, by_iteration)))

    def _phase(
        self, tables: Sequence[Table], count: int, after_decimation: bool, decimate: DecimationRule | None
    ) -> PhaseSteps:
        s = len(tables[0]) // 2
        full = Alphabet.of(range(-s, s + 1))
        steps = self.once(self.steps, tuple(map(ByTable, tables)), full, after_decimation, decimate is not None)
        if decimate is None:
            return PhaseSteps(steps)
        return PhaseSteps(steps, self.once(self.decimation, decimate, full, not after_decimation))


def builder_for(code: Code, decoder: Faid, ending: Ending = USUAL) -> FloodingBuilder:
    if not decoder.schedule.layered and (code.column_weights == 3).all():
        return FloodingBuilder(code, decoder, ending)
    return ScheduledBuilder(code, decoder, ending)
