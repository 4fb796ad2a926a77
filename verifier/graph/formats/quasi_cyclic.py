"""Quasi-cyclic matrices given by the exponents of their circulants."""

import re
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from verifier.graph.code import Code, check_size
from verifier.graph.formats.evidence import check_no_counts, constant_ending
from verifier.graph.formats.headers import possible_headers
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.options import Lifting, ReadOptions
from verifier.graph.formats.rows import Row, counts_up, first_column_counts_up
from verifier.graph.formats.shifts import Circulant, check_spacing, circulants, has_shift_marks, with_blank_cells
from verifier.graph.formats.table import TextTable, skip_text
from verifier.support.errors import InputError, option
from verifier.support.notes import note, notes_withheld

_SIZE_KEYS = ("z", "zc", "lifting", "lifting_size", "lifting_factor", "circulant", "circulant_size", "expansion_factor")
_ROW_KEYS, _COLUMN_KEYS = ("nb_rows", "n_rows", "rows", "mb"), ("nb_cols", "n_cols", "cols", "columns", "nb")

# IEEE 802.16e prints 24 columns of shifts for Z = 96, and scales them to these sizes.
_WIMAX_COLUMNS, _WIMAX_LARGEST, _WIMAX_SIZES = 24, 96, range(24, 96, 4)


def lift(blocks: list[Circulant], block_rows: int, block_columns: int, size: int) -> Code:
    """Expand (block row, block column, exponent s): row r of a block has its one in column (r + s) mod size."""
    check_size(block_columns * size, block_rows * size, len(blocks) * size)
    row, column, exponent = np.array(blocks, np.int64).reshape(-1, 3).T[:, :, None]
    offset = np.arange(size)
    checks, bits = row * size + offset, column * size + (offset + exponent) % size
    code = Code.from_edges(block_columns * size, block_rows * size, checks.ravel(), bits.ravel())
    return replace(code, reading=f"exponents, Z = {size}", circulant=size)


def has_header(rows: list[Row]) -> bool:
    """Whether the first row reads as `cols rows Z`, even if the file is damaged further down."""
    header = rows[0].numbers or []
    if len(header) != 3 or min(header) < 1 or len(rows) < 2:
        return False
    body = [row for row in rows[1:] if not row.is_text]
    widths = {len(row.cells) for row in body}
    if widths == {3} == {header[0]}:
        return len(body) - header[1] in (0, 1)
    return 3 not in widths and (header[0] in widths or len(widths) == 1 or has_shift_marks(body))


