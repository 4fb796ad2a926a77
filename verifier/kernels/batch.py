"""Batches of patterns, and what all that decode them have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verifier.decoders.model import Decoding
from verifier.graph.code import Code
from verifier.kernels.results import NO_ERRORS, UNDECIDED, unpack
from verifier.support.types import Array, Bits

NOWHERE = np.zeros((0, 0), bool)


class Batch(NamedTuple):
    """Patterns. Pattern i is `prefixes[owner[i]]` followed by `last[i]`; all are int32.

    A bit that is repeated counts once, which lets patterns of several weights share a batch.
    """

    prefixes: Array
    owner: Array
    last: Array
    # How many group elements fix each pattern.
    stabilisers: Array

    @classmethod
    def of(cls, patterns: Array, stabilisers: Array | None = None) -> "Batch":
        count = len(patterns)
        prefixes, last = (np.array(part, np.int32, order="C") for part in (patterns[:, :-1], patterns[:, -1]))
        fixing = np.ones(count, np.int32) if stabilisers is None else stabilisers
        return cls(prefixes, np.arange(count, dtype=np.int32), last, fixing)

    @classmethod
    def chosen(cls, patterns: Sequence[Bits], choice: Sequence[int]) -> "Batch":
        """The chosen ones of some patterns of any weights but 0, each as often as it is chosen."""
        width = max(map(len, patterns))
        rows = np.array([bits + bits[-1:] * (width - len(bits)) for bits in patterns], np.int32)
        owner = np.array(choice, np.int32)
        return cls(rows[:, :-1].copy(), owner, rows[owner, -1], np.ones(len(owner), np.int32))

    def numbered(self, code: Code) -> "Batch":
        """The same from places among the transmitted bits to bits. Prefixes that nothing owns may hold anything."""
        if code.sent == code.n:
            return self
        used = self.prefixes[: self.owner.max(initial=0) + 1]
        return self._replace(prefixes=code.transmitted.take(used, mode="clip"), last=code.numbered(self.last))

    @property
    def rows(self) -> Array:
        return self.patterns(np.arange(len(self.last)))

    def patterns(self, indices: Array | list[int]) -> Array:
        return np.column_stack([self.prefixes[self.owner[indices]], self.last[indices]])


class BatchDecoder(ABC):
    """A decoder that is ready for a code. One thread may use it at a time."""

    code: Code
    lanes: int
    # Other processes cannot stretch this time.
    clock = staticmethod(time.thread_time)

    @abstractmethod
    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        """Each pattern's packed result, and the indices of the slow ones left `UNDECIDED` without `finish`.

        `wrong`, if given, gets a row for each pattern: the bits that are wrong when its decoding ends.
        """

    def _without_errors(self) -> int:
        return NO_ERRORS

    def decode(self, patterns: Sequence[Bits]) -> list[Decoding]:
        """Decode valid patterns of any weights, in order."""
        alike: dict[int, list[int]] = {}
        # What a punctured bit "received" has no effect, so it can stand for no error at all.
        flipped = [bits or self.code.punctured[:1] for bits in patterns]
        for index, bits in enumerate(flipped):
            alike.setdefault(len(bits).bit_length(), []).append(index)
        results = np.full(len(patterns), self._without_errors() if 0 in alike else UNDECIDED)
        for size, indices in alike.items():
            if size:
                results[indices] = self.run(Batch.chosen([flipped[i] for i in indices], range(len(indices))))[0]
        return list(map(unpack, patterns, results.tolist()))

    def left_wrong(self, patterns: Sequence[Bits]) -> list[Bits]:
        """For each pattern, none of them empty, the bits that are wrong when its decoding ends."""
        wrong = np.zeros((len(patterns), self.code.n), bool)
        self.run(Batch.chosen(patterns, range(len(patterns))), wrong=wrong)
        return [tuple(np.flatnonzero(row).tolist()) for row in wrong]
