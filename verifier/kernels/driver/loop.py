"""The loop that packs patterns into lanes, steps a program, and packs the survivors again.

A few slow patterns must not keep a whole batch running. They are set aside once waiting for them costs more than
starting them again, and join the next *pass*, in full batches. This changes when a pattern is decoded, never how.

`acceptance`, `sent`, `soft`, `suspects` and `watch` are None for most decoders. Each stays an argument of its own,
since only then does numba drop its branches.
"""

from typing import Any

import numpy as np

from verifier.compiling.jit import ONE, ZERO, helper, jit, lesser, popcount, trailing_zeros
from verifier.kernels.driver.acceptance import Acceptance, reject, too_far, wake
from verifier.kernels.driver.calls import run_calls, run_step, step_of
from verifier.kernels.driver.codewords import Sent, pack_codewords, settle_doubts
from verifier.kernels.driver.lanes import Lanes, Patterns, close_round, pack, record, record_wrong_bits
from verifier.kernels.driver.soft import Soft, pack_llrs
from verifier.kernels.driver.watch import Watch, count_wrong_bits
from verifier.kernels.layout import ANY_DECIMATED, NEWLY_DECIMATED, RECEIVED, UNSATISFIED, WRONG
from verifier.kernels.program import (
    CLOSING_STEP,
    COST,
    END_CALL,
    FIRST_CALL,
    ITERATIONS,
    JUDGE_STEP,
    LIMIT_STEP,
    LOAD_STEP,
    NO_STEP,
    ROUNDS,
    STAGE,
    TEST_CALL,
    Tables,
)
from verifier.kernels.results import CORRECTED, ITERATION_SHIFT, MISCORRECTED, STAGE_SHIFT, UNCONVERGED, UNDECIDED
from verifier.support.types import Array

# The entries of so many patterns fit a core's own cache.
SLICE = 1 << 15
# What packing one lane costs, in the units of a step's cost.
_PACKING = 96
# And for each LLR of a soft word, which lies in a cache line of its own.
_GATHERING = 12
# The steps that a lane is expected to run on for. One that enters decimation or another stage takes many more.
_STEPS_AHEAD, _STEPS_OF_A_NEW_PHASE = 2, 12

# The entries of a batch's `meter`.
_SIZE = 0  # the patterns in the batch
_HEAVIEST = 1  # the most errors that one of them has
_KNOWN = 2  # the iterations in which an earlier pass has shown that none finds a codeword
_ALIVE = 3  # the patterns still being decoded
_SPARE = 4  # how many may yet be set aside
_CLOCK = 5  # the iterations so far
_STAGE = 6
_SPENT = 7  # the cost of all that has run
_WASTED = 8  # that cost, summed over the lanes that were idle at the time


def new_meter() -> Array:
    return np.zeros(_WASTED + 1, np.int64)


@helper
def _result(meter: Array) -> int:
    """A packed result for now, without its outcome."""
    return int(meter[_CLOCK] << ITERATION_SHIFT | meter[_STAGE] << STAGE_SHIFT)


@helper
def _any(mask: Array) -> bool:
    union = ZERO
    for word in range(len(mask)):
        union |= mask[word]
    return bool(union)


@helper
def _end_converged(tables: Tables, lanes: Lanes, meter: Array, acceptance: Acceptance | None) -> None:
    """End the lanes that have found a codeword and accept it."""
    words, work, result = len(lanes.active), lanes.work, _result(meter)
    judged = False
    for word in range(words):
        done = lanes.active[word] & ~work[UNSATISFIED * words + word]
        if done and not judged:
            run_step(tables, JUDGE_STEP, work)
            judged = True
        wrong = work[WRONG * words + word]
        if acceptance is not None:
            # The word that was sent is as far away as the pattern is heavy.
            doubtful = done if meter[_HEAVIEST] > acceptance.limit or acceptance.judges_some else done & wrong
            far = too_far(acceptance, lanes, word, doubtful) if doubtful else ZERO
            reject(acceptance, lanes, word, far, wrong, meter[_CLOCK])
            done ^= far
        record(lanes, word, done & ~wrong, result | CORRECTED)
        record(lanes, word, done & wrong, result | MISCORRECTED)
        record_wrong_bits(lanes, word, done)
        meter[_ALIVE] -= popcount(done)


