"""Linear algebra over GF(2): the rank, a codeword, and a quick search for light ones."""

import heapq
import random
from collections.abc import Iterable
from functools import reduce
from itertools import compress
from operator import xor
from typing import NamedTuple, Protocol

import numpy as np

from verifier.support.abandon import check_abandoned
from verifier.support.types import Array, Bits

# The largest dense core that `solve` eliminates, in bits.
_MAX_CORE_BITS = 1 << 34
_SEARCH_OPERATIONS = 1_500_000


class Matrix(Protocol):
    @property
    def rows(self) -> list[list[int]]: ...

    @property
    def columns(self) -> list[list[int]]: ...


def as_number(bits: Iterable[int]) -> int:
    """The word with a 1 at these bits, as an integer in which bit v counts 2^v."""
    ones = set(bits)
    return int("".join("01"[bit in ones] for bit in range(max(ones, default=0), -1, -1)), 2)


class Span:
    """The sums of some words, each held as an integer."""

    def __init__(self, words: Iterable[int] = ()) -> None:
        self._by_length: dict[int, int] = {}
        for word in words:
            self.add(word)

    def _reduced(self, word: int) -> int:
        while other := self._by_length.get(word.bit_length()):
            word ^= other
        return word

    def __contains__(self, word: int) -> bool:
        return not self._reduced(word)

    @property
    def dimension(self) -> int:
        return len(self._by_length)

    def add(self, word: int) -> bool:
        """Return whether the span has grown."""
        if word := self._reduced(word):
            self._by_length[word.bit_length()] = word
        return bool(word)


def _triangulate(code: Matrix) -> tuple[list[tuple[int, int]], list[int]]:
    """Pivots that need no elimination: (check, bit) pairs whose bit lies in no later pivot's check.

    When there is none, a check is set aside for dense elimination (Richardson and Urbanke's gap).
    """
    degrees, gone = list(map(len, code.columns)), set[int]()
    lightest = sorted((degree, bit) for bit, degree in enumerate(degrees) if degree)
    pivots, aside = [], []
    while lightest:
        degree, bit = heapq.heappop(lightest)
        if degree != degrees[bit]:
            continue
        check = next(check for check in code.columns[bit] if check not in gone)
        check_abandoned()
        gone.add(check)
        if degree == 1:
            pivots.append((check, bit))
        else:
            aside.append(check)
        for other in code.rows[check]:
            degrees[other] -= 1
            if degrees[other]:
                heapq.heappush(lightest, (degrees[other], other))
    return pivots, aside


class Solution(NamedTuple):
    # None if the dense core would need more than 2 GiB.
    rank: int | None
    # Some codeword other than 0, if there is one.
    codeword: Bits | None


def _core(code: Matrix, pivots: list[tuple[int, int]], aside: list[int]) -> tuple[list[int], list[int]]:
    """The checks set aside, column by column as integers, with the pivots' bits cleared; and the other bits."""
    columns = [0] * len(code.columns)
    for index, check in enumerate(aside):
        for bit in code.rows[check]:
            columns[bit] |= 1 << index
    for check, pivot in pivots:
        holding = columns[pivot]
        for bit in code.rows[check]:
            columns[bit] ^= holding
    # Dependent columns are the costly ones. Neighbours tend to be, so go through the columns at random.
    free = sorted(set(range(len(code.columns))) - {pivot for _, pivot in pivots})
    random.Random(0).shuffle(free)
    return columns, free


def _completed(code: Matrix, pivots: list[tuple[int, int]], free: list[int], places: int) -> Bits:
    word = {free[place] for place, digit in enumerate(f"{places:b}"[::-1]) if digit == "1"}
    for check, pivot in reversed(pivots):
        if len(word.intersection(code.rows[check])) % 2:
            word.add(pivot)
    return tuple(sorted(word))


def solve(code: Matrix) -> Solution:
    pivots, aside = _triangulate(code)
    if len(aside) * len(code.columns) > _MAX_CORE_BITS:
        return Solution(None, None)
    columns, free = _core(code, pivots, aside)
    # Each column of the basis comes with the places in `free` that sum to it, until some sum to 0.
    basis: dict[int, tuple[int, int]] = {}
    dependent = 0
    for place, bit in enumerate(free):
        check_abandoned()
        if dependent and len(basis) == len(aside):
            break
        column, members = columns[bit], 0 if dependent else 1 << place
        while entry := basis.get(column.bit_length()):
            column, members = column ^ entry[0], members ^ entry[1]
        if column:
            basis[column.bit_length()] = (column, members)
        else:
            dependent = dependent or members
    return Solution(len(pivots) + len(basis), _completed(code, pivots, free, dependent) or None)


def random_codewords(code: Matrix, count: int) -> list[Bits]:
    """Up to 64 of them. They are seeded, and uniform over the code."""
    pivots, aside = _triangulate(code)
    (columns, free), rng = _core(code, pivots, aside), random.Random(0)
    basis: dict[int, tuple[int, int]] = {}

    def reduced(column: int, members: int) -> tuple[int, int]:
        while entry := basis.get(column.bit_length()):
            column, members = column ^ entry[0], members ^ entry[1]
        return column, members

    for place, bit in enumerate(free):
        if len(basis) < len(aside) and (entry := reduced(columns[bit], 1 << place))[0]:
            basis[entry[0].bit_length()] = entry

    def digits(places: int) -> Array:
        packed = np.frombuffer(places.to_bytes(len(free) // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=len(free), bitorder="little")

    # For each bit, the words that have a 1 there. So one pass over the pivots completes all words.
    ones, free_bits, free_columns = (
        np.zeros(len(columns), np.uint64),
        np.array(free, int),
        [columns[bit] for bit in free],
    )
    for word in range(count):
        check_abandoned()
        places = rng.getrandbits(len(free))
        if aside:
            places = reduced(reduce(xor, compress(free_columns, digits(places).tolist()), 0), places)[1]
        ones[free_bits] |= digits(places).astype(np.uint64) << np.uint64(word)
    completed = ones.tolist()
    for check, pivot in reversed(pivots):
        completed[pivot] = reduce(xor, (completed[bit] for bit in code.rows[check]))
    ones = np.array(completed, np.uint64)
    return [tuple(np.flatnonzero(ones >> np.uint64(word) & np.uint64(1)).tolist()) for word in range(count)]


def light_codeword(code: Matrix) -> Bits | None:
    """The lightest codeword that a short search over random information sets finds. Lighter ones may exist."""
    rng, best = random.Random(0), None
    tries = min(_SEARCH_OPERATIONS * 4 // (len(code.columns) * len(code.rows)), 400)
    if not tries:
        return None
    columns = [sum(1 << check for check in column) for column in code.columns]
    for _ in range(tries):
        basis: dict[int, tuple[int, int]] = {}
        for bit in rng.sample(range(len(code.columns)), len(code.columns)):
            syndrome, word = columns[bit], 1 << bit
            while syndrome.bit_length() in basis:
                other, bits = basis[syndrome.bit_length()]
                syndrome, word = syndrome ^ other, word ^ bits
            if syndrome:
                basis[syndrome.bit_length()] = (syndrome, word)
            elif best is None or word.bit_count() < best.bit_count():
                best = word
    return None if best is None else tuple(bit for bit in range(len(code.columns)) if best >> bit & 1)
