"""Batches of patterns, and what all that decode them have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from verifier.compiling.splitmix import STEP
from verifier.decoders.model import Decoding
from verifier.graph.code import Code
from verifier.graph.codewords import seeded_codewords
from verifier.kernels.driver.soft import TILE
from verifier.kernels.results import unpack
from verifier.support.types import Array, Bits

NOWHERE = np.zeros((0, 0), bool)
# What can be sent, beside one codeword in hexadecimal: all codewords, or a seeded one for each pattern.
EVERY, RANDOM = "every", "random"


def tiled(words: Array) -> Array:
    """Soft words, a row each, in tiles. The last word fills the spare lanes."""
    filled = np.pad(words, ((0, -len(words) % TILE), (0, 0)), mode="edge") if len(words) else words
    return np.ascontiguousarray(filled.reshape(-1, TILE, words.shape[1]).transpose(0, 2, 1))


class Batch(NamedTuple):
    """Patterns. Pattern i is `prefixes[owner[i]]` followed by `last[i]`; all are int32.

    A bit that is repeated counts once, which lets patterns of several weights share a batch. Bit n is no error.
    """

    prefixes: Array
    owner: Array
    last: Array
    # How many group elements fix each pattern.
    stabilisers: Array
    # For a kernel on random codewords, the number of each pattern's. By default it follows from the pattern's bits.
    codewords: Array | None = None
    # Soft words by tile, bit and lane. The patterns are then empty.
    tiles: Array | None = None

    @classmethod
    def of(cls, patterns: Array, stabilisers: Array | None = None) -> "Batch":
        count = len(patterns)
        prefixes, last = (np.array(part, np.int32, order="C") for part in (patterns[:, :-1], patterns[:, -1]))
        fixing = np.ones(count, np.int32) if stabilisers is None else stabilisers
        return cls(prefixes, np.arange(count, dtype=np.int32), last, fixing)

    @classmethod
    def of_soft(cls, tiles: Array, count: int, codewords: Array | None = None) -> "Batch":
        return cls.of(np.full((count, 1), tiles.shape[1]))._replace(codewords=codewords, tiles=tiles)

    def words(self, indices: Array) -> Array:
        """Some of its soft words, a row each."""
        assert self.tiles is not None
        return np.asarray(self.tiles[indices // TILE, :, indices % TILE])

    @classmethod
    def chosen(cls, patterns: Sequence[Bits], choice: Sequence[int]) -> "Batch":
        """The chosen ones of some patterns of any weights but 0, each as often as it is chosen."""
        width = max(map(len, patterns))
        rows = np.array([bits + bits[-1:] * (width - len(bits)) for bits in patterns], np.int32)
        owner = np.array(choice, np.int32)
        return cls(rows[:, :-1].copy(), owner, rows[owner, -1], np.ones(len(owner), np.int32))

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Batches of one weight as one."""
        whole = cls.of(
            np.concatenate([each.rows for each in batches]), np.concatenate([each.stabilisers for each in batches])
        )
        if batches[0].codewords is None:
            return whole
        return whole._replace(codewords=np.concatenate([each.codeword_numbers() for each in batches]))

    def subset(self, indices: Array) -> "Batch":
        """A copy of some of its patterns."""
        codewords = None if self.codewords is None else self.codewords[indices]
        tiles = None if self.tiles is None else tiled(self.words(indices))
        return Batch.of(self.patterns(indices), self.stabilisers[indices])._replace(codewords=codewords, tiles=tiles)

    def repeated(self, times: int) -> "Batch":
        return Batch(self.prefixes, *(each.repeat(times) for each in (self.owner, self.last, self.stabilisers)))

    def codeword_numbers(self) -> Array:
        if self.codewords is not None:
            return self.codewords
        rows = np.sort(self.rows, axis=1)  # stored reports name the codewords that this hash gave
        stirred = (rows.astype(np.uint64) + np.uint64(1)) * STEP
        stirred = (stirred ^ stirred >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        return np.asarray((stirred ^ stirred >> np.uint64(32)).sum(axis=1, where=np.diff(rows, prepend=-1) > 0))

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
    # RANDOM, or the one codeword that it sends. None if its results hold for every codeword.
    codeword: str | None = None
    # Other processes cannot stretch this time.
    clock = staticmethod(time.thread_time)
    # While a check runs, the iterations after which each stage ends. A plug-in ignores it.
    cutoff: int | None = None

    @contextmanager
    def cut_off(self, iterations: int | None) -> Iterator[None]:
        before, self.cutoff = self.cutoff, iterations
        try:
            yield
        finally:
            self.cutoff = before

    @property
    def iteration_limits(self) -> tuple[int, ...]:
        """As `Decoder.iteration_limits`, but as they were compiled."""
        return ()

    @abstractmethod
    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        """Each pattern's packed result, and the indices of the slow ones left `UNDECIDED` without `finish`.

        Without `finish`, the results are valid until the next such call.
        `wrong`, if given, gets a row for each pattern: the bits that are wrong when its decoding ends.
        """

    def watched(self, batch: Batch, *, by_bit: bool = False) -> tuple[Array, Array]:
        """The results, and a row for each pattern: how often a judged bit was wrong, summed over the iterations.

        With `by_bit`, the row says for each bit how often it was wrong in the last stage, after any decimation.
        A decoder that does not show its iterations gives zeros.
        """
        return self.run(batch)[0], np.zeros((len(batch.last), self.code.n if by_bit else 1), np.int32)

    def expect(self, patterns: int) -> None:
        """Say how many patterns the whole job has. A decoder may then prepare for a long run."""
        return

    def hasty(self) -> "BatchDecoder":
        """The same for a search, which may leave more patterns open."""
        return self

    def codewords(self, batch: Batch, results: Array, indices: Array) -> list[str | None]:
        """The codewords on which some patterns got their results, as `Decoding.codeword` has them."""
        if self.codeword != RANDOM:
            return [self.codeword] * len(indices)
        return list(map(seeded_codewords(self.code).in_hex, batch.subset(indices).codeword_numbers().tolist()))

    def decodings(self, batch: Batch, results: Array, indices: Array, patterns: Sequence[Bits]) -> list[Decoding]:
        """Some of a batch's results, whose `patterns` the caller has at hand."""
        entries = zip(patterns, results[indices].tolist(), self.codewords(batch, results, indices), strict=True)
        return [unpack(bits, result).on(codeword) for bits, result, codeword in entries]

    def on_real_codewords(self, claimed: Sequence[Decoding]) -> list[Decoding]:
        """Test any results that hold for every codeword on some, and return what those decodings gave."""
        return []

    def _batch(self, patterns: Sequence[Bits]) -> Batch:
        return Batch.chosen([bits or (self.code.n,) for bits in patterns], range(len(patterns)))

    def decode(self, patterns: Sequence[Bits]) -> list[Decoding]:
        """Decode valid patterns of any weights, in order."""
        alike: dict[int, list[int]] = {}
        for index, bits in enumerate(patterns):
            alike.setdefault(len(bits).bit_length(), []).append(index)
        found: dict[int, Decoding] = {}
        for indices in alike.values():
            batch = self._batch(chosen := [patterns[index] for index in indices])
            found.update(zip(indices, self.decodings(batch, self.run(batch)[0], batch.owner, chosen), strict=True))
        return [found[index] for index in range(len(patterns))]

    def left_wrong(self, patterns: Sequence[Bits]) -> list[Bits]:
        """For each pattern, the bits that are wrong when its decoding ends."""
        wrong = np.zeros((len(patterns), self.code.n), bool)
        self.run(self._batch(patterns), wrong=wrong)
        return [tuple(np.flatnonzero(row).tolist()) for row in wrong]

    def wrong_bits(self, patterns: Sequence[Bits]) -> tuple[list[Bits], Array]:
        """The same, and a row for each pattern that says how often each bit was wrong, as `watched` counts."""
        return self.left_wrong(patterns), self.watched(self._batch(patterns), by_bit=True)[1]
