"""Soft words in a file: n whole numbers on each line, or an array of NumPy."""

import io
import re

import numpy as np

from verifier.graph.formats.comments import uncommented
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.table import located
from verifier.graph.formats.tokens import check_text_size
from verifier.support.errors import InputError
from verifier.support.files import PathLike, decode_text, read_bytes
from verifier.support.types import Array

_SEPARATOR = re.compile(r"[ \t]*+[,;][ \t]*+|[ \t]++")
# A spreadsheet's 1.000 may be a thousand, so three zeros after the point are not taken.
_WHOLE = re.compile(r"[+-]?[0-9]{1,15}(?:\.(?!000$)0*)?|[+-]?[0-9](?:\.[0-9]{1,20})?[eE]\+?[0-9]{1,2}")


def _numbers(number: int, line: str) -> list[float]:
    cells = [cell.strip('"') for cell in _SEPARATOR.split(line.replace("\N{MINUS SIGN}", "-").strip("[] \t,;"))]
    for cell in cells:
        if not _WHOLE.fullmatch(cell):
            raise LineError(number, f"expected whole numbers, got {cell[:40]!r}" if cell else "an LLR is missing")
    return list(map(float, cells))


def _from_text(text: str, n: int) -> Array:
    source = uncommented(text)
    source.check_table()
    lines = ((number, line.strip()) for number, line in enumerate(source.text.split("\n"), 1))
    rows = {number: _numbers(number, line) for number, line in lines if line.strip("[] \t,;")}
    if not rows:
        raise InputError("there are no soft words")
    if len(rows) == n and all(len(row) == 1 for row in rows.values()):  # one word, in a column
        return np.array(list(rows.values())).T
    for number, row in rows.items():
        if len(row) != n:
            raise LineError(number, f"this word has {len(row):,} LLRs, but the code has {n:,} bits")
    return np.array(list(rows.values()))


def _from_npy(data: bytes) -> Array:
    try:
        return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"it is no readable array of numbers ({error})") from None


def read_llrs(path: PathLike, n: int) -> Array:
    data = read_bytes(path)
    try:
        if data.startswith(b"\x93NUMPY"):
            return _from_npy(data)
        check_text_size(data)
        return _from_text(decode_text(data, path), n)
    except InputError as error:
        raise located(error, path) from None
