"""Dense matrices of zeros and ones, as text or in memory."""

import re
from typing import Any

import numpy as np

from verifier.graph.code import Code, check_size
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.options import Lifting
from verifier.graph.formats.quasi_cyclic import lift_reduced
from verifier.graph.formats.rows import Row, counts_up, first_column_counts_up
from verifier.graph.formats.table import TextTable, skip_text
from verifier.support.errors import InputError, option
from verifier.support.notes import note
from verifier.support.types import Array


def _unpacked(row: Row) -> Row:
    """Split digits written with nothing between them."""
    if len(row.cells) == 1 and re.fullmatch("[01]+", row.cells[0]):
        return Row(row.line, list(row.cells[0]), list(map(int, row.cells[0])))
    return row


def _body(rows: list[Row], index_column: bool | None) -> list[Row]:
    """The rows without a header of column numbers, a line of sizes or a column of row labels."""
    rows = [_unpacked(row) for row in rows]
    first = rows[0].numbers or []
    if len(rows) > 1 and max(first, default=0) > 1:
        if len(first) == 2 and len(rows[1].cells) > 2:
            if sorted(first) != sorted([len(rows) - 1, len(rows[1].cells)]):
                return rows
            rows = rows[1:]
        elif counts_up(first) or (first[0] == 0 and counts_up(first[1:])):
            rows = rows[1:]
    labelled = all(re.fullmatch(r"[^\W\d]+\d+", row.cells[0]) for row in rows)
    numbered = first_column_counts_up(rows) and float(rows[-1].cells[0]) > 1
    return [row.without_first() for row in rows] if index_column is None and (labelled or numbered) else rows


def looks_dense(rows: list[Row], index_column: bool | None) -> bool:
    """Whether nearly all entries are 0 or 1, so that a stray entry is an error and not another format."""
    cells = [cell for row in _body(rows, index_column)[:200] for cell in row.numbers or row.cells]
    binary = sum(cell in (0, 1, "0", "1") for cell in cells)
    return binary > 0.9 * len(cells) and -1 not in cells


def _blank_columns(names: list[str], n: int) -> int:
    """How many columns at the end have a name like the others', and no entries. Blank cells end a row unseen."""
    stems = [re.sub(r"\d+", "0", name) if len(name) > 1 or name.isdigit() else "a" for name in names]
    alike = stems[stems[0] != stems[-1] :] if stems else []
    if len(set(alike)) == 1 and n < len(alike):
        note(f"the header names {len(alike)} columns, but the last {len(alike) - n} are blank, and are read as zeros")
        return len(alike) - n
    if len(names) > n + 1 or (len(names) == n + 1 and stems[0] == stems[1]):
        note(f"the line above the matrix has {len(names)} entries, but only {n} columns hold values")
    return 0


def read_dense(table: TextTable, index_column: bool | None) -> Code:
    rows = _body(table.rows, index_column)
    n = len(rows[0].cells)
    skip_text(table.heading, max(n // 2, 2))
    above = [*table.heading, *table.rows[: len(table.rows) - len(rows)]]
    names = above[-1].cells if above else []
    if names and above[-1].numbers and len(names) == len(table.rows[-1].cells):
        names = []  # its first number stands above the row labels
    lists = []
    for row in rows:
        if len(row.values) != n:
            raise LineError(row.line, f"this row has {len(row.values)} entries, but line {rows[0].line} has {n}")
        for column, value in enumerate(row.values, 1):
            if value not in (0, 1):
                raise LineError(row.line, f"entry {column} is {value}, but a binary matrix holds only 0 and 1")
        lists.append([column for column, value in enumerate(row.values) if value])
    return Code.from_rows(n + _blank_columns(names, n), lists).read_as("dense")


def _from_exponents(exponents: Array, lifting: Lifting) -> Code:
    size = lifting.size
    invalid = np.argwhere(~((exponents >= -1) & (exponents < 2**53)) | (exponents != exponents.round()))
    if len(invalid):
        row, column = invalid[0]
        raise InputError(
            f"the exponent in row {row + 1}, column {column + 1} (from 1) is {exponents[row, column]:g}, "
            "but must be -1 or a whole number from 0"
        )
    check_size(exponents.shape[1] * size, len(exponents) * size, int((exponents >= 0).sum()) * size)
    blocks = [(row, column, int(exponents[row, column])) for row, column in np.argwhere(exponents >= 0).tolist()]
    return lift_reduced(blocks, len(exponents), exponents.shape[1], lifting)


def from_matrix(matrix: Any, lifting: Lifting | None = None) -> Code:
    """A code from a NumPy array, nested lists or a SciPy sparse matrix; with `lifting`, from their exponents."""
    sparse = hasattr(matrix, "tocoo")
    try:
        matrix = matrix if sparse else np.asarray(matrix)
    except ValueError:
        raise InputError("the matrix's rows have different lengths") from None
    if len(matrix.shape) != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"expected a two-dimensional matrix of numbers, got shape {matrix.shape} of {matrix.dtype}")
    m, n = map(int, matrix.shape)
    check_size(n, m)
    if lifting is not None:
        if sparse:
            raise InputError("in a sparse matrix, a shift of 0 looks like a zero block; give the exponents in full")
        return _from_exponents(matrix.astype(np.float64), lifting)
    if sparse:
        entries = matrix.tocoo()
        stored = entries.data != 0
        checks, bits, values = entries.row[stored], entries.col[stored], entries.data[stored]
    else:
        check_size(n, m, int(np.count_nonzero(matrix)))
        checks, bits = np.nonzero(matrix)
        values = matrix[checks, bits]
    not_binary = np.flatnonzero(values != 1)
    if len(not_binary):
        index = not_binary[0]
        raise InputError(
            f"the entry in row {checks[index] + 1}, column {bits[index] + 1} (from 1) is {values[index]}, "
            f"but a binary matrix holds only 0 and 1; for exponents, give the circulant size with "
            f"{option('circulant', 'Z')}"
        )
    return Code.from_edges(n, m, checks, bits)
