"""A family of sets as tables, JSON and drawings."""

from pathlib import Path

from verifier._errors import counted
from verifier._files import write_atomically
from verifier._types import Document
from verifier.analysis.census import Kind
from verifier.enumeration.listed import family_to_json
from verifier.graph.family import Family
from verifier.report.drawing import draw
from verifier.report.pages import render
from verifier.report.text import bit_list, code_line, table

_BY_SIZE = {"minimal": "is_minimal_stopping", "codewords": "is_codeword"}
_BY_CLASS = {"absorbing": "is_absorbing", "fully_absorbing": "is_fully_absorbing"}
_MOST_DRAWINGS, _MOST_DRAWN_EDGES = 300, 400

# Each class with its isomorphism types.
Census = list[tuple[Kind, list[Kind]]]


def by_size(family: Family) -> bool:
    return family.kind in ("stopping", "codewords")


def _marks(family: Family) -> dict[str, str]:
    return _BY_SIZE if by_size(family) else _BY_CLASS


def _counts(family: Family, kind: Kind) -> Document:
    marked = {name: kind.count(having) for name, having in _marks(family).items()}
    return {"count": kind.count(), "orbits": len(kind.members), **marked}


def _distances(family: Family) -> dict[str, tuple[int, bool]]:
    names = {"stopping": ["stopping_distance", "minimum_distance"], "codewords": ["minimum_distance"]}
    return {name: family.distance(codewords=name == "minimum_distance") for name in names.get(family.kind, [])}


def sets_to_json(family: Family, census: Census) -> Document:
    rows, sets = [], []
    for kind, kinds in census:
        a, b = kind.example.ab
        entries = []
        for each in kinds:
            entries.append({"type": each.name, **_counts(family, each), "example": list(each.example.bits)})
            if each.critical:
                entries[-1] |= {
                    "critical_number": each.critical.number,
                    "critical_pattern": list(each.critical.pattern),
                }
            for subgraph, size in each.members:
                marks = {name.removesuffix("s"): getattr(subgraph, having) for name, having in _marks(family).items()}
                facts = {"type": each.name, **marks, "isolated_for": subgraph.isolated_for()}
                sets.append({"bits": list(subgraph.bits), "orbit_size": size, **facts})
        rows.append(
            {**({"size": a} if by_size(family) else {"a": a, "b": b}), **_counts(family, kind), "types": entries}
        )
    distances = {name: {"at_least": bound, "exact": exact} for name, (bound, exact) in _distances(family).items()}
    return {**family_to_json(family), "group_order": family.group.order, **distances, "classes": rows, "sets": sets}


def _heading(family: Family) -> list[str]:
    what = {
        "trapping": "leafless elementary trapping sets with a ≤ {} and b ≤ {}",
        "stopping": "stopping sets of size up to {}",
        "codewords": "codewords of weight up to {}",
        "listed": "listed sets",
    }[family.kind].format(*family.bounds)
    lines = [code_line(family.code), f"{len(family):,} {what}, in {counted(len(family.orbits), 'orbit')}"]
    if family.stopped:
        whole = f"; it is complete up to size {family.complete_to}" if family.complete_to else ""
        lines.append(f"incomplete: the search stopped early ({family.stopped}), so the counts are lower bounds{whole}")
    for name, (bound, exact) in _distances(family).items():
        lines.append(f"{name.replace('_', ' ').capitalize()}: {'' if exact else 'at least '}{bound}")
    return lines


def _critical(kind: Kind) -> str:
    return "?" if kind.critical is None else str(kind.critical.number or "none")


def sets_text(family: Family, census: Census, *, list_types: bool, critical: str | None) -> list[str]:
    marks = [name.replace("_", " ") for name in _marks(family)]
    rows = [[kind.name.strip("()"), *_counts(family, kind).values(), len(kinds)] for kind, kinds in census]
    blocks = [_heading(family)]
    if rows:
        blocks.append(table(["size" if by_size(family) else "a,b", "sets", "orbits", *marks, "types"], rows))
    if rows and (list_types or critical):
        header = [
            "type",
            "example",
            "sets",
            "orbits",
            "isolated for",
            *([f"critical number of {critical}"] if critical else []),
        ]
        details = [
            [
                kind.name,
                bit_list(kind.example.bits),
                kind.count(),
                len(kind.members),
                kind.example.isolated_for() or "ever",
            ]
            + ([_critical(kind)] if critical else [])
            for _, kinds in census
            for kind in kinds
        ]
        blocks.append(table(header, details, left=2))
    return [line for block in blocks for line in ("", *block)][1:]


def draw_sets(family: Family, census: Census, folder: Path) -> None:
    """Write an SVG of each type, smallest first, and `sets.html` with them all."""
    every = [kind for _, kinds in census for kind in kinds]
    cards = []
    for kind in every[:_MOST_DRAWINGS]:
        if len(kind.example.edges) > _MOST_DRAWN_EDGES:
            continue
        drawing = draw(kind.example)
        name = kind.name.strip("(").replace(",", "-").replace(")#", "-type")
        write_atomically(folder / f"{name}.svg", drawing)
        critical = kind.critical and _critical(kind)
        cards.append({"name": kind.name, "drawing": drawing, "critical": critical, **_counts(family, kind)})
    write_atomically(folder / "sets.html", render("sets.html", heading=_heading(family), cards=cards, total=len(every)))
