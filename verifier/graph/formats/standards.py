"""The tables in which standards print their codes: 5G's shifts by lifting set, and DVB-S2's addresses."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from verifier.graph.code import Code, check_size
from verifier.graph.formats.evidence import check_no_counts, check_one_separator, constant_ending, without_counts
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.options import ReadOptions
from verifier.graph.formats.quasi_cyclic import lift
from verifier.graph.formats.rows import Row, counts_up, first_column_counts_up, parse_cells, unpadded
from verifier.graph.formats.shifts import Circulant
from verifier.graph.formats.table import TextTable, skip_text
from verifier.support.errors import InputError, option
from verifier.support.notes import note

# 3GPP TS 38.212, TextTable 5.3.2-1: set i holds the sizes a × 2^j up to 384, for the i-th of these a.
_LIFTING_BASES = (2, 3, 5, 7, 9, 11, 13, 15)
_NR_WIDTH = len(_LIFTING_BASES) + 2
# ETSI EN 302 307-1, 5.3.2.1: a line of addresses serves so many information bits.
_DVB_GROUP = 360


def _nr_entries(rows: list[Row]) -> list[Row]:
    """Rows of (row, column, shifts), with the row repeated where the table leaves it out."""
    sets = _numbers(rows[0])
    if len(rows) > 1 and len(sets) < len(rows[1].cells) and counts_up(sets[: len(_LIFTING_BASES)]):
        rows = rows[1:]  # the line of set numbers
    width = len(rows[0].cells)
    if width == 2 * _NR_WIDTH:  # two halves side by side, as on the standard's page
        parts = [(row.line, row.cells[at : at + _NR_WIDTH]) for at in (0, _NR_WIDTH) for row in rows]
        return _nr_entries([Row(line, cells, None) for line, cells in parts if any(cells)])
    entries: list[Row] = []
    for row in rows:
        given = parse_cells(row.line, row.cells[1:] if row.cells[0] == "" else row.cells).values
        if len(given) == width - 1 and entries:
            given = [entries[-1].values[0], *given]
        if len(given) != width or width < 3 or min(given) < 0:
            raise LineError(row.line, f"expected a row, a column and {max(width - 2, 1)} shifts")
        entries.append(row.replaced(given))
    return entries


def _numbers(row: Row) -> list[int]:
    return parse_cells(row.line, [cell for cell in row.cells if cell]).numbers or []


def _in_order(entries: list[Row]) -> bool:
    places = [row.values[:2] for row in entries]
    return places[0][0] == 0 and all(a < b and b[0] - a[0] <= 1 for a, b in pairwise(places))


def looks_like_nr(table: TextTable) -> bool:
    """Whether the table runs through the blocks of several rows in order, each with further numbers."""
    if any("col" in row.text.lower() and "set" in row.text.lower() for row in table.heading):
        return True
    try:
        entries = _nr_entries(table.rows)
    except InputError:
        return False
    rows = [row.values[0] for row in entries]
    shifts = len(entries[0].cells) > 3 and _in_order(entries) and rows[-1] > 0 and len(rows) >= 2 * (rows[-1] + 1)
    return shifts and (len(entries[0].cells) == _NR_WIDTH or any(not row.cells[0] for row in table.rows))


def read_nr(table: TextTable, size: int | None, lifting_set: int | None) -> Code:
    if size is None:
        raise InputError(
            f"this is a table of shifts by lifting set, as 5G's; give the lifting size with {option('circulant', 'Z')}"
        )
    entries = _nr_entries(table.rows)
    skip_text(table.heading, _NR_WIDTH + 1)
    if not _in_order(entries):
        raise InputError("the table's rows and columns are not in order from row 0, so a line may be lost or damaged")
    sets = len(entries[0].cells) - 2
    if lifting_set is None:
        found = (index for index, base in enumerate(_LIFTING_BASES) if size in [base << j for j in range(8)])
        lifting_set = 0 if sets == 1 else next(found, None) if size <= 384 else None
    if lifting_set is None or lifting_set >= sets:
        reason = f"Z = {size} is no lifting size of 5G" if lifting_set is None else f"there is no set {lifting_set}"
        raise InputError(f"{reason}; choose one of this table's sets, 0 to {sets - 1}, with {option('lifting_set')}")
    blocks: list[Circulant] = [(row.values[0], row.values[1], row.values[2 + lifting_set] % size) for row in entries]
    code = lift(blocks, blocks[-1][0] + 1, max(block[1] for block in blocks) + 1, size)
    note(f"5G does not transmit the first {2 * size} columns")
    return replace(code, marked=tuple(range(min(2 * size, code.n)))).read_as(f"5G table, Z = {size}, set {lifting_set}")


def _addresses(table: TextTable, options: ReadOptions) -> list[Row]:
    """The lines of an address table, without counts and padding."""
    rows = table.rows
    check_one_separator(rows)
    if options.index_column is None:
        if counted := without_counts(rows):
            return counted
        check_no_counts(rows, "an address")
        if len(rows) > 2 and first_column_counts_up(rows):
            raise InputError(
                "the first column counts up, so it could be line numbers or addresses; "
                f"give {option('index_column', True)} or {option('index_column', False)}"
            )
    rows = [row.replaced(unpadded(row, -1) or row.values) for row in rows]
    padded = len({len(row.cells) for row in rows}) == 1 and any(row.values[-1] == 0 for row in rows)
    ending = "0" if padded else constant_ending(rows)
    if options.format is None and ending:
        raise InputError(
            f"{ending} at the end of a line could be padding or an address; remove any padding, "
            f"or give {option('format', 'dvb')} to take it as an address"
        )
    return rows


def read_dvb(table: TextTable, options: ReadOptions) -> Code:
    """Bit i of a line's group is in the checks (address + i q) mod m, and the parity bits form a staircase."""
    n, group = options.length, options.circulant
    if n is None:
        raise InputError(f"an address table needs the code's length; give it with {option('length', 'N')}")
    if options.layers:
        raise InputError(f"{option('layers')} counts block rows, and an address table has none")
    skip_text(table.heading)
    table = replace(table, rows=_addresses(table, options))
    group = group or _DVB_GROUP
    k = group * len(table.rows)
    m = n - k
    if m < group or m % group:
        raise InputError(
            f"{len(table.rows)} lines of addresses give k = {k}, so the length must be more than that by a multiple "
            f"of {group}, got {n}; {option('circulant')} sets another group size"
        )
    check_size(n, m, group * sum(len(row.cells) for row in table.rows))
    for row in table.rows:
        if len(set(row.values)) < len(row.values) or not 0 <= min(row.values) <= max(row.values) < m:
            raise LineError(row.line, f"expected distinct addresses from 0 to {m - 1}, as n - k is {m}")
    addresses = np.array([address for row in table.rows for address in row.values])
    # A wrong length or a lost line changes q, and then the addresses no longer spread over the checks.
    if len(set((addresses % (m // group)).tolist())) < m // group or addresses.max() < m * (1 - 20 / len(addresses)):
        raise InputError(f"the addresses do not fill {m} checks, so the length {n} is wrong or lines are missing")
    lines = np.repeat(np.arange(len(table.rows)), [len(row.cells) for row in table.rows])
    offsets, parity = np.arange(group), np.arange(m)
    checks = [((addresses[:, None] + offsets * (m // group)) % m).ravel(), parity, parity[1:]]
    bits = [(lines[:, None] * group + offsets).ravel(), k + parity, k + parity[:-1]]
    return Code.from_edges(n, m, np.concatenate(checks), np.concatenate(bits)).read_as("DVB-S2 address table")
