"""Bit-sliced FAID stages under any schedule, and for either column weight."""

from collections.abc import Sequence
from operator import and_

from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.stages import Table
from verifier.graph.code import Code
from verifier.kernels.bitsliced import BitSliced, ByTable, Sender, Test, keeps, unless_fixed
from verifier.kernels.messages import Alphabet, Message
from verifier.kernels.planes import FALSE, TRUE
from verifier.kernels.program import leave_one_out
from verifier.kernels.rules import Folding
from verifier.kernels.schedules import iterations
from verifier.kernels.sweep import Place, Sweep


class TableRules(Folding[Message]):
    """One iteration of a table, for any schedule. With `remembered`, bits leave there what they decided on."""

    def __init__(
        self, builder: BitSliced, send: Sender, alphabet: Alphabet, decimating: bool, remembered: Array | None
    ) -> None:
        self.builder, self.program, self.send, self.alphabet = builder, builder.program, send, alphabet
        self.decimating, self.remembered, self.slot_size = decimating, remembered, alphabet.planes * builder.size
        self.slots = self.program.shared_slots(self.slot_size)

    def sweep(self) -> Sweep:
        return Sweep(self.builder.lanes)

    def load(self, sweep: Sweep, place: Place) -> Message:
        return self.builder.load(sweep, place, self.alphabet)

    def store(self, sweep: Sweep, place: Place, message: Message) -> None:
        self.builder.store(sweep, place, message)

    def silence(self, sweep: Sweep) -> Message:
        return Message.constant(self.alphabet, 0)

    def opening(self, sweep: Sweep, bits: Array) -> Message:
        silence = [self.silence(sweep)] * (self.builder.decoder.column_weight - 1)
        return unless_fixed(self.send(sweep, silence, self.alphabet), self.builder.fixed(sweep, bits, self.decimating))

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Message]) -> list[Message]:
        sent = (self.send(sweep, [*heard[:own], *heard[own + 1 :]], self.alphabet) for own in range(len(heard)))
        return [unless_fixed(message, self.builder.fixed(sweep, bits, self.decimating)) for message in sent]

    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Message:
        sign = FALSE if checks is None else sweep.plane(sweep.place(self.program.syndrome[checks]))
        return Message(self.alphabet, (TRUE,) * (len(self.alphabet.magnitudes) - 1), sign)

    def combined(self, a: Message, b: Message) -> Message:
        return Message(self.alphabet, tuple(map(and_, a.strong, b.strong)), a.negative ^ b.negative)

    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Message]) -> list[Message]:
        return leave_one_out([*heard, self.neutral(sweep, checks)], self.combined, self.neutral(sweep))[:-1]

    def check_sweeps(self, checks: Array, edges: Array, *, first: bool) -> list[Sweep]:
        if first:
            return super().check_sweeps(checks, edges, first=True)
        return [self.builder.check_sweep(checks, edges, self.alphabet)]

    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Message]) -> None:
        keep = keeps(self.builder.decoder, heard) | self.builder.fixed(sweep, bits, self.decimating)
        sweep.store_plane(sweep.place(self.program.flipped[bits]), ~keep)
        for index, message in enumerate(heard if self.remembered is not None else ()):
            assert self.remembered is not None
            self.store(sweep, sweep.place(self.remembered[self.program.code.bit_start[bits] + index]), message)


class Scheduled(BitSliced):
    """Every iteration has all levels."""

    def _heard_slots(self, alphabet: Alphabet) -> Array:
        """Only the row-layered schedule ends an iteration with the checks' messages in the slots."""
        if self.decoder.schedule.by_rows:
            return self.slots(alphabet)
        return self.program.shared("heard", self.code.edges, alphabet.planes * self.size)

    def steps(self, senders: Sequence[Sender], full: Alphabet, decimating: bool, tested: bool) -> list[int]:
        remembered = self._heard_slots(full) if tested and not self.decoder.schedule.by_rows else None
        rules = [TableRules(self, send, full, decimating, remembered) for send in senders]
        return list(map(self.program.add_iteration, iterations(self.decoder.schedule, rules)))

    def _phase(self, tables: Sequence[Table], count: int, decimating: bool, test: Test | None) -> tuple[list[int], int]:
        full = Alphabet.of(range(-(s := len(tables[0]) // 2), s + 1))
        steps = self.once(self.steps, tuple(map(ByTable, tables)), full, decimating, test is not None)
        return steps, self.once(self.decimation, test, full, not decimating) if test else -1


def builder_for(code: Code, decoder: Faid) -> BitSliced:
    plain = not decoder.schedule.layered and (code.column_weights == 3).all()
    return (BitSliced if plain else Scheduled)(code, decoder)
