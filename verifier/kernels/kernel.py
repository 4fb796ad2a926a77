"""The vector decoder of a code: batches of patterns in, outcomes out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verifier._types import Array, Bits
from verifier.decoders.model import Decoder, Decoding
from verifier.graph.code import Code
from verifier.kernels.driver import decode_passes
from verifier.kernels.families import KERNELS
from verifier.kernels.program import Program
from verifier.kernels.results import NO_ERRORS, UNDECIDED, unpack

_NOWHERE = np.zeros((0, 0), bool)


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

    def patterns(self, indices: Array | list[int]) -> Array:
        return np.column_stack([self.prefixes[self.owner[indices]], self.last[indices]])


class Kernel:
    """A compiled decoder with its workspace. One thread may use it at a time."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.work = program.workspace()
        self.arrays = program.arrays()
        self._state = np.zeros((2, program.lanes // 64), np.uint64)
        self._skipped = np.zeros(program.lanes, np.int64)
        self._flipped = self.work[program.flipped[0] // 8 :]

    @classmethod
    def compile(cls, code: Code, decoder: Decoder) -> "Kernel":
        return cls(KERNELS[type(decoder)](code, decoder))

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = _NOWHERE) -> tuple[Array, Array]:
        """Each pattern's packed result, and the indices of the slow ones left `UNDECIDED` without `finish`.

        `wrong`, if given, gets a row for each pattern: the bits that are wrong when its decoding ends.
        """
        queue, results = np.empty(len(batch.last), np.int32), np.full(len(batch.last), UNDECIDED)
        patterns = (batch.prefixes, batch.owner, batch.last)
        scratch = (queue, (results, self._skipped, wrong, self._flipped), self._state)
        left = decode_passes(self.arrays, self.work, self.program.code.n, *patterns, *scratch, finish)
        return results, queue[:left]

    def decode(self, patterns: Sequence[Bits]) -> list[Decoding]:
        """Decode valid patterns of any weights, in order."""
        alike: dict[int, list[int]] = {}
        for index, bits in enumerate(patterns):
            alike.setdefault(len(bits).bit_length(), []).append(index)
        results = np.full(len(patterns), NO_ERRORS)
        for size, indices in alike.items():
            if size:
                results[indices] = self.run(Batch.chosen([patterns[i] for i in indices], range(len(indices))))[0]
        return list(map(unpack, patterns, results.tolist()))

    def left_wrong(self, patterns: Sequence[Bits]) -> list[Bits]:
        """For each pattern, none of them empty, the bits that are wrong when its decoding ends."""
        wrong = np.zeros((len(patterns), self.program.code.n), bool)
        self.run(Batch.chosen(patterns, range(len(patterns))), wrong=wrong)
        return [tuple(np.flatnonzero(row).tolist()) for row in wrong]
