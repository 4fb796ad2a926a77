"""A decoder laid out for one code: the workspace, the sweeps of each iteration and the order of phases.

Kernels decode the syndrome. Each message is multiplied by its bit's channel sign, so that every bit runs the
rule for +C, and a check that the received word leaves unsatisfied negates what it sends. For the symmetric
decoders here this is the same computation as decoding the word itself.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from verifier._abandon import check_abandoned
from verifier._errors import InputError
from verifier._types import Array
from verifier.graph.code import Code
from verifier.kernels.native import compile_sweep
from verifier.kernels.numbers import Mask
from verifier.kernels.planes import parity
from verifier.kernels.sweep import Place, Sweep

T = TypeVar("T")

# The planes at the start of the workspace, through which sweeps answer the driver.
UNSATISFIED, WRONG, NEWLY_DECIMATED, ANY_DECIMATED, RECEIVED = range(5)
# The steps that every program starts with.
LOAD_STEP, JUDGE_STEP = 0, 1
# The columns of a step: its range of calls, their cost, and where those end that do more than test for the end.
FIRST_CALL, END, COST, NEEDED = range(4)
_MAX_WORKSPACE = 1 << 32
_CACHE_BYTES = 4 << 20
_PULLED = 24


def leave_one_out(values: Sequence[T], combine: Callable[[T, T], T], empty: T) -> list[T]:
    """For each position, all the other values combined."""
    if len(values) == 1:
        return [empty]
    before = list(accumulate(values[:-1], combine))
    after = list(accumulate(reversed(values[1:]), combine))[::-1]
    return [after[0], *map(combine, before, after[1:]), before[-1]]


class Stretch(NamedTuple):
    """A sweep over only its nodes from `start` to before `stop`."""

    sweep: Sweep
    start: int
    stop: int


class Program:
    """The workspace and the steps. `flipped` is where an iteration leaves its decisions."""

    def __init__(self, code: Code, lanes: int) -> None:
        self.code, self.lanes, self.plane_bytes = code, lanes, lanes // 8
        self.check_groups = code.checks_by_degree()
        self.size = RECEIVED * self.plane_bytes
        self.received = RECEIVED * self.plane_bytes + np.arange(code.n) * self.plane_bytes
        self.size += code.n * self.plane_bytes
        self.flipped = self.reserve(code.n, self.plane_bytes)
        self.syndrome = self.reserve(code.m, self.plane_bytes)
        # A plane of ones and one of zeros, for `punctured`; and the punctured bits whose sum is 0.
        self._constants = self.reserve(2 * bool(code.punctured), self.plane_bytes)
        self.undecided = self.reserve(code.n * bool(code.punctured), self.plane_bytes)
        self._shared: dict[tuple[str, int, int], Array] = {}
        self._compiled: WeakKeyDictionary[Sweep, tuple[int, Array, int]] = WeakKeyDictionary()
        # Compiled loops point into these tables, so they must live as long as the program.
        self._tables: list[Array] = []
        self._calls: list[tuple[int, int, int]] = []
        self._steps: list[tuple[int, ...]] = []
        self._schedule: list[int] = []
        self._phases: list[tuple[int, ...]] = []
        self._add_fixed_steps()

    def _add_fixed_steps(self) -> None:
        self.add_step(self._syndrome_sweeps(of_decision=False))
        self.add_step([self._judge_sweep()])

    @cached_property
    def _test_sweeps(self) -> list[Sweep]:
        """They leave in UNSATISFIED the lanes whose decoding is not over."""
        sweeps = self._syndrome_sweeps(of_decision=True)
        if self.code.punctured:
            sweeps.append(sweep := Sweep(self.lanes))
            sweep.gather(
                UNSATISFIED * self.plane_bytes, sweep.plane(sweep.place(self.undecided[self.code.is_punctured]))
            )
        return sweeps

    @property
    def may_pull(self) -> bool:
        """Whether checks may work out their bits' messages themselves. That takes code for each edge of each degree."""
        return sum(edges.shape[1] for _, edges in self.check_groups) <= _PULLED

    def punctured(self, sweep: Sweep, bits: Array) -> Mask | None:
        """All lanes of a punctured bit, and none of another; None if none of `bits` is punctured."""
        if not self.code.punctured or not (which := self.code.is_punctured[bits]).any():
            return None
        return sweep.mask(sweep.place(self._constants[1 - which]))

    def scattered(self, sweep: Sweep, offsets: Array, size: int) -> Place:
        """A place among the edges' slots that is visited in no order, and so prefetched if the slots are many."""
        return sweep.place(offsets, size, prefetch=size * sweep.parts * self.code.edges > _CACHE_BYTES)

    def reserve(self, count: int, each: int) -> Array:
        """The offsets of `count` new slots of `each` bytes."""
        start = -(-self.size // 64) * 64
        self.size = start + count * each
        if self.size > _MAX_WORKSPACE:
            raise InputError(f"a code with {self.code.edges:,} ones needs more than 4 GiB for this decoder")
        return start + np.arange(count) * each

    def shared(self, purpose: str, count: int, each: int) -> Array:
        """As `reserve`, but once for each purpose and size. Phases never overlap, so they can share."""
        if (purpose, count, each) not in self._shared:
            self._shared[purpose, count, each] = self.reserve(count, each)
        return self._shared[purpose, count, each]

    def shared_slots(self, each: int) -> Array:
        """A slot of `each` bytes for every edge."""
        return self.shared("messages", self.code.edges, each)

    def _syndrome_sweeps(self, *, of_decision: bool) -> list[Sweep]:
        sweeps = []
        for checks, edges in self.check_groups:
            sweep = Sweep(self.lanes)
            word = self.flipped if of_decision else self.received
            total = parity(sweep.plane(sweep.place(word[bits])) for bits in self.code.edge_bit[edges].T)
            stored = sweep.place(self.syndrome[checks])
            if of_decision:
                sweep.gather(UNSATISFIED * self.plane_bytes, total ^ sweep.plane(stored))
            else:
                sweep.store_plane(stored, total)
            sweeps.append(sweep)
        return sweeps

    def _judge_sweep(self) -> Sweep:
        sweep = Sweep(self.lanes)
        received, flipped = (sweep.plane(sweep.place(word)) for word in (self.received, self.flipped))
        sweep.gather(WRONG * self.plane_bytes, received ^ flipped)
        return sweep

    def add_step(self, sweeps: Sequence[Sweep | Stretch], needed: int | None = None) -> int:
        first, cost = len(self._calls), 0
        for item in sweeps:
            sweep, start, stop = item if isinstance(item, Stretch) else (item, 0, item.turns // item.parts)
            if sweep not in self._compiled:
                check_abandoned()
                self._compiled[sweep] = compile_sweep(sweep.source()), sweep.table(), sweep.cost
                self._tables.append(self._compiled[sweep][1])
            address, table, each = self._compiled[sweep]
            self._calls.append((address, table[start * sweep.parts :].ctypes.data, (stop - start) * sweep.parts))
            cost += each * (stop - start) * sweep.parts
        self._steps.append((first, len(self._calls), cost, first + len(sweeps[:needed])))
        return len(self._steps) - 1

    def add_iteration(self, sweeps: Sequence[Sweep | Stretch], needed: int | None = None) -> int:
        """A step whose sweeps pass messages and store the bits to flip; the test for the end is added.

        Only the first `needed` of them have an effect on later iterations.
        """
        return self.add_step([*sweeps, *self._test_sweeps], len(sweeps[:needed]))

    def add_phase(self, stage: int, steps: Sequence[int], iterations: int, closing: int = -1, rounds: int = 0) -> None:
        """Run `steps`, the last one again and again, for `iterations` in all; then the step `closing`.

        With `rounds`, repeat all that at most so often, while it decimates more bits.
        """
        self._phases.append((stage, len(self._schedule), len(steps), iterations, closing, rounds))
        self._schedule += steps

    def arrays(self) -> tuple[Array, ...]:
        return tuple(np.array(rows, np.int64) for rows in (self._calls, self._steps, self._schedule, self._phases))

    def workspace(self) -> Array:
        spare = np.zeros(self.size // 8 + 16, np.uint64)
        work = spare[-spare.ctypes.data % 64 // 8 :]
        for ones in self._constants[:1]:
            work.view(np.uint8)[ones : ones + self.plane_bytes] = 0xFF
        return work
