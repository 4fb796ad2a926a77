"""Linear algebra over GF(2): the rank, and a quick search for light codewords."""

import random

import numpy as np

from verifier._jit import ONE, jit, signed, trailing_zeros
from verifier._types import Array, Bits
from verifier.graph.code import Code

# The largest dense core that `rank` eliminates, in bits.
_MAX_CORE_BITS = 1 << 34
_SEARCH_OPERATIONS = 1_500_000


@jit
def _triangulate(adjacency: tuple[Array, ...]) -> tuple[Array, Array]:
    """Pivots that need no elimination: (check, bit) pairs whose bit lies in no later pivot's check.

    When there is none, a check is set aside for dense elimination (Richardson and Urbanke's gap).
    """
    bit_start, bit_checks, check_start, check_bits = adjacency
    degree = np.diff(bit_start)
    gone = np.zeros(len(check_start) - 1, np.bool_)
    stack = [bit for bit in range(len(degree)) if degree[bit] == 1]
    pivots, aside = [(0, 0)][:0], [0][:0]
    while True:
        single = len(stack) > 0
        bit = stack.pop() if single else signed(np.argmin(np.where(degree > 0, degree, len(gone) + 1)))
        if degree[bit] == 0:
            if single:
                continue
            return np.array(pivots).reshape(-1, 2), np.array(aside)
        check = 0
        for candidate in bit_checks[bit_start[bit] : bit_start[bit + 1]]:
            check = check if gone[candidate] else candidate
        gone[check] = True
        if single:
            pivots.append((check, bit))
        else:
            aside.append(check)
        for other in check_bits[check_start[check] : check_start[check + 1]]:
            degree[other] -= 1
            if degree[other] == 1:
                stack.append(other)


@jit
def _core_rank(adjacency: tuple[Array, ...], pivots: Array, aside: Array, columns: Array) -> int:
    """The rank of the checks set aside, once the pivots' bits are cleared from them. `columns` is [bit, word]."""
    check_start, check_bits = adjacency[2], adjacency[3]
    for index, check in enumerate(aside):
        for bit in check_bits[check_start[check] : check_start[check + 1]]:
            columns[bit, index >> 6] |= ONE << np.uint64(index & 63)
    for check, pivot in pivots:
        holding = columns[pivot].copy()
        for bit in check_bits[check_start[check] : check_start[check + 1]]:
            columns[bit] ^= holding
    leader = np.full(len(aside), -1)
    found = 0
    for bit in range(len(columns)):
        column, word = columns[bit], 0
        while word < len(column) and found < len(aside):
            if not column[word]:
                word += 1
                continue
            position = 64 * word + trailing_zeros(column[word])
            if leader[position] < 0:
                leader[position] = bit
                found += 1
                break
            other = columns[leader[position]]
            for index in range(word, len(column)):
                column[index] ^= other[index]
    return found


def rank(code: Code) -> int | None:
    """The rank of the matrix, or None if its dense core would need more than 2 GiB."""
    pivots, aside = _triangulate(code.adjacency)
    if len(aside) * code.n > _MAX_CORE_BITS:
        return None
    return len(pivots) + _core_rank(code.adjacency, pivots, aside, np.zeros((code.n, len(aside) // 64 + 1), np.uint64))


def light_codeword(code: Code) -> Bits | None:
    """The lightest codeword that a short search over random information sets finds. Lighter ones may exist."""
    rng, best = random.Random(0), None
    columns = [sum(1 << check for check in column) for column in code.columns]
    for _ in range(min(_SEARCH_OPERATIONS * 4 // (code.n * code.m), 400)):
        basis: dict[int, tuple[int, int]] = {}
        for bit in rng.sample(range(code.n), code.n):
            syndrome, word = columns[bit], 1 << bit
            while syndrome.bit_length() in basis:
                other, bits = basis[syndrome.bit_length()]
                syndrome, word = syndrome ^ other, word ^ bits
            if syndrome:
                basis[syndrome.bit_length()] = (syndrome, word)
            elif best is None or word.bit_count() < best.bit_count():
                best = word
    return None if best is None else tuple(bit for bit in range(code.n) if best >> bit & 1)
