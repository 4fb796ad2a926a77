"""The sweeps that end an iteration: they settle ties, and test whether decoding is over.

A decision is two planes. `flipped` marks a bit that differs from the received word. `undecided` marks a bit without a
value, which counts as wrong. On every codeword, it marks a bit whose value depends on the codeword.
"""

from functools import cached_property
from operator import or_
from typing import Literal, NamedTuple, Self

import numpy as np

from verifier.decoders.model import Decoder, StopRule, Tie
from verifier.kernels.layout import (
    BITS_LEFT,
    PEELED,
    SURELY_UNSATISFIED,
    UNSATISFIED,
    WRONG,
    Layout,
    element_of,
    leave_one_out,
    numbers_a_vector,
)
from verifier.kernels.tracing.planes import FALSE, TRUE, Plane, any_of, parity
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array

# What a kernel sends: all zeros, a given codeword in each lane, or every codeword at once.
Sending = Literal["zeros", "given", "every"]


class Ending(NamedTuple):
    tie: Tie = "keep"
    stop: StopRule = "syndrome"
    test_first: bool = False
    sending: Sending = "zeros"
    # The type of the LLRs, if it gets soft words.
    llr_type: str | None = None

    @classmethod
    def of(cls, decoder: Decoder, sending: Sending = "zeros") -> Self:
        """On every codeword, a tie that is decided as 0 or as 1 may go either way."""
        is_unsure = sending == "every" and decoder.tie in ("zero", "one")
        return cls("undecided" if is_unsure else decoder.tie, decoder.stop, decoder.test_first, sending)

    @property
    def has_doubts(self) -> bool:
        """Whether the real decoder might stop on a wrong codeword while the kernel goes on."""
        return self.sending == "every" and self.stop == "syndrome"


USUAL = Ending()


def peeling_sweeps(layout: Layout, suspects: Array, counted: Array) -> list[Sweep]:
    """Take out of the `suspects` each bit that is alone on a check node. No codeword among them holds such a bit.

    BITS_LEFT gathers those of their planes that are `counted`.
    """
    code, sweeps = layout.code, []
    for _, edges in layout.check_groups:
        sweep = Sweep(layout.lanes)
        places = [sweep.place(suspects[bits]) for bits in code.edge_bit[edges].T]
        held = list(map(sweep.plane, places))
        others_held = leave_one_out(held, or_, FALSE)
        for place, own, others in zip(places, held, others_held, strict=True):
            sweep.store_plane(place, own & others)
        peeled = any_of(own & ~others for own, others in zip(held, others_held, strict=True))
        sweep.gather(PEELED * layout.plane_bytes, peeled)
        sweeps.append(sweep)
    left = Sweep(layout.lanes)
    left.gather(BITS_LEFT * layout.plane_bytes, left.plane(left.place(counted)))
    return [*sweeps, left]


