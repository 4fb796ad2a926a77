"""Automorphisms of the Tanner graph, as permutations of the bits."""

import hashlib
import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from verifier.graph.bliss import automorphisms, refined
from verifier.graph.code import Code
from verifier.graph.linear import as_number
from verifier.support.errors import InternalError
from verifier.support.types import Array, Bits

# A group is used as a list of its elements. Beyond these sizes a subgroup stands in, which is just as sound.
MAX_ORDER = 1 << 14
MAX_TABLE_ENTRIES = 1 << 23
_SUBGROUP_TRIES = 48
_LONG_CODE = 4000


@dataclass(frozen=True)
class Colouring:
    """Numbers on the bits and on the checks, which an automorphism must keep. With none, all are alike."""

    bits: tuple[int, ...] = ()
    checks: tuple[int, ...] = ()

    def of_bit(self, bit: int) -> int:
        return self.bits[bit] if self.bits else 0

    def of_check(self, check: int) -> int:
        return self.checks[check] if self.checks else 0


UNCOLOURED = Colouring()


@dataclass(frozen=True, eq=False)
class Group:
    """A group of bit permutations: `elements[g, v]` is the image of bit v, and element 0 is the identity."""

    elements: Array
    generators: tuple[Array, ...] = ()

    @classmethod
    def trivial(cls, n: int) -> "Group":
        return cls(np.arange(n, dtype=np.int32)[None])

    @property
    def order(self) -> int:
        return len(self.elements)

    @cached_property
    def least(self) -> Array:
        """The least bit in the orbit of each bit."""
        return np.asarray(self.elements.min(axis=0))

    @cached_property
    def sha256(self) -> str:
        rows = sorted(hashlib.sha256(row.astype("<u4").tobytes()).digest() for row in self.elements)
        return hashlib.sha256(b"".join(rows)).hexdigest()

    def cycle_types(self, longest: int) -> Counter[tuple[int, ...]]:
        """How many elements have so many cycles of each length from 0 to `longest`."""
        cycles, power = np.zeros((self.order, longest + 1), np.int64), self.elements
        for length in range(1, longest + 1):
            # The points that the power fixes lie on cycles whose length divides `length`.
            shorter = sum(divisor * cycles[:, divisor] for divisor in range(1, length) if length % divisor == 0)
            cycles[:, length] = ((power == np.arange(power.shape[1])).sum(axis=1) - shorter) // length
            power = np.take_along_axis(self.elements, power, axis=1)
        return Counter(map(tuple, cycles.tolist()))

    def orbit(self, bits: Sequence[int]) -> Array:
        """The distinct images of a set, each sorted, least first."""
        return np.unique(np.sort(self.elements[:, list(bits)], axis=1), axis=0)

    def canonical(self, bits: Sequence[int]) -> tuple[Bits, int]:
        """The least image of a set, and the size of its orbit."""
        images = self.elements[:, list(bits)]
        first = images.min(axis=1)
        rows = np.sort(images[first == first.min()], axis=1).tolist()
        least = min(rows)
        return tuple(least), self.order // rows.count(least)

    def extended(self, generator: Array, limit: int) -> "Group | None":
        """The group with one more generator, coset by coset (Dimino), or None if its order passes `limit`."""
        generators = (*self.generators, generator)
        seen = {row.tobytes() for row in self.elements}
        if generator.tobytes() in seen:
            return self
        cosets = [self.elements]
        for coset in cosets:
            for step in generators:
                leader = step[coset[0]]
                if leader.tobytes() not in seen:
                    if len(seen) + self.order > limit:
                        return None
                    cosets.append(leader[self.elements])
                    seen.update(row.tobytes() for row in cosets[-1])
        return Group(np.concatenate(cosets), generators)


def generated(n: int, generators: Iterable[Array], limit: int = MAX_ORDER) -> Group:
    """The group of as many of `generators` as fit within `limit`."""
    group = Group.trivial(n)
    for generator in generators:
        if 2 * group.order <= limit:
            group = group.extended(generator, limit) or group
    return group


@lru_cache(maxsize=4)
def _with_kinds(code: Code, colouring: Colouring) -> Colouring:
    """Punctured bits stay among themselves, and so do judged ones. Shortened ones stay where they are."""
    if code.sent == code.n and not code.judged:
        return colouring
    kinds = code.is_punctured + 2 * ~code.is_judged
    kinds[list(code.shortened)] = 4 + np.arange(len(code.shortened))
    return Colouring(tuple(refined(kinds.tolist(), list(colouring.bits or [0] * code.n))), colouring.checks)


def _as_multiset(colours: Array, rows: Array) -> Array:
    table = np.column_stack([colours, np.sort(rows, axis=1)])
    return np.asarray(table[np.lexsort(table.T)])


def keeps_stabilizers(code: Code, permutation: Array) -> bool:
    return all(as_number(permutation[list(row)].tolist()) in code.stabilizer_span for row in code.stabilizers)


def is_automorphism(code: Code, permutation: Array, colouring: Colouring = UNCOLOURED) -> bool:
    """Whether `permutation` of the bits maps the checks onto the checks, and keeps all colours and the stabilizers."""
    if not np.array_equal(np.sort(permutation), np.arange(code.n)):
        return False
    colouring = _with_kinds(code, colouring)
    bit_colours, check_colours = np.array(colouring.bits or [0] * code.n), np.array(colouring.checks or [0] * code.m)
    if (bit_colours[permutation] != bit_colours).any():
        return False
    for checks, edges in code.checks_by_degree():
        rows = code.edge_bit[edges]
        moved = (permutation[rows] != rows).any(axis=1)
        colours, rows = check_colours[checks[moved]], rows[moved]
        if not np.array_equal(_as_multiset(colours, permutation[rows]), _as_multiset(colours, rows)):
            return False
    return keeps_stabilizers(code, permutation)


