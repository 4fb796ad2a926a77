"""How much the checks before a run may ask of the plain decoders, whatever the length and the iteration limit.

A check that cannot afford a whole decoding gets a *cutoff*. Both the kernel and the reference decoder then end each
stage after so many iterations, and decimate in at most so many further rounds.
"""

import numpy as np

from verifier.graph.code import Code

# A plain check node takes a step for each pair of its edges, and an iteration has some more. A step takes about 50 ns.
_STEPS_AN_ITERATION, _STEP_SECONDS = 2000, 5e-8
_DECODING_SECONDS = 0.25
_LEAST_ITERATIONS = 3


def plain_iteration_seconds(code: Code) -> float:
    """The nominal time of one iteration of a plain decoder."""
    return (int(np.square(code.row_weights, dtype=np.int64).sum()) + _STEPS_AN_ITERATION) * _STEP_SECONDS


def affordable_iterations(code: Code, stages: int = 1) -> int:
    """The cutoff for one decoding in a check."""
    return max(int(_DECODING_SECONDS / plain_iteration_seconds(code) / stages), _LEAST_ITERATIONS)


def affordable_decodings(code: Code, iterations: int, most: int) -> int:
    """How many short decodings cost as much as one long one, from 1 to `most`."""
    return min(max(affordable_iterations(code) // iterations, 1), most)
