"""A family of sets sorted into classes and isomorphism types."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from verifier.graph.subgraph import Subgraph
from verifier.sets.critical import Critical


@dataclass
class SetClass:
    """Sets with the same (a, b), or of the same isomorphism type: each orbit's least set and its size."""

    name: str
    members: list[tuple[Subgraph, int]] = field(default_factory=list)
    critical: Critical | None = None

    @property
    def example(self) -> Subgraph:
        return self.members[0][0]

    def count(self, having: str | None = None) -> int:
        """The number of sets, or of those with a property of `Subgraph`."""
        return sum(size for subgraph, size in self.members if having is None or getattr(subgraph, having))


def classes(members: Iterable[tuple[Subgraph, int]], *, by_size: bool = False) -> list[SetClass]:
    found: dict[tuple[int, ...], list[tuple[Subgraph, int]]] = defaultdict(list)
    for member in members:
        found[member[0].ab[:1] if by_size else member[0].ab].append(member)
    return [SetClass(f"({','.join(map(str, key))})", found[key]) for key in sorted(found)]


def types(kind: SetClass) -> list[SetClass]:
    """The isomorphism types within a class, commonest first, named as in `(8,4)#2`."""
    found: dict[str, SetClass] = defaultdict(lambda: SetClass(""))
    for member in kind.members:
        found[member[0].shape].members.append(member)
    ordered = sorted(found.values(), key=lambda entry: (-entry.count(), entry.example.bits))
    for number, entry in enumerate(ordered, 1):
        entry.name = f"{kind.name}#{number}"
    return ordered
