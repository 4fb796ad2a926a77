"""Blocks that between them contain a pattern of every orbit, and the one block that owns each such pattern.

Each bit is a point of GF(q)^d. Any d points lie on an affine hyperplane, so the hyperplanes cover all patterns of d
bits. A direction a, whose last nonzero coordinate is 1, gives the q parallel blocks a·x = c. Block number
q × (the direction's number) + c is one of them; directions are numbered by the place of that 1, then as base-q digits.

With symmetry, a pattern may be moved until its first orbit of bits holds a chosen bit, that orbit's *root*. A cover
then puts some roots into every block, and the hyperplanes need to cover one bit fewer.

The points are pseudo-random. Blocks whose bits share no check are hardly easier to clear, and on some codes far harder.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from verifier.blocks.fields import Field, add_multiple, field_of, inverse, minus, order_from, plus, plus_multiple, times
from verifier.compiling.jit import helper, jit, lesser, signed, uncompiled
from verifier.compiling.splitmix import mixed
from verifier.enumeration.action import Action, moved, sort_image
from verifier.graph.code import Code
from verifier.support.types import Array

_MOST_COVERS = 4096
_ROOT_TRIES = 16


class Cover(NamedTuple):
    """The blocks for the patterns whose first orbit of bits has a number from `first` to before `last`."""

    first: int
    last: int
    rooted: bool
    dimension: int
    # 1 if a single block holds all the bits.
    q: int

    @property
    def blocks(self) -> int:
        return self.q * sum(self.q**power for power in range(self.dimension)) if self.q > 1 else 1


def choose_covers(orbit_sizes: Array, weight: int, size: int, prime_powers: bool = True) -> tuple[Cover, ...]:
    """The covers with the fewest blocks of about `size` bits, for orbits of bits of these sizes."""
    orbits, members = len(orbit_sizes), np.cumsum(orbit_sizes[::-1])[::-1].tolist()

    def cover(first: int, last: int, rooted: bool) -> Cover:
        dimension = weight - 1 if rooted else weight
        room = max(size - (last - first) if rooted else size, 1)
        is_one_block = not dimension or members[first] <= room
        return Cover(
            first, last, rooted, dimension, 1 if is_one_block else order_from(-(-members[first] // room), prime_powers)
        )

    choices: list[tuple[Cover, ...]] = [(cover(0, orbits, False),)]
    # More roots a block mean fewer covers, but leave less room. About size / weight is best.
    for share in (4, 2, 1.4, 1, 0.7):
        roots = max(min(int(size / weight / share), size - 1), 1)
        if orbits < members[0] and orbits <= _MOST_COVERS * roots:  # roots need symmetry
            choices.append(tuple(cover(first, min(first + roots, orbits), True) for first in range(0, orbits, roots)))
    return min(choices, key=lambda covers: sum(each.blocks for each in covers))


class Geometry(NamedTuple):
    """A cover as kernels take it."""

    field: Field
    # [coordinate, bit], for every transmitted bit. Here a bit is known by its place among those.
    points: Array
    members: Array
    roots: Array
    # By an orbit's least bit: the element that maps it onto the orbit's root. -1 where the cover does not start.
    to_root: Array


def _points(dimension: int, n: int, q: int) -> Array:
    numbers = mixed(mixed(np.arange(1, dimension * n + 1, dtype=np.uint64)))
    return np.asarray((numbers % np.uint64(q)).astype(np.int32).reshape(dimension, n))


def _image(action: Action, bit: int, element: int) -> int:
    return int(uncompiled(moved)(action.image, bit, element))


@dataclass(frozen=True, eq=False)
class BitOrbits:
    code: Code
    action: Action

    @cached_property
    def leaders(self) -> Array:
        """The least bit of each orbit, in order."""
        return np.unique(self.action.least)

    @cached_property
    def sizes(self) -> Array:
        return np.asarray(np.bincount(self.action.least)[self.leaders])

    @cached_property
    def _columns(self) -> list[list[int]]:
        return [self.code.columns[bit] for bit in self.code.transmitted.tolist()]

    def _rooting(self, leaders: list[int]) -> Iterator[tuple[int, int]]:
        """An element and a root for each leader. Roots share every block, so they should share no check."""
        taken, columns = set[int](), self._columns
        for leader in leaders:
            elements = [
                (leader + 1) * (attempt + 1) * 2_654_435_761 % self.action.order for attempt in range(_ROOT_TRIES)
            ]
            choices = [(element, _image(self.action, leader, element)) for element in elements]
            element, root = min(choices, key=lambda choice: len(taken.intersection(columns[choice[1]])))
            taken.update(columns[root])
            yield element, root

    def geometry(self, cover: Cover) -> Geometry:
        leaders, to_root = self.leaders[cover.first : cover.last], np.full(self.code.sent, -1, np.int64)
        rooting = list(self._rooting(leaders.tolist())) if cover.rooted else []
        to_root[leaders] = [element for element, _ in rooting] or 0
        roots = np.array([root for _, root in rooting], np.int32)
        members = np.flatnonzero(self.action.least >= leaders[0]) if cover.dimension else roots[:0]
        members = np.setdiff1d(members, roots).astype(np.int32)
        return Geometry(field_of(cover.q), _points(cover.dimension, self.code.sent, cover.q), members, roots, to_root)


def hyperplanes(geometry: Geometry, start: int, stop: int) -> tuple[Array, Array]:
    """The blocks numbered from `start` to before `stop`, as where each starts and their bits, the roots first."""
    q, members, roots = geometry.field.q, geometry.members, geometry.roots
    first, directions = start // q, (stop - 1) // q + 1 - start // q
    starts, bits = (
        np.zeros(directions * q + 1, np.int64),
        np.empty(directions * (len(members) + q * len(roots)), np.int32),
    )
    scratch = (np.zeros(len(members), np.int32), np.zeros(q, np.int64))
    _fill_blocks(geometry.field, geometry.points.take(members, axis=1), members, roots, starts, bits, *scratch, first)
    # The first and the last direction may have more blocks than are wanted.
    starts = starts[start - first * q : stop - first * q + 1]
    return starts - starts[0], bits[starts[0] : starts[-1]]


def plain_members(geometry: Geometry, block: int) -> Array:
    """A block's bits without the roots, straight from its equation. The checks hold `hyperplanes` against this."""
    q = geometry.field.q
    if q == 1:
        return geometry.members
    number, value = divmod(block, q)
    place = 0
    while number >= q**place:
        number -= q**place
        place += 1
    points = geometry.points[:, geometry.members]
    values = points[place]
    for digit in range(place):
        values = plus_multiple(geometry.field, values, number // q**digit % q, points[digit])
    return np.asarray(geometry.members[values == value])


@helper
def _project(points: Array, field: Field, direction: int, follows: bool, values: Array) -> None:
    """Each point's value along a direction. If it `follows` another, `values` holds those of that one."""
    q, digits, place, power = field.q, direction, 0, 1
    while digits >= power:
        digits, place, power = digits - power, place + 1, power * q
    if follows and digits % q:  # only the first coefficient has changed
        add_multiple(field, values, minus(field, digits % q, digits % q - 1), points[0])
        return
    values[:] = 0
    add_multiple(field, values, 1, points[place])
    for coordinate in range(place):
        add_multiple(field, values, digits % q, points[coordinate])
        digits //= q


@helper
def _count(values: Array, counts: Array) -> None:
    counts[:] = 0
    for index in range(len(values)):
        counts[values[index]] += 1


@helper
def _distribute(members: Array, values: Array, ends: Array, bits: Array) -> None:
    """Append each member to the block of its value, which so far `ends` at that place in `bits`."""
    for index in range(len(values)):
        value = values[index]
        end = ends[value]
        bits[end] = members[index]
        ends[value] = end + 1


@jit
def _fill_blocks(
    field: Field,
    points: Array,
    members: Array,
    roots: Array,
    starts: Array,
    bits: Array,
    values: Array,
    ends: Array,
    first_direction: int,
) -> None:
    """A counting sort for each direction."""
    q, used = len(ends), 0
    for number in range((len(starts) - 1) // q):
        if q > 1:
            _project(points, field, first_direction + number, number > 0, values)
        _count(values, ends)
        bits[used : used + len(members)][:] = 0  # this brings them into the cache faster than scattered writes would
        for value in range(q):
            for root in range(len(roots)):
                bits[used + root] = roots[root]
            ends[value], used = used + len(roots), used + len(roots) + ends[value]
            starts[number * q + value + 1] = used
        _distribute(members, values, ends, bits)


@helper
def _hyperplane_through(geometry: Geometry, bits: Array, matrix: Array) -> int:
    """The number of one block that holds these points: always the same one, in whatever order they come."""
    field, q, points, dimension = geometry.field, geometry.field.q, geometry.points, len(bits)
    if q == 1:
        return 0
    for row in range(dimension - 1):
        for column in range(dimension):
            matrix[row, column] = minus(field, points[column, bits[row + 1]], points[column, bits[0]])
    # Eliminate until the first column without a pivot. It is a sum of those before it, which gives the direction.
    free = 0
    while True:
        pivot = free
        while pivot < dimension - 1 and matrix[pivot, free] == 0:
            pivot += 1
        if pivot >= dimension - 1:
            break
        scale = inverse(field, matrix[pivot, free])
        for column in range(free, dimension):
            entry = times(field, matrix[pivot, column], scale)
            matrix[pivot, column] = matrix[free, column]
            matrix[free, column] = entry
        for row in range(dimension - 1):
            if row == free:
                continue
            factor = matrix[row, free]
            for column in range(free, dimension):
                matrix[row, column] = minus(field, matrix[row, column], times(field, factor, matrix[free, column]))
        free += 1
    direction, value, power = 0, signed(points[free, bits[0]]), 1
    for column in range(free):
        coefficient = minus(field, 0, matrix[column, free])
        direction, power = direction + power * (coefficient + 1), power * q
        value = plus(field, value, times(field, coefficient, points[column, bits[0]]))
    return direction * q + value


def scratch_for(weight: int) -> Array:
    return np.zeros((weight + 1, weight), np.int64)


@helper
def owner(geometry: Geometry, action: Action, bits: Array, least: Array, scratch: Array) -> tuple[int, int]:
    """The block that owns a pattern, and its stabiliser's order; (-1, 0) if its orbit is owned through another.

    `least` gets the least pattern of the orbit. `scratch` comes from `scratch_for`.
    """
    leader = len(action.least)
    for index in range(len(bits)):
        leader = lesser(leader, action.least[bits[index]])
    if geometry.to_root[leader] < 0:
        return -1, 0
    sort_image(action.preimage, bits, geometry.to_root[leader], least)
    if least[0] != leader:
        return -1, 0
    other, fixing = scratch[len(bits)], 0
    for index in range(len(least)):
        bit = least[index]
        if action.least[bit] != leader:
            continue
        for entry in range(action.to_least_start[bit], action.to_least_start[bit + 1]):
            sort_image(action.image, least, action.to_least[entry], other)
            position = 0
            while position < len(bits) and other[position] == least[position]:
                position += 1
            if position < len(bits) and other[position] < least[position]:
                return -1, 0
            fixing += position == len(bits)
    root, size = moved(action.image, leader, geometry.to_root[leader]) if len(geometry.roots) else -1, 0
    for index in range(len(bits)):
        if bits[index] != root:
            other[size] = bits[index]
            size += 1
    return _hyperplane_through(geometry, other[:size], scratch), fixing


@jit
def _owner(geometry: Geometry, action: Action, bits: Array, least: Array, scratch: Array) -> int:
    return owner(geometry, action, bits, least, scratch)[0]


def ownership(geometry: Geometry, action: Action, bits: Array) -> tuple[int, Array]:
    """The block that owns a pattern, or -1 if another image stands for it; and the least pattern of its orbit."""
    least = bits.copy()
    return _owner(geometry, action, bits, least, scratch_for(len(bits))), least


def locate(geometry: Geometry, action: Action, bits: Array) -> tuple[int, Array]:
    """The block that owns the orbit of any pattern, or -1 if that is in another cover; and the image that it owns."""
    to_root = geometry.to_root[action.least[bits].min()]
    if to_root < 0:
        return -1, bits
    for bit in bits:
        for to_least in action.to_least[action.to_least_start[bit] : action.to_least_start[bit + 1]]:
            image = np.array([_image(action, _image(action, each, to_least), to_root) for each in bits], np.int32)
            block, _ = ownership(geometry, action, image)
            if block >= 0:
                return block, image
    return -1, bits
