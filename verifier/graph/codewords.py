"""Codewords to send: one that the user names, and many that are seeded. In text, bit v of a codeword counts 2^v."""

import random
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from verifier.graph.code import Code
from verifier.graph.linear import Span, as_number, random_codewords
from verifier.support.errors import InputError, option
from verifier.support.types import Array, Bits

# "zero", a number in hexadecimal, the bits that are 1, or a vector of zeros and ones.
CodewordLike = str | Iterable[int]

_GENERATORS = 64


def as_hex(bits: Iterable[int]) -> str:
    return f"{as_number(bits):x}"


def bits_of(codeword: str | None) -> Bits:
    """The bits that are 1. None stands for all zeros."""
    return tuple(bit for bit, digit in enumerate(f"{int(codeword or '0', 16):b}"[::-1]) if digit == "1")


def as_word(code: Code, bits: Iterable[int]) -> Array:
    word = np.zeros(code.n, bool)
    word[list(bits)] = True
    return word


def signs_of(code: Code, codeword: str | None) -> Array:
    """For each bit, the sign of an LLR that votes for the value that was sent."""
    return np.where(as_word(code, bits_of(codeword)), -1, 1)


def read_codeword(code: Code, given: CodewordLike) -> str:
    """A codeword in hexadecimal, without leading zeros."""
    if not isinstance(given, str):
        bits = code.errors(given)
    elif match := re.fullmatch("zero|(?:0x)?([0-9a-f]+)", given.strip().lower()):
        bits = bits_of(match[1])
    else:
        raise InputError(
            f"{option('codeword')} takes zero, or hexadecimal digits with bit v as 2^v, got {given[:60]!r}"
        )
    if max(bits, default=0) >= code.n:
        raise InputError(f"{option('codeword')} has a 1 at bit {max(bits)}, but the code has only {code.n:,} bits")
    if known := set(bits).intersection(code.shortened):
        raise InputError(f"{option('codeword')} has a 1 at bit {min(known)}, which is shortened and so is 0")
    word = as_word(code, bits)
    if (syndrome := code.syndrome(word)).any():
        hint = "" if code.syndrome(word[::-1]).any() else "; its bits seem to be in reverse order"
        raise InputError(
            f"{option('codeword')} is no codeword: with bit v as 2^v, check {syndrome.argmax()} is unsatisfied{hint}"
        )
    return as_hex(bits)


@dataclass(frozen=True, eq=False)
class Codewords:
    """The sums of up to 64 seeded codewords. A sum's *number* has a binary digit for each of these."""

    # For each bit, the generators that have a 1 there.
    columns: Array
    dimension: int

    def words(self, numbers: Array) -> Array:
        """A row of zeros and ones for each number."""
        return np.asarray(np.bitwise_count(numbers[:, None] & self.columns) & 1)

    def in_hex(self, number: int) -> str:
        digits = np.packbits(self.words(np.array([number], np.uint64))[0], bitorder="little")
        return f"{int.from_bytes(digits.tobytes(), 'little'):x}"

    def with_values(self, values: Mapping[int, int]) -> int:
        """The number of a codeword that gives bits these values. Where they conflict, the earlier ones win."""
        equations: dict[int, tuple[int, int]] = {}
        for bit, value in values.items():
            column = int(self.columns[bit])
            while column.bit_length() in equations:
                other, other_value = equations[column.bit_length()]
                column, value = column ^ other, value ^ other_value
            if column:
                equations[column.bit_length()] = (column, value)
        number = 0
        for length, (column, value) in sorted(equations.items()):
            number |= ((column & number).bit_count() + value) % 2 << length - 1
        return number


@lru_cache(maxsize=4)
def seeded_codewords(code: Code) -> Codewords:
    if code.k is None:
        raise InputError(f"{code.name} is too large to find codewords of it, and this decoder must be sent some")
    span, columns = Span(), np.zeros(code.n, np.uint64)
    for bits in random_codewords(code, _GENERATORS):
        word = as_word(code, bits) & ~as_word(code, code.shortened)
        if span.add(int.from_bytes(np.packbits(word, bitorder="little").tobytes(), "little")):
            columns[word] |= np.uint64(1 << span.dimension - 1)
    return Codewords(columns, span.dimension)


def seeded_numbers(count: int, seed: int | str = 0) -> Array:
    """The numbers of random codewords."""
    return np.frombuffer(random.Random(seed).randbytes(8 * count), "<u8").astype(np.uint64)


def some_in_hex(code: Code, count: int, seed: int | str = 0) -> list[str]:
    return list(map(seeded_codewords(code).in_hex, seeded_numbers(count, seed).tolist()))
