"""The numba loop that packs patterns into lanes, steps a program and repacks the survivors.

A few slow patterns must not keep a whole batch running. They are set aside once that costs more than starting them
again, and join the next pass, in full batches. This changes when a pattern is decoded, never how.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from verifier._jit import ONE, ZERO, helper, jit, lesser, popcount, trailing_zeros
from verifier._spans import spans
from verifier._types import Array
from verifier.kernels.acceptance import Acceptance, reject, too_far, wake
from verifier.kernels.lanes import Lanes, Output, close_round, pack, record, record_words
from verifier.kernels.program import (
    ANY_DECIMATED,
    COST,
    END,
    FIRST_CALL,
    JUDGE_STEP,
    LOAD_STEP,
    NEEDED,
    NEWLY_DECIMATED,
    RECEIVED,
    UNSATISFIED,
    WRONG,
)
from verifier.kernels.results import CORRECTED, ITERATION_SHIFT, MISCORRECTED, STAGE_MASK, STAGE_SHIFT, UNCONVERGED

# What packing one lane costs, in the units of a step's cost.
_PACKING = 24


def _call_sweep(_context: Any, address: Any, work: Any, table: Any, nodes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, pointer, ir.IntType(64)])
        data = context.make_helper(builder, signature.args[1], args[1]).data
        arguments = [builder.bitcast(data, pointer), builder.inttoptr(args[2], pointer), args[3]]
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), arguments)
        return args[3]

    return numba.int64(numba.int64, work, numba.int64, numba.int64), generate


call_sweep: Callable[[int, Array, int, int], int] = intrinsic(_call_sweep)


@helper
def _run_calls(calls: Array, work: Array) -> None:
    for call in range(len(calls)):
        call_sweep(calls[call, 0], work, calls[call, 1], calls[call, 2])


@helper
def run_step(calls: Array, step: Array, work: Array) -> None:
    _run_calls(calls[step[FIRST_CALL] : step[END]], work)


@helper
def _finish(
    program: tuple[Array, ...],
    output: Output,
    lanes: Lanes,
    acceptance: Acceptance | None,
    work: Array,
    queue: Array,
    heaviest: int,
    result: int,
) -> int:
    """End the lanes that have found a codeword and accept it, and return how many."""
    words, finished, judged = len(lanes.active), 0, False
    for word in range(words):
        done = lanes.active[word] & ~work[UNSATISFIED * words + word]
        if done and not judged:
            run_step(program[0], program[1][JUDGE_STEP], work)
            judged = True
        wrong = work[WRONG * words + word]
        if acceptance is not None:
            # The word that was sent is as far away as the pattern is heavy.
            doubtful = done if heaviest > acceptance.limit else done & wrong
            far = too_far(acceptance, output.flipped, word, doubtful) if doubtful else ZERO
            reject(acceptance, output, lanes, work, queue, word, far, wrong, result >> ITERATION_SHIFT)
            done ^= far
        record(output, lanes, queue, word, done & ~wrong, result | CORRECTED)
        record(output, lanes, queue, word, done & wrong, result | MISCORRECTED)
        record_words(output, words, work, queue, word, done)
        finished += popcount(done)
    return finished


@helper
def _give_out(
    output: Output, lanes: Lanes, acceptance: Acceptance | None, work: Array, queue: Array, result: int
) -> None:
    """End the lanes that have run through all stages, with the nearest codeword if they found any."""
    if acceptance is not None:
        wake(acceptance, lanes, result >> ITERATION_SHIFT)
    for word in range(len(lanes.active)):
        if acceptance is not None:
            found = lanes.active[word] & acceptance.found[word]
            record(output, lanes, queue, word, found & ~acceptance.misled[word], result | CORRECTED)
            record(output, lanes, queue, word, found & acceptance.misled[word], result | MISCORRECTED)
        record_words(output, len(lanes.active), work, queue, word, lanes.active[word])
        record(output, lanes, queue, word, lanes.active[word], result | UNCONVERGED)


@helper
def _any(masks: Array) -> bool:
    union = ZERO
    for word in range(len(masks)):
        union |= masks[word]
    return bool(union)


@helper
def _decode_batch(
    program: tuple[Array, ...],
    output: Output,
    lanes: Lanes,
    acceptance: Acceptance | None,
    work: Array,
    queue: Array,
    heaviest: int,
    spare: int,
    known: int,
) -> int:
    """Decode until no lane is left, or until giving up pays, and return the iterations run.

    At most `spare` lanes are set aside. None finds a codeword in the first `known` iterations.
    """
    calls, steps, schedule, phases = program
    active, stalled, size = lanes.active, lanes.stalled, len(queue)
    words, alive, clock, result = len(active), size, 0, 0
    spent, wasted = steps[LOAD_STEP, COST] + _PACKING * 64 * words, 0
    run_step(calls, steps[LOAD_STEP], work)
    for phase in range(len(phases)):
        row = phases[phase]
        stage, first, distinct, iterations, closing, rounds = row[0], row[1], row[2], row[3], row[4], row[5]
        if acceptance is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
            if stage != result >> STAGE_SHIFT & STAGE_MASK:
                wake(acceptance, lanes, clock)
        stalled[:] = ZERO
        for repeat in range(rounds + (rounds == 0)):
            before, iteration = spent, 0
            while iteration < iterations and _any(active):
                step = steps[schedule[first + lesser(iteration, distinct - 1)]]
                waste = (size - alive) * step[COST]
                wasted += waste
                # Give up once the idle lanes have cost a restart, or if the next step alone would waste half of one.
                if alive <= spare and (wasted > alive * spent or 2 * waste > alive * spent):
                    return clock
                spent, clock, iteration = spent + step[COST], clock + 1, iteration + 1
                result = clock << ITERATION_SHIFT | stage << STAGE_SHIFT
                work[: RECEIVED * words] = ZERO
                _run_calls(calls[step[FIRST_CALL] : step[END if clock > known else NEEDED]], work)
                if clock > known:
                    alive -= _finish(program, output, lanes, acceptance, work, queue, heaviest, result)
                if not alive:
                    return clock
            if closing >= 0:
                run_step(calls, steps[closing], work)
            if rounds:
                moving = close_round(lanes, work[(NEWLY_DECIMATED if repeat else ANY_DECIMATED) * words :], iterations)
                # The few lanes that need another round are set aside if all others would wait longer for them.
                if not moving or (moving <= spare and moving * spent < (alive - moving) * (spent - before)):
                    for word in range(words):
                        lanes.deferred[word] |= active[word] & ~stalled[word]
                        active[word] &= stalled[word]
                    alive, spare = alive - moving, spare - moving
                    break
    _give_out(output, lanes, acceptance, work, queue, result)
    return clock


@helper
def _passes(
    program: tuple[Array, ...],
    output: Output,
    lanes: Lanes,
    acceptance: Acceptance | None,
    work: Array,
    queue: Array,
    patterns: tuple[Array, ...],
    n: int,
    finish: bool,
) -> int:
    words, size, waiting, known = len(lanes.active), len(lanes.skipped), len(queue), 0
    while waiting > (0 if finish else size):
        # Only the first phase takes equally long in every batch.
        survivors, start, reached = 0, 0, program[3][0, 3]
        while start < waiting:
            batch = queue[start : lesser(start + size, waiting)]
            pack(patterns, batch, lanes.active, work[RECEIVED * words : (RECEIVED + n) * words])
            lanes.skipped[:] = 0
            lanes.deferred[:] = ZERO
            spare, heaviest = (len(batch) - 1) >> 1 if waiting > size else 0, len(patterns[0][0]) + 1
            clock = _decode_batch(program, output, lanes, acceptance, work, batch, heaviest, spare, known)
            if acceptance is not None:
                wake(acceptance, lanes, clock)
                clock *= not _any(acceptance.found)
                acceptance.found[:] = ZERO
            for word in range(words):
                left = lanes.active[word] | lanes.deferred[word]
                while left:
                    queue[survivors] = batch[64 * word + trailing_zeros(left)]
                    survivors += 1
                    left &= left - ONE
            start, reached = start + size, lesser(reached, clock)
        waiting, known = survivors, reached
    return waiting


@jit
def decode_passes(arguments: tuple[Any, ...], n: int, finish: bool) -> int:
    """Fill `output` for the patterns that `queue` lists. `patterns` are the first three fields of a `Batch`.

    Without `finish`, a last batch of slow patterns is left undecoded at the start of `queue`, and its size
    is returned, so that the caller can pool it with others.
    """
    program, output, lanes, acceptance, work, queue, patterns = spans(arguments)
    return _passes(program, output, lanes, acceptance, work, queue, patterns, n, finish)
