"""Quasi-cyclic matrices given by the exponents of their circulants."""

import numpy as np

from verifier._errors import InputError, log
from verifier._table import LineError, Row, parse_line
from verifier.graph.code import Code, check_size


def lift(blocks: list[tuple[int, int, int]], block_rows: int, block_columns: int, size: int) -> Code:
    """Expand (block row, block column, exponent s): row r of a block has its one in column (r + s) mod size."""
    check_size(block_columns * size, block_rows * size, len(blocks) * size)
    row, column, exponent = np.array(blocks, np.int64).reshape(-1, 3).T[:, :, None]
    offset = np.arange(size)
    checks, bits = row * size + offset, column * size + (offset + exponent) % size
    return Code.from_edges(block_columns * size, block_rows * size, checks.ravel(), bits.ravel())


def has_exponent_marks(rows: list[Row]) -> bool:
    return any(cell == "-1" or "&" in cell for row in rows if not row.is_text for cell in row.cells)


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


def _read_blocks(rows: list[Row], columns: int, size: int) -> Code:
    blocks = []
    for block_row, row in enumerate(rows):
        if len(row.cells) != columns:
            raise LineError(row.line, f"expected {columns} exponents, found {len(row.cells)}")
        for block_column, cell in enumerate(row.cells):
            terms = [row.numbers[block_column]] if row.numbers else parse_line(row.line, cell.replace("&", " ")).values
            if terms == [-1]:
                continue
            if not terms or len(set(terms)) < len(terms) or not all(0 <= term < size for term in terms):
                raise LineError(row.line, f"exponent {cell!r} must be -1, or distinct shifts from 0 to {size - 1}")
            blocks += [(block_row, block_column, term) for term in terms]
    return lift(blocks, len(rows), columns, size)


def read_with_header(rows: list[Row], where: str) -> Code:
    if len(rows[0].values) != 3 or min(rows[0].values) < 1:
        raise LineError(rows[0].line, "expected the header `cols rows Z`; without one, give Z with --circulant")
    columns, count, size = rows[0].values
    check_size(columns * size, count * size)
    body, rest = rows[1 : count + 1], rows[count + 1 :]
    if len(body) < count:
        raise LineError(rows[0].line, f"the header promises {count} rows of exponents, but there are {len(body)}")
    code = _read_blocks(body, columns, size)
    if rest and len(rest[0].cells) == columns and set(rest[0].numbers or [2]) <= {0, 1}:
        note_punctured(where, rest[0].values.count(0) * size)
        rest = rest[1:]
    if rest and not rest[0].is_text:
        raise LineError(rest[0].line, f"there are more than the {count} rows of exponents that the header promises")
    return code


def read_bare(rows: list[Row], size: int) -> Code:
    while rows and rows[-1].is_text:
        rows = rows[:-1]
    if not rows:
        raise InputError("there are no exponents")
    return _read_blocks(rows, len(rows[0].cells), size)


def note_punctured(where: str, count: int) -> None:
    if count:
        log.warning(f"{where}: {count} columns are marked as punctured; they are treated as transmitted, like the rest")
