"""A family of sets as users get it: tables, JSON, files and drawings."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from verifier.decoders.model import Decoder
from verifier.display.pages import render
from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import bit_list, counted, printable, shortened
from verifier.graph.drawing import draw
from verifier.sets.classes import SetClass
from verifier.sets.family import Family
from verifier.sets.files import family_to_json
from verifier.support.documents import json_text
from verifier.support.files import PathLike, write_atomically
from verifier.support.types import Bits, Document

_BY_SIZE = {"minimal": "is_minimal_stopping", "codewords": "is_codeword"}
_BY_CLASS = {"absorbing": "is_absorbing", "fully_absorbing": "is_fully_absorbing"}
_MOST_DRAWINGS, _MOST_DRAWN_EDGES = 300, 400

# Each class with its isomorphism types.
Classes = list[tuple[SetClass, list[SetClass]]]


def _marks(family: Family) -> dict[str, str]:
    if not family.by_size:
        return _BY_CLASS
    return _BY_SIZE | ({"logical_operators": "is_logical"} if family.code.stabilizers else {})


def _counts(family: Family, kind: SetClass) -> Document:
    marked = {name: kind.count(having) for name, having in _marks(family).items()}
    return {"count": kind.count(), "orbits": len(kind.members), **marked}


def _distances(family: Family) -> dict[str, tuple[int, bool]]:
    names = {"stopping": ["stopping_distance", "minimum_distance"], "codewords": ["minimum_distance"]}
    return {name: family.distance(codewords=name == "minimum_distance") for name in names.get(family.kind, [])}


def _to_json(family: Family, classes: Classes) -> Document:
    rows, sets = [], []
    for kind, kinds in classes:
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
            {**({"size": a} if family.by_size else {"a": a, "b": b}), **_counts(family, kind), "types": entries}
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
    lines = [family.code.heading, f"{len(family):,} {what}, in {counted(len(family.orbits), 'orbit')}"]
    if family.stopped:
        whole = f"; it is complete up to size {family.complete_to}" if family.complete_to else ""
        lines.append(f"incomplete: the search stopped early ({family.stopped}), so the counts are lower bounds{whole}")
    for name, (bound, exact) in _distances(family).items():
        lines.append(f"{name.replace('_', ' ').capitalize()}: {'' if exact else 'at least '}{bound}")
        if name == "minimum_distance" and exact and family.code.stabilizers:
            lightest = (size for each, size in family.subgraphs if each.is_logical and len(each.bits) == bound)
            at_least = "" if bound <= family.complete_to else "at least "
            lines[-1] += f", with {at_least}{counted(sum(lightest), 'logical operator')}"
    return lines


def _critical(kind: SetClass) -> str:
    return "?" if kind.critical is None else str(kind.critical.number or "none")


@dataclass(frozen=True, repr=False, eq=False)
class SetListing(Displayed):
    """Sets of bits, in classes and types. Iterating gives every set as a tuple, so it serves as `within`."""

    family: Family
    classes: Classes
    # The decoder whose critical numbers were asked for.
    decoder: Decoder | None = None

    def __len__(self) -> int:
        return len(self.family)

    def __iter__(self) -> Iterator[Bits]:
        return iter(self.family)

    @property
    def _types(self) -> list[SetClass]:
        return [kind for _, kinds in self.classes for kind in kinds]

    @property
    def complete(self) -> bool:
        """Whether the search, and that for critical numbers, ran to the end."""
        return not self.family.stopped and (self.decoder is None or all(kind.critical for kind in self._types))

    def to_dict(self) -> Document:
        named = {"critical_decoder": self.decoder.name} if self.decoder else {}
        return {**_to_json(self.family, self.classes), **named}

    def save(self, path: PathLike) -> None:
        """Save as JSON, or as a plain list of all sets if the name ends in .txt."""
        if Path(path).suffix == ".txt":
            heading = "# An incomplete list of sets" if self.family.stopped else "# Sets"
            lines = [f"{heading}, with bits numbered from 0", *(" ".join(map(str, bits)) for bits in self)]
            write_atomically(path, "\n".join(lines) + "\n")
        else:
            write_atomically(path, json_text(self.to_dict()) + "\n")

    def draw(self, folder: PathLike) -> None:
        """Write an SVG of each type, smallest first, and `sets.html` with them all."""
        cards = []
        for kind in self._types[:_MOST_DRAWINGS]:
            if len(kind.example.edges) <= _MOST_DRAWN_EDGES:
                drawing = draw(kind.example)
                name = kind.name.strip("(").replace(",", "-").replace(")#", "-type")
                write_atomically(Path(folder, f"{name}.svg"), drawing)
                critical = kind.critical and _critical(kind)
                cards.append(
                    {"name": kind.name, "drawing": drawing, "critical": critical, **_counts(self.family, kind)}
                )
        facts = {
            "heading": _heading(self.family),
            "total": len(self._types),
            "decoder": self.decoder and self.decoder.name,
        }
        write_atomically(Path(folder, "sets.html"), render("sets.html", cards=cards, **facts))

    def type_parts(self) -> list[Part]:
        """A table of the isomorphism types, each with an example."""
        header = ["type", "example", "sets", "orbits", "iterations\nisolated"]
        rows = []
        for kind in self._types:
            held = kind.example.isolated_for() or "all"
            rows.append([kind.name, bit_list(kind.example.bits), kind.count(), len(kind.members), held])
            rows[-1] += [_critical(kind)] if self.decoder else []
        header += [f"critical\nnumber of\n{shortened(printable(self.decoder.name), 20)}"] if self.decoder else []
        return ["", Grid(header, rows, left=2)] if rows else []

    def _gist(self) -> str:
        return f"{self.family.code.name}: {_heading(self.family)[1]}"

    def _parts(self) -> list[Part]:
        family = self.family
        marks = [name.replace("_", "\n") for name in _marks(family)]
        rows = [[kind.name.strip("()"), *_counts(family, kind).values(), len(kinds)] for kind, kinds in self.classes]
        header = ["size" if family.by_size else "a,b", "sets", "orbits", *marks, "types"]
        parts: list[Part] = [*_heading(family), "", Grid(header, rows)] if rows else [*_heading(family)]
        return parts + (self.type_parts() if self.decoder else [])
