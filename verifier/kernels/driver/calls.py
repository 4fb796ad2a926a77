"""Calling a program's compiled sweeps from numba code."""

from verifier.compiling.jit import call_sweep, helper, lesser
from verifier.kernels.program import DISTINCT_STEPS, END_CALL, FIRST_CALL, FIRST_STEP, FUNCTION, TABLE, TURNS, Tables
from verifier.support.types import Array


@helper
def run_calls(calls: Array, work: Array) -> None:
    for call in range(len(calls)):
        call_sweep(calls[call, FUNCTION], work, calls[call, TABLE], calls[call, TURNS])


@helper
def run_step(tables: Tables, step: int, work: Array) -> None:
    run_calls(tables.calls[tables.steps[step, FIRST_CALL] : tables.steps[step, END_CALL]], work)


@helper
def step_of(tables: Tables, phase: Array, iteration: int) -> int:
    """The step that runs an iteration of a phase, counted from 0."""
    return int(tables.step_order[phase[FIRST_STEP] + lesser(iteration, phase[DISTINCT_STEPS] - 1)])
