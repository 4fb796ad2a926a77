"""Cyclic groups of any order, held as the cycles of one generator instead of a table of all elements."""

import hashlib
import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verifier.graph.code import Code
from verifier.graph.symmetry import (
    MAX_TABLE_ENTRIES,
    Colouring,
    Group,
    find_group,
    full_symmetry,
    is_automorphism,
    keeps_stabilizers,
)
from verifier.support.errors import InternalError
from verifier.support.types import Array

_MIXTURES = 12


@dataclass(frozen=True, eq=False)
class CyclicGroup:
    """The powers of `generator`: element g is its g-th power."""

    generator: Array

    @cached_property
    def cycles(self) -> list[list[int]]:
        """Each from its least bit."""
        image, seen, cycles = self.generator.tolist(), set[int](), []
        for bit in range(len(image)):
            if bit not in seen:
                cycles.append(cycle := [bit])
                while image[cycle[-1]] != bit:
                    cycle.append(image[cycle[-1]])
                seen.update(cycle)
        return cycles

    @cached_property
    def order(self) -> int:
        return math.lcm(*set(map(len, self.cycles)))

    @property
    def generators(self) -> tuple[Array, ...]:
        return (self.generator,)

    @cached_property
    def least(self) -> Array:
        least = np.empty(len(self.generator), np.int32)
        for cycle in self.cycles:
            least[cycle] = cycle[0]
        return least

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(b"cyclic" + self.generator.astype("<u4").tobytes()).hexdigest()

    def cycle_types(self, longest: int) -> Counter[tuple[int, ...]]:
        """As `Group.cycle_types`. The g-th power cuts a cycle of length l into gcd(l, g) equal ones."""
        lengths, types = Counter(map(len, self.cycles)), Counter[tuple[int, ...]]()
        for divisor, elements in Counter(math.gcd(g, self.order) for g in range(self.order)).items():
            counts = [0] * (longest + 1)
            for length, cycles in lengths.items():
                if (piece := length // math.gcd(length, divisor)) <= longest:
                    counts[piece] += cycles * length // piece
            types[tuple(counts)] += elements
        return types


AnyGroup = Group | CyclicGroup


def on_transmitted(code: Code, group: AnyGroup) -> AnyGroup:
    """The group's action on the transmitted bits, each known by its place among them."""
    if code.sent == code.n:
        return group

    def restricted(permutations: Array) -> Array:
        return np.searchsorted(code.transmitted, permutations[..., code.transmitted]).astype(np.int32)

    if isinstance(group, CyclicGroup):
        return CyclicGroup(restricted(group.generator))
    # Elements that differ only on punctured bits become one. The identity is the least.
    return Group(np.unique(restricted(group.elements), axis=0), tuple(map(restricted, group.generators)))


def _candidates(code: Code, colouring: Colouring) -> Iterator[Array]:
    """Shifts within blocks of consecutive bits, and then elements of the whole group, for a shuffled matrix."""
    bits = np.arange(code.n, dtype=np.int32)
    for size in range(code.n, 1, -1):
        if code.n % size == 0 and size <= code.m:
            shift = bits - bits % size + (bits + 1) % size
            shift[list(code.shortened)] = code.shortened
            # One check rules nearly all sizes out.
            moved = sorted(shift[code.rows[code.edge_check[0]]].tolist())
            fits = any(code.rows[check] == moved for check in code.columns[moved[0]])
            if fits and is_automorphism(code, shift, colouring):
                yield shift
    rng, mixed = random.Random(0), bits
    generators = full_symmetry(code, colouring).generators
    for _ in range(_MIXTURES if generators else 0):
        before = mixed
        for generator in generators * 2:
            mixed = generator[mixed] if rng.random() < 0.5 else mixed
        # Where multipliers act on the shifts, few elements are shifts, but every commutator is.
        yield from (mixed, np.argsort(before[mixed]).astype(np.int32)[mixed[before]])
    yield from generators[:_MIXTURES]


def largest_group(code: Code, colouring: Colouring | None) -> AnyGroup:
    """All automorphisms that keep the colours if a table holds them, and else the best subgroup at hand."""
    if colouring is None or full_symmetry(code, colouring).fits_a_table:
        return find_group(code, colouring)
    # The elements that fix each bit are listed, and so must not be too many.
    groups = (
        CyclicGroup(candidate) for candidate in _candidates(code, colouring) if keeps_stabilizers(code, candidate)
    )
    usable = [group for group in groups if group.order * len(group.cycles) <= MAX_TABLE_ENTRIES]
    best = min(usable, key=lambda group: len(group.cycles), default=None)
    if best is None or code.n <= len(best.cycles) * (MAX_TABLE_ENTRIES // code.n):
        table = find_group(code, colouring)
        if best is None or best.order <= table.order or len(best.cycles) > len(set(table.least.tolist())):
            return table
    if not is_automorphism(code, best.generator, colouring):
        raise InternalError("the generator of the cyclic group does not preserve the matrix")
    return best
