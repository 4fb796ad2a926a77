"""The bit-sliced kernel of FAID stages: each table becomes a Boolean circuit."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from operator import and_
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.stages import Rule, Stage, Table, in_rule
from verifier.graph.code import Code
from verifier.kernels.messages import SILENCE, Alphabet, Message, holds_unordered, look_up
from verifier.kernels.native import vector_bytes
from verifier.kernels.planes import FALSE, TRUE, Plane, parity
from verifier.kernels.program import ANY_DECIMATED, NEWLY_DECIMATED, Program, leave_one_out
from verifier.kernels.sweep import Place, Sweep

T = TypeVar("T")

# So many iterations after a reset get circuits for the levels that can really occur.
_SPECIALISED = 3
# Up to so many edges, the messages of the widest batch stay in a core's own cache.
_WIDE_EDGES = 4096

# Builds what a bit sends from its other messages, within an alphabet.
Sender = Callable[[Sweep, Sequence[Message], Alphabet], Message]
# Builds the lanes in which a bit's three messages have some property.
Test = Callable[[Sweep, Sequence[Message]], Plane]


@dataclass(frozen=True)
class ByTable:
    table: Table

    def __call__(self, _sweep: Sweep, heard: Sequence[Message], alphabet: Alphabet) -> Message:
        return look_up(self.table, heard, alphabet)


@dataclass(frozen=True)
class ByRule:
    rule: Rule

    def __call__(self, _sweep: Sweep, heard: Sequence[Message]) -> Plane:
        return holds_unordered(lambda *messages: in_rule(self.rule, messages), heard)


def unless_fixed(message: Message, fixed: Plane) -> Message:
    """A decimated bit sends the strongest message."""
    return Message(message.alphabet, tuple(plane | fixed for plane in message.strong), message.negative & ~fixed)


def keeps(decoder: Faid, heard: Sequence[Message]) -> Plane:
    weight, channel = cache(decoder.weight), decoder.channel_weight
    return holds_unordered(lambda *messages: channel + sum(map(weight, messages)) >= 0, heard)


class Pass(NamedTuple):
    """An iteration: how bits answer, what they have heard before it, and what they hear in it."""

    send: Sender
    before: Alphabet
    after: Alphabet


class BitSliced:
    """Traces FAID iterations and decimation rounds into a program, for flooding on column weight 3.

    There the first iterations after a reset know few levels, and get smaller circuits.
    """

    def __init__(self, code: Code, decoder: Faid) -> None:
        self.code, self.decoder = code, decoder
        self.program = Program(code, plane_lanes(code))
        self.lanes, self.size = self.program.lanes, self.program.plane_bytes
        self.decimated = self.program.reserve(code.n, self.size)
        self.bits = np.flatnonzero(code.column_weights)
        self._traced: dict[Hashable, Any] = {}

    def once(self, trace: Callable[..., T], *arguments: Hashable) -> T:
        """Stages have much in common, which is traced only for the first."""
        if (key := (trace, *arguments)) not in self._traced:
            self._traced[key] = trace(*arguments)
        return cast(T, self._traced[key])

    def slots(self, alphabet: Alphabet) -> Array:
        """Each edge's offset. Layouts get regions of their own, so that narrow messages stay dense in cache."""
        return self.program.shared_slots(alphabet.planes * self.size)

    def _heard_slots(self, alphabet: Alphabet) -> Array:
        return self.slots(alphabet)

    def load(self, sweep: Sweep, place: Place, alphabet: Alphabet) -> Message:
        return Message.stored_as(alphabet, [sweep.plane(place + k * self.size) for k in range(alphabet.planes)])

    def store(self, sweep: Sweep, place: Place, message: Message) -> None:
        for k, plane in enumerate(message.stored):
            sweep.store_plane(place + k * self.size, plane)

    def _hear(self, sweep: Sweep, alphabet: Alphabet, edges: Array) -> list[Message]:
        """The messages that bits hold from their checks, for each column of `edges`."""
        if alphabet == SILENCE:
            return [Message(alphabet, (), FALSE)] * edges.shape[1]
        if alphabet.planes:
            heard = [self.load(sweep, slot, alphabet) for slot in sweep.places(self._heard_slots(alphabet)[edges])]
        else:
            heard = [Message(alphabet, (), FALSE)] * edges.shape[1]
        if alphabet.signed:
            return heard
        # No bit sent a negative message, so a check's sign is its syndrome bit.
        signs = (sweep.place(self.program.syndrome[checks]) for checks in self.code.edge_check[edges].T)
        return [replace(message, negative=sweep.plane(sign)) for message, sign in zip(heard, signs, strict=True)]

    def fixed(self, sweep: Sweep, bits: Array, decimating: bool) -> Plane:
        return sweep.plane(sweep.place(self.decimated[bits])) if decimating else FALSE

    def _bit_sweep(
        self, alphabet: Alphabet, decimating: bool, decide: bool, answered: Pass | None, test: Test | None
    ) -> Sweep:
        """All that bits do with the messages that they hold, in one pass over memory."""
        sweep = Sweep(self.lanes)
        heard = self._hear(sweep, alphabet, np.arange(self.code.edges).reshape(-1, 3))
        fixed = self.fixed(sweep, self.bits, decimating)
        if decide:
            sweep.store_plane(sweep.place(self.program.flipped), ~(keeps(self.decoder, heard) | fixed))
        if test:
            chosen = test(sweep, heard)
            sweep.gather(NEWLY_DECIMATED * self.size, chosen & ~fixed)
            sweep.gather(ANY_DECIMATED * self.size, chosen | fixed)
            sweep.store_plane(sweep.place(self.decimated[self.bits]), chosen | fixed)
        if answered and answered.after.planes:
            for own, slot in enumerate(sweep.places(self.slots(answered.after).reshape(-1, 3))):
                message = answered.send(sweep, heard[:own] + heard[own + 1 :], answered.after)
                self.store(sweep, slot, unless_fixed(message, fixed))
        return sweep

    def _answer(
        self, sweep: Sweep, checks: Array, slots: Sequence[Place], alphabet: Alphabet, heard: Sequence[Message]
    ) -> None:
        # The minimum reaches a magnitude if all others do.
        strong = [leave_one_out(planes, and_, TRUE) for planes in zip(*(each.strong for each in heard), strict=True)]
        signs = [each.negative for each in heard]
        total = parity(signs) ^ sweep.plane(sweep.place(self.program.syndrome[checks])) if alphabet.signed else FALSE
        for own, slot in enumerate(slots):
            self.store(sweep, slot, Message(alphabet, tuple(planes[own] for planes in strong), total ^ signs[own]))

    def check_sweep(self, checks: Array, edges: Array, alphabet: Alphabet) -> Sweep:
        sweep, size = Sweep(self.lanes), alphabet.planes * self.size
        slots = [self.program.scattered(sweep, self.slots(alphabet)[column], size) for column in edges.T]
        self._answer(sweep, checks, slots, alphabet, [self.load(sweep, slot, alphabet) for slot in slots])
        return sweep

    def _pulling_sweep(self, checks: Array, edges: Array, now: Pass, decimating: bool) -> Sweep:
        """Checks work out for themselves what their bits send, which then is never stored."""
        sweep, heard, size = Sweep(self.lanes), [], now.after.planes * self.size
        slots = [self.program.scattered(sweep, self.slots(now.after)[column], size) for column in edges.T]
        for column in edges.T:
            others = column[:, None] // 3 * 3 + (column[:, None] + [1, 2]) % 3
            message = now.send(sweep, self._hear(sweep, now.before, others), now.after)
            heard.append(unless_fixed(message, self.fixed(sweep, column // 3, decimating)))
        self._answer(sweep, checks, slots, now.after, heard)
        return sweep

    def _passing(self, now: Pass, sent: bool, decimating: bool) -> list[Sweep]:
        """The sweeps after which bits hold an iteration's messages. They may have `sent` theirs already."""
        groups = self.program.check_groups
        if not now.after.planes:
            return []
        if self._pulls(now):
            return [self._pulling_sweep(*group, now, decimating) for group in groups]
        sending = [] if sent else [self._bit_sweep(now.before, decimating, False, now, None)]
        return sending + self.once(self._check_sweeps, now.after)

    def _pulls(self, now: Pass) -> bool:
        """That pays while all that bits have heard is the syndrome."""
        return not now.before.planes and self.program.may_pull

    def _check_sweeps(self, alphabet: Alphabet) -> list[Sweep]:
        return [self.check_sweep(*group, alphabet) for group in self.program.check_groups]

    def _iteration(self, now: Pass, sent: bool, following: Pass | None, test: Test | None, decimating: bool) -> int:
        """As bits decide, they may send the messages of the `following` iteration, or be decimated."""
        sweeps = self.once(self._passing, now, sent, decimating)
        deciding = self.once(self._bit_sweep, now.after, decimating, True, following, test)
        return self.program.add_iteration([*sweeps, deciding], needed=len(sweeps) + bool(following or test))

    def _steps(self, passes: Sequence[Pass], decimating: bool, test: Test | None, *, endless: bool) -> list[int]:
        """The last of `passes` is `endless`, or else it ends the phase, with `test` if there is one."""
        steps, sent = [], False
        # An endless one is repeated until its step is the same each time.
        repeats = [passes[-1]] * (_SPECIALISED + 1) if endless else [None]
        for number, (now, following) in enumerate(pairwise([*passes, *repeats])):
            assert now is not None
            # Without decimation most batches end early, and should not have sent messages for nothing.
            apart = following is None or self._pulls(following) or (not decimating and number < _SPECIALISED - 1)
            closing = None if following else test
            steps.append(self.once(self._iteration, now, sent, None if apart else following, closing, decimating))
            sent = not apart
        return steps

    def steps(self, senders: Sequence[Sender], full: Alphabet, decimating: bool, tested: bool) -> list[int]:
        """The steps after a reset, with all levels. With `tested`, a `decimation` may follow any of them."""
        first, *later = senders
        passes = [Pass(first, SILENCE, full), *(Pass(send, full, full) for send in later or [first])]
        if tested:
            return [self.once(self._iteration, each, False, None, None, decimating) for each in passes]
        return self._steps(passes, decimating, None, endless=True)

    def decimation(self, test: Test, alphabet: Alphabet, first: bool) -> int:
        return self.program.add_step([self._bit_sweep(alphabet, not first, False, None, test)])

    def _phase(self, tables: Sequence[Table], count: int, decimating: bool, test: Test | None) -> tuple[list[int], int]:
        """The steps of so many iterations after a reset and of the decimation after them, as `add_phase` takes them."""
        s = len(tables[0]) // 2
        # A decimated bit sends the strongest message, and so does a check of degree 1.
        strongest = [s] if decimating or 1 in self.code.row_weights else []
        passes, before = [], SILENCE
        for number in range(count):
            table = tables[min(number, len(tables) - 1)]
            reached = [table[a + s][b + s] for a in before.levels for b in before.levels]
            after = Alphabet.of(reached + strongest if number < _SPECIALISED else range(-s, s + 1))
            passes.append(Pass(ByTable(table), before, after))
            if before == after and number + 1 >= len(tables) and not test:
                break
            before = after
        return self._steps(passes, decimating, test, endless=len(passes) < count), -1

    def add_stage(self, number: int, stage: Stage) -> None:
        def add(tables: Sequence[Table], count: int, decimating: bool, test: Test | None, rounds: int = 0) -> None:
            steps, closing = self._phase(tables, count, decimating, test)
            self.program.add_phase(number, steps, count, closing, rounds)

        if plan := stage.decimation:
            add(plan.tables, plan.first_after, False, ByRule(plan.first_rule))
            if rounds := later_rounds(self.code, plan.max_rounds):
                add(plan.tables, plan.every, True, ByRule(plan.rule), rounds)
        add(stage.tables, stage.iterations, plan is not None, None)


def plane_lanes(code: Code) -> int:
    return 8 * vector_bytes() if code.edges <= _WIDE_EDGES else 256


def later_rounds(code: Code, max_rounds: int | None) -> int:
    """The most rounds that can follow the first: all but two of them must decimate a bit."""
    return code.n + 2 if max_rounds is None else max_rounds - 1
