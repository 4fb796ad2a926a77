"""The floor's work on a worker. Each task is a pure function of its own fields.

A *frame* here is a row of errors, each known by its place among the transmitted bits. A repeated place counts once,
and the place after the last one is no error.
"""

from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from verifier.engine.timing import nominal_picoseconds
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.sampled import of_weights
from verifier.kernels.batch import Batch
from verifier.kernels.results import Results
from verifier.support.types import Array

Answer = TypeVar("Answer", covariant=True)
# What drawing and packing a frame costs for each of its errors, in nominal picoseconds.
_ERROR_PICOSECONDS = 20_000
_MOST_KEPT = 4096


class Frames(NamedTuple):
    rows: Array
    # The number of the codeword that each is sent on, where that matters.
    codewords: Array

    @classmethod
    def of(cls, rows: Array, rng: np.random.Generator) -> "Frames":
        return cls(rows, rng.integers(1 << 64, size=len(rows), dtype=np.uint64))

    def part(self, chosen: Array | slice) -> "Frames":
        return Frames(self.rows[chosen], self.codewords[chosen])

    def joined(self, other: "Frames") -> "Frames":
        """Both have the same width."""
        return Frames._make(map(np.concatenate, zip(self, other, strict=True)))


def without_repeats(rows: Array, n: int) -> Array:
    """Each row's distinct errors in order, and then n. The rows get as narrow as they can."""
    rows = np.sort(rows, axis=1)
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = n
    rows.sort(axis=1)
    return rows[:, : (rows < n).sum(axis=1).max(initial=1)]


class Task(Protocol[Answer]):
    def run(self, decoder: "FrameDecoder") -> Answer: ...


class FrameDecoder:
    """Runs a task, and gives its answer and its nominal seconds."""

    def __init__(self, unit_decoder: UnitDecoder) -> None:
        code = unit_decoder.job.code
        self.unit_decoder, self.n, self._bits = unit_decoder, code.sent, np.append(code.transmitted, code.n)
        self._picoseconds = 0

    def fails(self, frames: Frames) -> Array:
        job, batch = self.unit_decoder.job, Batch.of(self._bits[frames.rows])
        if job.on_random_codewords:
            batch = batch._replace(codewords=np.ascontiguousarray(frames.codewords))
        results = Results(self.unit_decoder.kernel.run(batch)[0])
        iterations = int(np.maximum(results.iterations, 1).sum()) + len(frames.rows)
        self._picoseconds += nominal_picoseconds(job, iterations) + frames.rows.size * _ERROR_PICOSECONDS
        return results.failed

    def __call__(self, task: Task[Answer]) -> tuple[Answer, float]:
        self.unit_decoder.self_check()
        self._picoseconds = 0
        return task.run(self), self._picoseconds / 1e12


class OfWeight(NamedTuple):
    """Of so many random frames of a weight, the number that fail, and the first of those."""

    weight: int
    size: int
    seed: int

    def run(self, decoder: FrameDecoder) -> tuple[int, Frames]:
        rng = np.random.default_rng(self.seed)
        frames = Frames.of(of_weights(decoder.n, np.full(self.size, self.weight), rng), rng)
        failed = np.flatnonzero(decoder.fails(frames))
        return len(failed), frames.part(failed[:_MOST_KEPT])


class WithNoise(NamedTuple):
    """The frames that fail, when each of some patterns gets the channel's noise so many times."""

    patterns: Array
    times: Array
    p: float
    seed: int

    def run(self, decoder: FrameDecoder) -> Frames:
        rng, patterns = np.random.default_rng(self.seed), self.patterns.repeat(self.times, axis=0)
        noise = of_weights(decoder.n, rng.binomial(decoder.n, self.p, len(patterns)).astype(np.int64), rng)
        frames = Frames.of(np.column_stack([patterns, noise]), rng)
        failing = frames.part(decoder.fails(frames))
        return failing._replace(rows=without_repeats(failing.rows, decoder.n))


class Shrink(NamedTuple):
    """Drop errors from failing frames for as long as they fail. Give those that end up with at most `most`."""

    failing: Frames
    most: int
    seed: int

    def run(self, decoder: FrameDecoder) -> Array:
        n, rng, frames = decoder.n, np.random.default_rng(self.seed), self.failing
        step = 2
        while step > 1 and len(frames.rows):
            rows = rng.permuted(frames.rows, axis=1)
            step = max(min(rows.shape[1] // 8, step - 1 if frames is not self.failing else n), 1)
            for start in range(0, rows.shape[1], step):
                fewer = rows.copy()
                fewer[:, start : start + step] = n
                tried = np.flatnonzero((rows[:, start : start + step] < n).any(axis=1))
                kept = tried[decoder.fails(frames._replace(rows=fewer).part(tried))] if len(tried) else tried
                rows[kept] = fewer[kept]
            # A frame that a pass hardly shrinks has no small cause.
            weights, before = (rows < n).sum(axis=1), (frames.rows < n).sum(axis=1)
            hopeful = (weights <= self.most) | ((step > 1) & (8 * weights < 7 * before))
            frames = Frames(without_repeats(rows[hopeful], n), frames.codewords[hopeful])
        return frames.rows
