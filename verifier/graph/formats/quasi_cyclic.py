"""Quasi-cyclic matrices given by the exponents of their circulants."""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from verifier._errors import InputError
from verifier._notes import note
from verifier._table import DASHES, LineError, Row, Table, counts_up, first_column_counts_up, parse_line, skip_text
from verifier.graph.code import Code, check_size
from verifier.graph.formats.headers import possible_headers

_SIZE_KEYS = ("z", "zc", "lifting", "lifting_size", "lifting_factor", "circulant", "circulant_size", "expansion_factor")
_ROW_KEYS, _COLUMN_KEYS = ("nb_rows", "n_rows", "rows", "mb"), ("nb_cols", "n_cols", "cols", "columns", "nb")

# A block row, a block column and an exponent.
Block = tuple[int, int, int]


def lift(blocks: list[Block], block_rows: int, block_columns: int, size: int) -> Code:
    """Expand (block row, block column, exponent s): row r of a block has its one in column (r + s) mod size."""
    check_size(block_columns * size, block_rows * size, len(blocks) * size)
    row, column, exponent = np.array(blocks, np.int64).reshape(-1, 3).T[:, :, None]
    offset = np.arange(size)
    checks, bits = row * size + offset, column * size + (offset + exponent) % size
    code = Code.from_edges(block_columns * size, block_rows * size, checks.ravel(), bits.ravel())
    return code.read_as(f"exponents, Z = {size}")


def has_exponent_marks(rows: list[Row]) -> bool:
    return any(cell in ("-1", *DASHES) or "&" in cell for row in rows if not row.is_text for cell in row.cells)


def has_header(rows: list[Row]) -> bool:
    """Whether the first row reads as `cols rows Z`, even if the file is damaged further down."""
    header = rows[0].numbers or []
    if len(header) != 3 or min(header) < 1 or len(rows) < 2:
        return False
    body = [row for row in rows[1:] if not row.is_text]
    widths = {len(row.cells) for row in body}
    if widths == {3} == {header[0]}:
        return len(body) - header[1] in (0, 1)
    return 3 not in widths and (header[0] in widths or len(widths) == 1 or has_exponent_marks(body))


def _blocks(rows: list[Row], columns: int, size: int | None) -> list[Block]:
    """With `size`, an exponent must be below it."""
    blocks = []
    for block_row, row in enumerate(rows):
        if len(row.cells) != columns:
            raise LineError(row.line, f"expected {columns} exponents, found {len(row.cells)}")
        for block_column, cell in enumerate(row.cells):
            if cell in DASHES:
                continue
            terms = [row.numbers[block_column]] if row.numbers else parse_line(row.line, cell.replace("&", " ")).values
            if terms == [-1]:
                continue
            if not terms or len(set(terms)) < len(terms) or min(terms) < 0 or (size and max(terms) >= size):
                shifts = f"distinct shifts from 0{f' to {size - 1}' if size else ''}"
                raise LineError(row.line, f"exponent {cell!r} must be -1, - or {shifts}")
            blocks += [(block_row, block_column, term) for term in terms]
    return blocks


def lift_reduced(blocks: list[Block], block_rows: int, block_columns: int, size: int) -> Code:
    """Lift shifts that may be meant for a larger size."""
    shifts = [shift for _, _, shift in blocks]
    if max(shifts, default=0) == size and 0 in shifts and len(blocks) == block_rows * block_columns:
        raise InputError(
            f"the exponents run from 0 to Z = {size} and none is -1, so 0 could mean a zero block; "
            f"write -1 for a zero block, and shifts from 0 to {size - 1}"
        )
    if above := sum(shift >= size for shift in shifts):
        note(f"{above} shifts are at least Z = {size}, and are taken mod Z as in 5G; WiMAX scales them instead")
    return lift([(row, column, shift % size) for row, column, shift in blocks], block_rows, block_columns, size)


class Layout(NamedTuple):
    columns: int
    rows: int
    size: int
    # All below the header.
    body: list[Row]


def _fits(layout: Layout) -> bool:
    rest = layout.body[layout.rows :]
    try:
        _blocks(layout.body[: layout.rows], layout.columns, layout.size)
    except InputError:
        return False
    return len(layout.body) >= layout.rows and all(row.is_text for row in rest[_marks_punctured(rest, layout) :][:1])


