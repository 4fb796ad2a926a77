"""The automorphisms of a coloured graph, from igraph's BLISS."""

import math
from typing import NamedTuple, NoReturn

from verifier.support.child import Child, Crashed, serve
from verifier.support.errors import RunError, in_callers_words, option
from verifier.support.imports import claim_process, igraph

# BLISS holds the GIL. On a larger graph it runs in a child process, so that progress shows and a signal is heard.
_MOST_EDGES_HERE = 50_000
_BALL = 300


class Automorphisms(NamedTuple):
    order: int
    # Each lists the image of every node.
    generators: list[list[int]]


def refined(colours: list[int], further: list[int]) -> list[int]:
    """Colours that tell apart what either list does."""
    looks = list(zip(colours, further, strict=True))
    numbers = {look: number for number, look in enumerate(sorted(set(looks)))}
    return [numbers[look] for look in looks]


def ball_radius(nodes: int, edges: int) -> int:
    """The distance within which a node has a few hundred others."""
    return max(2, int(math.log(_BALL) / math.log(max(2 * edges / nodes - 1, 2))))


def _search(edges: list[tuple[int, int]], colours: list[int], by_balls: bool) -> Automorphisms:
    graph = igraph().Graph(len(colours), edges)
    if by_balls:
        colours = refined(colours, graph.neighborhood_size(order=ball_radius(len(colours), len(edges))))
    generators = graph.automorphism_group(color=colours, sh="fsm")
    return Automorphisms(int(graph.count_automorphisms(color=colours, sh="fsm")) if generators else 1, generators)


def automorphisms(edges: list[tuple[int, int]], colours: list[int], *, by_balls: bool) -> Automorphisms:
    """In a long regular graph all nodes look alike to BLISS. `by_balls` tells them apart by how many are near."""
    if len(edges) <= _MOST_EDGES_HERE:
        return _search(edges, colours, by_balls)
    child = Child(__name__)
    try:
        return Automorphisms(*child.ask(edges, colours, by_balls))
    except Crashed as error:
        advice = in_callers_words(f"{option('symmetry', False)} does without it")
        raise RunError(f"the search for symmetry crashed ({error}); {advice}") from None
    finally:
        child.close()


def main() -> NoReturn:
    claim_process()
    serve(_search)
