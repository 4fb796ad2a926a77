"""A decoder laid out for one code: the sweeps of each iteration, and the order of its phases.

A *step* is a list of sweeps, usually one iteration. A *phase* is a run of iterations that starts from zero messages,
such as one round of decimation.

Most kernels decode the syndrome. Each message is multiplied by the sign of its variable node's channel LLR. So every
variable node runs the rule for a received 0, and a check node that the received word leaves unsatisfied negates what
it sends. For node rules that are symmetric in sign, this is the same computation as decoding the word itself.
A datapath need not be symmetric, and so decodes the word.
"""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from verifier.graph.code import Code
from verifier.kernels.ending import USUAL, Ending, EndingSweeps, peeling_sweeps
from verifier.kernels.layout import Layout
from verifier.kernels.tracing.instructions import Loop
from verifier.kernels.tracing.native import compile_loop, vector_bytes
from verifier.kernels.tracing.sweep import Sweep
from verifier.kernels.tracing.unroll import unrolled
from verifier.support.abandon import check_abandoned
from verifier.support.types import Array

T = TypeVar("T")

# The steps that every program starts with: find the syndrome; compare the decisions with the word sent; do that at the
# iteration limit, and also test for a codeword; and on every codeword, peel the suspect bits.
LOAD_STEP, JUDGE_STEP, LIMIT_STEP, PEEL_STEP = range(4)
NO_STEP = -1
_SWEEP = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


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

    @property
    def ends_stage(self) -> Array:
        """For each phase, whether it is the last of its stage."""
        return np.asarray(np.diff(self.phases[:, STAGE], append=-1) != 0)

    def cut_off(self, iterations: int) -> "Tables":
        phases = self.phases.copy()
        phases[self.ends_stage, ITERATIONS] = np.minimum(phases[self.ends_stage, ITERATIONS], iterations)
        phases[:, ROUNDS] = np.minimum(phases[:, ROUNDS], iterations)
        return self._replace(phases=phases)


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


def once_each(add: Callable[[T], int], iterations: Sequence[T]) -> list[int]:
    """The step of each iteration. Thousands of iterations may share one list of sweeps, and then share its step."""
    steps = {key: add(sweeps) for key, sweeps in {id(sweeps): sweeps for sweeps in iterations}.items()}
    return [steps[id(sweeps)] for sweeps in iterations]


class Program(Layout):
    def __init__(self, code: Code, lanes: int, ending: Ending = USUAL) -> None:
        super().__init__(code, lanes, ending.llr_type)
        self.ending, self.sweeps = ending, EndingSweeps(self, ending)
        # Whether node rules must mark the ties of all bits, and not only those of punctured ones.
        self.marks_ties = ending.tie != "keep"
        self._compiled: WeakKeyDictionary[Sweep, _Compiled] = WeakKeyDictionary()
        # Calls point into these tables, so they must live as long as the program.
        self._sweep_tables: list[Array] = []
        # What `tune` may compile anew: the loops by their functions' addresses, and the calls of whole short sweeps.
        self._loops: dict[int, Loop] = {}
        self._short: dict[Call, Sweep] = {}
        self._calls: list[Call] = []
        self._steps: list[Step] = []
        self._step_order: list[int] = []
        self._phases: list[Phase] = []
        self._add_fixed_steps()

    def _add_fixed_steps(self) -> None:
        sweeps, judge = self.sweeps, self.sweeps.judge()
        self.add_step([*sweeps.hard_decisions(), *sweeps.syndrome()])
        self.add_step(judge)
        self.add_step([*sweeps.codeword_test, *judge])
        # A wrong codeword without a judged bit would be a correction.
        self.add_step(
            peeling_sweeps(self, sweeps.suspects, sweeps.suspects[self.code.is_judged])
            if self.ending.has_doubts
            else []
        )
        if self.ending.test_first:
            self.add_phase(1, [self.add_step([*sweeps.as_received(), *sweeps.stop_test])], 1)

    def _compile(self, sweep: Sweep) -> _Compiled:
        if sweep not in self._compiled:
            check_abandoned()
            loop = sweep.traced()
            self._compiled[sweep] = _Compiled(compile_loop(loop), sweep.table(), sweep.cost)
            self._loops[self._compiled[sweep].function] = loop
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
            if not isinstance(item, Stretch) and sweep.is_worth_unrolling:
                self._short[self._calls[-1]] = sweep
        self._steps.append(Step(first, len(self._calls), cost, first + len(sweeps[:needed])))
        return len(self._steps) - 1

    def add_iteration(self, sweeps: Sequence[Sweep | Stretch], needed: int | None = None, *, ties: bool = True) -> int:
        """A step whose sweeps pass messages and store the decisions. The test for the end is added.

        Only the first `needed` sweeps have an effect on later iterations. Without `ties`, the sweeps have
        settled those themselves.
        """
        whole = [*sweeps, *(self.sweeps.ties if ties else ()), *self.sweeps.stop_test]
        return self.add_step(whole, None if self.ending.has_doubts else len(sweeps[:needed]))

    def add_phase(
        self, stage: int, steps: Sequence[int], iterations: int, closing: int = NO_STEP, rounds: int = 0
    ) -> None:
        """Run `steps`, the last one again and again, for `iterations` in all; then the step `closing`.

        With `rounds`, repeat all that at most so often, while it decimates more bits.
        """
        self._phases.append(Phase(stage, len(self._step_order), len(steps), iterations, closing, rounds))
        self._step_order += steps

    def run_once(self, sweeps: Sequence[Sweep], work: Array) -> None:
        """Call some sweeps from Python, for a check."""
        for sweep in sweeps:
            compiled = self._compile(sweep)
            _SWEEP(compiled.function)(work.ctypes.data, compiled.table.ctypes.data, sweep.turns)

    def _tuned(self, call: Call) -> Call:
        if call in self._short:
            table = self._short[call].table()[: call.turns].tolist()
            return call._replace(function=compile_loop(unrolled(self._loops[call.function], table)))
        if vector_bytes() < 64:  # with AVX-512, memory sets the pace, and smaller circuits gain nothing
            return call._replace(function=compile_loop(self._loops[call.function], simplify=True))
        return call

    def tune(self, tables: Tables) -> None:
        """Point the first stage's calls at code that is faster, but takes long to compile. Later stages hardly run."""
        steps = {LOAD_STEP, JUDGE_STEP}
        for phase in self._phases:
            if phase.stage == 1:
                steps.update(self._step_order[phase.first_step :][: phase.distinct_steps])
        tuned = cache(self._tuned)
        for step in steps:
            for number in range(self._steps[step].first_call, self._steps[step].end_call):
                tables.calls[number] = tuned(self._calls[number])

    def tables(self) -> Tables:
        return Tables._make(
            np.array(rows, np.int64) for rows in (self._calls, self._steps, self._step_order, self._phases)
        )
