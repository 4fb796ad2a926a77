"""What every bound decoder's kernel has beside its node rules: the test for coming right, and the peeling."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from verifier.blocks.slot_order import TILE_BYTES, slot_order
from verifier.decoders.model import Decoder, MessagePassing
from verifier.graph.code import Code
from verifier.kernels.ending import going_on, peeling_sweeps
from verifier.kernels.layout import UNSATISFIED
from verifier.kernels.program import Program, once_each
from verifier.kernels.schedules import Sweeps
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.planes import FALSE, Plane, any_of
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array


class BoundProgram(Program):
    """`received` marks the set, and `flipped` the bits that may be wrong now. `ever_wrong` has those that have been.

    A lane that has come right runs on beside slower ones. `active` keeps it out of `ever_wrong` from then on, so that
    the verdict on a set does not depend on its batch.
    """

    def __init__(self, code: Code, lanes: int, decoder: Decoder) -> None:
        self.decoder = decoder
        self._order = cache(partial(slot_order, code))
        super().__init__(code, lanes)
        self._shortened: dict[int, int] = {}
        self._test = cache(self._test_sweeps)
        # The bits whose node rule itself makes the test for coming right.
        self._is_tested = np.zeros(code.n, bool)

    def _add_fixed_steps(self) -> None:
        self.ever_wrong = self.reserve(self.code.n, self.plane_bytes)
        self.right = self.reserve(1, self.plane_bytes)
        self.add_step(peeling_sweeps(self, self.ever_wrong, self.ever_wrong))
        self.add_step([self._neighbour_sweep(checks, edges) for checks, edges in self.check_groups])
        self.add_step(self._starting_sweeps())
        self.add_step([self._keeping_right()])

    @property
    def _orders_slots(self) -> bool:
        return isinstance(self.decoder, MessagePassing) and not self.decoder.schedule.layered

    def shared_slots(self, each: int) -> Array:
        slots = super().shared_slots(each)
        return np.asarray(slots[self._order(each).slot]) if self._orders_slots else slots

    def _slot_bytes(self, slots: Array) -> int:
        return int(np.ptp(slots)) // max(self.code.edges - 1, 1)

    def _are_in_tiles(self, slots: Array) -> bool:
        return self._orders_slots and self._order(self._slot_bytes(slots)).visited_before is not None

    def check_places(self, sweep: Sweep, slots: Array, edges: Array, size: int) -> list[Place]:
        if not self._are_in_tiles(slots):
            return super().check_places(sweep, slots, edges, size)
        # Each check node fetches as many bytes as it uses, one tile further on.
        each, visited_before = self._slot_bytes(slots), self._order(self._slot_bytes(slots)).visited_before
        sweep.fetch(slots.min() + each * np.asarray(visited_before)[edges[:, 0]] + TILE_BYTES, edges.shape[1] * each)
        return [sweep.place(slots[column], size) for column in edges.T]

    def variable_places(self, sweep: Sweep, slots: Array, edges: Array, size: int) -> list[Place]:
        if not self._are_in_tiles(slots):
            return super().variable_places(sweep, slots, edges, size)
        return [sweep.place(slots[column], size, prefetch=True) for column in edges.T]

    def in_set(self, sweep: Sweep, bits: Array) -> Plane:
        return sweep.plane(sweep.place(self.received[bits]))

    def _counts(self, sweep: Sweep, checks: Array) -> Place:
        """Two planes for each check node: it holds a bit of the set, and it holds several."""
        size = 2 * self.plane_bytes
        return self.scattered(sweep, self.shared("counts", self.code.m, size)[checks], size)

    def counting_sweeps(self) -> list[Sweep]:
        """They prepare `holds_another`. So the first iteration of flooding needs no pass over the edges' slots."""
        sweeps = []
        for checks, edges in self.check_groups:
            sweep, one, several = Sweep(self.lanes), FALSE, FALSE
            for bits in self.code.edge_bit[edges].T:
                held = sweep.plane(self.scattered(sweep, self.received[bits], self.plane_bytes))
                one, several = one | held, several | (one & held)
            sweep.store_planes(self._counts(sweep, checks), [one, several])
            sweeps.append(sweep)
        return sweeps

    def holds_another(self, sweep: Sweep, checks: Array, bits: Array) -> Plane:
        """Where a check node has a bit of the set other than this one."""
        one, several = sweep.planes(self._counts(sweep, checks), 2 * self.plane_bytes)
        return several | (one & ~self.in_set(sweep, bits))

    def _note_wrong(self, sweep: Sweep, bits: Array, wrong: Plane, *, must_be_right: bool) -> None:
        if self.decoder.stop == "syndrome":  # no other rule stops on a wrong word
            place, running = sweep.place(self.ever_wrong[bits]), sweep.plane(sweep.fixed_place(self.active[0]))
            sweep.store_plane(place, sweep.plane(place) | (wrong & running))
        sweep.gather(UNSATISFIED * self.plane_bytes, wrong if must_be_right else FALSE)

    def store_decisions(self, sweep: Sweep, bits: Array, wrong: Plane) -> None:
        """If the test is the same in every iteration, it is made here too, which saves a pass."""
        sweep.store_plane(sweep.place(self.flipped[bits]), wrong)
        if not self.code.judged and self.decoder.stop != "never":
            self._note_wrong(sweep, bits, wrong, must_be_right=True)
            self._is_tested[bits] = True

    def _neighbour_sweep(self, checks: Array, edges: Array) -> Sweep:
        """Mark in `syndrome` the check nodes that hold a bit that may be wrong."""
        sweep = Sweep(self.lanes)
        held = (sweep.plane(sweep.place(self.flipped[bits])) for bits in self.code.edge_bit[edges].T)
        sweep.store_plane(sweep.place(self.syndrome[checks]), any_of(held))
        return sweep

    def _keeping_right(self) -> Sweep:
        """Only the lanes that came right are worth peeling."""
        sweep = Sweep(self.lanes)
        place = sweep.place(self.ever_wrong)
        sweep.store_plane(place, sweep.plane(place) & sweep.plane(sweep.fixed_place(self.right[0])))
        return sweep

    def _starting_sweeps(self) -> list[Sweep]:
        """Node rules leave a bit without check nodes alone. If it is in the set, it stays wrong."""
        if not (isolated := self.code.column_weights == 0).any():
            return []
        sweep = Sweep(self.lanes)
        sweep.store_plane(sweep.place(self.flipped[isolated]), sweep.plane(sweep.place(self.received[isolated])))
        return [sweep]

    def _test_sweeps(self, is_last: bool) -> list[Sweep]:
        """They leave in UNSATISFIED the lanes in which the real decoder may go on, or may end wrong."""
        code, stop, sweeps = self.code, self.decoder.stop, []
        if stop == "never" and not is_last:
            return [going_on(self)]
        for is_judged in (True, False):
            # Until the syndrome is zero the decoder goes on, and a judged bit that is right now may go wrong again.
            must_be_right = is_judged or (stop == "syndrome" and not is_last)
            bits = np.flatnonzero((code.is_judged == is_judged) & ~self._is_tested)
            if not len(bits) or not (must_be_right or stop == "syndrome"):
                continue
            sweep = Sweep(self.lanes)
            self._note_wrong(sweep, bits, sweep.plane(sweep.place(self.flipped[bits])), must_be_right=must_be_right)
            sweeps.append(sweep)
        return sweeps

    def add_iterations(
        self, whole: Sequence[Sweeps], shortened: Sequence[Sweeps], limit: int, *, ends_decoding: bool
    ) -> None:
        """A phase of `limit` iterations, in which the last of these is repeated.

        Each has a `shortened` form, which gives the same decisions but cannot be followed by another.
        """
        steps = once_each(lambda sweeps: self.add_step([*sweeps, *self._test(False)]), whole)
        for step, sweeps, fewer in zip(steps, whole, shortened, strict=True):
            if fewer is not sweeps:
                self._shortened[step] = self.add_step([*fewer, *self._test(False)])
        if ends_decoding and (self.code.judged or self.decoder.stop == "never"):
            steps += steps[-1:] * (limit - len(steps))
            steps[-1] = self.add_step([*shortened[-1], *self._test(True)])
        self.add_phase(1, steps, limit)

    def shortened_steps(self) -> Array:
        """For each step, its shortened form, or else itself."""
        return np.array([self._shortened.get(step, step) for step in range(len(self._steps))], np.int64)
