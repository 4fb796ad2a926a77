"""The bound decoder's node rules for a FAID's tables, as Boolean circuits. `bound_rules.py` states the rules.

The bound keeps every level. Without any one of -2, -1, 0 and 2, it clears at most 79% of the blocks of MacKay's code,
where it otherwise clears 97%.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import and_, xor
from typing import NamedTuple

import numpy as np

from verifier.blocks.bound_program import BoundProgram
from verifier.decoders.faid import Faid
from verifier.decoders.stages import Rule, Table, in_rule, inputs_of, look
from verifier.graph.code import Code
from verifier.kernels.layout import ANY_DECIMATED, leave_one_out
from verifier.kernels.rules.base import Folding
from verifier.kernels.rules.faid_messages import holds_unordered
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.planes import FALSE, TRUE, Plane, parity
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array

# So many iterations after a reset get circuits for the levels that can really occur.
_SPECIALISED = 3

Levels = tuple[int, ...]


def _gray_at_least(digits: Sequence[Plane], number: int) -> Plane:
    """Where a Gray code, given from its lowest digit up, stands for at least `number`."""
    span = 1 << len(digits)
    if not 0 < number < span:
        return TRUE if number <= 0 else FALSE
    if number <= span // 2:
        return digits[-1] | _gray_at_least(digits[:-1], number)
    return digits[-1] & ~_gray_at_least(digits[:-1], span - number)  # the upper half counts backwards


def _gray_changes(digit: int, count: int) -> range:
    """The numbers below `count` at which a digit of a Gray code changes: the odd multiples of 2^digit."""
    return range(1 << digit, count, 2 << digit)


@dataclass(frozen=True)
class Thermometer:
    """A message with a plane for "at least this level", for each level but the lowest. A minimum is then an AND.

    It is stored as a Gray code, in about half as many planes, since memory is slower than logic.
    """

    levels: Levels
    planes: tuple[Plane, ...]

    @staticmethod
    def stored_planes(levels: int) -> int:
        return (levels - 1).bit_length()

    @classmethod
    def stored_as(cls, levels: Levels, digits: Sequence[Plane]) -> "Thermometer":
        return cls(levels, tuple(_gray_at_least(digits, number) for number in range(1, len(levels))))

    @property
    def stored(self) -> list[Plane]:
        count = len(self.levels)
        return [
            parity(self.planes[number - 1] for number in _gray_changes(digit, count))
            for digit in range(self.stored_planes(count))
        ]

    def at_least(self, level: int) -> Plane:
        planes = zip(self.levels, (TRUE, *self.planes), strict=True)
        return next((plane for known, plane in planes if known >= level), FALSE)


class LowerTables(NamedTuple):
    """The greatest monotone tables below what a correct bit sends, and below what any bit sends."""

    if_correct: Array
    either_way: Array


@cache
def lower_tables(table: Table) -> LowerTables:
    def monotone(entries: Array) -> Array:
        return np.flip(reduce(np.minimum.accumulate, range(entries.ndim), np.flip(entries)))

    if_correct: Array = np.array(table)
    return LowerTables(monotone(if_correct), monotone(np.minimum(if_correct, -np.flip(if_correct))))


def levels_after_reset(code: Code, decoder: Faid, tables: Sequence[Table]) -> list[Levels]:
    """The levels that the messages of each iteration can have. The last go on for ever."""
    table, s = tables[0], len(tables[0]) // 2
    all_levels = tuple(range(-s, s + 1))
    if decoder.schedule.layered or len(tables) > 1 or inputs_of(table) > 2:
        return [all_levels] * len(tables)
    strongest = {s} if 1 in code.row_weights else set()
    found = [tuple(sorted({-table[s][s], table[s][s], *strongest}))]
    while len(found) < _SPECIALISED:
        sent = {int(lower[a + s, b + s]) for lower in lower_tables(table) for a in found[-1] for b in found[-1]}
        found.append(tuple(sorted(sent | strongest)))
    return [*found, all_levels]


class TableBound(Folding[Thermometer]):
    """The bound of a table, in an iteration whose messages have only these levels.

    It never decimates. Where a rule among `guards` could decimate a bit of the set, the lane is given up.
    """

    program: BoundProgram

    def __init__(
        self, program: BoundProgram, decoder: Faid, table: Table, levels: Levels, guards: Sequence[Rule]
    ) -> None:
        self.program, self.decoder, self.table = program, decoder, table
        self.levels, self.guards = levels, guards
        self.slots = program.shared_slots(Thermometer.stored_planes(len(table)) * program.plane_bytes)
        self.slot_size = Thermometer.stored_planes(len(levels)) * program.plane_bytes

    def sweep(self) -> Sweep:
        return Sweep(self.program.lanes)

    def load(self, sweep: Sweep, place: Place) -> Thermometer:
        return Thermometer.stored_as(self.levels, sweep.planes(place, self.slot_size))

    def store(self, sweep: Sweep, place: Place, message: Thermometer) -> None:
        sweep.store_planes(place, message.stored)

    def _message(self, reaches: Callable[[int], Plane]) -> Thermometer:
        return Thermometer(self.levels, tuple(map(reaches, self.levels[1:])))

    def _first_message(self, is_wrong: Plane) -> Thermometer:
        first = look(self.table, *[0] * inputs_of(self.table))
        return self._message(lambda level: TRUE if level <= -first else ~is_wrong if level <= first else FALSE)

    def initial_message(self, sweep: Sweep, bits: Array) -> Thermometer:
        return self._first_message(self.program.in_set(sweep, bits))

    def before_first_messages(self) -> list[Sweep]:
        return self.program.counting_sweeps()

    def first_check_message(self, sweep: Sweep, checks: Array, bits: Array) -> Thermometer | None:
        if 1 in self.program.code.row_weights:
            return None
        return self._first_message(self.program.holds_another(sweep, checks, bits))

    def zero_message(self, sweep: Sweep) -> Thermometer:
        return self._message(lambda level: TRUE if level <= 0 else FALSE)

    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Thermometer:
        return self._message(lambda _: TRUE)

    def combined(self, a: Thermometer, b: Thermometer) -> Thermometer:
        return Thermometer(self.levels, tuple(map(and_, a.planes, b.planes)))

    def _sent(self, outside: Plane, others: Sequence[Thermometer]) -> Thermometer:
        s, lower = len(self.table) // 2, lower_tables(self.table)

        def table_reaches(table: Array, level: int) -> Plane:
            return holds_unordered(lambda *inputs: table[tuple(message + s for message in inputs)] >= level, others)

        def reaches(level: int) -> Plane:
            if_correct = table_reaches(lower.if_correct, level)
            return table_reaches(lower.either_way, level) | (outside & if_correct)

        return self._message(reaches)

    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Thermometer]) -> list[Thermometer]:
        outside = ~self.program.in_set(sweep, bits)
        return [self._sent(outside, [*incoming[:own], *incoming[own + 1 :]]) for own in range(len(incoming))]

    def check_to_variable(self, sweep: Sweep, checks: Array, incoming: Sequence[Thermometer]) -> list[Thermometer]:
        # Plane by plane, which needs fewer registers.
        by_level = zip(*(message.planes for message in incoming), strict=True)
        least = [leave_one_out(planes, and_, TRUE) for planes in by_level]
        return [Thermometer(self.levels, tuple(planes[own] for planes in least)) for own in range(len(incoming))]

    def check_sweeps(self, checks: Array, edges: Array) -> list[Sweep]:
        """Each digit is stored on all edges before the next is begun. Whole messages would not fit the registers."""
        sweep = self.sweep()
        places = self.program.check_places(sweep, self.slots, edges, self.slot_size)
        incoming = [sweep.planes(place, self.slot_size) for place in places]
        for digit in range(Thermometer.stored_planes(len(self.levels))):
            sent = [FALSE] * len(places)
            for number in _gray_changes(digit, len(self.levels)):
                reached = leave_one_out([_gray_at_least(digits, number) for digits in incoming], and_, TRUE)
                sent = list(map(xor, sent, reached))
            for place, plane in zip(places, sent, strict=True):
                sweep.store_plane(place + digit * self.program.plane_bytes, plane)
        return [sweep]

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Thermometer]) -> None:
        weight, channel, in_set = (
            cache(self.decoder.weight),
            self.decoder.channel_weight,
            self.program.in_set(sweep, bits),
        )

        def never(event: Callable[[Levels], bool]) -> Plane:
            """The lanes in which no messages as high as these, or higher, are such an event."""
            return holds_unordered(lambda *messages: not event(messages), incoming)

        # A tie is surely right only if it flips an error, or keeps a correct bit.
        tie = self.decoder.tie
        error_is_flipped = never(lambda messages: sum(map(weight, messages)) < channel + (tie != "flip"))
        correct_is_kept = never(lambda messages: sum(map(weight, messages)) < (tie != "keep") - channel)
        self.program.store_decisions(sweep, bits, ~(error_is_flipped | (correct_is_kept & ~in_set)))
        if self.guards:
            spared = never(lambda messages: any(in_rule(rule, tuple(-m for m in messages)) for rule in self.guards))
            sweep.gather(ANY_DECIMATED * self.program.plane_bytes, in_set & ~spared)
