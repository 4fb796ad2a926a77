"""Codes from built-in names, files and matrices in memory."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from verifier.display.words import counted
from verifier.graph.builtin import Builtin, builtin_codes, margulis_code
from verifier.graph.code import Code
from verifier.graph.formats.dense import from_matrix
from verifier.graph.formats.detect import read_matrix
from verifier.graph.formats.graphs import from_graph, is_graph
from verifier.graph.formats.guess import doubt_on_rate
from verifier.graph.formats.options import ReadOptions
from verifier.graph.formats.table import located
from verifier.graph.formats.write import write_code
from verifier.graph.judging import with_judging
from verifier.graph.layers import first_layers
from verifier.graph.puncturing import with_punctured_and_shortened
from verifier.support.errors import InputError, option
from verifier.support.files import PathLike, read_bytes
from verifier.support.notes import heartbeat, note, notes_on

READ_OPTIONS = tuple(asdict(ReadOptions()))
# The options that are about the code, and not about the form of its file.
_OF_THE_CODE = ("punctured", "shortened", "layers", "judged", "stabilizers")
# No LDPC code has columns this heavy. A small matrix costs little, however dense.
_DENSE_COLUMN, _MANY_ONES = 32, 20_000


class SparseMatrix(Protocol):
    """A SciPy sparse matrix or array."""

    def tocoo(self) -> Any: ...


class Graph(Protocol):
    """A networkx graph."""

    def is_directed(self) -> bool: ...


# Whatever stands for a code: a built-in name, a path, a code, a matrix, or a Tanner graph.
CodeLike = PathLike | Code | np.ndarray | Sequence[Sequence[int]] | SparseMatrix | Graph


def _note_gaps(code: Code) -> None:
    for weights, noun in ((code.row_weights, "row"), (code.column_weights, "column")):
        empty = np.flatnonzero(weights == 0)
        if len(empty):
            note(
                f"{counted(len(empty), 'empty ' + noun)}, first {noun} {empty[0] + 1} (from 1). The file may "
                f"be damaged: indices shifted by one leave an empty {noun} at one end and lose one at the other"
            )


def _transposed(code: Code) -> Code:
    if code.sent < code.n or code.judged or code.stabilizers:
        raise InputError("a code with punctured, shortened or judged bits, or with stabilizers, cannot be transposed")
    return replace(code.transposed(), reading=f"{code.reading}, transposed", notes=code.notes, circulant=code.circulant)


def _note_density(code: Code) -> None:
    if code.edges > _MANY_ONES and code.edges > _DENSE_COLUMN * code.n:
        note(
            f"the matrix is not sparse: a column has {code.edges / code.n:.0f} ones on average. Iterative decoders "
            "correct little with such a matrix, and a run can take minutes to start. Is it a generator matrix?"
        )


def _oriented(code: Code, options: ReadOptions) -> Code:
    """Transpose the code if asked. Refuse a code that looks transposed, unless the user has spoken."""
    doubt = None
    if options.format is None and not options.transpose:
        if code.m >= code.n and code.k == 0:
            doubt = "the code would have k = 0"
        elif code.circulant and options.circulant:
            doubt = doubt_on_rate(code)
    if doubt:
        raise InputError(
            f"as {code.m} checks on {code.n} bits ({code.reading}), {doubt}; "
            f"give {option('transpose', True)} to swap them, or name the format with {option('format')} to take it as "
            f"it is"
        )
    if options.transpose:
        code = _transposed(code)
    elif code.m > code.n:
        note(f"there are more checks ({code.m}) than bits ({code.n}); --transpose swaps them")
    _note_gaps(code)
    return code


def _stabilizers(path: str, options: ReadOptions) -> Code:
    """The file is read with the code's options, or else with none. A wrong reading would not give codewords."""
    data = read_bytes(path)
    with notes_on(path):
        try:
            with suppress(InputError):
                return _transposed(read_matrix(data, options)) if options.transpose else read_matrix(data, options)
            return read_matrix(data, ReadOptions())
        except InputError as error:
            raise InputError(f"the stabilizers: {located(error, path)}") from None


def _as_sent(code: Code, options: ReadOptions) -> Code:
    if options.layers:
        code = first_layers(code, options.layers, options.circulant)
    _note_density(code)
    code = with_punctured_and_shortened(code, options.punctured, options.shortened)
    stabilizers = None if options.stabilizers is None else _stabilizers(options.stabilizers, options)
    return with_judging(code, options.judged, stabilizers)


def _from_memory(source: CodeLike, options: ReadOptions, given: dict[str, Any]) -> Code:
    allowed = {"transpose", *_OF_THE_CODE}
    if not isinstance(source, Code) and not is_graph(source):
        allowed |= {"circulant", "scale_from"}
    elif options.layers:
        allowed.add("circulant")
    if given.keys() - allowed:
        raise InputError(f"{min(given.keys() - allowed)} does not apply to a {type(source).__name__}")
    if isinstance(source, Code) and not given:
        return source
    with notes_on("the matrix") as notes:
        if isinstance(source, Code):
            code = source
        elif is_graph(source):
            code = from_graph(source)
        else:
            code = from_matrix(source, options.lifting)
        if options.transpose:
            code = _transposed(code)
        code = _as_sent(code, options)
    repeatable = {key: given[key] for key in _OF_THE_CODE if key in given}
    if code.source is None:  # a file's options say how to read it again
        repeatable.pop("layers", None)
    return replace(code, notes=tuple(dict.fromkeys([*code.notes, *notes])), options=code.options | repeatable)