@helper
def _end_at_limit(tables: Tables, lanes: Lanes, meter: Array, acceptance: Acceptance | None) -> None:
    """End the lanes that have run through all stages, with the nearest codeword if they found any."""
    words, result = len(lanes.active), _result(meter)
    lanes.work[: RECEIVED * words] = ZERO
    run_step(tables, LIMIT_STEP, lanes.work)
    if acceptance is not None:
        wake(acceptance, lanes, meter[_CLOCK])
    for word in range(words):
        if acceptance is not None:
            found = lanes.active[word] & acceptance.found[word]
            record(lanes, word, found & ~acceptance.misled[word], result | CORRECTED)
            record(lanes, word, found & acceptance.misled[word], result | MISCORRECTED)
        record_wrong_bits(lanes, word, lanes.active[word])
        record(lanes, word, lanes.active[word] & ~lanes.work[WRONG * words + word], result | CORRECTED)
        record(lanes, word, lanes.active[word] & ~lanes.work[UNSATISFIED * words + word], result | MISCORRECTED)
        record(lanes, word, lanes.active[word], result | UNCONVERGED)


@helper
def _iterate(
    tables: Tables, lanes: Lanes, meter: Array, acceptance: Acceptance | None, watch: Watch | None, number: int
) -> bool:
    """Run the iterations of a phase. Return False if the batch is over: no lane is left, or giving up pays."""
    phase = tables.phases[number]
    for iteration in range(phase[ITERATIONS]):
        if acceptance is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
            if not _any(lanes.active):  # all lanes wait for the next stage
                break
        step, alive = tables.steps[step_of(tables, phase, iteration)], meter[_ALIVE]
        waste, restart = (meter[_SIZE] - alive) * step[COST], alive * meter[_SPENT]
        meter[_WASTED] += waste
        # Give up once the idle lanes have cost a restart, or if they will within the next few steps.
        steps_ahead = _STEPS_OF_A_NEW_PHASE if number and not iteration else _STEPS_AHEAD
        if alive <= meter[_SPARE] and (meter[_WASTED] > restart or steps_ahead * waste > restart):
            return False
        meter[_SPENT] += step[COST]
        meter[_CLOCK] += 1
        may_end = meter[_CLOCK] > meter[_KNOWN]
        lanes.work[: RECEIVED * len(lanes.active)] = ZERO
        run_calls(tables.calls[step[FIRST_CALL] : step[END_CALL if may_end else TEST_CALL]], lanes.work)
        if watch is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
            if not watch.by_bit or number + 1 == len(tables.phases):
                count_wrong_bits(watch, lanes)
        if may_end:
            _end_converged(tables, lanes, meter, acceptance)
        if not meter[_ALIVE]:
            return False
    return True


@helper
def _another_round(lanes: Lanes, meter: Array, decimated: int, iterations: int, cost: int) -> bool:
    """Whether the batch decimates again. `decimated` names the plane of the lanes that have just fixed a bit."""
    moving = close_round(lanes, lanes.work[decimated * len(lanes.active) :], iterations)
    # The few lanes that need another round are set aside if all others would wait longer for them.
    if moving and (moving > meter[_SPARE] or moving * meter[_SPENT] >= (meter[_ALIVE] - moving) * cost):
        return True
    for word in range(len(lanes.active)):
        lanes.deferred[word] |= lanes.active[word] & ~lanes.stalled[word]
        lanes.active[word] &= lanes.stalled[word]
    meter[_ALIVE] -= moving
    meter[_SPARE] -= moving
    return False


@helper
def _decode_batch(
    tables: Tables, lanes: Lanes, meter: Array, acceptance: Acceptance | None, watch: Watch | None
) -> None:
    """Decode until no lane is left, or until giving up pays."""
    run_step(tables, LOAD_STEP, lanes.work)
    for number in range(len(tables.phases)):
        phase = tables.phases[number]
        if acceptance is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
            if phase[STAGE] != meter[_STAGE]:
                wake(acceptance, lanes, meter[_CLOCK])
        meter[_STAGE] = phase[STAGE]
        lanes.stalled[:] = ZERO
        for repeat in range(phase[ROUNDS] if phase[ROUNDS] else 1):
            spent = meter[_SPENT]
            if not _iterate(tables, lanes, meter, acceptance, watch, number):
                return
            if phase[CLOSING_STEP] != NO_STEP:
                run_step(tables, phase[CLOSING_STEP], lanes.work)
            decimated = NEWLY_DECIMATED if repeat else ANY_DECIMATED
            if phase[ROUNDS] and not _another_round(lanes, meter, decimated, phase[ITERATIONS], meter[_SPENT] - spent):
                break
    _end_at_limit(tables, lanes, meter, acceptance)


