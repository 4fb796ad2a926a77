"""The number of orbits of each weight by Burnside's lemma, which owes nothing to the enumerator."""

from collections import Counter
from math import comb

import numpy as np

from verifier._errors import InternalError
from verifier._types import Array
from verifier.graph.symmetry import Group


def _short_cycles(elements: Array, longest: int) -> Array:
    """How many cycles of each length up to `longest` each permutation has."""
    cycles = np.zeros((len(elements), longest + 1), np.int64)
    power = elements
    for length in range(1, longest + 1):
        # The points that the power fixes lie on cycles whose length divides `length`.
        shorter = sum(divisor * cycles[:, divisor] for divisor in range(1, length) if length % divisor == 0)
        cycles[:, length] = ((power == np.arange(elements.shape[1])).sum(axis=1) - shorter) // length
        power = np.take_along_axis(elements, power, axis=1)
    return cycles


def orbit_counts(group: Group, weight: int) -> list[int]:
    """The orbits of each weight from 0 to `weight`: the mean number of patterns that an element fixes."""
    totals = [0] * (weight + 1)
    for cycles, elements in Counter(map(tuple, _short_cycles(group.elements, weight).tolist())).items():
        # A fixed pattern is a union of cycles.
        fixed = [1] + [0] * weight
        for length, count in enumerate(cycles):
            if count:
                fixed = [
                    sum(comb(count, k) * fixed[size - k * length] for k in range(size // length + 1))
                    for size in range(weight + 1)
                ]
        totals = [total + elements * ways for total, ways in zip(totals, fixed, strict=True)]
    if any(total % group.order for total in totals):
        raise InternalError("Burnside's sum is not a multiple of the order, so the permutations are no group")
    return [total // group.order for total in totals]
