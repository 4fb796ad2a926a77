"""The numba loop that packs sets into lanes and steps the bound decoder, repacking slow lanes as the real one does."""

from typing import Any

import numpy as np

from verifier._jit import ONE, ZERO, helper, jit, lesser, popcount, trailing_zeros
from verifier._spans import spans
from verifier._types import Array
from verifier.kernels.driver import run_step
from verifier.kernels.program import ANY_DECIMATED, COST, NEWLY_DECIMATED, RECEIVED, UNSATISFIED, WRONG

# The steps that every bound's program starts with.
PEEL_STEP, NEIGHBOUR_STEP = 0, 1
# The rows of the state: lanes still running, all right, given up, and threatened by decimation in this phase.
_ACTIVE, _RIGHT, _LOST, _THREATENED = range(4)


@helper
def _pack(planes: tuple[Array, ...], sets: tuple[Array, ...], batch: Array, state: Array) -> None:
    received, _, ever, _, _ = planes
    starts, lengths, bits = sets
    words = len(state[0])
    received[:] = ever[:] = ZERO
    state[:] = ZERO
    for lane in range(len(batch)):
        word, flag = lane >> 6, ONE << np.uint64(lane & 63)
        state[_ACTIVE, word] |= flag
        for entry in range(starts[batch[lane]], starts[batch[lane]] + lengths[batch[lane]]):
            received[bits[entry] * words + word] |= flag


@helper
def _stamp(iterations: Array, batch: Array, word: int, mask: Any, clock: int) -> None:
    while mask:
        iterations[batch[64 * word + trailing_zeros(mask)]] = clock
        mask &= mask - ONE


@helper
def _blame(
    wrong: Array,
    near: Array,
    graph: tuple[Array, ...],
    sets: tuple[Array, ...],
    batch: Array,
    lost: Array,
    suspicion: Array,
) -> None:
    starts, lengths, bits = sets
    bit_start, checks = graph
    for word in range(len(lost)):
        mask = lost[word]
        while mask:
            flag, which = mask & ~(mask - ONE), batch[64 * word + trailing_zeros(mask)]
            for entry in range(starts[which], starts[which] + lengths[which]):
                bit, around = bits[entry], ZERO
                for edge in range(bit_start[bit], bit_start[bit + 1] if len(near) else 0):
                    around |= near[checks[edge] * len(lost) + word]
                suspicion[entry] = 2 if wrong[bit * len(lost) + word] & flag else around & flag != 0
            mask ^= flag


@helper
def _peel(calls: Array, steps: Array, work: Array, ever: Array, state: Array) -> None:
    """Of the lanes that came right, lose those whose earlier wrong bits may hold a codeword."""
    words = len(state[0])
    for bit in range(len(ever) // words):
        for word in range(words):
            ever[bit * words + word] &= state[_RIGHT, word]
    going = ONE
    while going:
        work[: RECEIVED * words] = ZERO
        run_step(calls, steps[PEEL_STEP], work)
        going = ZERO
        for word in range(words):
            going |= work[WRONG * words + word] & work[NEWLY_DECIMATED * words + word]
    for word in range(words):
        state[_LOST, word] = work[WRONG * words + word]
        state[_RIGHT, word] &= ~state[_LOST, word]


@jit
def clear_passes(arguments: tuple[Any, ...]) -> None:
    """The arguments are those that `BoundKernel.run` lists, and end with the fields of its verdicts."""
    program, work, planes, graph, sets, queue, state, cleared, iterations, suspicion = spans(arguments)
    calls, steps, schedule, phases = program
    _, flipped, ever, near, running = planes
    words, waiting = len(state[0]), len(queue)
    while waiting:
        survivors = 0
        for start in range(0, waiting, 64 * words):
            batch = queue[start : lesser(start + 64 * words, waiting)]
            _pack(planes, sets, batch, state)
            alive, clock, spent, wasted, patient = len(batch), 0, steps[PEEL_STEP, COST], 0, waiting <= 64 * words
            for phase in range(len(phases)):
                first, distinct, limit = phases[phase, 1], phases[phase, 2], phases[phase, 3]
                state[_THREATENED] = ZERO
                iteration = 0
                while iteration < limit and alive:
                    step = schedule[first + lesser(iteration, distinct - 1)]
                    wasted += (len(batch) - alive) * steps[step, COST]
                    if not patient and wasted > alive * spent and 2 * alive < len(batch):
                        break
                    spent, clock, iteration = spent + steps[step, COST], clock + 1, iteration + 1
                    work[: RECEIVED * words] = ZERO
                    for word in range(words):
                        running[word] = state[_ACTIVE, word]
                    run_step(calls, steps[step], work)
                    for word in range(words):
                        right = state[_ACTIVE, word] & ~work[UNSATISFIED * words + word]
                        state[_ACTIVE, word] ^= right
                        state[_RIGHT, word] |= right
                        state[_THREATENED, word] |= work[ANY_DECIMATED * words + word]
                        alive -= popcount(right)
                        _stamp(iterations, batch, word, right, clock)
                if iteration < limit:
                    break
                # The real decoder decimates when the phase ends, and not at all if it has stopped by then.
                before = alive
                for word in range(words):
                    lost = state[_ACTIVE, word] & (state[_THREATENED, word] if phase + 1 < len(phases) else ~ZERO)
                    state[_ACTIVE, word] ^= lost
                    state[_LOST, word] = lost
                    alive -= popcount(lost)
                    _stamp(iterations, batch, word, lost, clock)
                if alive < before:
                    run_step(calls, steps[NEIGHBOUR_STEP], work)
                    _blame(flipped, near, graph, sets, batch, state[_LOST], suspicion)
            _peel(calls, steps, work, ever, state)
            _blame(ever, near[:0], graph, sets, batch, state[_LOST], suspicion)
            for lane in range(len(batch)):
                cleared[batch[lane]] = state[_RIGHT, lane >> 6] >> np.uint64(lane & 63) & ONE
                if state[_ACTIVE, lane >> 6] >> np.uint64(lane & 63) & ONE:
                    queue[survivors] = batch[lane]
                    survivors += 1
        waiting = survivors
