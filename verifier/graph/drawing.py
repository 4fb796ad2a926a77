"""Subgraphs as SVG: circles for bits and squares for checks, filled when wrong or unsatisfied."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from verifier.graph.subgraph import Subgraph
from verifier.support.imports import igraph
from verifier.support.types import Array

RADIUS, HALF_SIDE = 13, 7
_EDGE, _MARGIN = 44, 24
INK = "#1b1f24"


@dataclass(frozen=True)
class Layout:
    subgraph: Subgraph
    # Bits first, then checks, as in `Subgraph.edges`.
    points: Array
    width: int
    height: int


def _pushes(points: Array, edges: Array) -> Array:
    """How each node must move to clear the other nodes, and the edges that are not its own."""
    start, along = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    share = np.clip(((points[:, None] - start) * along).sum(axis=2) / ((along**2).sum(axis=1) + 1e-9), 0, 1)
    pushes = np.zeros_like(points)
    for away, clearance in (
        (points[:, None] - points, 0.75),
        (points[:, None] - start - share[..., None] * along, 0.42),
    ):
        apart = np.linalg.norm(away, axis=2, keepdims=True)
        pushes += (away / (apart + 1e-9) * np.maximum(clearance - apart, 0) * (apart > 1e-6)).sum(axis=1)
    return pushes


def _crossings(points: Array, edges: Array) -> int:
    start, end = points[edges[:, 0]], points[edges[:, 1]]
    normal = (end - start)[:, ::-1] * (1, -1)
    sides = [((tip[None] - start[:, None]) * normal[:, None]).sum(axis=2) for tip in (start, end)]
    parted = sides[0] * sides[1] < -1e-9
    return int((parted & parted.T).sum()) // 2


def _component(graph: Any, tries: int) -> Array:
    """The tidiest of Kamada and Kawai's layouts from seeded starts, with its long axis level."""
    count = graph.vcount()
    if count == 1:
        return np.zeros((1, 2))
    edges, rng, layouts = np.array(graph.get_edgelist()), np.random.default_rng(0), []
    for _ in range(tries if count > 4 else 1):
        start = (rng.normal(size=(count, 2)) * math.sqrt(count)).tolist()
        points = np.array(graph.layout_kamada_kawai(seed=start).coords) + rng.normal(size=(count, 2)) * 1e-3
        points /= np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1).mean()
        for _ in range(25):
            pushes = _pushes(points, edges)
            if np.abs(pushes).max() < 0.02:
                break
            points = points + 0.5 * pushes
        lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
        layouts.append((_crossings(points, edges) + 10 * np.abs(pushes).sum() + 10 * lengths.std(), points))
    points = min(layouts, key=lambda layout: layout[0])[1]
    points -= points.mean(axis=0)
    (xx, xy), (_, yy) = points.T @ points
    turn = math.atan2(2 * xy, xx - yy) / 2
    return np.asarray(points @ np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]]))


def lay_out(subgraph: Subgraph, *, tries: int = 3, edge: int = _EDGE) -> Layout:
    """Place the components on shelves, largest first."""
    graph = igraph().Graph(len(subgraph.bits) + len(subgraph.degrees), subgraph.edges)
    points = np.zeros((graph.vcount(), 2))
    parts = sorted(graph.connected_components(), key=len, reverse=True)
    shapes = [_component(graph.induced_subgraph(part), tries) for part in parts]
    sizes = [np.ptp(shape, axis=0) + 0.8 for shape in shapes]
    limit = max(sizes[0][0], 1.5 * math.sqrt(sum(width * height for width, height in sizes)))
    left = top = shelf = 0.0
    for part, shape, (width, height) in zip(parts, shapes, sizes, strict=True):
        if left and left + width > limit:
            left, top, shelf = 0.0, top + shelf, 0.0
        points[part] = shape - shape.min(axis=0) + (left, top)
        left, shelf = left + width, max(shelf, height)
    points = np.round(points * edge + _MARGIN, 1)
    return Layout(subgraph, points, *(int(extent) + _MARGIN for extent in points.max(axis=0)))


def svg(layout: Layout, wrong: Collection[int]) -> str:
    """The subgraph when exactly the bits `wrong` are in error. It holds numbers only, so it is safe to embed."""
    subgraph, points = layout.subgraph, layout.points.tolist()
    odd = {check for check, degree in subgraph.code.check_degrees(wrong).items() if degree % 2}
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {layout.width} {layout.height}" '
        f'width="{layout.width}" height="{layout.height}" role="img" aria-label="Subgraph" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="11" text-anchor="middle">',
        f'<g stroke="{INK}" stroke-width="1.3">',
        '<path fill="none" d="'
        + "".join("M{} {}L{} {}".format(*points[a], *points[b]) for a, b in subgraph.edges)
        + '"/>',
    ]
    for check, (x, y) in zip(subgraph.degrees, points[len(subgraph.bits) :], strict=True):
        box = f'x="{x - HALF_SIDE:.1f}" y="{y - HALF_SIDE:.1f}" width="{2 * HALF_SIDE}" height="{2 * HALF_SIDE}"'
        parts.append(f'<rect {box} fill="{INK if check in odd else "#fff"}"/>')
    bits = list(zip(subgraph.bits, points, strict=False))
    parts += [
        f'<circle cx="{x}" cy="{y}" r="{RADIUS}" fill="{INK if bit in wrong else "#fff"}"/>' for bit, (x, y) in bits
    ]
    parts.append("</g>")
    for bit, (x, y) in bits:
        size = ' font-size="8"' if bit > 999 else ""
        parts.append(f'<text x="{x}" y="{y + 4:.1f}" fill="{"#fff" if bit in wrong else INK}"{size}>{bit}</text>')
    return "".join([*parts, "</svg>"])


def draw(subgraph: Subgraph, tries: int = 3) -> str:
    """A set with all its bits wrong."""
    return svg(lay_out(subgraph, tries=tries), subgraph.bits)
