"""Codes from built-in names, files and matrices in memory."""

import os
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from verifier._errors import InputError
from verifier._files import PathLike, builtin_folder, read_bytes
from verifier._notes import heartbeat, note, notes_on
from verifier._table import located
from verifier._words import counted
from verifier.graph.code import Code
from verifier.graph.formats.dense import from_matrix
from verifier.graph.formats.detect import read_matrix
from verifier.graph.formats.graphs import from_graph, is_graph
from verifier.graph.formats.options import ReadOptions
from verifier.graph.formats.write import write_code
from verifier.graph.unsent import with_unsent

READ_OPTIONS = tuple(asdict(ReadOptions()))


def builtin_codes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(builtin_folder().glob("*.qc"))}


def builtin_description(source: str | None) -> str:
    """The first comment line of a built-in code; empty for any other source."""
    path = builtin_codes().get(source or "")
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") if path else ""


def _note_gaps(code: Code) -> None:
    for weights, noun in ((code.row_weights, "row"), (code.column_weights, "column")):
        empty = np.flatnonzero(weights == 0)
        if len(empty):
            note(
                f"{counted(len(empty), 'empty ' + noun)}, first {noun} {empty[0] + 1} (from 1). The file may "
                f"be damaged: indices shifted by one leave an empty {noun} at one end and lose one at the other"
            )


def _transposed(code: Code) -> Code:
    if code.sent < code.n:
        raise InputError("a code with punctured or shortened bits cannot be transposed")
    return replace(code.transposed(), reading=f"{code.reading}, transposed", notes=code.notes)


def _read(data: bytes, options: ReadOptions) -> Code:
    code = read_matrix(data, options)
    if options.transpose:
        code = _transposed(code)
    elif options.format is None and code.m >= code.n and code.k == 0:
        raise InputError(
            f"as {code.m} checks on {code.n} bits ({code.reading}), the code would have k = 0; "
            "give --transpose to swap them, or name the format with --format to take it as it is"
        )
    elif code.m > code.n:
        note(f"there are more checks ({code.m}) than bits ({code.n}); --transpose swaps them")
    _note_gaps(code)
    return code


def _from_memory(source: Any, circulant: int | None) -> Code:
    if isinstance(source, Code):
        return source
    return from_graph(source) if is_graph(source) else from_matrix(source, circulant)


def load_code(
    source: Any,
    *,
    format: str | None = None,
    transpose: bool = False,
    circulant: int | None = None,
    variable: str | None = None,
    base: int | None = None,
    index_column: bool | None = None,
    length: int | None = None,
    lifting_set: int | None = None,
    punctured: Iterable[int] | str | None = None,
    shortened: Iterable[int] | str | None = None,
) -> Code:
    """Load a parity-check matrix from a built-in name, a path, a NumPy or SciPy matrix, or a networkx graph.

    >>> load_code("tanner155").k
    64
    >>> load_code([[0, 0, 0], [0, 1, -1]], circulant=5)
    <Code 'matrix': n=15, m=10>

    A file's format is told from its content. The options settle what the content leaves open:

    Args:
        format: alist, qc, nr, dvb, rows, rows-header, pairs, edges, dense, mtx, octave, npy, npz, mat or pchk.
        transpose: swap the bits and checks of the reading taken.
        circulant: the circulant size Z of exponents that have no header, of an array of them, or of a 5G table.
        variable: the matrix to take from a MATLAB, Octave or .npz file.
        base: 0 or 1, the number of the first bit in row lists and index pairs.
        index_column: whether the first column only numbers the rows.
        length: the code length n of a DVB-S2 address table.
        lifting_set: the column of a 5G table to take, if not the one that Z belongs to.
        punctured: bits that are not transmitted, as a list or as "0-63,70"; "file" takes those that the file marks.
        shortened: bits that are known to be 0, and so leave the graph.

    Raises:
        InputError: the source is unknown, damaged, ambiguous or too large.
    """
    options = ReadOptions(
        format, transpose, circulant, variable, base, index_column, length, lifting_set, punctured, shortened
    )
    given = {key: value for key, value in asdict(options).items() if value != getattr(ReadOptions, key)}
    if not isinstance(source, str | os.PathLike):
        for key in (
            given.keys()
            - {"punctured", "shortened"}
            - ({"transpose"} if isinstance(source, Code) or is_graph(source) else {"transpose", "circulant"})
        ):
            raise InputError(f"{key} does not apply to a {type(source).__name__}")
        with notes_on("the matrix") as notes:
            code = _from_memory(source, options.circulant)
        code = replace(code, notes=tuple(notes)) if notes else code
        code = _transposed(code) if transpose else code
        if unsent := {key: given[key] for key in ("punctured", "shortened") if key in given}:
            code = with_unsent(code, options.punctured, options.shortened)
            code = replace(code, options=code.options | unsent)
        return code
    where = os.fspath(source)
    builtin = builtin_codes().get(source) if isinstance(source, str) else None
    if builtin is None and not os.path.lexists(where):
        raise InputError(f"unknown code {where!r}: no such file, and the built-ins are {', '.join(builtin_codes())}")
    with notes_on(where) as notes, heartbeat(f"reading {where}"):
        data = read_bytes(builtin or where)
        if builtin and Path(where).is_file():
            note(f"this is the built-in code; write .{os.sep}{where} for the file of that name")
        try:
            code = with_unsent(_read(data, options), options.punctured, options.shortened)
        except InputError as error:
            raise located(error, where) from None
    if builtin:
        remarks = ["our own matrix"] * ("our own" in builtin_description(where)) + ["transposed"] * transpose
        code = code.read_as(", ".join(["built in", *remarks]))
    origin = where if builtin else str(Path(where).absolute())
    return replace(code, name=Path(where).name, source=origin, options=given, notes=tuple(notes))


def save_code(code: Any, path: PathLike, *, format: str | None = None) -> Code:
    """Write a code as "alist", "mtx" or "npz", by default as the path's extension says, and return it.

    >>> save_code("tanner155", "tanner.alist").sha256 == load_code("tanner.alist").sha256
    True
    """
    matrix = load_code(code)
    if matrix.sent < matrix.n:
        raise InputError("these formats cannot mark punctured or shortened bits; write the whole matrix")
    if Path(path).exists() and matrix.source and Path(matrix.source).exists() and Path(path).samefile(matrix.source):
        raise InputError(f"{path} is the input; choose another name, so that the original is kept")
    write_code(matrix, path, format)
    return matrix
