"""The finite fields GF(q). An element is a number below q.

For a prime q, that is arithmetic modulo q. For a power of a prime, the element's digits to that base are the
coefficients of a polynomial, and sums and products are looked up.
"""

from functools import cache
from itertools import count, product
from math import isqrt
from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import helper, signed
from verifier.support.types import Array

# Above this, the primes lie close enough together.
_MOST_TABULATED = 128


class Field(NamedTuple):
    q: int
    # They have no rows if q is a prime.
    sums: Array
    products: Array
    negatives: Array


def _least_factor(q: int) -> int:
    return next((factor for factor in range(2, isqrt(q) + 1) if q % factor == 0), q)


def order_from(least: int, prime_powers: bool) -> int:
    """The size of the smallest field with at least so many elements."""

    def is_order(q: int) -> bool:
        prime = _least_factor(q)
        return prime == q or (prime_powers and q <= _MOST_TABULATED and prime**q % q == 0)

    return next(filter(is_order, count(max(least, 2))))


@cache
def field_of(q: int) -> Field:
    prime = _least_factor(q)
    if prime == q:
        return Field(q, np.zeros((0, 0), np.int32), np.zeros((0, 0), np.int32), np.zeros(0, np.int32))
    powers = prime ** np.arange(next(degree for degree in count() if prime**degree == q))
    digits = np.arange(q)[:, None] // powers % prime
    # Try each value for the highest power of x. The first without two nonzero factors of 0 makes a field.
    for reduction in product(range(prime), repeat=len(powers)):
        shifted, products = digits, np.zeros((q, q, len(powers)), np.int64)
        for coefficient in digits.T:
            products += coefficient[:, None, None] * shifted
            shifted = (np.pad(shifted[:, :-1], ((0, 0), (1, 0))) + shifted[:, -1:] * reduction) % prime
        if (table := products % prime @ powers)[1:, 1:].all():
            break
    tables = ((digits[:, None] + digits) % prime @ powers, table, -digits % prime @ powers)
    return Field(q, *(np.array(each, np.int32) for each in tables))


def plus_multiple(field: Field, values: Array, factor: int, others: Array) -> Array:
    """`values + factor × others`, plainly."""
    if len(field.sums):
        return np.asarray(field.sums[values, field.products[factor, others]])
    return np.asarray((values + factor * others.astype(np.int64)) % field.q)


@helper
def plus(field: Field, a: int, b: int) -> int:
    if len(field.sums):
        return signed(field.sums[a, b])
    return a + b - field.q if a + b >= field.q else a + b


@helper
def minus(field: Field, a: int, b: int) -> int:
    if len(field.sums):
        return signed(field.sums[a, field.negatives[b]])
    return a - b + field.q if a < b else a - b


@helper
def times(field: Field, a: int, b: int) -> int:
    return signed(field.products[a, b]) if len(field.products) else signed(a) * b % field.q


@helper
def add_multiple(field: Field, values: Array, factor: int, others: Array) -> None:
    """`values += factor × others`. Each kind of field has a loop without branches, since this runs for every block."""
    if len(field.sums):
        multiples = field.products[factor]
        for index in range(len(values)):
            values[index] = field.sums[values[index], multiples[others[index]]]
    elif factor == 1:  # the usual step from one direction to the next, which needs no division
        q = np.int32(field.q)
        for index in range(len(values)):
            total = np.int32(values[index] + others[index])
            values[index] = total - q if total >= q else total
    else:
        for index in range(len(values)):
            values[index] = (values[index] + factor * signed(others[index])) % field.q


@helper
def inverse(field: Field, value: int) -> int:
    """Its power q - 2."""
    result, exponent = 1, field.q - 2
    while exponent:
        result = times(field, result, value) if exponent & 1 else result
        value, exponent = times(field, value, value), exponent >> 1
    return result