@dataclass(frozen=True)
class FullSymmetry:
    order: int
    generators: list[Array]
    # Classes of bits with the same checks, which may be permuted freely.
    twins: list[list[int]]
    # The largest order that a table may have.
    limit: int = MAX_ORDER

    @property
    def fits_a_table(self) -> bool:
        return self.order <= self.limit


@lru_cache(maxsize=4)
def full_symmetry(code: Code, colouring: Colouring) -> FullSymmetry:
    colouring = _with_kinds(code, colouring)
    limit = min(MAX_ORDER, MAX_TABLE_ENTRIES // code.n)
    if code.n > _LONG_CODE:
        from verifier.graph.asymmetry import is_asymmetric  # it needs numba, which reading a decoder does not

        if is_asymmetric(code, colouring.bits, colouring.checks):
            return FullSymmetry(1, [], [], limit)
    # Equal columns and equal rows become one coloured node each: BLISS is slow on large symmetric groups.
    classes: dict[Bits, list[int]] = {}
    for bit, column in enumerate(code.columns):
        classes.setdefault((colouring.of_bit(bit), *column), []).append(bit)
    twins = list(classes.values())
    node = {bit: index for index, bits in enumerate(twins) for bit in bits}
    rows = Counter(
        (colouring.of_check(check), *sorted({node[bit] for bit in row})) for check, row in enumerate(code.rows)
    )
    edges = [(bit, len(twins) + check) for check, row in enumerate(rows) for bit in row[1:]]
    colours = [2 * len(bits) for bits in twins] + [2 * copies + 1 for copies in rows.values()]
    if colouring != UNCOLOURED:
        colours = refined(colours, [key[0] for key in (*classes, *rows)])
    found = automorphisms(edges, colours, by_balls=code.n > _LONG_CODE)
    members = [bit for bits in twins for bit in bits]
    generators = []
    for image in found.generators:
        permutation = np.empty(code.n, np.int32)
        permutation[members] = [bit for index in image[: len(twins)] for bit in twins[index]]
        generators.append(permutation)
    order = found.order * math.prod(math.factorial(len(bits)) for bits in twins)
    return FullSymmetry(order, generators, [bits for bits in twins if len(bits) > 1], limit)


def automorphism_count(code: Code) -> int:
    """The order of the full group of bit permutations that preserve the set of checks."""
    return full_symmetry(code, UNCOLOURED).order


def _twin_generators(n: int, twins: list[list[int]]) -> Iterator[Array]:
    for bits in twins:
        for cycle in (bits, bits[:2]):
            permutation = np.arange(n, dtype=np.int32)
            permutation[cycle] = np.roll(cycle, 1)
            yield permutation


def _power(permutation: Array, exponent: int) -> Array:
    result = permutation
    for _ in range(exponent - 1):
        result = permutation[result]
    return result


def _subgroup(n: int, symmetry: FullSymmetry, limit: int) -> Group:
    """A large subgroup that moves many bits, since only moved bits save work."""
    identity = np.arange(n, dtype=np.int32)
    rng = random.Random(0)
    candidates = list(symmetry.generators)
    mixed = identity
    for _ in range(8 if symmetry.generators else 0):
        for generator in symmetry.generators:
            mixed = generator[mixed] if rng.random() < 0.5 else mixed
        candidates += [_power(mixed, exponent) for exponent in (1, 2, 3, 6)]
    rotation = identity.copy()
    for bits in symmetry.twins:
        rotation[bits] = np.roll(bits, 1)
    candidates.append(rotation)
    candidates.sort(key=lambda permutation: int((permutation == identity).sum()))
    return generated(n, candidates[:_SUBGROUP_TRIES], limit)


@lru_cache(maxsize=4)
def find_group(code: Code, colouring: Colouring | None = UNCOLOURED) -> Group:
    """The automorphisms that keep the colours, or a subgroup if they are too many to list; with None, none.

    Each generator is checked.
    """
    if colouring is None:
        return Group.trivial(code.n)
    symmetry = full_symmetry(code, colouring)
    limit = symmetry.limit
    if symmetry.fits_a_table:
        group = generated(code.n, [*symmetry.generators, *_twin_generators(code.n, symmetry.twins)], limit)
    else:
        group = _subgroup(code.n, symmetry, limit)
    group = _subgroup_where(group, partial(keeps_stabilizers, code))
    if not all(is_automorphism(code, generator, colouring) for generator in group.generators):
        raise InternalError("a generator of the automorphism group does not preserve the matrix")
    return group


def _subgroup_where(group: Group, keeps: Callable[[Array], bool]) -> Group:
    if all(map(keeps, group.generators)):
        return group
    subgroup = Group.trivial(group.elements.shape[1])
    for element in group.elements:
        if not (subgroup.elements == element).all(axis=1).any() and keeps(element):
            subgroup = subgroup.extended(element, group.order) or subgroup
    return subgroup


def preserving(group: Group, sets: Sequence[Bits]) -> Group:
    """The subgroup that maps a family of sets onto itself."""
    family = {frozenset(bits) for bits in sets}

    def keeps(element: Array) -> bool:
        image = element.tolist()
        return all(frozenset(image[bit] for bit in bits) in family for bits in sets)

    return _subgroup_where(group, keeps)


def keeping(group: Group, code: Code, colouring: Colouring | None) -> Group:
    """The subgroup that keeps the colours."""
    if colouring is None:
        return Group.trivial(code.n)
    return _subgroup_where(group, lambda element: is_automorphism(code, element, colouring))
