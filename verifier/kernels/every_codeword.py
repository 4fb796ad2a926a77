"""Decoding patterns on every codeword, for a decoder whose outcome depends on the codeword.

A pattern is corrected if a kernel on intervals clears it. Any other is decoded on real codewords, until one makes it
fail. If none does, it is *open*.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from verifier.decoders.budget import affordable_decodings
from verifier.decoders.model import Decoding
from verifier.graph.codewords import seeded_codewords, seeded_numbers
from verifier.graph.subgraph import neighbouring_bits
from verifier.kernels.batch import NOWHERE, Batch, BatchDecoder
from verifier.kernels.results import OPEN, UNDECIDED, Results
from verifier.support.abandon import check_abandoned
from verifier.support.errors import InternalError
from verifier.support.types import Array

# Up to this dimension, all codewords are tried. No pattern then stays open.
_MOST_LISTED_DIMENSION = 12
_SEEDED, _SEEDED_IN_HASTE = 512, 20
# As a check, a cleared probe is decoded on so many codewords, and the reference decoder repeats a few of those.
_TRIED_IF_CLEARED, _CONFIRMED = 16, 3
_MOST_DECODINGS_A_CALL = 1 << 16


class _Search(NamedTuple):
    """For each pattern that was not cleared at once: its packed result, and the number of the codeword behind it."""

    results: Array
    numbers: Array


def _in_rounds(numbers: Array) -> Iterator[Array]:
    """Most failing patterns fail on one of the first few codewords, so those are tried apart."""
    start = 0
    while start < len(numbers):
        stop = min(4 * start + 4, start + 256)
        yield numbers[start:stop]
        start = stop


class EveryCodeword(BatchDecoder):
    def __init__(self, clearing: Sequence[Callable[[], BatchDecoder]], real: Callable[[], BatchDecoder]) -> None:
        """`clearing` makes kernels on intervals, the quickest first. Each is compiled when it is first needed."""
        self._on_intervals, self._on_codewords = [cache(make) for make in clearing], cache(real)
        self.code, self.lanes = self._first.code, self._first.lanes
        self._is_hasty = False

    def _ready(self, make: Callable[[], BatchDecoder]) -> BatchDecoder:
        kernel = make()
        kernel.cutoff = self.cutoff
        return kernel

    @property
    def _first(self) -> BatchDecoder:
        return self._ready(self._on_intervals[0])

    @property
    def _real(self) -> BatchDecoder:
        return self._ready(self._on_codewords)

    @property
    def iteration_limits(self) -> tuple[int, ...]:
        return self._first.iteration_limits

    def hasty(self) -> BatchDecoder:
        twin = copy(self)
        twin._is_hasty = True
        return twin

    def _try(self, patterns: Array, among: Array, numbers: Array, search: _Search) -> None:
        """Decode some open patterns, each on its row of `numbers`. Keep its first failure, or its longest run."""
        step = max(_MOST_DECODINGS_A_CALL // numbers.shape[1], 1)
        for start in range(0, len(among), step):
            check_abandoned()
            indices, tried = among[start : start + step], numbers[start : start + step]
            batch = Batch.of(patterns[indices]).repeated(tried.shape[1])._replace(codewords=tried.ravel())
            results = self._real.run(batch)[0].reshape(tried.shape)
            failed = Results(results).failed
            first, fails = failed.argmax(axis=1), failed.any(axis=1)
            slowest = np.maximum(results.max(axis=1) | OPEN, search.results[indices])
            search.results[indices] = np.where(fails, results[np.arange(len(indices)), first], slowest)
            search.numbers[indices] = tried[np.arange(len(indices)), first]

    def _try_on_all(self, patterns: Array, numbers: Array, search: _Search) -> None:
        among = np.flatnonzero(Results(search.results).open)
        self._try(patterns, among, np.broadcast_to(numbers, (len(among), len(numbers))), search)

    def _hurting(self, pattern: Array) -> list[int]:
        """Codewords with long runs of one value around the errors. Ties and limits then all go the same way."""
        errors = sorted(set(pattern.tolist()) - {self.code.n})
        (doubtful,) = self._first.left_wrong([tuple(pattern.tolist())])
        others = [bit for bit in (*doubtful, *sorted(neighbouring_bits(self.code, errors))) if bit not in errors]
        return [
            seeded_codewords(self.code).with_values(dict.fromkeys(errors, own) | dict.fromkeys(others[:256], other))
            for own, other in ((1, 1), (1, 0), (0, 1))
        ]

    def _search(self, patterns: Array) -> _Search:
        """A pattern's result depends on nothing but that pattern."""
        search = _Search(np.full(len(patterns), OPEN), np.zeros(len(patterns), np.uint64))
        self._try_on_all(patterns, np.zeros(1, np.uint64), search)
        for make in self._on_intervals[1:]:
            if len(among := np.flatnonzero(Results(search.results).open)):
                results = self._ready(make).run(Batch.of(patterns[among]))[0]
                cleared = Results(results).corrected
                search.results[among[cleared]] = results[cleared]
        if not Results(search.results).open.any():
            return search
        dimension = seeded_codewords(self.code).dimension
        lists_all = dimension == self.code.k and dimension <= _MOST_LISTED_DIMENSION
        for numbers in _in_rounds(
            np.arange(1, 1 << dimension, dtype=np.uint64)
            if lists_all
            else seeded_numbers(min(_SEEDED_IN_HASTE, _SEEDED) if self._is_hasty else _SEEDED)
        ):
            self._try_on_all(patterns, numbers, search)
        among = np.flatnonzero(Results(search.results).open)
        if lists_all:
            search.results[among] &= ~OPEN
        elif len(among) and not self._is_hasty:
            self._try(patterns, among, np.array([self._hurting(patterns[index]) for index in among], np.uint64), search)
        return search

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        results, slow = self._first.run(batch, finish=finish, wrong=wrong)
        left = np.flatnonzero((results != UNDECIDED) & ~Results(results).corrected)
        if len(left):
            patterns = batch.patterns(left)
            results[left], numbers = self._search(patterns)
            if len(wrong):
                rows = np.zeros((len(left), self.code.n), bool)
                self._real.run(Batch.of(patterns)._replace(codewords=numbers), wrong=rows)
                wrong[left] = rows
        return results, slow

    def watched(self, batch: Batch, *, by_bit: bool = False) -> tuple[Array, Array]:
        """The bits that may be wrong count. But with `by_bit`, those count that are wrong on a failure's codeword."""
        results, counts = self._first.watched(batch, by_bit=by_bit)
        if len(left := np.flatnonzero(~Results(results).corrected)):
            patterns = batch.patterns(left)
            results[left], numbers = self._search(patterns)
            if by_bit:
                counts[left] = self._real.watched(Batch.of(patterns)._replace(codewords=numbers), by_bit=True)[1]
        return results, counts

    def codewords(self, batch: Batch, results: Array, indices: Array) -> list[str | None]:
        """Only a failure has one. It is found again, which is cheap beside the first search."""
        found: list[str | None] = [None] * len(indices)
        if len(failed := np.flatnonzero(Results(results[indices]).failed)):
            numbers = self._search(batch.patterns(indices[failed])).numbers
            for position, number in zip(failed.tolist(), numbers.tolist(), strict=True):
                found[position] = seeded_codewords(self.code).in_hex(number) if number else "0"
        return found

    def on_real_codewords(self, claimed: Sequence[Decoding]) -> list[Decoding]:
        if not (cleared := [each for each in claimed if each.outcome == "corrected"]):
            return []
        batch = Batch.chosen([each.bits for each in cleared], range(len(cleared))).repeated(_TRIED_IF_CLEARED)
        batch = batch._replace(codewords=seeded_numbers(len(batch.last)))
        real = Results(results := self._real.run(batch)[0])
        if (
            not real.corrected.all()
            or (real.iterations > np.array([each.iterations for each in cleared])[batch.owner]).any()
        ):
            raise InternalError("a pattern was cleared on every codeword, and one of them fails or takes longer")
        slowest = np.argsort(real.iterations, kind="stable")[-affordable_decodings(self.code, _CONFIRMED, _CONFIRMED) :]
        return self._real.decodings(batch, results, slowest, [cleared[owner].bits for owner in batch.owner[slowest]])
