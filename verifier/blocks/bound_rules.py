"""The bound decoder's node rules, traced. Messages keep their signs: a positive one votes for the correct value.

A check sends the least of its other messages. A bit of the set may be in error or not, and sends the lesser of
what it would send either way. The received plane marks the set, and `flipped` gets the bits that may be wrong.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from operator import and_

import numpy as np

from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.stages import Rule, Table, in_rule
from verifier.kernels.arithmetic import IntegerRules, MinSumRules, two_least
from verifier.kernels.messages import holds_unordered
from verifier.kernels.numbers import Mask, Number
from verifier.kernels.planes import FALSE, TRUE, Plane
from verifier.kernels.program import ANY_DECIMATED, Program, leave_one_out
from verifier.kernels.schedules import Rules
from verifier.kernels.sweep import Place, Sweep

# So many iterations after a reset get circuits for the levels that can really occur.
_SPECIALISED = 3


class NumberBound(Rules[Number]):
    """The bound of rules that never fall when a message rises."""

    def __init__(self, real: IntegerRules) -> None:
        self.real, self.program, self.slots, self.slot_size = real, real.program, real.slots, real.slot_size

    def sweep(self) -> Sweep:
        return self.real.sweep()

    def load(self, sweep: Sweep, place: Place) -> Number:
        return sweep.number(place)

    def store(self, sweep: Sweep, place: Place, message: Number) -> None:
        sweep.store_number(place, message)

    def in_set(self, sweep: Sweep, bits: Array) -> Mask:
        return sweep.mask(sweep.place(self.program.received[bits]))

    def opening(self, sweep: Sweep, bits: Array) -> Number:
        return self.in_set(sweep, bits).choose(-self.real.first_message(), self.real.first_message())

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> list[Number]:
        either = zip(self.real.send(heard), self.real.send([-message for message in heard]), strict=True)
        return [self.in_set(sweep, bits).choose(right.min(-wrong), right) for right, wrong in either]

    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Number]) -> list[Number]:
        def weakened(message: Number) -> Number:
            magnitude = self.real.weakened(abs(message))
            return (message < 0).choose(-magnitude, magnitude)

        least, second = two_least(heard, self.real.strongest)
        return [own.equals(least).choose(weakened(second), weakened(least)) for own in heard]

    def may_be_wrong(self, in_set: Mask, heard: Sequence[Number]) -> Mask:
        return self.real.flips(heard) | (in_set & ~self.real.flips([-message for message in heard]))

    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> None:
        sweep.store_mask(sweep.place(self.program.flipped[bits]), self.may_be_wrong(self.in_set(sweep, bits), heard))


class MinSumBound(NumberBound):
    """The same in half the operations, since an error only lowers the sum."""

    real: MinSumRules

    def _total(self, in_set: Mask, heard: Sequence[Number]) -> Number:
        return sum(heard, in_set.choose(-self.real.decoder.channel, self.real.decoder.channel))

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> list[Number]:
        total, most = self._total(self.in_set(sweep, bits), heard), self.real.strongest
        return [(total - own).min(most).max(-most) for own in heard]

    def may_be_wrong(self, in_set: Mask, heard: Sequence[Number]) -> Mask:
        return self._total(in_set, heard) < in_set.choose(1, 0)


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
        return np.asarray(np.minimum.accumulate(np.minimum.accumulate(entries[::-1, ::-1]), axis=1)[::-1, ::-1])

    right = np.array(table)
    return monotone(right), monotone(np.minimum(right, -right[::-1, ::-1]))


class TableBound(Rules[Rungs]):
    """The bound of a FAID's table on column weight 3, in an iteration whose messages have only these levels.

    It never decimates. Where a rule among `guards` could decimate a bit of the set, the lane is given up.
    """

    def __init__(
        self, program: Program, decoder: Faid, table: Table, levels: tuple[int, ...], guards: Sequence[Rule]
    ) -> None:
        self.program, self.decoder, self.table, self.levels, self.guards = program, decoder, table, levels, guards
        self.slots = program.shared_slots((len(table) - 1) * program.plane_bytes)
        self.slot_size = (len(levels) - 1) * program.plane_bytes

    @staticmethod
    def levels_after_reset(program: Program, table: Table) -> list[tuple[int, ...]]:
        """For each iteration; the last go on for ever."""
        s = len(table) // 2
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
        first = self.table[len(self.table) // 2][len(self.table) // 2]
        return Rungs(
            self.levels, tuple(~self._in_set(sweep, bits) if level <= first else FALSE for level in self.levels[1:])
        )

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Rungs]) -> list[Rungs]:
        s, outside = len(self.table) // 2, ~self._in_set(sweep, bits)

        def reaches(level: int, others: Sequence[Rungs]) -> Plane:
            right, either = (
                holds_unordered(lambda a, b, low=low: low[a + s, b + s] >= level, others)
                for low in lower_tables(self.table)
            )
            return either | (outside & right)

        return [
            Rungs(self.levels, tuple(reaches(level, [*heard[:own], *heard[own + 1 :]]) for level in self.levels[1:]))
            for own in range(len(heard))
        ]

    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Rungs]) -> list[Rungs]:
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
