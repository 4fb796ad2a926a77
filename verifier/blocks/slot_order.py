"""The order in which a flooding bound's messages lie in memory. It decides the speed on a long code, and no result.

Variable nodes and check nodes visit the same slots in two unrelated orders. Outside the cache, a processor is fast
only while it reads a few dozen *streams*, each of which runs straight through memory.
"""

from typing import NamedTuple

import numpy as np

from verifier.graph.code import Code
from verifier.support.types import Array

# A core's own cache holds about so much.
_CACHE_BYTES = 1 << 20
# Tiles pay once the slots outgrow a core's share of the last cache, and until they make too many streams.
_LEAST_TILED_BYTES, _MOST_TILED_BYTES = 10 << 20, 32 << 20
# The tile in use and a part of the next must fit a core's own cache.
TILE_BYTES = 600_000


class SlotOrder(NamedTuple):
    # For each edge, the number of its slot.
    slot: Array
    # With tiles: for each edge, how many edges the check nodes visit before it.
    visited_before: Array | None = None


def _inverse(order: Array) -> Array:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse


def _visits(groups: list[tuple[Array, Array]]) -> Array:
    """For each edge, how many edges the sweeps over these groups of nodes visit before it."""
    return _inverse(np.concatenate([edges.ravel() for _, edges in groups]))


def _by_position(code: Code) -> SlotOrder:
    """The first edges of all variable nodes lie together, then the second ones, and so on.

    Each circulant of a quasi-cyclic code is then a stream for the check nodes.
    """
    return SlotOrder(_inverse(np.argsort(np.arange(code.edges) - code.bit_start[code.edge_bit], kind="stable")))


def _in_tiles(code: Code, slot_bytes: int) -> SlotOrder:
    """A *tile* has the slots of a run of check nodes, in the order in which the variable nodes visit them.

    So each tile is a stream for the variable nodes. The check nodes jump about in one tile at a time, and meanwhile
    fetch the next as a stream.
    """
    by_checks, by_bits = _visits(code.checks_by_degree()), _visits(code.bits_by_degree())
    return SlotOrder(_inverse(np.lexsort((by_bits, by_checks * slot_bytes // TILE_BYTES))), by_checks)


def slot_order(code: Code, slot_bytes: int) -> SlotOrder:
    total = slot_bytes * code.edges
    if _LEAST_TILED_BYTES <= total <= _MOST_TILED_BYTES:
        return _in_tiles(code, slot_bytes)
    if total > _CACHE_BYTES:
        return _by_position(code)
    return SlotOrder(np.arange(code.edges))
