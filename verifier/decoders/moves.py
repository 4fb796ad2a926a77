"""An iteration of any schedule as a list of moves, for the plain decoders."""

from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from verifier.decoders.schedule import Schedule
from verifier.graph.code import Code
from verifier.support.types import Array

Side = Literal["bits", "checks"]


class Move(NamedTuple):
    """Nodes of one degree compute messages. `edges` has a column for each node, and `sent` picks those that count."""

    side: Side
    nodes: Array
    edges: Array
    sent: Any = ...


@lru_cache(maxsize=8)
def all_nodes(code: Code, side: Side) -> list[Move]:
    groups = code.bits_by_degree() if side == "bits" else code.checks_by_degree()
    return [Move(side, nodes, edges.T.copy()) for nodes, edges in groups if edges.size]


@lru_cache(maxsize=8)
def moves(code: Code, schedule: Schedule) -> list[Move]:
    """In a node's turn its neighbours send to it, and then it sends. Turns of one depth are taken together."""
    if not schedule.layered:
        return all_nodes(code, "bits") + all_nodes(code, "checks")
    sides: tuple[Side, Side] = ("bits", "checks") if schedule.by_rows else ("checks", "bits")
    edge_depth = schedule.depths(code)[code.edge_check if schedule.by_rows else code.edge_bit]
    found: list[tuple[int, Move]] = []
    for side, nodes, edges, _ in all_nodes(code, sides[0]) + all_nodes(code, sides[1]):
        depths = edge_depth[edges]
        pairs = np.unique(depths * len(nodes) + np.arange(len(nodes)))
        values, starts = np.unique(pairs // len(nodes), return_index=True)
        for depth, which in zip(values.tolist(), np.split(pairs % len(nodes), starts[1:]), strict=True):
            found.append((depth, Move(side, nodes[which], edges[:, which], depths[:, which] == depth)))
    return [move for _, move in sorted(found, key=lambda entry: entry[0])]