def _read_or_constructed(data: bytes | None, options: ReadOptions) -> Code:
    if data is not None:
        return read_matrix(data, options)
    options.check_apply_to("built-in")
    return margulis_code()


def _builtin_reading(builtin: Builtin, options: ReadOptions) -> str:
    remarks = ["built in"]
    if "our own" in builtin.description:
        remarks.append("our own matrix")
    if options.transpose:
        remarks.append("transposed")
    if options.layers:
        remarks.append(counted(options.layers, "layer"))
    return ", ".join(remarks)


def load_code(
    source: CodeLike,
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
    layers: int | None = None,
    scale_from: int | None = None,
    judged: Iterable[int] | str | None = None,
    stabilizers: CodeLike | None = None,
) -> Code:
    """Load a parity-check matrix from a built-in name, a path, a NumPy or SciPy matrix, or a networkx graph.

    >>> load_code("tanner155").k
    64
    >>> load_code([[0, 0, 0], [0, 1, -1]], circulant=5)
    <Code 'matrix': n=15, m=10>

    A file's format is told from its content. The options settle what the content leaves open:

    Args:
        format: alist, qc, triples, nr, dvb, rows, rows-header, pairs, edges, dense, mtx, octave, npy, npz, mat or pchk.
        transpose: swap the bits and checks of the reading taken.
        circulant: the circulant size Z of exponents that have no header, of an array of them, or of a 5G table.
        variable: the matrix to take from source code, or from a MATLAB, Octave or .npz file.
        base: 0 or 1, the number of the first bit in row lists and index pairs.
        index_column: whether the first column only numbers the rows.
        length: the code length n of a DVB-S2 address table.
        lifting_set: the column of a 5G table to take, if not the one that Z belongs to.
        punctured: bits that are not transmitted, as a list or as "0-63,70". In such text, "file" stands for the bits
            that the file marks.
        shortened: bits that are known to be 0, and so leave the graph.
        layers: keep only so many block rows and the columns that they touch, as 5G's rate matching does.
        scale_from: the size Z0 for which the shifts are written. A shift s becomes floor(s Z / Z0), as in 802.16e.
        judged: the bits that must be right for a correction, as a list or as "0-159"; by default all.
        stabilizers: for a CSS code, its other matrix or a file of it. Ending on a sum of its rows is a correction.

    Raises:
        InputError: the source is unknown, damaged, ambiguous or too large.
    """
    options = ReadOptions(
        format,
        transpose,
        circulant,
        variable,
        base,
        index_column,
        length,
        lifting_set,
        punctured,
        shortened,
        layers,
        scale_from,
        judged,
        str(Path(stabilizers).absolute()) if isinstance(stabilizers, str | os.PathLike) else None,
    )
    if stabilizers is not None and options.stabilizers is None:
        # No file would give this code again, so it counts as one from memory.
        code = load_code(source, **asdict(replace(options, judged=None)))
        return replace(with_judging(code, options.judged, load_code(stabilizers)), source=None, options={})
    given = {key: value for key, value in asdict(options).items() if value != getattr(ReadOptions, key)}
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source, options, given)
    where = os.fspath(source)
    builtin = builtin_codes().get(source) if isinstance(source, str) else None
    if builtin is None and not os.path.lexists(where):
        raise InputError(f"unknown code {where!r}: no such file, and the built-ins are {', '.join(builtin_codes())}")
    with notes_on(where) as notes, heartbeat(f"reading {where}"):
        data = None
        if builtin is None:
            data = read_bytes(where)
        elif builtin.path is not None:
            data = read_bytes(builtin.path)
        if builtin and Path(where).is_file():
            note(f"this is the built-in code; write .{os.sep}{where} for the file of that name")
        try:
            code = _as_sent(_oriented(_read_or_constructed(data, options), options), options)
        except InputError as error:
            raise located(error, where) from None
    if builtin:
        code = code.read_as(_builtin_reading(builtin, options))
    origin = where if builtin else str(Path(where).absolute())
    return replace(code, name=Path(where).name, source=origin, options=given, notes=tuple(notes))


def save_code(code: CodeLike, path: PathLike, *, format: str | None = None) -> Code:
    """Write a code as "alist", "mtx" or "npz", by default as the path's extension says, and return it.

    >>> save_code("tanner155", "tanner.alist").sha256 == load_code("tanner.alist").sha256
    True
    """
    matrix = load_code(code)
    if matrix.sent < matrix.n:
        raise InputError("these formats cannot mark punctured or shortened bits; write the whole matrix")
    if matrix.judged or matrix.stabilizers:
        raise InputError("these formats cannot hold judged bits or stabilizers; write the matrix without them")
    if Path(path).exists() and matrix.source and Path(matrix.source).exists() and Path(path).samefile(matrix.source):
        raise InputError(f"{path} is the input; choose another name, so that the original is kept")
    write_code(matrix, path, format)
    return matrix
