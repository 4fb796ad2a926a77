"""Formats that announce themselves: MatrixMarket, NumPy, MATLAB and Radford Neal's pchk."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from verifier.graph.code import Code, check_size
from verifier.graph.formats.dense import from_matrix
from verifier.graph.formats.options import Lifting
from verifier.support.errors import InputError, option
from verifier.support.files import MAX_FILE_BYTES

PCHK_MAGIC = b"\x80\x50\0\0"


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """NumPy and SciPy raise errors of many types on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not a readable {kind} file: {' '.join(str(error).split())}") from None


def choose_variable(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    """The matrix to read: the one asked for, else H, else the only one. Fields are named as in `code.H`."""
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    if variable in shapes or (variable is None and "H" in shapes):
        return variable or "H"
    inside = [name for name in matrices if variable is None or name.startswith(f"{variable}.")]
    named = [name for name in inside if name.endswith(".H")]
    # A lone G is more likely the generator matrix.
    for choices in (named, [] if any(name.rpartition(".")[2] == "G" for name in inside) else inside):
        if len(choices) == 1:
            return choices[0]
    listing = ", ".join(f"{name} ({'×'.join(map(str, shapes[name]))})" for name in matrices)
    advice = f"choose one with {option('variable')}: {listing}" if listing else "it holds no matrix at all"
    raise InputError(f"there is no variable {variable or 'H'}; {advice}")


def from_variable(matrix: Any, name: str, kind: str, lifting: Lifting | None) -> Code:
    code = from_matrix(_checked(matrix), lifting)
    return code.read_as(", ".join(filter(None, [kind, name and f"variable {name}", code.reading if lifting else None])))


def read_matrix_market(text: str) -> Code:
    import scipy.io

    # SciPy wants the banner first and one clean entry on each line; blank lines keep its line numbers right.
    lines = [" ".join(line.split()) for line in text.split("\n")]
    start = next((i for i, line in enumerate(lines) if line.lower().startswith("%%matrixmarket")), None)
    if start is None:
        raise InputError("the line `%%MatrixMarket` is missing")
    body = [re.split("[%#]", line)[0].strip() for line in lines[start + 1 :]]
    for number, line in enumerate(body, start + 2):
        if not re.fullmatch(r"([-+]?[\d.]+([eE][-+]?\d+)?( |$))*", line, re.ASCII):
            raise InputError(f"line {number} is not a MatrixMarket entry: {line[:40]!r}")
    banner = "%%MatrixMarket" + lines[start][14:].lower()
    # Read as reals, so that 1.5 in an integer matrix is refused and not cut to 1.
    data = "\n".join([banner.replace("integer", "real"), *["%"] * start, *body, ""]).encode(errors="replace")
    with _reading("MatrixMarket"):
        m, n, entries = scipy.io.mminfo(io.BytesIO(data))[:3]
        check_size(n, m)
        if entries > 2 * len(data):
            raise InputError(f"the header promises {entries:,} entries, but the file is far too short for them")
        return from_matrix(scipy.io.mmread(io.BytesIO(data))).read_as("MatrixMarket")


def _npy_shape(file: Any) -> tuple[int, ...]:
    """The shape that an array's header promises, refused if it is too large to load."""
    version = np.lib.format.read_magic(file)
    read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if math.prod(shape) * dtype.itemsize > 4 * MAX_FILE_BYTES:
        raise InputError(f"an array of shape {shape} is beyond the limit of {MAX_FILE_BYTES >> 28} GiB")
    return shape


def read_npy(data: bytes, lifting: Lifting | None) -> Code:
    with _reading("NumPy"):
        _npy_shape(io.BytesIO(data))
        return from_variable(np.load(io.BytesIO(data), allow_pickle=False), "", "NumPy", lifting)


def read_npz(data: bytes, variable: str | None, lifting: Lifting | None) -> Code:
    import scipy.sparse

    with _reading("NumPy"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("this archive holds no NumPy array; save a spreadsheet as CSV")
        shapes = {name[:-4]: _npy_shape(archive.open(name)) for name in names}
        if {"format", "shape", "data"} <= shapes.keys():
            return from_variable(scipy.sparse.load_npz(io.BytesIO(data)), "", "SciPy", lifting)
        name = choose_variable(shapes, variable)
        return from_variable(np.load(io.BytesIO(data), allow_pickle=False)[name], name, "NumPy", lifting)


def _checked(matrix: Any) -> Any:
    """SciPy trusts the index arrays of a compressed matrix unless asked."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays inside MATLAB's structs and cells, by the names that MATLAB would use."""
    if value.dtype.names or value.dtype.kind == "O":
        for number, item in enumerate(value.ravel(order="F"), 1):
            own = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names or [None]:
                yield from _fields(f"{own}.{field}", item[field]) if field else _fields(own, item)
    else:
        yield name, value


def read_mat(data: bytes, variable: str | None, lifting: Lifting | None) -> Code:
    import scipy.io

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB 7.3 files are not supported; save the matrix with save(..., '-v7')")
    file: Any = io.BytesIO(data)
    with _reading("MATLAB"):
        listing = scipy.io.whosmat(file)
        shapes = {name: tuple(shape) for name, shape, kind in listing if kind not in ("struct", "cell")}
        holders = [] if (variable or "H") in shapes else [name for name, _, _ in listing if name not in shapes]
        loaded = scipy.io.loadmat(file, variable_names=holders) if holders else {}
        fields = dict(field for name in holders for field in _fields(name, loaded[name]))
        shapes |= {name: value.shape for name, value in fields.items()}
        name = choose_variable(shapes, variable)
        check_size(shapes[name][-1], shapes[name][0])
        matrix = fields[name] if name in fields else scipy.io.loadmat(file, variable_names=[name])[name]
        return from_variable(matrix, name, "MATLAB", lifting)


def read_pchk(data: bytes) -> Code:
    words = np.frombuffer(data[: len(data) // 4 * 4], "<i4").astype(np.int64)
    if not data.startswith(PCHK_MAGIC) or len(words) < 4:
        raise InputError("not a pchk file: it must start with 0x5080, m and n")
    m, n, body = int(words[1]), int(words[2]), words[3:-1]
    check_size(n, m)
    if words[-1] != 0 or len(data) % 4:
        raise InputError("the pchk file is cut short: its closing 0 is missing")
    if not body.all() or (len(body) and body[0] > 0):
        raise InputError("the pchk file is damaged: it has data before its first row or after its closing 0")
    starts = body < 0
    checks = (-body[starts] - 1)[np.cumsum(starts) - 1]
    return Code.from_edges(n, m, checks[~starts], body[~starts] - 1).read_as("pchk")
