"""The smallest trapping set around a pattern."""

from collections import Counter

from verifier.graph.code import Code
from verifier.graph.subgraph import Subgraph
from verifier.support.types import Bits

MAX_EXTRA_BITS = 8
_STEPS = 60_000


class _Search:
    def __init__(self, code: Code) -> None:
        self.code, self.steps = code, _STEPS
        self.heaviest = int(code.column_weights.max())
        self.found: list[Subgraph] = []

    def grow(self, members: list[int], degrees: Counter[int], barred: set[int], room: int) -> None:
        self.steps -= 1
        columns, rows = self.code.columns, self.code.rows
        lacking = {bit: 2 - sum(degrees[check] == 2 for check in columns[bit]) for bit in members}
        leaves = [bit for bit in members if lacking[bit] > 0]
        if sum(lacking[bit] for bit in leaves) > room * self.heaviest or self.steps < 0:
            return
        if not leaves and (subgraph := Subgraph(self.code, tuple(sorted(members)))).components == 1:
            self.found.append(subgraph)
            return
        # A leaf needs a neighbour on one of its open checks; a disconnected set needs one anywhere.
        needy = [min(leaves, key=lambda bit: len(columns[bit]))] if leaves else members
        near = {other for bit in needy for check in columns[bit] if degrees[check] == 1 for other in rows[check]}
        choices = sorted(near - barred) if room else []
        for index, bit in enumerate(choices):
            if all(degrees[check] < 2 for check in columns[bit]):
                degrees.update(columns[bit])
                self.grow([*members, bit], degrees, barred.union(choices[: index + 1]), room - 1)
                degrees.subtract(columns[bit])


def smallest_trapping_set(code: Code, bits: Bits) -> Subgraph | None:
    """The leafless elementary trapping set of least a, then least b, around `bits` that a short search finds."""
    degrees, search = code.check_degrees(bits), _Search(code)
    if bits and max(degrees.values(), default=0) <= 2:
        for room in range(MAX_EXTRA_BITS + 1):
            search.grow(list(bits), degrees, set(bits), room)
            if search.found:
                break
    return min(search.found, key=lambda subgraph: (subgraph.ab, subgraph.bits), default=None)
