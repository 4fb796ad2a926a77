"""The bound of flooding min-sum on bit planes, which is several times as fast as on bytes.

A message is stored as its rank on a *scale*: the numbers from a lowest one upward, in equal steps. With an odd channel
LLR and an offset of 1, say, check nodes send only even numbers. The steps are then 2, which saves a plane.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from verifier.blocks.bound_program import BoundProgram
from verifier.decoders.min_sum import MagnitudeCorrection, MinSum
from verifier.graph.code import Code
from verifier.kernels.rules.base import Rules
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.planes import TRUE, Plane, any_of
from verifier.kernels.tracing.sliced import Sliced, added, chosen, differs, is_less, looked_up, of_constant, widened
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array


class _Scales(NamedTuple):
    step: int
    # The lowest number of each scale, and the planes that a rank on it needs.
    to_check: int
    to_check_width: int
    to_bit: int
    to_bit_width: int
    # For each iteration: the rank of what a check node sends, by the rank of the least of its other messages.
    corrections: list[list[int]]


def _corrected(magnitudes: Array, correction: MagnitudeCorrection) -> Array:
    """The plain bound has its own form of this rule, or it could not check this one."""
    if correction.table:
        return np.take(correction.table, magnitudes)
    return np.array(
        [max(int(magnitude * correction.scale) - correction.offset, 0) for magnitude in magnitudes.tolist()]
    )


def _scales(code: Code, decoder: MinSum) -> _Scales:
    """Ranks may reach beyond the largest message. The check nodes' tables do that saturation."""
    channel, largest = decoder.channel, decoder.largest
    # All channel LLRs must lie on one scale, and adding the check nodes' messages must not leave it.
    gap = channel if code.punctured else 2 * channel
    for step in (each for each in range(gap, 0, -1) if gap % each == 0):
        lowest = -largest - (-largest - channel) % step
        width = (-((lowest - largest) // step)).bit_length()
        least = np.clip(lowest + step * np.arange(1 << width), -largest, largest)
        sent = np.array([np.sign(least) * _corrected(abs(least), each) for each in decoder.magnitude_corrections])
        if not (sent % step).any():
            break
    ranks = (sent - sent.min()) // step
    return _Scales(step, lowest, width, int(sent.min()), max(int(ranks.max()).bit_length(), 1), ranks.tolist())


class _TwoLeast(NamedTuple):
    least: Sliced
    second: Sliced


def _ordered(a: Sliced, b: Sliced | None = None) -> _TwoLeast:
    """A message without a partner gets the highest rank as one."""
    b = b or of_constant(-1, len(a))
    is_lower = is_less(b, a)
    return _TwoLeast(chosen(is_lower, b, a), chosen(is_lower, a, b))


def _merged(a: _TwoLeast, b: _TwoLeast) -> _TwoLeast:
    """The second least is the loser among the two least, or else the winner's own second."""
    b_wins = is_less(b.least, a.least)
    least, loser = chosen(b_wins, b.least, a.least), chosen(b_wins, a.least, b.least)
    runner_up = chosen(b_wins, b.second, a.second)
    return _TwoLeast(least, chosen(is_less(loser, runner_up), loser, runner_up))


class SlicedMinSumBound(Rules[Sliced]):
    program: BoundProgram

    def __init__(self, program: BoundProgram, decoder: MinSum, scales: _Scales, correction: list[int]) -> None:
        self.program, self.decoder, self.scales, self.correction = program, decoder, scales, correction
        self.slot_size = scales.to_check_width * program.plane_bytes
        self.slots = program.shared_slots(self.slot_size)

    @classmethod
    def of(cls, program: BoundProgram, decoder: MinSum) -> list["SlicedMinSumBound"]:
        scales = _scales(program.code, decoder)
        return [cls(program, decoder, scales, correction) for correction in scales.corrections]

    def sweep(self) -> Sweep:
        return Sweep(self.program.lanes)

    def load(self, sweep: Sweep, place: Place) -> Sliced:
        return tuple(sweep.planes(place, self.slot_size))

    def store(self, sweep: Sweep, place: Place, message: Sliced) -> None:
        sweep.store_planes(place, message)

    def _by_kind(self, sweep: Sweep, bits: Array, numbers: Sequence[int], width: int) -> Sliced:
        """The first number for a bit outside the set, the second for one inside, and the third for a punctured one."""
        outside, inside, punctured = (of_constant(number, width) for number in numbers)
        sent = chosen(self.program.in_set(sweep, bits), inside, outside)
        return chosen(self.program.punctured_plane(sweep, bits), punctured, sent)

    def _channel_ranks(self, others: int) -> list[int]:
        """The ranks of the three channel LLRs, each plus so many of the check nodes' lowest messages."""
        scales, channel = self.scales, self.decoder.channel
        return [(llr + others * scales.to_bit - scales.to_check) // scales.step for llr in (channel, -channel, 0)]

    def zero_message(self, sweep: Sweep) -> Sliced:
        return of_constant(-self.scales.to_bit // self.scales.step, self.scales.to_check_width)

    def initial_message(self, sweep: Sweep, bits: Array) -> Sliced:
        return self._by_kind(sweep, bits, self._channel_ranks(0), self.scales.to_check_width)

    def before_first_messages(self) -> list[Sweep]:
        return self.program.counting_sweeps()

    def first_check_message(self, sweep: Sweep, checks: Array, bits: Array) -> Sliced | None:
        if self.program.code.punctured or 1 in self.program.code.row_weights:
            return None
        high, low, _ = (of_constant(self.correction[rank], self.scales.to_bit_width) for rank in self._channel_ranks(0))
        return chosen(self.program.holds_another(sweep, checks, bits), low, high)

    def _replies(self, incoming: Sequence[Sliced]) -> Callable[[Sliced], Sliced]:
        """What a check node sends back on an edge, by the message that came in on it."""
        width = self.scales.to_check_width
        # Ordering the messages in pairs first takes fewer gates, and fewer of them wait for each other.
        pairs = (_ordered(*incoming[index : index + 2]) for index in range(0, len(incoming), 2))
        least, second = reduce(_merged, pairs)
        usual, if_least = (looked_up(self.correction, rank, width) for rank in (least, second))
        return lambda own: chosen(differs(own, least), usual, if_least)

    def check_to_variable(self, sweep: Sweep, checks: Array, incoming: Sequence[Sliced]) -> list[Sliced]:
        return list(map(self._replies(incoming), incoming))

    def check_sweeps(self, checks: Array, edges: Array) -> list[Sweep]:
        """Each message is loaded twice, since the registers could not hold them all."""
        sweep = self.sweep()
        places = self.program.check_places(sweep, self.slots, edges, self.slot_size)
        reply = self._replies([self.load(sweep, place) for place in places])
        for place in places:
            self.store(sweep, place, reply(tuple(sweep.planes(place, self.slot_size, reload=True))))
        return [sweep]

    def _posterior(self, sweep: Sweep, bits: Array, incoming: Sequence[Sliced]) -> Sliced:
        """In two's complement. Less the rank of one incoming message, it is the rank of what goes back."""
        scales, starts = self.scales, self._channel_ranks(len(incoming) - 1)
        highest = max(map(max, scales.corrections))
        reach = max(highest - min(starts), max(starts) + len(incoming) * highest, *map(abs, self._least_right()))
        width = max(reach.bit_length(), scales.to_check_width) + 1
        # Adding in pairs keeps the early sums narrow.
        sums = [(message[: scales.to_bit_width], highest) for message in incoming]
        while len(sums) > 1:
            (a, most_a), (b, most_b), *sums = sums
            sums.append((added(a, b, (most_a + most_b).bit_length()), most_a + most_b))
        return added(sums[0][0], self._by_kind(sweep, bits, starts, width), width)

    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Sliced]) -> list[Sliced]:
        posterior, width, sent = self._posterior(sweep, bits, incoming), self.scales.to_check_width, []
        for message in incoming:
            own = widened(message[: self.scales.to_bit_width], len(posterior))
            *rank, is_below = added(posterior, tuple(~plane for plane in own), len(posterior), TRUE)
            is_above = any_of(rank[width:])
            sent.append(tuple((plane | is_above) & ~is_below for plane in rank[:width]))
        return sent

    def _least_right(self) -> list[int]:
        """For each kind of bit, as `_posterior` counts. A tie is surely right only if it flips an error, or keeps a
        correct bit.
        """
        scales, tie = self.scales, self.decoder.tie
        return [
            -((scales.to_check + scales.to_bit - least) // scales.step) for least in (tie != "keep", tie != "flip", 1)
        ]

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Sliced]) -> None:
        posterior = self._posterior(sweep, bits, incoming)
        least = self._by_kind(sweep, bits, self._least_right(), len(posterior))
        # With its sign bit turned, a number in two's complement compares as one without a sign.
        wrong: Plane = is_less((*posterior[:-1], ~posterior[-1]), (*least[:-1], ~least[-1]))
        self.program.store_decisions(sweep, bits, wrong)
