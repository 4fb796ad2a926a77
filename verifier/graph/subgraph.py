"""The subgraph that a set of bits induces, and its properties."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from verifier.graph.code import Code
from verifier.graph.linear import as_number
from verifier.support.imports import igraph
from verifier.support.types import Bits


def neighbouring_bits(code: Code, bits: Iterable[int]) -> set[int]:
    """`bits` and all that share a check with one of them."""
    own = set(bits)
    return own.union(*(code.rows[check] for bit in own for check in code.columns[bit]))


def largest_stopping_subset(code: Code, bits: Iterable[int]) -> set[int]:
    """What is left after peeling off, again and again, each bit that is alone on a check."""
    left = set(bits)
    degrees = code.check_degrees(left)
    lonely = [check for check, degree in degrees.items() if degree == 1]
    while lonely:
        for bit in left.intersection(code.rows[lonely.pop()]):
            left.remove(bit)
            degrees.subtract(code.columns[bit])
            lonely += [check for check in code.columns[bit] if degrees[check] == 1]
    return left


@dataclass(frozen=True)
class Subgraph:
    code: Code
    bits: Bits

    @cached_property
    def degrees(self) -> Counter[int]:
        return self.code.check_degrees(self.bits)

    @cached_property
    def odd_checks(self) -> set[int]:
        return {check for check, degree in self.degrees.items() if degree % 2}

    @property
    def ab(self) -> tuple[int, int]:
        return len(self.bits), len(self.odd_checks)

    @property
    def is_stopping(self) -> bool:
        return bool(self.bits) and 1 not in self.degrees.values()

    @property
    def is_codeword(self) -> bool:
        return not self.odd_checks

    @cached_property
    def is_stabilizer(self) -> bool:
        """Whether it is a sum of a quantum code's stabilizers. Such a codeword does no harm."""
        return bool(self.code.stabilizers) and as_number(self.bits) in self.code.stabilizer_span

    @property
    def is_logical(self) -> bool:
        """Whether it is a codeword and no stabilizer. In a quantum code, that is a logical operator."""
        return self.is_codeword and not self.is_stabilizer

    @cached_property
    def is_minimal_stopping(self) -> bool:
        own = set(self.bits)
        return self.is_stopping and not any(largest_stopping_subset(self.code, own - {bit}) for bit in own)

    @cached_property
    def _outvoted(self) -> set[int]:
        """The bits, inside or outside, at least half of whose checks are unsatisfied."""
        votes = Counter(bit for check in self.odd_checks for bit in self.code.rows[check])
        return {bit for bit, count in votes.items() if 2 * count >= len(self.code.columns[bit])}

    @property
    def is_absorbing(self) -> bool:
        columns = (self.code.columns[bit] for bit in self.bits)
        return not any(checks and 2 * len(self.odd_checks.intersection(checks)) >= len(checks) for checks in columns)

    @property
    def is_fully_absorbing(self) -> bool:
        return self.is_absorbing and not self._outvoted

    @cached_property
    def edges(self) -> list[tuple[int, int]]:
        """With bits numbered by their position, and checks after them in the order of `degrees`."""
        node = {check: index for index, check in enumerate(self.degrees, len(self.bits))}
        return [(index, node[check]) for index, bit in enumerate(self.bits) for check in self.code.columns[bit]]

    @cached_property
    def shape(self) -> str:
        """A name that two subgraphs share exactly when they are isomorphic."""
        graph = igraph().Graph(len(self.bits) + len(self.degrees), self.edges)
        colours = [0] * len(self.bits) + [1] * len(self.degrees)
        graph.vs["colour"] = colours
        canonical = graph.permute_vertices(graph.canonical_permutation(color=colours))
        form = (canonical.vs["colour"], sorted(map(sorted, canonical.get_edgelist())))
        return hashlib.sha256(repr(form).encode()).hexdigest()

    @property
    def components(self) -> int:
        return len(igraph().Graph(len(self.bits) + len(self.degrees), self.edges).connected_components())

    def as_code(self) -> Code:
        """The subgraph alone, with bits numbered by their position."""
        bits, checks = zip(*self.edges, strict=True)
        return Code.from_edges(len(self.bits), len(self.degrees), [check - len(self.bits) for check in checks], bits)

    def isolated_for(self) -> int | None:
        """For how many iterations the isolation assumption holds in the whole graph; None if for ever.

        That is the fewest outside bits on a walk that leaves the subgraph and, never turning back, re-enters it.
        """
        code, own = self.code, set(self.bits)
        frontier = {(check, bit) for check in self.degrees for bit in code.rows[check] if bit not in own}
        seen, iterations = set(frontier), 0
        while frontier:
            iterations += 1
            if any(check in self.degrees for came, bit in frontier for check in code.columns[bit] if check != came):
                return iterations
            onward = {(bit, check) for came, bit in frontier for check in code.columns[bit] if check != came}
            frontier = {(check, bit) for came, check in onward for bit in code.rows[check] if bit != came} - seen
            seen |= frontier
        return None
