"""The numba loop that packs patterns into lanes, steps a program and repacks the survivors.

A few slow patterns must not keep a whole batch running. They are set aside once that costs more than starting them
again, and join the next pass, in full batches. This changes when a pattern is decoded, never how.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from verifier._jit import ONE, helper, jit, lesser, popcount, trailing_zeros
from verifier._spans import spans
from verifier._types import Array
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
from verifier.kernels.results import CORRECTED, ITERATION_SHIFT, MISCORRECTED, STAGE_SHIFT, UNCONVERGED

_ZERO = np.uint64(0)
# What packing one lane costs, in the units of a step's cost.
_PACKING = 24


class Lanes(NamedTuple):
    """The state of a batch."""

    # Masks: the lanes being decoded, those of them that decimate nothing more, and those left for the next pass.
    active: Array
    stalled: Array
    deferred: Array
    # What to add to each lane's result for iterations that were not its own.
    skipped: Array

    @classmethod
    def of(cls, lanes: int) -> "Lanes":
        return cls._make([*np.zeros((3, lanes // 64), np.uint64), np.zeros(lanes, np.int64)])


class Output(NamedTuple):
    results: Array
    # If it has rows, one for each pattern: the bits left wrong. They are read from the planes in `flipped`.
    wrong: Array
    flipped: Array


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
def _pack(patterns: tuple[Array, ...], queue: Array, active: Array, planes: Array) -> None:
    """Set the received planes. Neighbouring lanes share a prefix, whose bits are set for all of them at once."""
    prefixes, owner, last = patterns
    words = len(active)
    planes[:] = _ZERO
    active[:] = _ZERO
    for word in range((len(queue) + 63) >> 6):
        lanes, column = queue[64 * word : 64 * word + 64], planes[word:]
        starts, bit, before = _ZERO, ONE, -1
        for lane in range(len(lanes)):
            pattern = lanes[lane]
            prefix = owner[pattern]
            column[last[pattern] * words] |= bit
            starts |= bit * np.uint64(prefix != before)
            before, bit = prefix, bit << ONE
        left = active[word] = bit - ONE
        while starts:
            bits = prefixes[owner[lanes[trailing_zeros(starts)]]]
            starts &= starts - ONE
            mask = left & (starts - ONE) & ~starts
            left ^= mask
            for position in range(len(bits)):
                column[bits[position] * words] |= mask


@helper
def _record(output: Output, lanes: Lanes, work: Array, queue: Array, word: int, mask: Any, result: int) -> None:
    """End the lanes of a word that `mask` marks."""
    words, left = len(lanes.active), mask
    lanes.active[word] &= ~mask
    while left:
        lane = 64 * word + trailing_zeros(left)
        output.results[queue[lane]] = result + lanes.skipped[lane]
        left &= left - ONE
    while len(output.wrong) and mask:
        row = output.wrong[queue[64 * word + trailing_zeros(mask)]]
        for bit in range(len(row)):
            planes = work[(RECEIVED + bit) * words + word] ^ output.flipped[bit * words + word]
            row[bit] = planes & mask & ~(mask - ONE) != 0
        mask &= mask - ONE


@helper
def _finish(program: tuple[Array, ...], output: Output, lanes: Lanes, work: Array, queue: Array, result: int) -> int:
    """End the lanes whose syndrome is zero, and return how many."""
    words, finished = len(lanes.active), 0
    for word in range(words):
        done = lanes.active[word] & ~work[UNSATISFIED * words + word]
        if done and not finished:
            run_step(program[0], program[1][JUDGE_STEP], work)
        wrong = done & work[WRONG * words + word]
        _record(output, lanes, work, queue, word, done ^ wrong, result | CORRECTED)
        _record(output, lanes, work, queue, word, wrong, result | MISCORRECTED)
        finished += popcount(done)
    return finished


@helper
def _close_round(lanes: Lanes, news: Array, iterations: int) -> int:
    """Return how many lanes need another round.

    A lane that decimates nothing more repeats its last round unchanged (Proposition 1) while the others go on.
    Those repeats are no part of its own iteration count.
    """
    moving = 0
    for word in range(len(lanes.active)):
        idle = lanes.active[word] & lanes.stalled[word]
        while idle:
            lanes.skipped[64 * word + trailing_zeros(idle)] -= iterations << ITERATION_SHIFT
            idle &= idle - ONE
        lanes.stalled[word] |= ~news[word]
        moving += popcount(lanes.active[word] & ~lanes.stalled[word])
    return moving


@helper
def _decode_batch(
    program: tuple[Array, ...], work: Array, queue: Array, output: Output, lanes: Lanes, patient: bool, known: int
) -> int:
    """Decode until no lane is active, or until giving up pays, and return the iterations run.

    Under half of the lanes are set aside, and none if `patient`. No lane ends in the first `known` iterations.
    """
    calls, steps, schedule, phases = program
    active, stalled, size = lanes.active, lanes.stalled, len(queue)
    words, alive, clock, result = len(active), size, 0, 0
    spent, wasted, spare = steps[LOAD_STEP, COST] + _PACKING * 64 * words, 0, 0 if patient else (size - 1) >> 1
    run_step(calls, steps[LOAD_STEP], work)
    for phase in range(len(phases)):
        row = phases[phase]
        stage, first, distinct, iterations, closing, rounds = row[0], row[1], row[2], row[3], row[4], row[5]
        stalled[:] = _ZERO
        for repeat in range(rounds + (rounds == 0)):
            before = spent
            for iteration in range(iterations):
                step = steps[schedule[first + lesser(iteration, distinct - 1)]]
                waste = (size - alive) * step[COST]
                wasted += waste
                # Give up once the idle lanes have cost a restart, or if the next step alone would waste half of one.
                if alive <= spare and (wasted > alive * spent or 2 * waste > alive * spent):
                    return clock
                spent, clock = spent + step[COST], clock + 1
                result = clock << ITERATION_SHIFT | stage << STAGE_SHIFT
                work[: RECEIVED * words] = _ZERO
                _run_calls(calls[step[FIRST_CALL] : step[END if clock > known else NEEDED]], work)
                if clock > known:
                    alive -= _finish(program, output, lanes, work, queue, result)
                if not alive:
                    return clock
            if closing >= 0:
                run_step(calls, steps[closing], work)
            if rounds:
                moving = _close_round(lanes, work[(NEWLY_DECIMATED if repeat else ANY_DECIMATED) * words :], iterations)
                # The few lanes that need another round are set aside if all others would wait longer for them.
                if moving <= spare and moving * spent < (alive - moving) * (spent - before):
                    for word in range(words):
                        lanes.deferred[word] |= active[word] & ~stalled[word]
                        active[word] &= stalled[word]
                    alive, spare = alive - moving, spare - moving
                    break
    for word in range(words):
        _record(output, lanes, work, queue, word, active[word], result | UNCONVERGED)
    return clock


@helper
def _passes(
    program: tuple[Array, ...],
    work: Array,
    n: int,
    patterns: tuple[Array, ...],
    queue: Array,
    output: Output,
    lanes: Lanes,
    finish: bool,
) -> int:
    words, size, waiting = len(lanes.active), len(lanes.skipped), len(queue)
    known = 0
    while waiting > (0 if finish else size):
        # Only the first phase takes equally long in every batch.
        survivors, start, reached = 0, 0, program[3][0, 3]
        while start < waiting:
            batch = queue[start : lesser(start + size, waiting)]
            _pack(patterns, batch, lanes.active, work[RECEIVED * words : (RECEIVED + n) * words])
            lanes.skipped[:] = 0
            lanes.deferred[:] = _ZERO
            reached = lesser(reached, _decode_batch(program, work, batch, output, lanes, waiting <= size, known))
            for word in range(words):
                left = lanes.active[word] | lanes.deferred[word]
                while left:
                    queue[survivors] = batch[64 * word + trailing_zeros(left)]
                    survivors += 1
                    left &= left - ONE
            start += size
        waiting, known = survivors, reached
    return waiting


@jit
def decode_passes(
    program: tuple[Array, ...],
    work: Array,
    n: int,
    patterns: tuple[Array, ...],
    queue: Array,
    output: Output,
    lanes: Lanes,
    finish: bool,
) -> int:
    """Fill `output` for the patterns that `queue` lists. `patterns` are the first three fields of a `Batch`.

    Without `finish`, a last batch of slow patterns is left undecoded at the start of `queue`, and its size
    is returned, so that the caller can pool it with others.
    """
    return _passes(spans(program), spans(work), n, spans(patterns), spans(queue), spans(output), spans(lanes), finish)
