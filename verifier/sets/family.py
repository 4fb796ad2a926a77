"""A family of sets of bits, held as one set from each orbit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from verifier.graph.code import Code
from verifier.graph.subgraph import Subgraph
from verifier.graph.symmetry import Group
from verifier.sets.found import Found
from verifier.support.types import Bits


@dataclass(frozen=True, eq=False)
class Family:
    code: Code
    group: Group
    kind: Literal["trapping", "stopping", "codewords", "listed"]
    # (A, B) for trapping sets, (S,) for stopping sets and codewords.
    bounds: tuple[int, ...]
    orbits: Found
    # Why the search ended early, if it did, and the size up to which it is complete all the same.
    stopped: str | None = None
    complete_to: int = 0
    # Remarks on how its file was read.
    notes: tuple[str, ...] = ()

    @property
    def by_size(self) -> bool:
        """Whether its classes go by size alone, and not by (a, b)."""
        return self.kind in ("stopping", "codewords")

    def __len__(self) -> int:
        return sum(self.orbits.values())

    def __iter__(self) -> Iterator[Bits]:
        for bits in self.orbits:
            yield from [bits] if self.group.order == 1 else map(tuple, self.group.orbit(bits).tolist())

    @cached_property
    def subgraphs(self) -> list[tuple[Subgraph, int]]:
        """Each orbit's least set with the orbit's size, smallest first."""
        ordered = sorted(self.orbits, key=lambda bits: (len(bits), bits))
        return [(Subgraph(self.code, bits), self.orbits[bits]) for bits in ordered]

    def distance(self, *, codewords: bool) -> tuple[int, bool]:
        """A proven lower bound on the minimum or the stopping distance, and whether it is the exact value."""
        sizes = [len(subgraph.bits) for subgraph, _ in self.subgraphs if subgraph.is_logical or not codewords]
        bound = min([self.complete_to + 1, *sizes])
        return bound, bound in sizes
