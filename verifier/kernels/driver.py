"""The numba loop that packs patterns into lanes, steps a program and repacks the survivors.

One slow pattern must not keep a whole batch running. A batch is given up once its idle lanes have wasted as
much as it costs to start the others again; those join the next pass, in full batches. This changes when a
pattern is decoded, never how.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from verifier._jit import ONE, helper, jit, popcount, trailing_zeros
from verifier._types import Array
from verifier.kernels.program import (
    ANY_DECIMATED,
    JUDGE_STEP,
    LOAD_STEP,
    NEWLY_DECIMATED,
    RECEIVED,
    UNSATISFIED,
    WRONG,
)
from verifier.kernels.results import CORRECTED, ITERATION_SHIFT, MISCORRECTED, STAGE_SHIFT, UNCONVERGED

_ZERO = np.uint64(0)
# What packing one lane costs, in the units of a step's cost.
_PACKING = 24


def _call_sweep(_context: Any, address: Any, work: Any, table: Any, nodes: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, pointer, ir.IntType(64)])
        arguments = [builder.inttoptr(args[1], pointer), builder.inttoptr(args[2], pointer), args[3]]
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), arguments)
        return args[3]

    return numba.int64(numba.int64, numba.int64, numba.int64, numba.int64), generate


call_sweep: Callable[[int, int, int, int], int] = intrinsic(_call_sweep)


@helper
def run_step(calls: Array, steps: Array, step: int, work: Array) -> None:
    for call in range(steps[step, 0], steps[step, 1]):
        call_sweep(calls[call, 0], work.ctypes.data, calls[call, 1], calls[call, 2])


@helper
def _pack(prefixes: Array, owner: Array, last: Array, queue: Array, n: int, active: Array, work: Array) -> None:
    """Set the received planes. Neighbouring lanes share a prefix, whose bits are set for all of them at once."""
    words = len(active)
    planes = work[RECEIVED * words : (RECEIVED + n) * words]
    for index in range(len(planes)):
        planes[index] = _ZERO
    for word in range(words):
        lanes = queue[64 * word : 64 * word + 64]
        column = planes[word:]
        active[word] = _ZERO
        lane = 0
        while lane < len(lanes):
            prefix = owner[np.uint64(lanes[lane])]
            mask = _ZERO
            while lane < len(lanes) and owner[np.uint64(lanes[lane])] == prefix:
                bit = ONE << np.uint64(lane)
                column[np.uint64(last[np.uint64(lanes[lane])] * words)] |= bit
                mask |= bit
                lane += 1
            for position in range(prefixes.shape[1]):
                column[np.uint64(prefixes[np.uint64(prefix), position] * words)] |= mask
            active[word] |= mask


@helper
def _record(output: tuple[Array, ...], work: Array, queue: Array, word: int, mask: Any, result: int) -> None:
    """Store the results of the lanes in `mask`, and which bits they left wrong if `wrong` has room for that."""
    results, skipped, wrong, flipped = output
    words = len(skipped) // 64
    while mask:
        lane = np.uint64(64 * word + trailing_zeros(mask))
        results[np.uint64(queue[lane])] = result + skipped[lane]
        for bit in range(wrong.shape[1]):
            planes = work[(RECEIVED + bit) * words + word] ^ flipped[bit * words + word]
            wrong[queue[lane], bit] = planes & mask & ~(mask - ONE) != 0
        mask &= mask - ONE


@helper
def _decode_batch(
    program: tuple[Array, ...], work: Array, queue: Array, output: tuple[Array, ...], state: Array, patient: bool
) -> None:
    """Decode until no lane is active, or until giving up pays; `state[0]` then marks the lanes left."""
    calls, steps, schedule, phases = program
    active, stalled, skipped = state[0], state[1], output[1]
    words = len(active)
    alive, clock, stage = len(queue), 0, 0
    spent, wasted = steps[LOAD_STEP, 2] + _PACKING * 64 * words, 0
    run_step(calls, steps, LOAD_STEP, work)
    for phase in range(len(phases)):
        stage, first, distinct = phases[phase, 0], phases[phase, 1], phases[phase, 2]
        iterations, closing, rounds = phases[phase, 3], phases[phase, 4], phases[phase, 5]
        stalled[:] = _ZERO
        for repeat in range(max(rounds, 1)):
            for iteration in range(iterations):
                step = schedule[first + min(iteration, distinct - 1)]
                wasted += (len(queue) - alive) * steps[step, 2]
                if not patient and wasted > alive * spent and 2 * alive < len(queue):
                    return
                spent += steps[step, 2]
                clock += 1
                work[: RECEIVED * words] = _ZERO
                run_step(calls, steps, step, work)
                finished = _ZERO
                for word in range(words):
                    finished |= active[word] & ~work[UNSATISFIED * words + word]
                if not finished:
                    continue
                run_step(calls, steps, JUDGE_STEP, work)
                result = clock << ITERATION_SHIFT | stage << STAGE_SHIFT
                for word in range(words):
                    done, wrong = active[word] & ~work[UNSATISFIED * words + word], work[WRONG * words + word]
                    _record(output, work, queue, word, done & ~wrong, result | CORRECTED)
                    _record(output, work, queue, word, done & wrong, result | MISCORRECTED)
                    active[word] &= ~done
                    alive -= popcount(done)
                if not alive:
                    return
            if closing >= 0:
                run_step(calls, steps, closing, work)
            if rounds:
                # A lane that decimates nothing more repeats its last round unchanged (Proposition 1) while
                # the others go on. Those repeats are no part of its own iteration count.
                moving = _ZERO
                for word in range(words):
                    idle = active[word] & stalled[word]
                    while idle:
                        skipped[64 * word + trailing_zeros(idle)] -= iterations << ITERATION_SHIFT
                        idle &= idle - ONE
                    stalled[word] |= ~work[(NEWLY_DECIMATED if repeat else ANY_DECIMATED) * words + word]
                    moving |= active[word] & ~stalled[word]
                if not moving:
                    break
    for word in range(words):
        result = clock << ITERATION_SHIFT | stage << STAGE_SHIFT | UNCONVERGED
        _record(output, work, queue, word, active[word], result)
        active[word] = _ZERO


@jit
def decode_passes(
    program: tuple[Array, ...],
    work: Array,
    n: int,
    prefixes: Array,
    owner: Array,
    last: Array,
    queue: Array,
    output: tuple[Array, ...],
    state: Array,
    finish: bool,
) -> int:
    """Fill `output`, as `_record` describes it, for the patterns `prefixes[owner[i]] + [last[i]]`.

    Without `finish`, a last batch of slow patterns is left undecoded at the start of `queue`, and its size
    is returned, so that the caller can pool it with others.
    """
    skipped = output[1]
    lanes, waiting = len(skipped), len(last)
    for index in range(waiting):
        queue[index] = index
    while waiting > (0 if finish else lanes):
        survivors = 0
        for start in range(0, waiting, lanes):
            batch = queue[start : min(start + lanes, waiting)]
            _pack(prefixes, owner, last, batch, n, state[0], work)
            skipped[:] = 0
            _decode_batch(program, work, batch, output, state, waiting <= lanes)
            for word in range(state.shape[1]):
                left = state[0, word]
                while left:
                    queue[survivors] = batch[np.uint64(64 * word + trailing_zeros(left))]
                    survivors += 1
                    left &= left - ONE
        waiting = survivors
    return waiting