class EndingSweeps:
    def __init__(self, layout: Layout, ending: Ending) -> None:
        self.layout, self.ending, self.code = layout, ending, layout.code
        # For each bit: it may have been wrong in an iteration in which the real decoder may have stopped.
        self.suspects = layout.reserve(self.code.n if ending.has_doubts else 0, layout.plane_bytes)

    def _gathering(self, answer: int, planes: Array, other: Array | None = None) -> list[Sweep]:
        """Gather these planes, or where they differ from the `other` ones."""
        if not len(planes):
            return []
        sweep = Sweep(self.layout.lanes)
        found = parity(sweep.plane(sweep.place(each)) for each in (planes, other) if each is not None)
        sweep.gather(answer * self.layout.plane_bytes, found)
        return [sweep]

    def judge(self, answer: int = WRONG) -> list[Sweep]:
        """They gather the lanes in which a judged bit is wrong."""
        judged = self.code.is_judged
        return self._gathering(answer, self.layout.received[judged], self.layout.flipped[judged])

    def hard_decisions(self) -> list[Sweep]:
        """They find the errors and the erased bits of soft words. An erased bit is undecided until it is decoded."""
        layout = self.layout
        if not layout.llr_type:
            return []
        stored = np.dtype(layout.llr_type)
        width = numbers_a_vector(stored.itemsize)
        sweep = Sweep(width, element_of(stored), layout.lanes // width)
        llr = layout.llr(sweep, np.arange(self.code.n))
        sweep.store_mask(sweep.place(layout.received), llr < 0)
        for planes in (layout.erased, layout.undecided, layout.flipped):
            sweep.store_mask(sweep.place(planes), llr.equals(1 if stored.kind == "f" else 0))
        return [sweep]

    def syndrome(self) -> list[Sweep]:
        """They store the syndrome of the received word."""
        layout, sweeps = self.layout, []
        for checks, edges in layout.check_groups:
            sweep = Sweep(layout.lanes)
            total = parity(sweep.plane(sweep.place(layout.received[bits])) for bits in self.code.edge_bit[edges].T)
            sweep.store_plane(sweep.place(layout.syndrome[checks]), total)
            sweeps.append(sweep)
        return sweeps

    @cached_property
    def codeword_test(self) -> list[Sweep]:
        """They leave in UNSATISFIED the lanes whose decisions are not, or not surely, a codeword."""
        layout, sweeps, on_every = self.layout, [], self.ending.sending == "every"
        for checks, edges in layout.check_groups:
            sweep, columns = Sweep(layout.lanes), self.code.edge_bit[edges].T
            is_odd = parity(sweep.plane(sweep.place(layout.flipped[bits])) for bits in columns)
            is_odd ^= sweep.plane(sweep.place(layout.syndrome[checks]))
            is_unsure = any_of(sweep.plane(sweep.place(layout.undecided[bits])) for bits in columns if on_every)
            sweep.gather(UNSATISFIED * layout.plane_bytes, is_odd | is_unsure)
            if on_every:
                sweep.gather(SURELY_UNSATISFIED * layout.plane_bytes, is_odd & ~is_unsure)
            sweeps.append(sweep)
        if on_every and self.code.stabilizers:  # a bit without checks decides which codeword it is
            return sweeps + self._gathering(UNSATISFIED, layout.undecided[self.code.column_weights == 0])
        if on_every or self.ending.tie in ("zero", "one"):
            return sweeps
        if layout.llr_type and self.ending.tie != "undecided":
            sweep, bits = Sweep(layout.lanes), self.code.column_weights > 0
            is_tie, is_erased = (sweep.plane(sweep.place(each[bits])) for each in (layout.undecided, layout.erased))
            sweep.gather(UNSATISFIED * layout.plane_bytes, is_tie & is_erased)
            return [*sweeps, sweep]
        may_be_undecided = (self.code.is_punctured | (self.ending.tie == "undecided")) & (self.code.column_weights > 0)
        return sweeps + (
            self._gathering(UNSATISFIED, layout.undecided[may_be_undecided]) if may_be_undecided.any() else []
        )

    def _suspecting(self) -> Sweep:
        layout, sweep = self.layout, Sweep(self.layout.lanes)

        def answer(number: int) -> Plane:
            return sweep.plane(sweep.fixed_place(number * layout.plane_bytes))

        may_stop = sweep.plane(sweep.fixed_place(layout.active[0])) & answer(UNSATISFIED) & ~answer(SURELY_UNSATISFIED)
        wrong = sweep.plane(sweep.place(layout.received)) ^ sweep.plane(sweep.place(layout.flipped))
        place = sweep.place(self.suspects)
        sweep.store_plane(place, sweep.plane(place) | (wrong & may_stop))
        return sweep

    @cached_property
    def stop_test(self) -> list[Sweep]:
        """They leave in UNSATISFIED the lanes whose decoding goes on."""
        if self.ending.stop == "judged":
            return self.judge(UNSATISFIED)
        if self.ending.stop == "never":
            return [going_on(self.layout)]
        return [*self.codeword_test, self._suspecting()] if self.ending.has_doubts else self.codeword_test

    @cached_property
    def ties(self) -> list[Sweep]:
        """Node rules decide as if a tie kept the bit, and mark it as undecided. This applies the decoder's own rule."""
        layout, tie = self.layout, self.ending.tie
        if tie == "keep":
            return []
        sweep = Sweep(layout.lanes)
        error = sweep.plane(sweep.place(layout.received))
        one_sent = sweep.plane(sweep.place(layout.codeword)) if self.ending.sending == "given" else FALSE
        on_a_tie = {"flip": TRUE, "undecided": ~error, "zero": one_sent ^ error, "one": ~one_sent ^ error}[tie]
        is_tie, place = sweep.plane(sweep.place(layout.undecided)), sweep.place(layout.flipped)
        sweep.store_plane(place, (is_tie & on_a_tie) | (~is_tie & sweep.plane(place)))
        return [sweep]

    def as_received(self) -> list[Sweep]:
        """The decisions before the first iteration. Only a punctured bit has a tie."""
        layout, sweeps = self.layout, []
        if layout.llr_type:
            return self.ties
        for is_tie in (False, True):
            if (bits := np.flatnonzero(self.code.is_punctured == is_tie)).size:
                sweep = Sweep(layout.lanes)
                for planes in (layout.flipped, layout.undecided):
                    sweep.store_plane(sweep.place(planes[bits]), TRUE if is_tie else FALSE)
                sweeps.append(sweep)
        return sweeps + self.ties


def going_on(layout: Layout) -> Sweep:
    """It says that no lane is over."""
    sweep = Sweep(layout.lanes)
    sweep.place(layout.active)
    sweep.gather(UNSATISFIED * layout.plane_bytes, TRUE)
    return sweep
