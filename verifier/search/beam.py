"""A *beam* holds the hardest known patterns of one weight, one of each orbit."""

from typing import NamedTuple

import numpy as np

from verifier.compiling.splitmix import STEP
from verifier.support.types import Array

# The score of a failure. No corrected pattern comes near it.
FAILS = float(1 << 40)


def fingerprints(rows: Array) -> Array:
    """A number for each row, which differs between rows but for a chance of about 2^-64."""
    numbers = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        numbers = (numbers + column.astype(np.uint64) + np.uint64(1)) * STEP
        numbers ^= numbers >> np.uint64(31)
    return numbers


class Beam(NamedTuple):
    rows: Array
    # The higher, the nearer to failing.
    scores: Array
    stabilisers: Array
    # How often each has been a parent.
    uses: Array

    @classmethod
    def of(cls, rows: Array, scores: Array, stabilisers: Array) -> "Beam":
        return cls(rows, scores.astype(np.float64), stabilisers, np.zeros(len(rows), np.int32))

    @property
    def weight(self) -> int:
        return int(self.rows.shape[1])

    @property
    def failures(self) -> "Beam":
        return self.part(np.flatnonzero(self.scores >= FAILS))

    def part(self, indices: Array) -> "Beam":
        return Beam._make(each[indices] for each in self)

    def best(self, count: int) -> "Beam":
        """The hardest, without repeats. Of two copies the first stays. Ties fall in a fixed order that looks random."""
        _, distinct = np.unique(fingerprints(self.rows), return_index=True)
        return self.part(distinct[np.argsort(-self.scores[distinct], kind="stable")[:count]])

    def joined(self, *others: "Beam") -> "Beam":
        return Beam._make(map(np.concatenate, zip(self, *others, strict=True)))

    def parents(self, count: int) -> Array:
        """The rows of the most promising patterns. One that has been used gives way to others nearly as hard."""
        ranks = np.arange(len(self.rows)) + count * self.uses
        chosen = np.sort(np.argsort(ranks, kind="stable")[:count])
        self.uses[chosen] += 1
        return np.asarray(self.rows[chosen])
