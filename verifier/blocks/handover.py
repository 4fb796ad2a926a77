"""Turning the cases that the bound decoder cannot clear into patterns for the real decoder."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from verifier.blocks.cover import Geometry, owner, scratch_for
from verifier.blocks.ledger import Ledger
from verifier.blocks.splitting import BLOCK, FORCED, REQUIRED, TESTED, Cases
from verifier.compiling.jit import ONE, helper, jit
from verifier.enumeration.action import Action
from verifier.kernels.batch import Batch
from verifier.support.types import Array

_PATTERNS_A_BATCH = 1 << 15
# The entries of a cursor: the case that it is in, and whether it has begun that case.
_CASE, _BEGUN = range(2)


class _Walk(NamedTuple):
    """Where the walk through the patterns of some cases stands."""

    cursor: Array
    # The present pattern: the positions of its bits in the case, and the bits.
    positions: Array
    bits: Array
    scratch: Array


@helper
def _next_positions(positions: Array, forced: int, size: int, begun: int) -> bool:
    """Step to the next subset of `size` positions that keeps the first `forced`; False if there is none."""
    weight = len(positions)
    moving, first = 0, 0
    if begun:
        moving = weight - 1
        while moving >= forced and positions[moving] == size - weight + moving:
            moving -= 1
        if moving < forced:
            return False
        first = positions[moving] + 1
    for index in range(moving, weight):
        positions[index] = first + index - moving
    return size >= weight


@jit
def _write_owned(
    cases: Cases,
    geometry: Geometry,
    action: Action,
    walk: _Walk,
    patterns: Array,
    stabilisers: Array,
    balance: Array,
    first_block: int,
) -> int:
    """Write the next patterns that their cases' blocks own, each as the least of its orbit, and return how many."""
    cursor, written = walk.cursor, 0
    while cursor[_CASE] < len(cases.facts) and written < len(patterns):
        facts, start = cases.facts[cursor[_CASE]], cases.starts[cursor[_CASE]]
        size = cases.starts[cursor[_CASE] + 1] - start
        if facts[TESTED] or not _next_positions(walk.positions, facts[FORCED], size, cursor[_BEGUN]):
            cursor[_CASE] += 1
            cursor[_BEGUN] = 0
            continue
        cursor[_BEGUN] = 1
        met = 0
        for index in range(len(walk.bits)):
            walk.bits[index] = cases.bits[start + walk.positions[index]]
            met |= cases.meets[start + walk.positions[index]]
        if not facts[REQUIRED] & ~met:
            balance[facts[BLOCK] - first_block] -= ONE
            block, stabilisers[written] = owner(geometry, action, walk.bits, patterns[written], walk.scratch)
            written += block == facts[BLOCK]
    return written


class Handover:
    """Takes every pattern that it meets off the ledger, and counts in `owned` those that must be decoded."""

    def __init__(self, geometry: Geometry, action: Action, ledger: Ledger) -> None:
        self.geometry, self.action, self.ledger = geometry, action, ledger
        self.owned = 0

    def batches(self, made: Iterable[Cases]) -> Iterator[Batch]:
        """The owned patterns of the cases that have nothing to test. A batch is valid until the next is asked for."""
        weight = self.ledger.weight
        patterns = np.empty((_PATTERNS_A_BATCH, weight), np.int32)
        stabilisers = np.empty(_PATTERNS_A_BATCH, np.int32)
        walk = _Walk(np.zeros(2, np.int64), np.zeros(weight, np.int64), np.zeros(weight, np.int32), scratch_for(weight))
        filled = 0
        for cases in made:
            walk.cursor[:] = 0
            while walk.cursor[_CASE] < cases.total:
                output = (patterns[filled:], stabilisers[filled:], self.ledger.balance)
                written = _write_owned(cases, self.geometry, self.action, walk, *output, self.ledger.first)
                self.owned += written
                filled += written
                if filled == len(patterns):
                    yield Batch.of(patterns, stabilisers)
                    filled = 0
        if filled:
            yield Batch.of(patterns[:filled], stabilisers[:filled])
