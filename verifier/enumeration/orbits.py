"""One pattern from each orbit: of all patterns, or of those inside a family of sets."""

from collections.abc import Iterator, Sequence
from math import comb

import numpy as np

from verifier.enumeration.action import Action, action_of
from verifier.enumeration.orderly import BASE, DEPTH, END, Search, advance
from verifier.enumeration.source import Unit
from verifier.enumeration.triples import Triples
from verifier.graph.cyclic import AnyGroup
from verifier.kernels.batch import Batch
from verifier.support.types import Array, Bits

# Large enough that the few slow patterns of a batch still fill their lanes, and that Python's part does not count.
_BATCH = 1 << 20
_CACHE_BYTES = 1 << 23
# Below this weight, too few patterns share their first three bits to repay a table of triples.
_LEAST_TABULATED_WEIGHT = 7


def bit_masks(sets: Sequence[Bits], n: int) -> Array:
    """Each set as a row of 64-bit words."""
    masks = np.zeros((len(sets), -(-n // 64)), np.uint64)
    rows = np.repeat(np.arange(len(sets)), [len(bits) for bits in sets])
    bits = np.fromiter((bit for bits in sets for bit in bits), np.uint64)
    np.bitwise_or.at(masks, (rows, (bits >> 6).astype(np.int64)), np.uint64(1) << (bits & 63))
    return masks


def _search(action: Action, sets: Array, weight: int) -> Search:
    n, order = len(action.least), action.order
    # A bit has a tie for each element that maps it onto p0 or p1, and a prefix inherits those of all its bits.
    ties = min(2 * int(np.diff(action.to_least_start).max()) * weight, 2 * order)
    slots = 1 << min(n.bit_length(), max(_CACHE_BYTES // n, 1).bit_length() - 1)

    def integers(*shape: int) -> Array:
        return np.zeros(shape, np.int32)

    return Search(
        cursor=np.ones(4, np.int64),
        prefix=integers(weight + 2),
        allowed=integers(weight, n + 1),
        fixing=integers(weight, n),
        allowed_count=np.zeros(weight, np.int64),
        position=np.zeros(weight, np.int64),
        tied=integers(order + 1),
        rivals=np.zeros((ties * weight + 1, 3), np.int64),
        rivals_end=np.zeros(weight, np.int64),
        tied_count=np.zeros(weight, np.int64),
        tie_start=integers(n + 2),
        ties=integers(2 * order, 2),
        compatible=np.zeros((slots, n), np.uint8),
        compatible_key=np.zeros(slots, np.int64),
        sets=sets,
        holders=integers(weight, len(sets)),
        holder_count=np.zeros(weight, np.int64),
        union=np.zeros(sets.shape[1], np.uint64),
        scratch=integers(weight + 1),
    )


class _Walk:
    """A search of one weight, with its output buffers."""

    def __init__(self, action: Action, sets: Array, weight: int) -> None:
        self.action, self.weight, self.search = action, weight, _search(action, sets, weight)
        is_tabulated = weight >= _LEAST_TABULATED_WEIGHT and not len(sets)
        self.triples = Triples.of(len(action.least), weight) if is_tabulated else None
        size = _BATCH + len(action.least)
        self.output = (np.empty((size // 4, weight - 1), np.int32), *(np.empty(size, np.int32) for _ in range(3)))

    def expand(self, prefix: Bits) -> Array:
        """Go to `prefix`, whose parent was expanded last at its depth, and return its children."""
        search, depth = self.search, len(prefix)
        if depth:
            siblings = search.allowed[depth - 1, : search.allowed_count[depth - 1]]
            search.prefix[depth - 1] = prefix[-1]
            search.position[depth - 1] = np.searchsorted(siblings, prefix[-1]) + 1
        advance(self.action, search, None, depth, self.weight, self.output)
        return search.allowed[depth, : search.allowed_count[depth]]


class Orbits:
    """The least pattern of each orbit; with `masks`, only of patterns inside a set. The group must keep the family."""

    def __init__(self, group: AnyGroup, masks: Array | None = None) -> None:
        self._restricted = masks is not None
        self._action = action_of(group)
        self._sets = np.zeros((0, 1), np.uint64) if masks is None else np.ascontiguousarray(masks)
        self._walk: _Walk | None = None

    def units(self, weight: int, target: int) -> Iterator[Unit]:
        if len(self._sets) or not self._restricted:
            yield from self._split(_Walk(self._action, self._sets, weight), (), target)

    def _split(self, walk: _Walk, prefix: Bits, target: int) -> Iterator[Unit]:
        depth = len(prefix)
        children = walk.expand(prefix).tolist()
        sizes = self._sizes(walk, prefix, children)
        start = total = 0
        for index, size in enumerate(sizes):
            if total and total + size > target:
                yield Unit(walk.weight, prefix, start, index, total)
                start, total = index, 0
            if size > target and depth + 1 < walk.weight:
                yield from self._split(walk, (*prefix, children[index]), target)
                start = index + 1
            else:
                total += size
        if total:
            yield Unit(walk.weight, prefix, start, len(sizes), total)

    def _sizes(self, walk: _Walk, prefix: Bits, children: list[int]) -> list[int]:
        """Estimated patterns below each child, in integers so that all machines agree; 0 only if there are none."""
        depth, count = len(prefix), len(children)
        more = walk.weight - depth - 1
        least = walk.search.fixing[depth, children].tolist()
        sizes = [comb(count - 1 - index, more) if least[index] else 0 for index in range(count)]
        if self._restricted:
            held = self._sets[walk.search.holders[depth, : walk.search.holder_count[depth]]]
            if len(held):
                members = int(np.bitwise_count(held).sum()) // len(held)
                # Supposes that the members still to come are spread evenly over the children.
                ways = len(held) * comb(max(members - depth, more + 1), more + 1)
                every = comb(count, more + 1)
                return [size and max(1, size * min(ways, every) // every) for size in sizes]
        if depth >= 2 and count:
            # Each later pair of bits is banned about as often as the pairs with the prefix were.
            power = comb(more + 1, 2) // depth
            above, below = count**power, (len(self._action.least) - 1 - prefix[-1]) ** power
            sizes = [size and max(1, size * above // below) for size in sizes]
        return sizes

    def batches(self, unit: Unit) -> Iterator[Batch]:
        if self._walk is None or self._walk.weight != unit.weight:
            self._walk = _Walk(self._action, self._sets, unit.weight)
        walk, base = self._walk, len(unit.prefix)
        for depth in range(base + 1):
            walk.expand(unit.prefix[:depth])
        walk.search.cursor[[DEPTH, BASE, END]] = base, base, unit.stop
        walk.search.position[base] = unit.start
        while count := advance(self._action, walk.search, walk.triples, -1, unit.weight, walk.output):
            prefixes, owner, last, stabilisers = walk.output
            yield Batch(prefixes, owner[:count], last[:count], stabilisers[:count])
