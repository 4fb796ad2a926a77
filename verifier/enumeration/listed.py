"""Patterns and sets that are listed in files."""

import re
from collections.abc import Sequence

import numpy as np

from verifier._errors import InputError, log
from verifier._files import PathLike, check_format, parse_json, read_text
from verifier._table import (
    LineError,
    Row,
    Table,
    counts_up,
    first_column_counts_up,
    has_index_heading,
    located,
    parse_line,
    parse_table,
    take_numbered_header,
)
from verifier._types import Bits, Document
from verifier.graph.code import Code
from verifier.graph.family import Family
from verifier.graph.symmetry import find_group, generated, is_automorphism, preserving

SETS_FORMAT = 1


def _pattern(code: Code, row: Row, one_based: bool) -> Bits:
    # Read as one number, a spreadsheet's 1.000 or 1,000 would silently be bit 1.
    for cell in row.cells:
        if re.fullmatch(r"0\d\d|[1-9]\d{0,2}\.000", cell) and code.n > 1000 and ("." in cell or row.cells[0][0] != "0"):
            raise LineError(
                row.line, f"{cell!r} may be part of a number with a thousands separator; write plain digits"
            )
    for bit in row.values:
        if not one_based <= bit < code.n + one_based:
            hint = "; for bits numbered from 1, give --one-based" if bit == code.n and not one_based else ""
            raise LineError(row.line, f"bit {bit} is outside {int(one_based)} to {code.n - 1 + one_based}{hint}")
    if len(set(row.values)) < len(row.values):
        raise LineError(row.line, f"bit {max(row.values, key=row.values.count)} is listed twice")
    return tuple(bit - one_based for bit in row.values)


def parse_pattern(text: str, code: Code, *, one_based: bool = False) -> Bits:
    try:
        bits = _pattern(code, parse_line(1, text), one_based)
    except LineError as error:
        raise InputError(f"pattern {text!r}: {str(error).partition(': ')[2]}") from None
    if not bits:
        raise InputError("the pattern is empty; list its bits, as in 0,1,13")
    return bits


def _has_index(table: Table, where: object) -> bool:
    if has_index_heading(table):
        return True
    rows = table.rows
    if len(rows) < 3 or not first_column_counts_up(rows) or any(len(row.cells) < 2 for row in rows):
        return False
    if table.heading and re.fullmatch(r"(bit|b|v|e|error|pos)[\w ]*", table.heading[-1].cells[0], re.IGNORECASE):
        return False
    # Patterns made by shifting one, such as 0 5, 1 6, 2 7, count up in every column or at least in the first two.
    if all(row.numbers for row in rows) and counts_up([row.values[1] - rows[0].values[1] for row in rows]):
        return False
    if len(rows) < 6 and not table.heading:
        log.warning(f"{where}: the first column counts up, and is read as bits; `verify decode --numbered` skips it")
        return False
    raise InputError(
        "the first column counts up, so it could be line numbers or bits; give --numbered or --not-numbered "
        "to `verify decode`, or head the column `index` or `bit`"
    )


def _parse_patterns(text: str, where: object, code: Code, one_based: bool, index_column: bool | None) -> list[Bits]:
    try:
        table = take_numbered_header(parse_table(text))
        for row in table.heading:
            if row.cells[0]:
                log.warning(f"{where}, line {row.line}: taken as a heading: {' '.join(row.cells)[:60]}")
        if table.heading and not table.rows:
            raise LineError(table.heading[0].line, "expected bit numbers separated by spaces or commas")
        indexed = _has_index(table, where) if index_column is None else index_column
        rows = [row.without_first() for row in table.rows] if indexed else table.rows
        return [_pattern(code, row, one_based) for row in rows if row.cells]
    except InputError as error:
        raise located(error, where) from None


def read_patterns(
    path: PathLike, code: Code, *, one_based: bool = False, index_column: bool | None = None
) -> list[Bits]:
    """One pattern a line, its bits separated by spaces or commas."""
    return _parse_patterns(read_text(path), path, code, one_based, index_column)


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


def read_family(path: PathLike, code: Code, *, one_based: bool = False) -> Family:
    """The sets that `verify sets` saved, or a plain list with one set a line."""
    text = read_text(path)
    if not re.match(r'\s*\{\s*"', text):
        return listed_family(code, _parse_patterns(text, path, code, one_based, None))
    document = parse_json(text, path)
    try:
        family = _saved_family(document, code)
    except InputError as error:
        raise located(error, path) from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a whole sets file ({type(error).__name__}: {error})") from None
    if family.stopped:
        log.warning(f"{path}: the search that found these sets was incomplete ({family.stopped})")
    return family
