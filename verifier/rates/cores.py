"""The rate of the failures that contain a core, by the method of Karp and Luby.

A *core* is a known failure without a few of its errors. All images of a core under the symmetry are cores too. Choose
a core in proportion to p^size, add the channel's noise, and decode. Count a failure as 1 over the number of cores in
its frame. The mean, times the sum of p^size over all cores, is the rate of the failures that contain a core.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np

from verifier.compiling.jit import helper, jit, signed
from verifier.compiling.splitmix import STEP, mix
from verifier.enumeration.action import Action, moved
from verifier.support.confidence import least_mean
from verifier.support.errors import InternalError
from verifier.support.types import Array

_MOST_CORES = 1 << 17
_least_mean = lru_cache(maxsize=1 << 14)(least_mean)


class _Prefixes(NamedTuple):
    """A hash table of the cores, and of all their beginnings. Its length is a power of 2."""

    keys: Array
    is_core: Array


@helper
def _extended(key: np.uint64, bit: int) -> np.uint64:
    return mix(key + np.uint64(bit) + STEP)


@helper
def _slot(table: _Prefixes, key: np.uint64) -> int:
    """Where the key is, or else the empty slot where it belongs."""
    slot = signed(key & np.uint64(len(table.keys) - 1))
    while table.keys[slot] != 0 and table.keys[slot] != key:
        slot = (slot + 1) & (len(table.keys) - 1)
    return slot


@jit
def _enter(table: _Prefixes, rows: Array, n: int) -> None:
    for number in range(len(rows)):
        key, slot = np.uint64(0), 0
        for position in range(len(rows[number])):
            if rows[number, position] < n:
                key = _extended(key, rows[number, position])
                slot = _slot(table, key)
                table.keys[slot] = key
        table.is_core[slot] = True


@helper
def _cores_from(table: _Prefixes, bits: Array, first: int, path: Array, keys: Array) -> int:
    """How many cores start with one of these bits and lie among them. `path` has the places of the bits taken."""
    depth, found, tried = 0, 0, first
    keys[0] = 0
    while True:
        if depth == 0 or bits[tried] > bits[path[depth - 1]]:
            key = _extended(keys[depth], bits[tried])
            slot = _slot(table, key)
            if table.keys[slot] == key:
                found += table.is_core[slot]
                path[depth], keys[depth + 1] = tried, key
                depth, tried = depth + 1, -1
        while depth and tried + 1 == len(bits):
            depth -= 1
            tried = path[depth]
        if not depth:
            return found
        tried += 1


@jit
def _count(
    table: _Prefixes, action: Any, frames: Array, counts: Array, image: Array, path: Array, keys: Array, n: int
) -> None:
    """A core starts with the least bit of an orbit. So only the elements that map an error there can show one."""
    for number in range(len(frames)):
        frame, weight, mapped_by = frames[number], 0, -1
        while weight < len(frame) and frame[weight] < n:
            weight += 1
        for first in range(weight):
            for entry in range(action.to_least_start[frame[first]], action.to_least_start[frame[first] + 1]):
                if action.to_least[entry] != mapped_by:
                    mapped_by = action.to_least[entry]
                    for position in range(weight):
                        image[position] = moved(action.image, frame[position], mapped_by)
                counts[number] += _cores_from(table, image[:weight], first, path, keys)


class Cores:
    """Distinct patterns, each the least of its orbit. A pattern that elements fix counts once for each of them."""

    def __init__(self, by_size: Iterable[Array], action: Action) -> None:
        self.action, self.n = action, len(action.least)
        parts = [np.zeros((0, 1), np.int32), *by_size]
        width = max(part.shape[1] for part in parts)
        padded = [np.pad(part, ((0, 0), (0, width - part.shape[1])), constant_values=self.n) for part in parts]
        self.rows = np.concatenate(padded).astype(np.int32)
        self.sizes = (self.rows < self.n).sum(axis=1)
        slots = 2 << int(self.sizes.sum()).bit_length()
        self._table = _Prefixes(np.zeros(slots, np.uint64), np.zeros(slots, np.int8))
        _enter(self._table, self.rows, self.n)

    @classmethod
    def inside(
        cls, failures: Iterable[Array], dropped: int, least: Callable[[Array], Array], action: Action
    ) -> "Cores":
        """Each failure without so many of its errors. `failures` go by weight, and the heavy ones may not fit."""
        by_size, room = [], _MOST_CORES
        for rows in failures:
            weight, size = rows.shape[1], rows.shape[1] - dropped
            if size > 0 and len(rows := rows[: room // comb(weight, size)]):
                by_size.append(least(rows[:, list(combinations(range(weight), size))].reshape(-1, size)))
                room -= len(by_size[-1])
        return cls(by_size, action)

    def mass(self, p: float) -> float:
        """The mean number of cores in a frame of the channel."""
        return float(self.action.order * (p ** self.sizes.astype(float)).sum())

    def shares(self, p: float) -> Array:
        shares = p ** (self.sizes - self.sizes.min()).astype(float)
        return np.asarray(shares / shares.sum())

    def count_in(self, frames: Array) -> Array:
        """How many cores each frame contains. A frame has its distinct errors, and then n."""
        counts, room = np.zeros(len(frames), np.int64), frames.shape[1] + 1
        scratch = (np.zeros(room, np.int64), np.zeros(room, np.int64), np.zeros(room, np.uint64))
        _count(self._table, self.action, np.array(frames, np.int32, order="C"), counts, *scratch, self.n)
        return counts


@dataclass
class CoreSample:
    """Frames around one family of cores, at one p."""

    mass: float
    trials: int = 0
    # The sum of what the failures count for, by their frames' weight; and the sum of the squares.
    counted: Counter[int] = field(default_factory=Counter)
    squares: float = 0.0

    def add(self, cores: Cores, trials: int, failing: Array) -> None:
        counts, weights = cores.count_in(failing), (failing < cores.n).sum(axis=1)
        if not counts.all():
            raise InternalError("a frame that was drawn around a core contains none")
        self.trials += trials
        self.squares += float((1 / counts**2).sum())
        sums = np.bincount(weights, 1 / counts)
        self.counted.update({weight: sums[weight] for weight in np.flatnonzero(sums).tolist()})

    @property
    def failures(self) -> float:
        """The number of equal failures that would give an estimate as precise."""
        return self.counted.total() ** 2 / self.squares if self.squares else 0.0

    @property
    def rate(self) -> float:
        return self.mass * self.counted.total() / (self.trials or 1)

    @property
    def cautious_rate(self) -> float:
        """Less 2.5 standard deviations, so that the best of several samples is not merely the luckiest."""
        if self.failures <= 1:
            return 0.0
        relative_variance = max(1 / self.failures - 1 / self.trials, 0.0)
        return self.rate * math.exp(-2.5 * math.sqrt(relative_variance))

    def low(self, risk: float) -> float:
        return self.mass * _least_mean(self.counted.total(), self.trials, risk)
