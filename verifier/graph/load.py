"""Codes from built-in names, files and matrices in memory."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from verifier._errors import InputError, counted, log
from verifier._files import builtin_folder, read_bytes
from verifier._table import located
from verifier.graph.code import Code
from verifier.graph.formats.dense import from_matrix
from verifier.graph.formats.detect import ReadOptions, read_matrix

READ_OPTIONS = tuple(asdict(ReadOptions()))


def builtin_codes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(builtin_folder().glob("*.qc"))}


def builtin_description(source: str | None) -> str:
    """The first comment line of a built-in code; empty for any other source."""
    path = builtin_codes().get(source or "")
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") if path else ""


def _warn_of_gaps(code: Code, where: str) -> None:
    for weights, noun in ((code.row_weights, "row"), (code.column_weights, "column")):
        empty = np.flatnonzero(weights == 0)
        if len(empty):
            log.warning(
                f"{where}: {counted(len(empty), 'empty ' + noun)}, first {noun} {empty[0] + 1} (from 1). The file may "
                f"be damaged: indices shifted by one leave an empty {noun} at one end and lose one at the other"
            )


def load_code(
    source: Any,
    *,
    format: str | None = None,
    transpose: bool = False,
    circulant: int | None = None,
    variable: str | None = None,
    base: int | None = None,
    index_column: bool | None = None,
) -> Code:
    """Load a parity-check matrix from a built-in name, a path, a NumPy array or a SciPy sparse matrix.

    A file's format is told from its content. The options settle what the content leaves open:

    Args:
        format: alist, qc, rows, rows-header, edges, dense, mtx, npy, npz, mat or pchk.
        transpose: swap the bits and checks of the reading taken.
        circulant: the circulant size of exponents that have no header.
        variable: the matrix to take from a .mat or .npz file.
        base: 0 or 1, the number of the first bit in row lists.
        index_column: whether the first column only numbers the rows.

    Raises:
        InputError: the source is unknown, damaged, ambiguous or too large.
    """
    options = ReadOptions(format, transpose, circulant, variable, base, index_column)
    given = {key: value for key, value in asdict(options).items() if value != getattr(ReadOptions, key)}
    if not isinstance(source, str | os.PathLike):
        for key in given.keys() - {"transpose"}:
            raise InputError(f"{key} applies to files only")
        code = source if isinstance(source, Code) else from_matrix(source)
        return code.transposed() if transpose else code
    where = os.fspath(source)
    builtin = builtin_codes().get(source) if isinstance(source, str) else None
    if builtin is None and not os.path.lexists(where):
        raise InputError(f"unknown code {where!r}: no such file, and the built-ins are {', '.join(builtin_codes())}")
    data = read_bytes(builtin or where)
    try:
        code = read_matrix(data, where, options)
    except InputError as error:
        raise located(error, where) from None
    if transpose:
        code = code.transposed()
    elif code.m > code.n:
        log.warning(f"{where}: there are more checks ({code.m}) than bits ({code.n}); --transpose swaps them")
    _warn_of_gaps(code, where)
    return replace(code, name=Path(where).name, source=where if builtin else str(Path(where).absolute()), options=given)
