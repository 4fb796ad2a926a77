"""The bound decoder's node rules, traced. Messages keep their signs: a positive one votes for the correct value.

A check sends the least of its other messages. A bit of the set may be in error or not, and sends the lesser of
what it would send either way. The received plane marks the set, and `flipped` gets the bits that may be wrong.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import and_

import numpy as np

from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.stages import Rule, Table, in_rule, inputs_of, look
from verifier.kernels.arithmetic import IntegerRules, MinSumRules, UniformIntegerRules, two_least, with_sign
from verifier.kernels.messages import holds_unordered
from verifier.kernels.numbers import Mask, Number, constant
from verifier.kernels.planes import FALSE, TRUE, Plane
from verifier.kernels.program import ANY_DECIMATED, Program, leave_one_out
from verifier.kernels.rules import Folding, Summing
from verifier.kernels.sweep import Place, Sweep

# So many iterations after a reset get circuits for the levels that can really occur.
_SPECIALISED = 3


class _IntegerBound(Folding[Number]):
    """The checks of the bound of integer rules."""

    def __init__(self, real: IntegerRules) -> None:
        self.real, self.program, self.slots, self.slot_size = real, real.program, real.slots, real.slot_size
        self.strongest = real.strongest

    def sweep(self) -> Sweep:
        return self.real.sweep()

    def load(self, sweep: Sweep, place: Place) -> Number:
        return sweep.number(place)

    def store(self, sweep: Sweep, place: Place, message: Number) -> None:
        sweep.store_number(place, message)

    def in_set(self, sweep: Sweep, bits: Array) -> Mask:
        return sweep.mask(sweep.place(self.program.received[bits]))

    def silence(self, sweep: Sweep) -> Number:
        return constant(sweep, 0)

    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Number:
        return constant(sweep, self.strongest)

    def combined(self, a: Number, b: Number) -> Number:
        return a.min(b)

    def finished(self, message: Number) -> Number:
        return with_sign(message, self.real.weakened(abs(message)))

    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Number]) -> list[Number]:
        least, second = two_least(heard, self.strongest)
        return [own.equals(least).choose(self.finished(second), self.finished(least)) for own in heard]


class NumberBound(_IntegerBound):
    """The bound of rules that never fall when a message rises."""

    real: UniformIntegerRules

    def opening(self, sweep: Sweep, bits: Array) -> Number:
        first = self.real.opening(sweep, bits)
        return self.in_set(sweep, bits).choose(-first, first)

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> list[Number]:
        either = zip(self.real.bit(sweep, bits, heard), self.real.send([-message for message in heard]), strict=True)
        return [self.in_set(sweep, bits).choose(right.min(-wrong), right) for right, wrong in either]

    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> None:
        stays_wrong = self.in_set(sweep, bits) & ~self.real.flips([-message for message in heard])
        wrong = self.real.flips(heard) | stays_wrong
        if punctured := self.program.punctured(sweep, bits):
            wrong |= punctured & (self.real.erased.flips(heard) | self.real.erased.ties(heard))
        sweep.store_mask(sweep.place(self.program.flipped[bits]), wrong)


class MinSumBound(_IntegerBound, Summing):
    """The same in half the operations, since an error only lowers the sum."""

    real: MinSumRules

    def channel(self, sweep: Sweep, bits: Array) -> Number:
        value = self.real.channel(sweep, bits)
        return self.in_set(sweep, bits).choose(-value, value)

    def decide_on(self, sweep: Sweep, bits: Array, total: Number) -> None:
        """A tie that keeps the received bit is wrong for an error, and one that flips it for a correct bit."""
        flips = self.real.decoder.tie == "flip"
        least, punctured = self.in_set(sweep, bits).choose(not flips, flips), self.program.punctured(sweep, bits)
        sweep.store_mask(
            sweep.place(self.program.flipped[bits]), total < (punctured.choose(1, least) if punctured else least)
        )


@dataclass(frozen=True)
class Rungs:
    """A message as a plane for "at least this level", for each level but the lowest. The least is then an AND."""

    levels: tuple[int, ...]
    planes: tuple[Plane, ...]

    def at_least(self, level: int) -> Plane:
        rungs = zip(self.levels, (TRUE, *self.planes), strict=True)
        return next((plane for known, plane in rungs if known >= level), FALSE)


@cache
def lower_tables(table: Table) -> tuple[Array, Array]:
    """The greatest monotone tables below what a correct bit sends, and below what any bit sends."""

    def monotone(entries: Array) -> Array:
        return np.flip(reduce(np.minimum.accumulate, range(entries.ndim), np.flip(entries)))

    right: Array = np.array(table)
    return monotone(right), monotone(np.minimum(right, -np.flip(right)))


class TableBound(Folding[Rungs]):
    """The bound of a FAID's table, in an iteration whose messages have only these levels.

    It never decimates. Where a rule among `guards` could decimate a bit of the set, the lane is given up.
    """

    def __init__(
        self, program: Program, decoder: Faid, table: Table, levels: tuple[int, ...], guards: Sequence[Rule]
    ) -> None:
        self.program, self.decoder, self.table, self.levels, self.guards = program, decoder, table, levels, guards
        self.slots = program.shared_slots((len(table) - 1) * program.plane_bytes)
        self.slot_size = (len(levels) - 1) * program.plane_bytes

    @staticmethod
    def levels_after_reset(program: Program, decoder: Faid, tables: Sequence[Table]) -> list[tuple[int, ...]]:
        """For each iteration; the last go on for ever."""
        table, s = tables[0], len(tables[0]) // 2
        if decoder.schedule.layered or len(tables) > 1 or inputs_of(table) > 2:
            return [tuple(range(-s, s + 1))] * len(tables)
        strongest = {s} if 1 in program.code.row_weights else set()
        found = [tuple(sorted({-table[s][s], table[s][s], *strongest}))]
        while len(found) < _SPECIALISED:
            sent = {int(low[a + s, b + s]) for low in lower_tables(table) for a in found[-1] for b in found[-1]}
            found.append(tuple(sorted(sent | strongest)))
        return [*found, tuple(range(-s, s + 1))]

    def sweep(self) -> Sweep:
        return Sweep(self.program.lanes)

    def load(self, sweep: Sweep, place: Place) -> Rungs:
        offsets = range(0, self.slot_size, self.program.plane_bytes)
        return Rungs(self.levels, tuple(sweep.plane(place + offset) for offset in offsets))

    def store(self, sweep: Sweep, place: Place, message: Rungs) -> None:
        for index, plane in enumerate(message.planes):
            sweep.store_plane(place + index * self.program.plane_bytes, plane)

    def _in_set(self, sweep: Sweep, bits: Array) -> Plane:
        return sweep.plane(sweep.place(self.program.received[bits]))

    def opening(self, sweep: Sweep, bits: Array) -> Rungs:
        first, outside = look(self.table, *[0] * inputs_of(self.table)), ~self._in_set(sweep, bits)
        planes = (TRUE if level <= -first else outside if level <= first else FALSE for level in self.levels[1:])
        return Rungs(self.levels, tuple(planes))

    def silence(self, sweep: Sweep) -> Rungs:
        return Rungs(self.levels, tuple(TRUE if level <= 0 else FALSE for level in self.levels[1:]))

    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Rungs:
        return Rungs(self.levels, (TRUE,) * (len(self.levels) - 1))

    def combined(self, a: Rungs, b: Rungs) -> Rungs:
        return Rungs(self.levels, tuple(map(and_, a.planes, b.planes)))

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Rungs]) -> list[Rungs]:
        s, outside = len(self.table) // 2, ~self._in_set(sweep, bits)

        def reaches(level: int, others: Sequence[Rungs]) -> Plane:
            right, either = (
                holds_unordered(lambda *heard, low=low: low[tuple(m + s for m in heard)] >= level, others)
                for low in lower_tables(self.table)
            )
            return either | (outside & right)

        return [
            Rungs(self.levels, tuple(reaches(level, [*heard[:own], *heard[own + 1 :]]) for level in self.levels[1:]))
            for own in range(len(heard))
        ]

    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Rungs]) -> list[Rungs]:
        # Plane by plane, which needs fewer registers.
        rungs = [leave_one_out(planes, and_, TRUE) for planes in zip(*(each.planes for each in heard), strict=True)]
        return [Rungs(self.levels, tuple(planes[own] for planes in rungs)) for own in range(len(heard))]

    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Rungs]) -> None:
        weight, channel, in_set = cache(self.decoder.weight), self.decoder.channel_weight, self._in_set(sweep, bits)

        def never(event: Callable[[tuple[int, ...]], bool]) -> Plane:
            """The lanes in which no messages as high as these, or higher, are such an event."""
            return holds_unordered(lambda *messages: not event(messages), heard)

        # A tie keeps the received bit, and so leaves an error wrong.
        mended = never(lambda messages: sum(map(weight, messages)) <= channel)
        kept = never(lambda messages: sum(map(weight, messages)) < -channel)
        sweep.store_plane(sweep.place(self.program.flipped[bits]), ~(mended | (kept & ~in_set)))
        if self.guards:
            fixed = ~never(lambda messages: any(in_rule(rule, tuple(-m for m in messages)) for rule in self.guards))
            sweep.gather(ANY_DECIMATED * self.program.plane_bytes, in_set & fixed)
