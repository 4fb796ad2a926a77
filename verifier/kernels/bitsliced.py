"""The bit-sliced kernel of FAID stages: each table becomes a Boolean circuit."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from operator import and_

import numpy as np

from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.stages import Rule, Stage, Table, in_rule
from verifier.graph.code import Code
from verifier.kernels.messages import SILENCE, Alphabet, Message, holds_unordered, look_up
from verifier.kernels.planes import FALSE, TRUE, Plane, parity
from verifier.kernels.program import ANY_DECIMATED, NEWLY_DECIMATED, Program, leave_one_out
from verifier.kernels.sweep import Sweep

LANES = 256
# So many iterations after a reset get circuits for the levels that can really occur.
_SPECIALISED = 3

# Builds what a bit sends from its other messages, within an alphabet.
Sender = Callable[[Sweep, Sequence[Message], Alphabet], Message]
# Builds the lanes in which a bit's three messages have some property.
Test = Callable[[Sweep, Sequence[Message]], Plane]


def by_table(table: Table, _sweep: Sweep, heard: Sequence[Message], alphabet: Alphabet) -> Message:
    return look_up(table, heard, alphabet)


def unless_fixed(message: Message, fixed: Plane) -> Message:
    """A decimated bit sends the strongest message."""
    return Message(message.alphabet, tuple(plane | fixed for plane in message.strong), message.negative & ~fixed)


def keeps(decoder: Faid, heard: Sequence[Message]) -> Plane:
    weight, channel = cache(decoder.weight), decoder.channel_weight
    return holds_unordered(lambda *messages: channel + sum(map(weight, messages)) >= 0, heard)


class BitSliced:
    """Traces FAID iterations and decimation rounds into a program, for flooding on column weight 3.

    There the first iterations after a reset know few levels, and get smaller circuits.
    """

    def __init__(self, code: Code, decoder: Faid) -> None:
        self.code, self.decoder = code, decoder
        self.program = Program(code, LANES)
        self.size = self.program.plane_bytes
        self.decimated = self.program.reserve(code.n, self.size)
        self.bits = np.flatnonzero(code.column_weights)
        self._steps: dict[Hashable, int] = {}

    def _slots(self, alphabet: Alphabet) -> Array:
        """Each edge's offset. Layouts get regions of their own, so that narrow messages stay dense in cache."""
        return self.program.shared_slots(alphabet.planes * self.size)

    def _heard_slots(self, alphabet: Alphabet) -> Array:
        return self._slots(alphabet)

    def _hear(self, sweep: Sweep, alphabet: Alphabet) -> list[Message]:
        """The three messages that a bit holds from its checks."""
        if alphabet == SILENCE:
            return [Message(alphabet, (), FALSE)] * 3
        count = len(alphabet.magnitudes) - 1
        slots = sweep.places(self._heard_slots(alphabet).reshape(-1, 3))
        if alphabet.signed:
            signs = [slot + count * self.size for slot in slots]
        else:  # no bit sent a negative message, so a check's sign is its syndrome bit
            signs = [sweep.place(self.program.syndrome[checks]) for checks in self.code.edge_check.reshape(-1, 3).T]
        return [
            Message(alphabet, tuple(sweep.plane(slot + k * self.size) for k in range(count)), sweep.plane(sign))
            for slot, sign in zip(slots, signs, strict=True)
        ]

    def _fixed(self, sweep: Sweep, decimating: bool) -> Plane:
        return sweep.plane(sweep.place(self.decimated)) if decimating else FALSE

    def _bit_sweep(self, send: Sender, before: Alphabet, after: Alphabet, decimating: bool) -> Sweep:
        sweep = Sweep(LANES)
        heard, fixed = self._hear(sweep, before), self._fixed(sweep, decimating)
        for own, slot in enumerate(sweep.places(self._slots(after).reshape(-1, 3))):
            message = unless_fixed(send(sweep, heard[:own] + heard[own + 1 :], after), fixed)
            for k, plane in enumerate([*message.strong, message.negative][: after.planes]):
                sweep.store_plane(slot + k * self.size, plane)
        return sweep

    def check_sweep(self, checks: Array, edges: Array, alphabet: Alphabet) -> Sweep:
        sweep = Sweep(LANES)
        slots = [
            self.program.scattered(sweep, self._slots(alphabet)[column], alphabet.planes * self.size)
            for column in edges.T
        ]
        for k in range(alphabet.planes):
            heard = [sweep.plane(slot + k * self.size) for slot in slots]
            if k < len(alphabet.magnitudes) - 1:  # the minimum reaches k if all others do
                sent = leave_one_out(heard, and_, TRUE)
            else:
                total = parity(heard) ^ sweep.plane(sweep.place(self.program.syndrome[checks]))
                sent = [total ^ sign for sign in heard]
            for slot, plane in zip(slots, sent, strict=True):
                sweep.store_plane(slot + k * self.size, plane)
        return sweep

    def _decision_sweep(self, alphabet: Alphabet, decimating: bool) -> Sweep:
        sweep = Sweep(LANES)
        keep = keeps(self.decoder, self._hear(sweep, alphabet))
        sweep.store_plane(sweep.place(self.program.flipped), ~(keep | self._fixed(sweep, decimating)))
        return sweep

    def _iteration(self, send: Sender, before: Alphabet, after: Alphabet, decimating: bool) -> int:
        sweeps = []
        if after.planes:
            sweeps.append(self._bit_sweep(send, before, after, decimating))
            sweeps += [self.check_sweep(checks, edges, after) for checks, edges in self.program.check_groups]
        return self.program.add_iteration([*sweeps, self._decision_sweep(after, decimating)])

    def steps(self, senders: Sequence[Sender], full: Alphabet, decimating: bool, tested: bool) -> list[int]:
        """The steps after a reset, with all levels. With `tested`, a decimation may follow any of them."""
        first, *later = senders
        return [
            self._iteration(send, before, full, decimating)
            for send, before in [(first, SILENCE), *((send, full) for send in later or [first])]
        ]

    def decimation(self, test: Test, alphabet: Alphabet, *, first: bool) -> int:
        sweep = Sweep(LANES)
        chosen, place = test(sweep, self._hear(sweep, alphabet)), sweep.place(self.decimated[self.bits])
        fixed = FALSE if first else sweep.plane(place)
        sweep.gather(NEWLY_DECIMATED * self.size, chosen & ~fixed)
        sweep.gather(ANY_DECIMATED * self.size, chosen | fixed)
        sweep.store_plane(place, chosen | fixed)
        return self.program.add_step([sweep])

    def _table_steps(
        self, tables: Sequence[Table], count: int, decimating: bool, tested: bool
    ) -> tuple[list[int], Alphabet]:
        """The steps of so many iterations after a reset, and the alphabet at the end of the last."""
        s = len(tables[0]) // 2
        full = Alphabet.of(range(-s, s + 1))
        # A decimated bit sends the strongest message, and so does a check of degree 1.
        strongest = [s] if decimating or 1 in self.code.row_weights else []
        steps, before = [], SILENCE
        for number in range(count):
            table = tables[min(number, len(tables) - 1)]
            reached = [table[a + s][b + s] for a in before.levels for b in before.levels]
            after = Alphabet.of(reached + strongest) if number < _SPECIALISED else full
            key = (table, before, after, decimating)
            if key not in self._steps:
                self._steps[key] = self._iteration(partial(by_table, table), before, after, decimating)
            steps.append(self._steps[key])
            if before == after and number + 1 >= len(tables):
                break
            before = after
        return steps, before

    def _rule_step(self, rule: Rule, alphabet: Alphabet, first: bool) -> int:
        def test(_sweep: Sweep, heard: Sequence[Message]) -> Plane:
            return holds_unordered(lambda *messages: in_rule(rule, messages), heard)

        key = (rule, alphabet, first)
        if key not in self._steps:
            self._steps[key] = self.decimation(test, alphabet, first=first)
        return self._steps[key]

    def add_stage(self, number: int, stage: Stage) -> None:
        if plan := stage.decimation:
            steps, alphabet = self._table_steps(plan.tables, plan.first_after, False, True)
            self.program.add_phase(number, steps, plan.first_after, self._rule_step(plan.first_rule, alphabet, True))
            if rounds := later_rounds(self.code, plan.max_rounds):
                steps, alphabet = self._table_steps(plan.tables, plan.every, True, True)
                self.program.add_phase(number, steps, plan.every, self._rule_step(plan.rule, alphabet, False), rounds)
        steps = self._table_steps(stage.tables, stage.iterations, plan is not None, False)[0]
        self.program.add_phase(number, steps, stage.iterations)


def later_rounds(code: Code, max_rounds: int | None) -> int:
    """The most rounds that can follow the first: all but two of them must decimate a bit."""
    return code.n + 2 if max_rounds is None else max_rounds - 1
