"""What every bound decoder's kernel has beside its node rules: the test for coming right, and the peeling."""

from collections.abc import Sequence
from functools import cache

from verifier.decoders.model import Decoder
from verifier.graph.code import Code
from verifier.kernels.ending import going_on, peeling_sweeps
from verifier.kernels.layout import UNSATISFIED
from verifier.kernels.program import Program
from verifier.kernels.schedules import Iteration
from verifier.kernels.tracing.planes import FALSE, any_of
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array


class BoundProgram(Program):
    """`received` marks the set, and `flipped` the bits that may be wrong now. `ever_wrong` has those that have been.

    A lane that has come right runs on beside slower ones. `active` keeps it out of `ever_wrong` from then on, so that
    the verdict on a set does not depend on its batch.
    """

    def __init__(self, code: Code, lanes: int, decoder: Decoder) -> None:
        self.decoder = decoder
        super().__init__(code, lanes)
        self._test = cache(self._test_sweeps)

    def _add_fixed_steps(self) -> None:
        self.ever_wrong = self.reserve(self.code.n, self.plane_bytes)
        self.add_step(peeling_sweeps(self, self.ever_wrong, self.ever_wrong))
        self.add_step([self._neighbour_sweep(checks, edges) for checks, edges in self.check_groups])
        self.add_step(self._starting_sweeps())

    def _neighbour_sweep(self, checks: Array, edges: Array) -> Sweep:
        """Mark in `syndrome` the check nodes that hold a bit that may be wrong."""
        sweep = Sweep(self.lanes)
        held = (sweep.plane(sweep.place(self.flipped[bits])) for bits in self.code.edge_bit[edges].T)
        sweep.store_plane(sweep.place(self.syndrome[checks]), any_of(held))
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
            if not (bits := code.is_judged == is_judged).any() or not (must_be_right or stop == "syndrome"):
                continue
            sweep = Sweep(self.lanes)
            wrong = sweep.plane(sweep.place(self.flipped[bits]))
            if stop == "syndrome":  # no other rule stops on a wrong word
                place, running = sweep.place(self.ever_wrong[bits]), sweep.plane(sweep.fixed_place(self.active[0]))
                sweep.store_plane(place, sweep.plane(place) | (wrong & running))
            sweep.gather(UNSATISFIED * self.plane_bytes, wrong if must_be_right else FALSE)
            sweeps.append(sweep)
        return sweeps

    def add_iterations(self, iterations: Sequence[Iteration], limit: int, *, ends_decoding: bool) -> None:
        """A phase of `limit` iterations, in which the last of these is repeated."""
        steps = [self.add_step([*sweeps, *self._test(False)]) for sweeps in iterations[:limit]]
        if ends_decoding and (self.code.judged or self.decoder.stop == "never"):
            last = self.add_step([*iterations[len(steps) - 1], *self._test(True)])
            steps += steps[-1:] * (limit - len(steps))
            steps[-1] = last
        self.add_phase(1, steps, limit)
