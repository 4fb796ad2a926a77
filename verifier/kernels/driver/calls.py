"""Calling a program's compiled sweeps from numba code."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from verifier.compiling.jit import helper, lesser
from verifier.kernels.program import DISTINCT_STEPS, END_CALL, FIRST_CALL, FIRST_STEP, FUNCTION, TABLE, TURNS, Tables
from verifier.support.types import Array


def _call_sweep(_context: Any, function: Any, work: Any, table: Any, turns: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function, work, table, turns = args
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, pointer, ir.IntType(64)])
        data = context.make_helper(builder, signature.args[1], work).data
        arguments = [builder.bitcast(data, pointer), builder.inttoptr(table, pointer), turns]
        builder.call(builder.inttoptr(function, kind.as_pointer()), arguments)
        return turns

    return numba.int64(numba.int64, work, numba.int64, numba.int64), generate


call_sweep: Callable[[int, Array, int, int], int] = intrinsic(_call_sweep)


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
