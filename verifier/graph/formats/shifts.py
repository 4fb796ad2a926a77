"""The cells of a table of circulant shifts, and the layouts in which their places could be lost."""

import math
import re
from itertools import pairwise

from verifier.graph.formats.evidence import check_one_separator
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.rows import DASHES, Row, parse_cells, shown, terms, whole
from verifier.support.notes import note

# A block row, a block column and a shift.
Circulant = tuple[int, int, int]

_NOTHING = ("", "nan", "none", "null", "inf")


def _is_minus_one(cell: str) -> bool:
    return cell in DASHES or whole(cell) == -1


def has_shift_marks(rows: list[Row]) -> bool:
    """Whether the table has a zero block or a sum of circulants, which no other format has."""
    cells = (cell for row in rows if not row.is_text for cell in row.cells)
    return any(cell in ("-1", *DASHES) or terms(cell) != [cell] for cell in cells)


def _shifts(row: Row, cell: str, size: int | None) -> list[int]:
    shifts = [whole(term) for term in terms(cell) if not _is_minus_one(term) and term.lower() not in _NOTHING]
    valid = {shift for shift in shifts if shift is not None and 0 <= shift < (size or math.inf)}
    if len(valid) < len(shifts):
        expected = f"distinct shifts from 0{f' to {size - 1}' if size else ''}"
        raise LineError(row.line, f"exponent {shown(cell)!r} must be -1, - or {expected}")
    return sorted(valid)


def _check_zero_blocks(rows: list[Row]) -> None:
    """A table has one way to write a zero block. Beside it, a blank or a NaN is a value that was lost."""
    cells = [(row, cell) for row in rows for cell in row.cells]
    lost = [(row, cell) for row, cell in cells if cell.lower() in _NOTHING]
    if lost and (len({cell.lower() for _, cell in lost}) > 1 or any(_is_minus_one(cell) for _, cell in cells)):
        row, cell = lost[0]
        raise LineError(
            row.line, f"{cell or 'an empty cell'} could be a zero block or a lost shift; write -1 for a zero block"
        )
    in_parentheses = [(row, cell) for row, cell in cells if re.fullmatch(r"\(\d+\)", cell)]
    if any(cell == "(1)" for _, cell in in_parentheses) and (
        {cell for _, cell in in_parentheses} == {"(1)"} or any(cell.isdigit() for _, cell in cells)
    ):
        line = next(row.line for row, cell in in_parentheses if cell == "(1)")
        raise LineError(line, "(1) could be the shift 1 or a spreadsheet's -1; write it without parentheses")
    after_dashes = [(row, after) for row in rows for cell, after in pairwise([*row.cells, ""]) if cell in DASHES]
    if len(after_dashes) > 1 and {after for _, after in after_dashes} == {"1"}:
        raise LineError(after_dashes[0][0].line, "`- 1` could be one entry or two; write a zero block as -1")
    if lost:
        note(f"{lost[0][1] or 'an empty cell'} is read as a zero block")


def circulants(rows: list[Row], columns: int, size: int | None) -> list[Circulant]:
    """With `size`, a shift must be below it."""
    for row in rows:
        if len(row.cells) != columns:
            raise LineError(row.line, f"expected {columns} exponents, found {len(row.cells)}")
    if not all(row.numbers for row in rows):
        _check_zero_blocks(rows)
    return [
        (block_row, block_column, shift)
        for block_row, row in enumerate(rows)
        for block_column, cell in enumerate(row.cells)
        if cell != "-1"
        for shift in _shifts(row, cell, size)
    ]


def with_blank_cells(rows: list[Row]) -> list[Row]:
    """Bring back the blank cells that end a row or stand between tabs, if every row has equally many separators."""
    if any(_is_minus_one(cell) for row in rows for cell in row.cells):
        return rows
    for separator in ",;\t":
        fields = [[cell.strip() for cell in row.source.split(separator)] for row in rows]
        intact = all(
            [cell for cell in cells if cell] == [cell for cell in row.cells if cell]
            for cells, row in zip(fields, rows, strict=True)
        )
        if intact and len({len(cells) for cells in fields}) == 1:
            used = [column for column, cells in enumerate(zip(*fields, strict=True)) if any(cells)]
            if used and any("" in cells[used[0] : used[-1] + 1] for cells in fields):
                return [
                    parse_cells(row.line, cells[used[0] : used[-1] + 1])
                    for cells, row in zip(fields, rows, strict=True)
                ]
    return rows


def _places(rows: list[Row]) -> list[list[tuple[int, ...]]]:
    """Where the cells of each row start on their line, and where they end."""
    spans = [[match.span() for match in re.finditer(r"[^\s,;]+", row.source)] for row in rows]
    return [[tuple(span[side] for span in row) for row in spans] for side in (0, 1)]


def _is_aligned(rows: list[Row]) -> bool:
    """Whether the columns line up, which explains gaps of any width. The first row may stand behind a bracket."""
    return any(len({tuple(at - row[0] for at in row) for row in places}) <= 1 for places in _places(rows))


def _could_hide_blanks(rows: list[Row]) -> bool:
    """Whether the cells stand on a grid, in places that differ from row to row."""
    if any(_is_minus_one(cell) or cell.lower() in _NOTHING for row in rows for cell in row.cells):
        return False
    if any("\t\t" in gap for row in rows for gap in row.gaps):
        return True
    if any(row.separators != {" "} for row in rows) or _is_aligned(rows):
        return False
    uneven = len({len(gap) for row in rows for gap in row.gaps}) > 1
    if uneven and len({row.source.count(" ") for row in rows}) == 1:  # as if blank cells were joined with spaces
        return True
    for places in _places(rows):
        pitch = math.gcd(*(place - places[0][0] for row in places for place in row))
        if pitch > 1 and any(after - before > pitch for row in places for before, after in pairwise(row)):
            return True
    return False


def _spaced_in_pairs(row: Row) -> bool:
    widths = list(map(len, row.gaps))
    return len(widths) > 2 and len(widths) % 2 == 1 and min(widths[1::2]) > max(widths[::2])


def _spaced_in_two_ways(row: Row) -> bool:
    """As in `0,2, 1, 5,3`, but not in `0,-1, 3,12`, whose cells are equally wide."""
    if row.separators not in ({","}, {";"}) or "" in row.cells or len({len(gap) > 1 for gap in row.gaps}) < 2:
        return False
    return all(len({after - before for before, after in pairwise(places)}) > 1 for (places,) in _places([row]))


def check_spacing(rows: list[Row]) -> None:
    """Without a header, nothing else would show that entries belong together, or that blank cells were lost."""
    check_one_separator(rows)
    if len(rows) > 1 and (all(map(_spaced_in_pairs, rows)) or any(map(_spaced_in_two_ways, rows))):
        raise LineError(
            rows[0].line,
            "the spacing may set the entries in groups; space them evenly, or write a sum of circulants as 0&2",
        )
    if _could_hide_blanks(rows):
        raise LineError(rows[0].line, "the gaps in these rows could be zero blocks; write -1 for each, or close them")