def _scaled(blocks: list[Circulant], size: int, scale_from: int) -> list[Circulant]:
    largest = max((shift for _, _, shift in blocks), default=0)
    if largest >= scale_from:
        raise InputError(f"the shift {largest} is too large for {option('scale_from', scale_from)}")
    return [(row, column, shift * size // scale_from) for row, column, shift in blocks]


def _check_no_marker(shifts: list[int], size: int) -> None:
    """A table of unsigned numbers has no -1, and marks a zero block with a number such as 255."""
    largest, count = max(shifts), shifts.count(max(shifts))
    is_round = largest > 7 and bool(re.fullmatch("9+", str(largest)) or (largest + 1).bit_count() == 1)
    is_alone = {shift for shift in shifts if shift >= size} == {largest}
    is_frequent = count > max(len(shifts) // 5, 2)
    if (is_alone and (is_round or count > 1)) or (is_frequent and (largest >= size or (is_round and largest >= 127))):
        raise InputError(
            f"{largest} could be a shift or mark a zero block; write -1 for a zero block, "
            f"or give {option('format', 'NAME')} to take it as a shift"
        )


def lift_reduced(blocks: list[Circulant], block_rows: int, block_columns: int, lifting: Lifting) -> Code:
    """Lift shifts that may be meant for a larger size. They are scaled from that size, or else taken mod Z."""
    size, scale_from, is_named = lifting
    if scale_from:
        code = lift(_scaled(blocks, size, scale_from), block_rows, block_columns, size)
        return code.read_as(f"{code.reading}, scaled from {scale_from}")
    shifts = [shift for _, _, shift in blocks]
    if max(shifts, default=0) == size and 0 in shifts and len(blocks) == block_rows * block_columns:
        raise InputError(
            f"the exponents run from 0 to Z = {size} and none is -1, so 0 could mean a zero block; "
            f"write -1 for a zero block, and shifts from 0 to {size - 1}"
        )
    if not is_named and len({block[:2] for block in blocks}) == block_rows * block_columns:
        _check_no_marker(shifts, size)
    if above := sum(shift >= size for shift in shifts):
        note(
            f"{above} shifts are at least Z = {size}, and are taken mod Z as in 5G; "
            f"{option('scale_from', 'Z0')} scales them as 802.16e does"
        )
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
        with notes_withheld():
            circulants(layout.body[: layout.rows], layout.columns, layout.size)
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


def read_with_header(rows: list[Row], circulant: int | None, scale_to: int | None = None) -> Code:
    """The header must agree with `circulant`. With `scale_to`, the shifts are scaled from the header's size to that."""
    layout = fitting_layout(rows, circulant)
    if layout is None:
        if len(rows[0].values) != 3 or min(rows[0].values) < 1:
            raise LineError(
                rows[0].line, f"expected the header `cols rows Z`; without one, give Z with {option('circulant')}"
            )
        layout = Layout(rows[0].values[0], rows[0].values[1], rows[0].values[2], rows[1:])
    columns, count, size, body = layout
    if circulant not in (None, size):
        raise InputError(
            f"the header gives the circulant size {size}, not {circulant}; {option('scale_from', size)} scales its "
            f"shifts"
        )
    check_size(columns * size, count * size)
    if len(body) < count:
        raise LineError(rows[0].line, f"the header promises {count} rows of exponents, but there are {len(body)}")
    if rows[0].values != [columns, count, size]:
        note(f"the header is read as {count} block rows, {columns} block columns and Z = {size}")
    blocks, rest = circulants(body[:count], columns, size), body[count:]
    code = (
        lift_reduced(blocks, count, columns, Lifting(scale_to, size))
        if scale_to
        else lift(blocks, count, columns, size)
    )
    if _marks_punctured(rest, layout):
        code = replace(code, marked=tuple(np.flatnonzero(np.repeat(rest[0].values, scale_to or size) == 0).tolist()))
        if 0 not in rest[0].values:
            note(f"line {rest[0].line} is taken to mark every column as transmitted")
        rest = rest[1:]
    if rest and (not rest[0].is_text or rest[0].could_be_content(columns)):
        raise LineError(rest[0].line, f"there are more than the {count} rows of exponents that the header promises")
    if rest:
        note(f"all from line {rest[0].line} on is taken as text")
    return code


def stated_size(table: TextTable) -> int | None:
    return next((table.keywords[key] for key in _SIZE_KEYS if table.keywords.get(key)), None)


def _check_numbering(table: TextTable, rows: list[Row], index_column: bool | None) -> None:
    """Any number can be a shift, so row and column numbers would pass as exponents."""
    if len(rows[0].cells) > 5 and counts_up(rows[0].numbers or []) and has_shift_marks(rows):
        raise LineError(
            rows[0].line, "this could number the columns or be exponents; if it numbers them, start it with #"
        )
    if index_column is not None:
        return
    check_no_counts(rows, "an exponent")
    if len(rows) > 1 and first_column_counts_up(rows):
        unnamed = len(table.column_names) == len(rows[0].cells) - 1
        if len(rows) > 2 or unnamed:
            raise InputError(
                "the first column counts up, so it could be row numbers or exponents; "
                f"give {option('index_column', True)} or {option('index_column', False)}"
            )
        note("the first column counts up, and is read as exponents; --index-column skips it")


def _check_scaling(blocks: list[Circulant], columns: int, size: int, text: str) -> None:
    """Shifts beyond Z are taken mod Z, unless something says that they are to be scaled."""
    largest = max((shift for _, _, shift in blocks), default=0)
    stated = re.search(r"\bz_?0\s*[=:]\s*(\d{1,9})", text, re.IGNORECASE)
    like_wimax = columns == _WIMAX_COLUMNS and size in _WIMAX_SIZES and largest < _WIMAX_LARGEST
    if largest >= size and (stated or like_wimax):
        raise InputError(
            f"shifts up to {largest} are meant for a larger size than Z = {size}; give "
            f"{option('scale_from', stated[1] if stated else _WIMAX_LARGEST)} to scale them as 802.16e does, "
            f"or {option('format', 'qc')} to take them mod Z"
        )


def read_bare(table: TextTable, size: int, options: ReadOptions, text: str) -> Code:
    """A table of shifts without a header. `text` is the whole file, with its comments."""
    if stated_size(table) not in (None, options.scale_from or size):
        raise InputError(f"the heading gives the circulant size {stated_size(table)}, not {options.scale_from or size}")
    end = len(table.rows)
    while end and table.rows[end - 1].is_text:
        end -= 1
    if not end:
        raise InputError("there are no exponents")
    rows = with_blank_cells(table.rows[:end])
    check_spacing(rows)
    _check_numbering(table, rows, options.index_column)
    columns = len(rows[0].cells)
    skip_text(table.heading + table.rows[end:], max(columns // 2, 2))
    for keys, found, noun in ((_ROW_KEYS, len(rows), "rows"), (_COLUMN_KEYS, columns, "columns")):
        for key in keys:
            if table.keywords.get(key, found) not in (found, found * size):
                raise InputError(f"the heading gives {key} as {table.keywords[key]}, but there are {found} {noun}")
    blocks = circulants(rows, columns, None)
    if options.format is None:
        if size > 1 and (ending := constant_ending(rows)):
            raise InputError(
                f"every row ends with {ending}, which could mark its end or be an exponent; "
                f"remove that column, or give {option('format', 'qc')} to keep it"
            )
        if not options.scale_from:
            _check_scaling(blocks, columns, size, text)
    return lift_reduced(blocks, len(rows), columns, Lifting(size, options.scale_from, options.format is not None))
