"""The failing fraction of light weights, from that of a heavy one. The method is Bravyi and Vargo's, arXiv:1308.6270.

Let f(w) be the failing fraction of weight w. Take a random failure of weight w, and drop k errors: it still fails with
probability `down`. Take a random failure of weight w - k, and add k errors: it still fails with probability `up`. Both
count the same pairs of failures, so f(w - k) = f(w) down / up. The survivors of one step start the next.
"""

from typing import NamedTuple

import numpy as np

from verifier.rates.frames import FrameDecoder, Frames
from verifier.support.types import Array

# So many times in each step, each frame may swap errors for random ones. That parts the copies of a survivor.
_SWEEPS = 2
# A step drops more errors if more than the first share survives, and fewer if less than the second does.
_MANY, _FEW = 0.6, 0.25


def _with_more(rows: Array, count: int, n: int, rng: np.random.Generator) -> Array:
    for _ in range(count):
        added = rng.integers(n, size=len(rows), dtype=np.int32)
        while len(again := np.flatnonzero((rows == added[:, None]).any(axis=1))):
            added[again] = rng.integers(n, size=len(again))
        rows = np.column_stack([rows, added])
    return rows


def _with_fewer(rows: Array, count: int, rng: np.random.Generator) -> Array:
    return rng.permuted(rows, axis=1)[:, count:]


def _copied(frames: Frames, size: int, rng: np.random.Generator) -> Frames:
    """So many, with each as often as any other."""
    return frames.part(np.resize(rng.permutation(len(frames.rows)), size))


class Descent(NamedTuple):
    # By weight: its failing fraction, over that of the start.
    ratios: dict[int, float]
    # The failures of the last few steps.
    lightest: list[Frames]


class Descend(NamedTuple):
    """Follow `size` copies of some random failures of one weight down, until none fails."""

    failing: Frames
    size: int
    seed: int

    def _swept(self, decoder: FrameDecoder, frames: Frames, count: int, rng: np.random.Generator) -> Frames:
        for sweep in range(_SWEEPS):
            swapped = _with_more(_with_fewer(frames.rows, count, rng), count, decoder.n, rng)
            moved = Frames.of(swapped, rng) if sweep else frames._replace(rows=swapped)
            fails = decoder.fails(moved)
            frames = frames.part(~fails).joined(moved.part(fails))
        return frames

    def run(self, decoder: FrameDecoder) -> Descent:
        rng = np.random.default_rng(self.seed)
        frames, weight = _copied(self.failing, self.size, rng), self.failing.rows.shape[1]
        found, step = Descent({weight: 1.0}, []), 1
        while weight > 1:
            step = min(step, weight // 2)
            fewer = frames._replace(rows=_with_fewer(frames.rows, step, rng))
            survivors = fewer.part(decoder.fails(fewer))
            down = len(survivors.rows) / self.size
            if down < _FEW / 2 and step > 1:
                step //= 2
                continue
            if not down:
                break
            frames = self._swept(decoder, _copied(survivors, self.size, rng), step, rng)
            up = decoder.fails(frames._replace(rows=_with_more(frames.rows, step, decoder.n, rng))).mean()
            found.ratios[weight - step] = found.ratios[weight] * down / max(up, 1 / self.size)
            found.lightest[:] = [*found.lightest[-2:], frames]
            weight -= step
            if down > _MANY:
                step += (step + 1) // 2
            elif down < _FEW:
                step = (step + 1) // 2
        return found
