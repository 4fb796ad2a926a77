"""Families of sets that are listed in files."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verifier.graph.code import Code
from verifier.graph.formats.patterns import parse_patterns, read_listing
from verifier.graph.formats.table import (
    located,
)
from verifier.graph.symmetry import find_group, generated, is_automorphism, preserving
from verifier.sets.family import Family
from verifier.support.documents import check_format, parse_json
from verifier.support.errors import InputError
from verifier.support.files import PathLike
from verifier.support.notes import note, notes_on
from verifier.support.types import Bits, Document

SETS_FORMAT = 1


def listed_family(code: Code, sets: Sequence[Bits]) -> Family:
    """Exactly the listed sets, with the automorphisms that map the list onto itself."""
    distinct = sorted({tuple(sorted(bits)) for bits in sets if bits})
    group = preserving(find_group(code), distinct)
    return Family(code, group, "listed", (), dict(map(group.canonical, distinct)))


def family_to_json(family: Family) -> Document:
    """What `read_family` needs."""
    return {
        "format": SETS_FORMAT,
        "kind": family.kind,
        "bounds": list(family.bounds),
        "complete": family.stopped is None,
        "stopped": family.stopped,
        "complete_to": family.complete_to,
        "code": {"name": family.code.name, "n": family.code.n, "sha256": family.code.sha256},
        "generators": [generator.tolist() for generator in family.group.generators],
    }


def _saved_family(document: Document, code: Code) -> Family:
    check_format(document, SETS_FORMAT, "sets file")
    if document["code"]["sha256"] != code.sha256:
        raise InputError(f"these sets belong to another matrix, {document['code']['name']}")
    generators = [np.array(code.pattern(generator), np.int32) for generator in document["generators"]]
    if not all(is_automorphism(code, generator) for generator in generators):
        raise InputError("a stored generator is not an automorphism of the matrix")
    group = generated(code.n, generators)
    orbits = dict(group.canonical(code.pattern(entry["bits"])) for entry in document["sets"])
    if sum(orbits.values()) != sum(entry["orbit_size"] for entry in document["sets"]):
        raise InputError("the stored orbit sizes are wrong")
    if document["kind"] not in ("trapping", "stopping", "codewords", "listed"):
        raise InputError(f"unknown kind {document['kind']!r}")
    bounds = tuple(map(int, document["bounds"]))
    return Family(code, group, document["kind"], bounds, orbits, document["stopped"], int(document["complete_to"]))


def _parse_family(text: str, code: Code, one_based: bool) -> Family:
    if not re.match(r'\s*\{\s*"', text):
        return listed_family(code, parse_patterns(text, code, one_based=one_based))
    try:
        family = _saved_family(parse_json(text, "the sets file"), code)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"not a whole sets file ({type(error).__name__}: {error})") from None
    if family.stopped:
        note(f"the search that found these sets was incomplete ({family.stopped})")
    return family


def read_family(path: PathLike, code: Code, *, one_based: bool = False) -> Family:
    """The sets that `verify sets` saved, or a plain list with one set a line."""
    text = read_listing(path)
    with notes_on(path) as notes:
        try:
            family = _parse_family(text, code, one_based)
        except InputError as error:
            raise located(error, path) from None
    return replace(family, notes=tuple(notes))
