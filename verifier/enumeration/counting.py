"""The number of orbits of each weight by Burnside's lemma, which owes nothing to the enumerator."""

from math import comb

from verifier.graph.cyclic import AnyGroup
from verifier.support.errors import InternalError


def orbit_counts(group: AnyGroup, weight: int) -> list[int]:
    """The orbits of each weight from 0 to `weight`: the mean number of patterns that an element fixes."""
    totals = [0] * (weight + 1)
    for cycles, elements in group.cycle_types(weight).items():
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
