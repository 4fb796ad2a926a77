"""The kernel of a FAID with flooding and column weight 3. Each table becomes a Boolean circuit on bit planes.

The first iterations after a reset can have only a few levels. They get smaller circuits and narrower messages.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from operator import and_
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from verifier.decoders.faid import Faid
from verifier.decoders.stages import Rule, Stage, Table, in_rule
from verifier.graph.code import Code
from verifier.kernels.ending import Ending
from verifier.kernels.layout import ANY_DECIMATED, NEWLY_DECIMATED, leave_one_out
from verifier.kernels.program import NO_STEP, Program
from verifier.kernels.rules.base import CheckRules
from verifier.kernels.rules.faid_messages import ONLY_ZERO, Alphabet, Message, holds_unordered, look_up
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.native import vector_bytes
from verifier.kernels.tracing.planes import FALSE, TRUE, Plane, parity
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array

T = TypeVar("T")

# So many iterations after a reset get circuits for the levels that can really occur.
_SPECIALISED = 3
# Up to so many edges, the messages of the widest batch stay in a core's own cache.
_WIDE_EDGES = 4096

# Builds what a variable node sends from its other messages, within an alphabet.
VariableRule = Callable[[Sweep, Sequence[Message], Alphabet], Message]
# Builds the lanes in which a variable node is decimated on its three messages.
DecimationRule = Callable[[Sweep, Sequence[Message]], Plane]


@dataclass(frozen=True)
class ByTable:
    """A `VariableRule` that compares equal for equal tables, so that stages can share what is traced."""

    table: Table

    def __call__(self, _sweep: Sweep, incoming: Sequence[Message], alphabet: Alphabet) -> Message:
        return look_up(self.table, incoming, alphabet)


@dataclass(frozen=True)
class ByRule:
    """The same for a `DecimationRule`."""

    rule: Rule

    def __call__(self, _sweep: Sweep, incoming: Sequence[Message]) -> Plane:
        return holds_unordered(lambda *messages: in_rule(self.rule, messages), incoming)


def unless_decimated(message: Message, decimated: Plane) -> Message:
    """A decimated variable node sends the strongest message."""
    strong = tuple(plane | decimated for plane in message.strong)
    return Message(message.alphabet, strong, message.negative & ~decimated)


class FaidChecks(CheckRules[Message]):
    """The check node rule on the messages of one alphabet. Each size of message has a region of its own."""

    def __init__(self, program: Program, alphabet: Alphabet) -> None:
        self.program, self.alphabet = program, alphabet
        self.slot_size = alphabet.planes * program.plane_bytes
        self.slots = program.shared_slots(self.slot_size)

    def sweep(self) -> Sweep:
        return Sweep(self.program.lanes)

    def load(self, sweep: Sweep, place: Place) -> Message:
        return Message.stored_as(self.alphabet, sweep.planes(place, self.slot_size))

    def store(self, sweep: Sweep, place: Place, message: Message) -> None:
        sweep.store_planes(place, message.stored)

    def check_to_variable(self, sweep: Sweep, checks: Array, incoming: Sequence[Message]) -> list[Message]:
        # The minimum reaches a magnitude if all other messages do.
        by_magnitude = zip(*(message.strong for message in incoming), strict=True)
        strong = [leave_one_out(planes, and_, TRUE) for planes in by_magnitude]
        signs = [message.negative for message in incoming]
        product = FALSE
        if self.alphabet.signed:
            product = parity(signs) ^ sweep.plane(sweep.place(self.program.syndrome[checks]))
        return [
            Message(self.alphabet, tuple(planes[own] for planes in strong), product ^ signs[own])
            for own in range(len(incoming))
        ]


class Update(NamedTuple):
    """One iteration: the variable node rule, the alphabet of its inputs, and that of the messages that it leads to."""

    rule: VariableRule
    before: Alphabet
    after: Alphabet


class PhaseSteps(NamedTuple):
    iterations: list[int]
    closing: int = NO_STEP


class FloodingBuilder:
    """Traces a FAID's iterations and rounds of decimation into a program. Edge 3v + i is the i-th of bit v."""

    def __init__(self, code: Code, decoder: Faid, ending: Ending) -> None:
        self.code, self.decoder = code, decoder
        self.program = Program(code, plane_lanes(code), ending)
        self.bits = np.flatnonzero(code.column_weights)
        self._decimated = self.program.reserve(code.n, self.program.plane_bytes)
        self._traced: dict[Hashable, Any] = {}

    def once(self, trace: Callable[..., T], *arguments: Hashable) -> T:
        """Stages have much in common, which is traced only for the first."""
        key = (trace, *arguments)
        if key not in self._traced:
            self._traced[key] = trace(*arguments)
        return cast(T, self._traced[key])

    def decimated(self, sweep: Sweep, bits: Array, after_decimation: bool) -> Plane:
        return sweep.plane(sweep.place(self._decimated[bits])) if after_decimation else FALSE

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Message], decimated: Plane) -> None:
        program, weight, channel = self.program, cache(self.decoder.weight), self.decoder.channel_weight

        def reaches(least: int) -> Plane:
            return (
                holds_unordered(lambda *messages: channel + sum(map(weight, messages)) >= least, incoming) | decimated
            )

        keeps_received_bit = reaches(0)
        sweep.store_plane(sweep.place(program.flipped[bits]), ~keeps_received_bit)
        if program.marks_ties:
            sweep.store_plane(sweep.place(program.undecided[bits]), keeps_received_bit & ~reaches(1))

    def incoming_slots(self, alphabet: Alphabet) -> Array:
        """Where an iteration leaves the check nodes' messages."""
        return FaidChecks(self.program, alphabet).slots

    def _incoming(self, sweep: Sweep, alphabet: Alphabet, edges: Array) -> list[Message]:
        """The check nodes' messages on each column of `edges`."""
        incoming = [Message(alphabet, (), FALSE)] * edges.shape[1]
        if alphabet.planes:
            checks = FaidChecks(self.program, alphabet)
            incoming = [checks.load(sweep, place) for place in sweep.places(self.incoming_slots(alphabet)[edges])]
        if alphabet.signed or alphabet == ONLY_ZERO:
            return incoming
        # No variable node sent a negative message, so a check node's sign is its syndrome bit.
        signs = (sweep.place(self.program.syndrome[checks]) for checks in self.code.edge_check[edges].T)
        return [replace(message, negative=sweep.plane(sign)) for message, sign in zip(incoming, signs, strict=True)]

    def _variable_sweep(
        self,
        alphabet: Alphabet,
        after_decimation: bool,
        decide: bool,
        send: Update | None,
        decimate: DecimationRule | None,
    ) -> Sweep:
        """All that variable nodes do with their incoming messages, in one pass over memory."""
        program, sweep = self.program, Sweep(self.program.lanes)
        incoming = self._incoming(sweep, alphabet, np.arange(self.code.edges).reshape(-1, 3))
        decimated = self.decimated(sweep, self.bits, after_decimation)
        if decide:
            self.decide(sweep, self.bits, incoming, decimated)
        if decimate:
            chosen = decimate(sweep, incoming)
            sweep.gather(NEWLY_DECIMATED * program.plane_bytes, chosen & ~decimated)
            sweep.gather(ANY_DECIMATED * program.plane_bytes, chosen | decimated)
            sweep.store_plane(sweep.place(self._decimated[self.bits]), chosen | decimated)
        if send and send.after.planes:
            checks = FaidChecks(program, send.after)
            for own, place in enumerate(sweep.places(checks.slots.reshape(-1, 3))):
                message = send.rule(sweep, incoming[:own] + incoming[own + 1 :], send.after)
                checks.store(sweep, place, unless_decimated(message, decimated))
        return sweep

    def _fuses(self, update: Update) -> bool:
        """Fusing pays while the incoming messages are only the syndrome."""
        return not update.before.planes and self.program.may_fuse

    def _check_sweeps(self, alphabet: Alphabet) -> list[Sweep]:
        return [FaidChecks(self.program, alphabet).check_sweep(*group) for group in self.program.check_groups]

    def _message_sweeps(self, update: Update, already_sent: bool, after_decimation: bool) -> list[Sweep]:
        """The sweeps after which the variable nodes hold an iteration's messages."""

        def variable_message(sweep: Sweep, edges: Array) -> Message:
            others = edges[:, None] // 3 * 3 + (edges[:, None] + [1, 2]) % 3
            message = update.rule(sweep, self._incoming(sweep, update.before, others), update.after)
            return unless_decimated(message, self.decimated(sweep, edges // 3, after_decimation))

        if not update.after.planes:
            return []
        if self._fuses(update):
            checks = FaidChecks(self.program, update.after)
            return [checks.check_sweep(*group, variable_message) for group in self.program.check_groups]
        if already_sent:
            return self.once(self._check_sweeps, update.after)
        sending = self._variable_sweep(update.before, after_decimation, decide=False, send=update, decimate=None)
        return [sending, *self.once(self._check_sweeps, update.after)]

    def _iteration(
        self,
        update: Update,
        already_sent: bool,
        send: Update | None,
        decimate: DecimationRule | None,
        after_decimation: bool,
    ) -> int:
        """As variable nodes decide, they may `send` the messages of the next iteration, or be decimated."""
        sweeps = self.once(self._message_sweeps, update, already_sent, after_decimation)
        deciding = self.once(self._variable_sweep, update.after, after_decimation, True, send, decimate)
        only_decides = send is None and decimate is None
        return self.program.add_iteration([*sweeps, deciding], needed=len(sweeps) if only_decides else None)

    def _steps(
        self, updates: Sequence[Update], after_decimation: bool, decimate: DecimationRule | None, *, endless: bool
    ) -> list[int]:
        """The last of `updates` is `endless`. Or else it ends the phase, and `decimate` follows if it is given."""
        steps: list[int] = []
        already_sent = False
        while True:
            number, last = len(steps), len(updates) - 1
            if number == last and not endless:
                return [
                    *steps,
                    self.once(self._iteration, updates[last], already_sent, None, decimate, after_decimation),
                ]
            following = updates[min(number + 1, last)]
            # Without decimation most batches end early, and should not have sent messages for nothing.
            early = not after_decimation and number < _SPECIALISED - 1
            send = None if early or self._fuses(following) else following
            steps.append(
                self.once(self._iteration, updates[min(number, last)], already_sent, send, None, after_decimation)
            )
            if number >= last and not early and already_sent == (send is not None):
                return steps  # the next step would be the same
            already_sent = send is not None

    def steps(
        self, rules: Sequence[VariableRule], full: Alphabet, after_decimation: bool, may_decimate: bool
    ) -> list[int]:
        """The steps after a reset, with all levels. With `may_decimate`, a `decimation` can follow any of them."""
        first, *later = rules
        updates = [Update(first, ONLY_ZERO, full), *(Update(rule, full, full) for rule in later or [first])]
        if may_decimate:
            return [self.once(self._iteration, update, False, None, None, after_decimation) for update in updates]
        return self._steps(updates, after_decimation, None, endless=True)

    def decimation(self, rule: DecimationRule, alphabet: Alphabet, first: bool) -> int:
        """A round of decimation as a step of its own."""
        return self.program.add_step(
            [self._variable_sweep(alphabet, not first, decide=False, send=None, decimate=rule)]
        )

    def _phase(
        self, tables: Sequence[Table], count: int, after_decimation: bool, decimate: DecimationRule | None
    ) -> PhaseSteps:
        """The steps of so many iterations after a reset, and of any decimation after them."""
        s = len(tables[0]) // 2
        # A decimated variable node sends the strongest message, and so does a check node of degree 1.
        strongest = [s] if after_decimation or 1 in self.code.row_weights else []
        updates, before = [], ONLY_ZERO
        for number in range(count):
            table = tables[min(number, len(tables) - 1)]
            reached = [table[a + s][b + s] for a in before.levels for b in before.levels]
            after = Alphabet.of(reached + strongest if number < _SPECIALISED else range(-s, s + 1))
            updates.append(Update(ByTable(table), before, after))
            if before == after and number + 1 >= len(tables) and not decimate:
                break
            before = after
        return PhaseSteps(self._steps(updates, after_decimation, decimate, endless=len(updates) < count))

    def add_stage(self, number: int, stage: Stage) -> None:
        if plan := stage.decimation:
            steps = self._phase(plan.tables, plan.first_after, False, ByRule(plan.first_rule))
            self.program.add_phase(number, steps.iterations, plan.first_after, steps.closing)
            if rounds := later_rounds(self.code, plan.max_rounds):
                steps = self._phase(plan.tables, plan.every, True, ByRule(plan.rule))
                self.program.add_phase(number, steps.iterations, plan.every, steps.closing, rounds)
        steps = self._phase(stage.tables, stage.iterations, plan is not None, None)
        self.program.add_phase(number, steps.iterations, stage.iterations, steps.closing)


def plane_lanes(code: Code) -> int:
    return 8 * vector_bytes() if code.edges <= _WIDE_EDGES else 256


def later_rounds(code: Code, max_rounds: int | None) -> int:
    """The most rounds that can follow the first: all but two of them must decimate a bit."""
    return code.n + 2 if max_rounds is None else max_rounds - 1
