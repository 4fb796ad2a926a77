"""Telling matrix formats apart by content."""

import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass

from verifier._errors import InputError, whole_number
from verifier._files import MAX_FILE_BYTES, decode_text
from verifier._table import Row, has_index_heading, parse_table, take_numbered_header
from verifier.graph.code import MAX_NODES, Code
from verifier.graph.formats import alist, containers, dense, lists, quasi_cyclic

FORMATS = ("alist", "qc", "rows", "rows-header", "edges", "dense", "mtx", "npy", "npz", "mat", "pchk")
_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", containers.PCHK_MAGIC: "pchk"}


@dataclass(frozen=True)
class ReadOptions:
    """What settles an ambiguous file. `load_code` documents each field."""

    format: str | None = None
    transpose: bool = False
    circulant: int | None = None
    variable: str | None = None
    base: int | None = None
    index_column: bool | None = None

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise InputError(f"format must be one of {', '.join(FORMATS)}, got {self.format!r}")
        if self.circulant is not None:
            whole_number("circulant", self.circulant, 1, MAX_NODES)
        if self.base is not None:
            whole_number("base", self.base, 0, 1)
        for name, kind in (("transpose", bool), ("index_column", bool), ("variable", str)):
            if not isinstance(getattr(self, name), kind | None):
                raise InputError(f"{name} must be a {kind.__name__}, got {getattr(self, name)!r}")

    def check_apply_to(self, kind: str) -> None:
        formats = {
            "circulant": ("qc",),
            "variable": ("mat", "npz"),
            "base": ("rows", "rows-header"),
            "index_column": ("rows", "dense", "qc"),
        }
        for name, kinds in formats.items():
            if getattr(self, name) is not None and kind not in kinds:
                raise InputError(f"--{name.replace('_', '-')} does not apply to the format {kind}")


def _guess(rows: list[Row], options: ReadOptions) -> str:
    if options.circulant is not None:
        return "qc"
    if alist.is_non_binary(rows):
        raise InputError(f"this is a non-binary alist, over GF({rows[0].values[2]}); only binary codes are supported")
    if dense.looks_dense(rows, options.index_column):
        return "dense"
    if quasi_cyclic.has_header(rows):
        return "qc"
    header = rows[0].numbers or []
    if len(header) == 2:
        if alist.looks_like_alist(rows) and _bounds(header, rows):
            return "alist"
        if len(rows) - 1 in header or _bounds(header, rows):
            return "rows-header"
    if quasi_cyclic.has_exponent_marks(rows):
        raise InputError("these look like exponents without a header; give the circulant size with --circulant")
    return "rows"


def _bounds(header: list[int], rows: list[Row]) -> bool:
    """Whether a first line of two numbers is more like a header than like a check of two bits."""
    within = sum(max(row.numbers or [0]) <= max(header) for row in rows[1:])
    return min(header) > 0 and within >= 0.8 * (len(rows) - 1)


def _read_table(text: str, where: str, options: ReadOptions) -> Code:
    table = take_numbered_header(parse_table(text))
    rows, index_column = table.rows, options.index_column
    if index_column or (index_column is None and has_index_heading(table)):
        rows, index_column = [row.without_first() for row in rows if len(row.cells) > 1], False
    if not rows:
        raise InputError(f"no matrix found; the supported formats are {', '.join(FORMATS)}")
    kind = options.format or _guess(rows, options)
    options.check_apply_to(kind)
    if kind == "alist":
        return alist.read_alist(rows, where)
    if kind == "dense":
        return dense.read_dense(rows, index_column)
    if kind == "rows-header":
        return lists.read_with_header(rows, options.base)
    if kind == "rows":
        return lists.read_bare(rows, where, options.base, index_column, guessed=options.format is None)
    if options.circulant is not None and not quasi_cyclic.has_header(rows):
        return quasi_cyclic.read_bare(rows, options.circulant)
    if options.circulant not in (None, rows[0].values[-1]):
        raise InputError(f"the header gives the circulant size {rows[0].values[-1]}, not {options.circulant}")
    return quasi_cyclic.read_with_header(rows, where)


def _gunzip(data: bytes) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    try:
        plain = stream.decompress(data, MAX_FILE_BYTES)
    except zlib.error as error:
        raise InputError(f"the gzip file is damaged: {error}") from None
    if not stream.eof or stream.unused_data:
        raise InputError("the gzip file is cut short, too large or in several parts; unpack it first")
    return plain


def read_matrix(data: bytes, where: str, options: ReadOptions) -> Code:
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data)
    kind = options.format or next((name for magic, name in _MAGIC.items() if data.startswith(magic)), None)
    if kind is None and data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"):
        kind = "mat"
    text = ""
    if kind not in ("npy", "npz", "mat", "pchk"):
        text = decode_text(data, f"none of the formats {', '.join(FORMATS)} fits")
    if kind is None and re.search(r"^\s*%%matrixmarket", text[:4000], re.IGNORECASE | re.MULTILINE):
        kind = "mtx"
    elif kind is None and lists.is_edge_list(text):
        kind = "edges"
    readers: dict[str, Callable[[], Code]] = {
        "npy": lambda: containers.read_npy(data),
        "npz": lambda: containers.read_npz(data, options.variable),
        "mat": lambda: containers.read_mat(data, options.variable),
        "pchk": lambda: containers.read_pchk(data),
        "mtx": lambda: containers.read_matrix_market(text),
        "edges": lambda: lists.read_edge_list(text, where),
    }
    if kind in readers:
        options.check_apply_to(kind)
        return readers[kind]()
    return _read_table(text, where, options)
