"""A code from its Tanner graph in networkx."""

import re
from typing import Any

from verifier.graph.code import Code
from verifier.support.errors import InputError
from verifier.support.notes import note


def is_graph(source: Any) -> bool:
    return hasattr(source, "nodes") and hasattr(source, "is_multigraph")


def _natural(node: Any) -> list[tuple[int, int | str]]:
    """Sorts v2 before v10."""
    return [(0, int(part)) if part.isdecimal() else (1, part) for part in re.split(r"(\d+)", str(node))]


def _sides(graph: Any) -> dict[Any, int]:
    """0 for each check, and 1 for each bit."""
    import networkx

    if all(isinstance(node, tuple) and node[:1] in (("check",), ("bit",)) for node in graph):
        return {node: int(node[0] == "bit") for node in graph}
    sides = dict(graph.nodes(data="bipartite"))
    marked = set(sides.values()) == {0, 1}
    if not marked:
        plain = graph.to_undirected()
        if set(sides.values()) != {None} or not networkx.is_connected(plain) or not networkx.is_bipartite(plain):
            raise InputError("the graph's sides are unclear; give each check bipartite=0, and each bit bipartite=1")
        sides = networkx.bipartite.color(plain)
    surplus = 2 * sum(sides.values()) - len(sides)
    if not marked and not surplus:
        raise InputError("the graph's sides are equally large; give each check bipartite=0, and each bit bipartite=1")
    if not marked or surplus < 0:
        note("the larger side of the graph is taken as the bits; transpose=True swaps them")
    return sides if surplus >= 0 else {node: 1 - side for node, side in sides.items()}


def from_graph(graph: Any) -> Code:
    """The nodes of each side are numbered in the order of their names."""
    sides = _sides(graph)
    checks, bits = (sorted((node for node in graph if sides[node] == side), key=_natural) for side in (0, 1))
    number = {node: index for nodes in (checks, bits) for index, node in enumerate(nodes)}
    ones = []
    for a, b, weight in graph.edges(data="weight", default=1):
        if sides[a] == sides[b]:
            raise InputError(f"the edge from {a!r} to {b!r} joins two {'bits' if sides[a] else 'checks'}")
        if weight != 1:
            raise InputError(
                f"the edge from {a!r} to {b!r} has the weight {weight!r}, but a binary matrix holds only 1"
            )
        ones.append((number[b], number[a]) if sides[a] else (number[a], number[b]))
    return Code.from_edges(len(bits), len(checks), [one[0] for one in ones], [one[1] for one in ones])
