"""The numba loop that packs sets of bits into lanes and steps the bound decoder.

As in the real decoder's driver, a few slow lanes are set aside and join a later pass. That changes no verdict.
"""

from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import ONE, ZERO, helper, jit, lesser, popcount, prefetch, trailing_zeros
from verifier.kernels.driver.calls import run_step, step_of
from verifier.kernels.driver.codewords import peel
from verifier.kernels.layout import ANY_DECIMATED, BITS_LEFT, RECEIVED, UNSATISFIED
from verifier.kernels.program import COST, ITERATIONS, Tables
from verifier.support.types import Array

# The steps that every bound's program starts with.
PEEL_STEP, NEIGHBOUR_STEP, START_STEP, KEEP_RIGHT_STEP = range(4)
# In a set that is not cleared, all bits may be wrong in the end. Those that were wrong early are the likely cause. So
# the decisions of so many iterations of a phase are kept, from the second on.
EARLY_ITERATIONS = 4
# A bit's *suspicion* counts those in which it may be wrong. These are added if it, or a neighbour, is so in the end.
MAY_BE_WRONG, NEAR_WRONG = 16, 8
# While a set is packed, so many cache lines of the one so many lanes on are fetched.
_LINES_AHEAD, _LANES_AHEAD, _BITS_A_LINE = 3, 6, 16
# What packing a batch and peeling it cost, in steps of peeling.
_PACKING = 15


class Sets(NamedTuple):
    """Set i is `lengths[i]` entries of `bits`, from `starts[i]` on."""

    starts: Array
    lengths: Array
    bits: Array


class Verdicts(NamedTuple):
    """What the bound made of some sets."""

    cleared: Array
    iterations: Array
    # For each entry of `Sets.bits` whose set is not cleared.
    suspicion: Array


class BoundLanes(NamedTuple):
    """The workspace, views of its planes, and the state of a batch."""

    work: Array
    # A plane for each bit: it is in the set; it may be wrong now; it may have been wrong in any iteration.
    in_set: Array
    wrong: Array
    ever_wrong: Array
    # Copies of `wrong` from the early iterations, a row for each. A long code has none.
    early_wrong: Array
    # A plane for each check node: one of its bits may be wrong.
    near_wrong: Array
    # Masks: the lanes still running; those whose bits have all come right; those just given up; and those in which
    # the real decoder could decimate an error in this phase.
    active: Array
    right: Array
    lost: Array
    threatened: Array
    # For each step, the form that it may take as a batch's last.
    shortened: Array
    # For each iteration: the share of the running lanes that went on after it, when a batch last got so far.
    surviving: Array
    # The check nodes of each bit, in compressed form.
    bit_start: Array
    edge_check: Array


@helper
def _pack(lanes: BoundLanes, sets: Sets, batch: Array) -> None:
    words = len(lanes.active)
    lanes.in_set[:] = lanes.ever_wrong[:] = ZERO
    lanes.active[:] = lanes.right[:] = ZERO
    for lane in range(len(batch)):
        word, flag, start = lane >> 6, ONE << np.uint64(lane & 63), sets.starts[batch[lane]]
        lanes.active[word] |= flag
        # The sets come by size, and so lie far apart.
        later = sets.starts[batch[lesser(lane + _LANES_AHEAD, len(batch) - 1)]]
        for line in range(_LINES_AHEAD):
            prefetch(sets.bits, later + _BITS_A_LINE * line)
        bits, column = sets.bits[start : start + sets.lengths[batch[lane]]], lanes.in_set[word:]
        for position in range(len(bits)):
            column[bits[position] * words] |= flag


@helper
def _end(lanes: BoundLanes, iterations: Array, batch: Array, word: int, mask: Any, clock: int) -> int:
    """Stop the lanes of `mask` after `clock` iterations, and return how many they are."""
    lanes.active[word] ^= mask
    count = popcount(mask)
    while mask:
        iterations[batch[64 * word + trailing_zeros(mask)]] = clock
        mask &= mask - ONE
    return count


@helper
def _blame(lanes: BoundLanes, sets: Sets, batch: Array, wrong: Array, iterations: int, suspicion: Array) -> None:
    """Rate the bits of the lost lanes by the planes `wrong`. With the `iterations` of a phase, also by all else."""
    words, early = len(lanes.lost), lesser(iterations - 1, len(lanes.early_wrong))
    for word in range(words):
        mask = lanes.lost[word]
        while mask:
            flag, number = mask & ~(mask - ONE), batch[64 * word + trailing_zeros(mask)]
            for entry in range(sets.starts[number], sets.starts[number] + sets.lengths[number]):
                bit, rating = sets.bits[entry], 0
                for iteration in range(early):
                    rating += lanes.early_wrong[iteration, bit * words + word] & flag != 0
                if wrong[bit * words + word] & flag:
                    rating += MAY_BE_WRONG
                elif iterations:
                    near = ZERO
                    for edge in range(lanes.bit_start[bit], lanes.bit_start[bit + 1]):
                        near |= lanes.near_wrong[lanes.edge_check[edge] * words + word]
                    rating += NEAR_WRONG * (near & flag != 0)
                suspicion[entry] = rating
            mask ^= flag


