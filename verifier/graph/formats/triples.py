"""Quasi-cyclic matrices given as the block row, the block column and the shift of each circulant, as in DOCSIS."""

import re

from verifier.graph.code import Code
from verifier.graph.formats.evidence import check_one_separator
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.options import Lifting, ReadOptions
from verifier.graph.formats.quasi_cyclic import lift_reduced
from verifier.graph.formats.table import TextTable, skip_text
from verifier.support.errors import InputError, option
from verifier.support.notes import note

_NAMES = (r".*row.*|r|i", r".*col.*|c|j", r".*(shift|exp|val|offset|rot).*|s|p|v")


def _named_order(table: TextTable) -> list[int] | None:
    """The places of the row, the column and the shift, if the heading names all three."""
    names = table.column_names
    found = [[at for at, name in enumerate(names) if re.fullmatch(each, name, re.IGNORECASE)] for each in _NAMES]
    order = [places[0] for places in found if len(places) == 1]
    return order if len(names) == 3 and sorted(order) == [0, 1, 2] else None


def has_named_columns(table: TextTable) -> bool:
    """Index pairs have a row, a column and a value too, but their values are all 1."""
    order = _named_order(table)
    return order is not None and looks_like_triples(table) and any(row.values[order[2]] > 1 for row in table.rows)


def looks_like_triples(table: TextTable) -> bool:
    """Three columns and more rows would make no code as a table of shifts."""
    three_columns = all(len(row.numbers or ()) == 3 for row in table.rows)
    return three_columns and (len(table.rows) > 3 or _named_order(table) is not None)


def _doubt(places: list[tuple[int, int]], named: bool) -> str | None:
    rows, columns = (set(side) for side in zip(*places, strict=True))
    if rows != set(range(len(rows))) or columns != set(range(len(columns))):
        return "a block row or a block column would be empty"
    if len(rows) >= len(columns):
        return "it would have no more bits than checks"
    if not named and places not in (sorted(places), sorted(places, key=lambda place: place[::-1])):
        return "the lines would be in no order"
    return None


def read_triples(table: TextTable, size: int | None, options: ReadOptions) -> Code:
    if size is None:
        raise InputError(
            f"these are the row, the column and the shift of each circulant; give its size with "
            f"{option('circulant', 'Z')}"
        )
    check_one_separator(table.rows)
    order = _named_order(table)
    skip_text(table.heading[:-1] if order else table.heading)
    triples = []
    for row in table.rows:
        if len(row.values) != 3:
            raise LineError(row.line, "expected a block row, a block column and a shift")
        triples.append([row.values[at] for at in order or range(3)])
    base = int(all(min(triple[:2]) > 0 for triple in triples)) if options.base is None else options.base
    for row, triple in zip(table.rows, triples, strict=True):
        if min(triple[:2]) < base or triple[2] < -1:
            raise LineError(row.line, f"expected a block row and a block column from {base}, and a shift from 0")
    places = [(block_row - base, column - base) for block_row, column, _ in triples]
    if options.format is None and (doubt := _doubt(places, order is not None)):
        raise InputError(
            f"the format is unclear: read as the row, the column and the shift of each circulant, {doubt}; "
            f"head the columns with row, col and shift in their order, give {option('format', 'triples')} to take it "
            f"as it is, "
            f"or {option('format', 'qc')} for a table of exponents"
        )
    note(f"read as the block row, the block column and the shift of each circulant, numbered from {base}")
    shifts = [(*place, triple[2]) for place, triple in zip(places, triples, strict=True) if triple[2] >= 0]
    block_rows, block_columns = (max(side) + 1 for side in zip(*places, strict=True))
    return lift_reduced(shifts, block_rows, block_columns, Lifting(size, options.scale_from, is_named=True)).read_as(
        f"triples, Z = {size}"
    )