def _marks_punctured(rest: list[Row], layout: Layout) -> bool:
    marks = rest[0].numbers or [] if rest else []
    return len(marks) == layout.columns and 1 in marks and set(marks) <= {0, 1}


def fitting_layout(rows: list[Row], size: int | None = None) -> Layout | None:
    """The reading of a header, in any order and in blocks or in bits, that the exponents below it bear out."""
    for numbers, body in possible_headers(rows):
        triples = list(permutations(numbers)) if len(numbers) == 3 else []
        if len(numbers) == 2 and size:
            triples = [(*pair, size) for pair in permutations(numbers)]
        layouts = [Layout(a, b, z, body) for a, b, z in triples]
        layouts += [Layout(a // z, b // z, z, body) for a, b, z, _ in layouts if a % z == b % z == 0]
        fitting = [layout for layout in layouts if layout.columns == len(body[0].cells) and _fits(layout)]
        if fitting and (fitting[0] is layouts[0] or len({layout[:3] for layout in fitting}) == 1):
            return fitting[0]
    return None


def read_with_header(rows: list[Row], circulant: int | None) -> Code:
    layout = fitting_layout(rows, circulant)
    if layout is None:
        if len(rows[0].values) != 3 or min(rows[0].values) < 1:
            raise LineError(rows[0].line, "expected the header `cols rows Z`; without one, give Z with --circulant")
        layout = Layout(rows[0].values[0], rows[0].values[1], rows[0].values[2], rows[1:])
    columns, count, size, body = layout
    if circulant not in (None, size):
        raise InputError(f"the header gives the circulant size {size}, not {circulant}")
    check_size(columns * size, count * size)
    if len(body) < count:
        raise LineError(rows[0].line, f"the header promises {count} rows of exponents, but there are {len(body)}")
    if rows[0].values != [columns, count, size]:
        note(f"the header is read as {count} block rows, {columns} block columns and Z = {size}")
    code, rest = lift(_blocks(body[:count], columns, size), count, columns, size), body[count:]
    if _marks_punctured(rest, layout):
        code = replace(code, marked=tuple(np.flatnonzero(np.repeat(rest[0].values, size) == 0).tolist()))
        if 0 not in rest[0].values:
            note(f"line {rest[0].line} is taken to mark every column as transmitted")
        rest = rest[1:]
    if rest and (not rest[0].is_text or rest[0].could_be_content(columns)):
        raise LineError(rest[0].line, f"there are more than the {count} rows of exponents that the header promises")
    if rest:
        note(f"all from line {rest[0].line} on is taken as text")
    return code


def stated_size(table: Table) -> int | None:
    return next((table.keywords[key] for key in _SIZE_KEYS if table.keywords.get(key)), None)


def _check_numbering(table: Table, rows: list[Row], index_column: bool | None) -> None:
    """Any number can be a shift, so row and column numbers would pass as exponents."""
    names = table.heading[-1].cells if table.heading else []
    if len(rows[0].cells) > 5 and counts_up(rows[0].numbers or []) and has_exponent_marks(rows):
        raise LineError(
            rows[0].line, "this could number the columns or be exponents; if it numbers them, start it with #"
        )
    if index_column is None and len(rows) > 1 and first_column_counts_up(rows):
        if len(rows) > 3 or (len(rows) > 2 and has_exponent_marks(rows)) or len(names) == len(rows[0].cells) - 1:
            raise InputError(
                "the first column counts up, so it could be row numbers or exponents; "
                "give --index-column or --no-index-column"
            )
        note("the first column counts up, and is read as exponents; --index-column skips it")


def read_bare(table: Table, size: int, index_column: bool | None) -> Code:
    if stated_size(table) not in (None, size):
        raise InputError(f"the heading gives the circulant size {stated_size(table)}, not {size}")
    end = len(table.rows)
    while end and table.rows[end - 1].is_text:
        end -= 1
    if not end:
        raise InputError("there are no exponents")
    rows = table.rows[:end]
    _check_numbering(table, rows, index_column)
    columns = len(rows[0].cells)
    skip_text(table.heading + table.rows[end:], max(columns // 2, 2))
    for keys, found, noun in ((_ROW_KEYS, len(rows), "rows"), (_COLUMN_KEYS, columns, "columns")):
        for key in keys:
            if table.keywords.get(key, found) not in (found, found * size):
                raise InputError(f"the heading gives {key} as {table.keywords[key]}, but there are {found} {noun}")
    return lift_reduced(_blocks(rows, columns, None), len(rows), columns, size)