@helper
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@helper
def _peel(tables: Tables, lanes: BoundLanes) -> None:
    """Of the lanes that came right, lose those whose earlier wrong bits may hold a codeword."""
    words, work = len(lanes.right), lanes.work
    run_step(tables, KEEP_RIGHT_STEP, work)
    peel(tables, PEEL_STEP, work, words)
    for word in range(words):
        lanes.lost[word] = work[BITS_LEFT * words + word]
        lanes.right[word] &= ~lanes.lost[word]


@helper
def _pays_to_restart(size: int, alive: int, spent: int, wasted: int) -> bool:
    """Whether the idle lanes have cost more than starting the others again would. Each pass must also be shorter."""
    return wasted > alive * spent and 2 * alive < size


@helper
def _decode_batch(
    tables: Tables, lanes: BoundLanes, sets: Sets, verdicts: Verdicts, batch: Array, may_give_up: bool
) -> None:
    """Run the phases until no lane is left, or until setting the rest aside pays."""
    words, work = len(lanes.active), lanes.work
    alive, clock, spent, wasted = len(batch), 0, _PACKING * tables.steps[PEEL_STEP, COST], 0
    for number in range(len(tables.phases)):
        phase, is_over = tables.phases[number], False
        lanes.threatened[:] = ZERO
        for iteration in range(phase[ITERATIONS]):
            step = step_of(tables, phase, iteration)
            cost, running, turn = tables.steps[step, COST], alive, lesser(clock, len(lanes.surviving) - 1)
            wasted += (len(batch) - alive) * cost
            if not alive or is_over or (may_give_up and _pays_to_restart(len(batch), alive, spent, wasted)):
                return
            spent, clock = spent + cost, clock + 1
            # A batch's last iteration need not send messages. It is foreseen from the batch before, which was alike.
            left = int(alive * lanes.surviving[turn])
            is_over = may_give_up and _pays_to_restart(len(batch), left, spent, wasted + (len(batch) - left) * cost)
            is_over = is_over and lanes.shortened[step] != step
            work[: RECEIVED * words] = ZERO
            run_step(tables, lanes.shortened[step] if is_over or iteration + 1 == phase[ITERATIONS] else step, work)
            if 0 < iteration <= len(lanes.early_wrong):
                _copy(lanes.wrong, lanes.early_wrong[iteration - 1])
            for word in range(words):
                right = lanes.active[word] & ~work[UNSATISFIED * words + word]
                lanes.right[word] |= right
                lanes.threatened[word] |= work[ANY_DECIMATED * words + word]
                alive -= _end(lanes, verdicts.iterations, batch, word, right, clock)
            lanes.surviving[turn] = alive / running
        # The real decoder decimates when a phase ends, and not at all if it has stopped by then.
        before, is_last = alive, number == len(tables.phases) - 1
        for word in range(words):
            lanes.lost[word] = lanes.active[word] if is_last else lanes.active[word] & lanes.threatened[word]
            alive -= _end(lanes, verdicts.iterations, batch, word, lanes.lost[word], clock)
        if alive < before:
            run_step(tables, NEIGHBOUR_STEP, work)
            _blame(lanes, sets, batch, lanes.wrong, phase[ITERATIONS], verdicts.suspicion)


@jit
def clear_passes(tables: Tables, lanes: BoundLanes, sets: Sets, verdicts: Verdicts, queue: Array) -> None:
    """Fill in the verdicts on the sets whose numbers `queue` lists."""
    size, waiting = 64 * len(lanes.active), len(queue)
    while waiting:
        survivors = 0
        lanes.surviving[:] = 1
        for number in range((waiting + size - 1) // size):
            batch = queue[number * size : lesser((number + 1) * size, waiting)]
            _pack(lanes, sets, batch)
            run_step(tables, START_STEP, lanes.work)
            _decode_batch(tables, lanes, sets, verdicts, batch, waiting > size)
            _peel(tables, lanes)
            _blame(lanes, sets, batch, lanes.ever_wrong, 0, verdicts.suspicion)
            for lane in range(len(batch)):
                word, flag = lane >> 6, ONE << np.uint64(lane & 63)
                verdicts.cleared[batch[lane]] = lanes.right[word] & flag != 0
                if lanes.active[word] & flag:
                    queue[survivors] = batch[lane]
                    survivors += 1
        waiting = survivors
