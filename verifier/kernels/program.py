"""A decoder laid out for one code: its memory, the sweeps of each iteration, and the order of its phases.

The *workspace* is one array that holds all messages and decisions. A *step* is a list of sweeps, usually one
iteration. A *phase* is a run of iterations that starts from zero messages, such as one round of decimation.

Kernels decode the syndrome. Each message is multiplied by the sign of its variable node's channel LLR. So every
variable node runs the rule for a received 0, and a check node that the received word leaves unsatisfied negates what
it sends. For decoders that are symmetric in sign, this is the same computation as decoding the word itself.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from verifier.graph.code import Code
from verifier.kernels.tracing.native import compile_sweep
from verifier.kernels.tracing.numbers import Mask
from verifier.kernels.tracing.planes import parity
from verifier.kernels.tracing.sweep import Place, Sweep
from verifier.support.abandon import check_abandoned
from verifier.support.errors import InputError
from verifier.support.types import Array

T = TypeVar("T")

# The planes at the start of the workspace. Sweeps answer the driver in the first four. The received word follows.
UNSATISFIED, WRONG, NEWLY_DECIMATED, ANY_DECIMATED, RECEIVED = range(5)
# The steps that every program starts with: find the syndrome, and compare the decisions with the word sent.
LOAD_STEP, JUDGE_STEP = 0, 1
NO_STEP = -1
_MAX_WORKSPACE = 1 << 32
_CACHE_BYTES = 4 << 20
_MOST_FUSED_EDGES = 24


class Call(NamedTuple):
    """One call of a compiled sweep."""

    function: int
    table: int
    turns: int


class Step(NamedTuple):
    first_call: int
    end_call: int
    # Roughly its vector instructions.
    cost: int
    # The calls from here on only test whether decoding is over.
    test_call: int


class Phase(NamedTuple):
    stage: int
    # Its steps are so many entries of `step_order`, from this one on. The last is repeated.
    first_step: int
    distinct_steps: int
    iterations: int
    closing_step: int
    # 0 for a phase that runs once.
    rounds: int


class Tables(NamedTuple):
    """A program as the driver takes it. The columns of each table are the fields of its class above."""

    calls: Array
    steps: Array
    step_order: Array
    phases: Array


FUNCTION, TABLE, TURNS = range(len(Call._fields))
FIRST_CALL, END_CALL, COST, TEST_CALL = range(len(Step._fields))
STAGE, FIRST_STEP, DISTINCT_STEPS, ITERATIONS, CLOSING_STEP, ROUNDS = range(len(Phase._fields))


class Stretch(NamedTuple):
    """A sweep over only its nodes from `start` to before `stop`."""

    sweep: Sweep
    start: int
    stop: int


class _Compiled(NamedTuple):
    function: int
    table: Array
    cost: int


def leave_one_out(values: Sequence[T], combine: Callable[[T, T], T], empty: T) -> list[T]:
    """For each position, all the other values combined. This is the extrinsic rule of any node."""
    if len(values) == 1:
        return [empty]
    before = list(accumulate(values[:-1], combine))
    after = list(accumulate(reversed(values[1:]), combine))[::-1]
    return [after[0], *map(combine, before, after[1:]), before[-1]]


class Program:
    """The layout of the workspace, and the steps. Arrays such as `received` hold a byte offset for each node."""

    def __init__(self, code: Code, lanes: int) -> None:
        self.code, self.lanes = code, lanes
        self.plane_bytes = lanes // 8
        self.check_groups = code.checks_by_degree()
        self.received = (RECEIVED + np.arange(code.n)) * self.plane_bytes
        self.size = (RECEIVED + code.n) * self.plane_bytes
        # Where an iteration leaves its decisions: the bits that differ from the received word.
        self.flipped = self.reserve(code.n, self.plane_bytes)
        self.syndrome = self.reserve(code.m, self.plane_bytes)
        # With punctured bits: a plane of ones and one of zeros, and the punctured bits whose posterior is 0.
        self._ones_and_zeros = self.reserve(2 if code.punctured else 0, self.plane_bytes)
        self.undecided = self.reserve(code.n if code.punctured else 0, self.plane_bytes)
        self._shared: dict[tuple[str, int, int], Array] = {}
        self._compiled: WeakKeyDictionary[Sweep, _Compiled] = WeakKeyDictionary()
        # Calls point into these tables, so they must live as long as the program.
        self._sweep_tables: list[Array] = []
        self._calls: list[Call] = []
        self._steps: list[Step] = []
        self._step_order: list[int] = []
        self._phases: list[Phase] = []
        self._add_fixed_steps()

    def _add_fixed_steps(self) -> None:
        self.add_step(self._syndrome_sweeps(of_decision=False))
        self.add_step([self._judge_sweep()])

    @cached_property
    def _test_sweeps(self) -> list[Sweep]:
        """They leave in UNSATISFIED the lanes whose decoding is not over."""
        sweeps = self._syndrome_sweeps(of_decision=True)
        if self.code.punctured:
            sweep = Sweep(self.lanes)
            undecided = sweep.plane(sweep.place(self.undecided[self.code.is_punctured]))
            sweep.gather(UNSATISFIED * self.plane_bytes, undecided)
            sweeps.append(sweep)
        return sweeps

    @property
    def may_fuse(self) -> bool:
        """Whether a check node's sweep may also run the variable node rule. That takes code for each of its edges."""
        return sum(edges.shape[1] for _, edges in self.check_groups) <= _MOST_FUSED_EDGES

    def punctured(self, sweep: Sweep, bits: Array) -> Mask | None:
        """All lanes of a punctured bit, and none of another; None if none of `bits` is punctured."""
        if not self.code.punctured or not self.code.is_punctured[bits].any():
            return None
        ones, zeros = self._ones_and_zeros
        return sweep.mask(sweep.place(np.where(self.code.is_punctured[bits], ones, zeros)))

    def scattered(self, sweep: Sweep, offsets: Array, size: int) -> Place:
        """A place among the edges' slots that is visited in no order, and so prefetched if the slots are many."""
        return sweep.place(offsets, size, prefetch=size * sweep.parts * self.code.edges > _CACHE_BYTES)

    def reserve(self, count: int, each: int) -> Array:
        """The offsets of `count` new slots of `each` bytes, from the start of a cache line."""
        start = (self.size + 63) // 64 * 64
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
        """A slot of `each` bytes for the message of every edge."""
        return self.shared("messages", self.code.edges, each)

    def _syndrome_sweeps(self, *, of_decision: bool) -> list[Sweep]:
        word = self.flipped if of_decision else self.received
        sweeps = []
        for checks, edges in self.check_groups:
            sweep = Sweep(self.lanes)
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
        received = sweep.plane(sweep.place(self.received))
        flipped = sweep.plane(sweep.place(self.flipped))
        sweep.gather(WRONG * self.plane_bytes, received ^ flipped)
        return sweep

    def _compile(self, sweep: Sweep) -> _Compiled:
        if sweep not in self._compiled:
            check_abandoned()
            self._compiled[sweep] = _Compiled(compile_sweep(sweep.source()), sweep.table(), sweep.cost)
            self._sweep_tables.append(self._compiled[sweep].table)
        return self._compiled[sweep]

    def add_step(self, sweeps: Sequence[Sweep | Stretch], needed: int | None = None) -> int:
        """Return the new step's number. With `needed`, the sweeps after so many only test for the end."""
        first, cost = len(self._calls), 0
        for item in sweeps:
            sweep, start, stop = item if isinstance(item, Stretch) else Stretch(item, 0, item.nodes)
            compiled, turns = self._compile(sweep), (stop - start) * sweep.parts
            self._calls.append(Call(compiled.function, compiled.table[start * sweep.parts :].ctypes.data, turns))
            cost += compiled.cost * turns
        self._steps.append(Step(first, len(self._calls), cost, first + len(sweeps[:needed])))
        return len(self._steps) - 1

    def add_iteration(self, sweeps: Sequence[Sweep | Stretch], needed: int | None = None) -> int:
        """A step whose sweeps pass messages and store the decisions. The test for the end is added.

        Only the first `needed` sweeps have an effect on later iterations.
        """
        return self.add_step([*sweeps, *self._test_sweeps], len(sweeps[:needed]))

    def add_phase(
        self, stage: int, steps: Sequence[int], iterations: int, closing: int = NO_STEP, rounds: int = 0
    ) -> None:
        """Run `steps`, the last one again and again, for `iterations` in all; then the step `closing`.

        With `rounds`, repeat all that at most so often, while it decimates more bits.
        """
        self._phases.append(Phase(stage, len(self._step_order), len(steps), iterations, closing, rounds))
        self._step_order += steps

    def tables(self) -> Tables:
        return Tables._make(
            np.array(rows, np.int64) for rows in (self._calls, self._steps, self._step_order, self._phases)
        )

    def workspace(self) -> Array:
        """A fresh workspace of 64-bit words, which starts on a cache line."""
        spare = np.zeros(self.size // 8 + 16, np.uint64)
        work = spare[-spare.ctypes.data % 64 // 8 :]
        if self.code.punctured:
            self.planes(work, self._ones_and_zeros[:1])[:] = ~np.uint64(0)
        return work

    def planes(self, work: Array, offsets: Array) -> Array:
        """The part of a workspace that holds these consecutive planes."""
        return work[offsets[0] // 8 : (offsets[-1] + self.plane_bytes) // 8]