@helper
def _passes(
    tables: Tables,
    lanes: Lanes,
    meter: Array,
    patterns: Patterns,
    queue: Array,
    acceptance: Acceptance | None,
    sent: Sent | None,
    soft: Soft | None,
    suspects: Array | None,
    watch: Watch | None,
    n: int,
    finish: bool,
) -> int:
    size, waiting, known = len(lanes.pattern), len(queue), 0
    while waiting > (0 if finish else size):
        # Only the first phase takes equally long in every batch, so only its tests can be skipped in the next pass.
        survivors, start, reached = 0, 0, tables.phases[0, ITERATIONS]
        while start < waiting:
            if not finish and known and waiting - start < size:  # these wait for a full batch in a later pass
                for index in range(start, waiting):
                    queue[survivors + index - start] = queue[index]
                survivors, reached = survivors + waiting - start, known
                break
            batch = queue[start : lesser(start + size, waiting)]
            pack(lanes, patterns, batch, n)
            if sent is not None:
                pack_codewords(sent, batch, len(lanes.active))
            meter[:] = 0
            meter[_SIZE] = meter[_ALIVE] = len(batch)
            meter[_HEAVIEST], meter[_KNOWN] = len(patterns.prefixes[0]) + 1, known
            meter[_SPARE] = (len(batch) - 1) * 4 // 5 if waiting > size else 0  # so each pass is shorter
            meter[_SPENT] = tables.steps[LOAD_STEP, COST] + _PACKING * size
            if soft is not None:
                pack_llrs(soft, batch)
                meter[_SPENT] += _GATHERING * n * size
            if watch is not None:  # a pattern that was set aside starts again, and all its decisions are needed
                meter[_KNOWN] = 0
                for lane in range(len(batch)):
                    watch.counts[batch[lane]][:] = 0
            _decode_batch(tables, lanes, meter, acceptance, watch)
            if suspects is not None:
                settle_doubts(tables, lanes, suspects)
            clock = meter[_CLOCK]
            if acceptance is not None:
                wake(acceptance, lanes, clock)
                clock *= not _any(acceptance.found)  # a rejected codeword must be found again
                acceptance.found[:] = ZERO
            for word in range(len(lanes.active)):
                left = lanes.active[word] | lanes.deferred[word]
                while left:
                    queue[survivors] = lanes.pattern[64 * word + trailing_zeros(left)]
                    survivors += 1
                    left &= left - ONE
            start, reached = start + size, lesser(reached, clock)
        waiting, known = survivors, reached
    return waiting


@jit
def decode_passes(
    tables: Tables,
    lanes: Lanes,
    meter: Array,
    patterns: Patterns,
    queue: Array,
    acceptance: Any,
    sent: Any,
    soft: Any,
    suspects: Any,
    watch: Any,
    n: int,
    finish: bool,
) -> int:
    """Fill in the results of all patterns, on a code of `n` bits. `queue` is room for their numbers.

    Without `finish`, a last batch of slow patterns is left undecoded at the start of `queue`, and its size is
    returned, so that the caller can pool it with others.
    """
    start = waiting = 0
    while True:
        # Each slice goes through its passes while it is in the cache. A last round takes what they all have left.
        count = lesser(SLICE, len(queue) - start)
        part = queue[waiting : waiting + count] if count else queue[:waiting]
        for index in range(count):
            part[index], lanes.results[start + index] = start + index, UNDECIDED
        is_last = not count or count == len(queue)
        ends = finish and is_last
        left = _passes(tables, lanes, meter, patterns, part, acceptance, sent, soft, suspects, watch, n, ends)
        if is_last:
            return left
        start, waiting = start + count, waiting + left
