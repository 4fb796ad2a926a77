"""What decoding costs, in a model and by measurement.

*Nominal* times come from the model. They are exact integers and the same on every machine, so they may decide how a
job is cut. Measured times are only for estimates that are shown to the user.
"""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from verifier.engine.job import Job
from verifier.enumeration.sampled import random_errors
from verifier.kernels.batch import Batch, BatchDecoder
from verifier.kernels.results import Results

# So many random patterns show how many iterations a weight takes.
PILOT = 256
_LEAST_SECONDS = 0.005


class _Measurement(NamedTuple):
    """For one random pattern."""

    seconds: float
    # Its iterations, and one more for packing.
    work: float


def nominal_picoseconds(job: Job, iterations: int) -> int:
    """The model's time for so many iterations of one pattern."""
    return iterations * max(job.code.edges, job.code.n) * job.decoder.picoseconds_an_edge(job.code)


def _timed(kernel: BatchDecoder, weight: int) -> _Measurement:
    count, elapsed = kernel.lanes // 4, 0.0
    while elapsed < _LEAST_SECONDS:
        count *= 4
        batch = Batch.of(random_errors(kernel.code, weight, 0, count))
        start = kernel.clock()
        results, _ = kernel.run(batch)
        elapsed = kernel.clock() - start
    return _Measurement(elapsed / count, 1 + float(Results(results[:PILOT]).iterations.mean()))


def seconds_a_pattern(kernel: BatchDecoder, weights: Sequence[int]) -> list[float]:
    """The time for a random pattern of each weight on one core. All share one rate, so they stay in proportion."""
    kernel.run(Batch.of(random_errors(kernel.code, 1, 0, 1)))
    measured = [_timed(kernel, weight) for weight in weights]
    rate = statistics.median_low(seconds / work for seconds, work in measured)
    return [rate * work for _, work in measured]
