"""Unpacking a matrix file, and recognising the formats that announce themselves."""

import re
import zlib
from collections.abc import Callable

from verifier.graph.code import Code
from verifier.graph.formats import containers, octave, pairs
from verifier.graph.formats.guess import read_table
from verifier.graph.formats.options import FORMATS, TEXT_FORMATS, ReadOptions
from verifier.graph.formats.tokens import MAX_LINE_BYTES, check_text_size
from verifier.support.errors import InputError
from verifier.support.files import MAX_FILE_BYTES, decode_text

_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", containers.PCHK_MAGIC: "pchk"}


def _binary_format(data: bytes) -> str | None:
    if data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"):
        return "mat"
    return next((name for magic, name in _MAGIC.items() if data.startswith(magic)), None)


def _gunzip(data: bytes) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    try:
        plain = stream.decompress(data, MAX_LINE_BYTES + 1)
        if not _binary_format(plain):
            check_text_size(plain)  # before the rest is unpacked
        plain += stream.decompress(stream.unconsumed_tail, MAX_FILE_BYTES - len(plain))
    except zlib.error as error:
        raise InputError(f"the gzip file is damaged: {error}") from None
    if not stream.eof or stream.unused_data:
        raise InputError("the gzip file is cut short, too large or in several parts; unpack it first")
    return plain


def _text_format(text: str) -> str | None:
    if re.search(r"^\s*%%matrixmarket", text[:4000], re.IGNORECASE | re.MULTILINE):
        return "mtx"
    return "edges" if pairs.is_edge_list(text) else "octave" if octave.is_octave(text) else None


def read_matrix(data: bytes, options: ReadOptions) -> Code:
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data)
    kind, text = options.format or _binary_format(data), ""
    if kind in (None, *TEXT_FORMATS):
        check_text_size(data)
        text = decode_text(data, f"none of the formats {', '.join(FORMATS)} fits")
        kind = kind or _text_format(text)
    readers: dict[str, Callable[[], Code]] = {
        "npy": lambda: containers.read_npy(data, options.lifting),
        "npz": lambda: containers.read_npz(data, options.variable, options.lifting),
        "mat": lambda: containers.read_mat(data, options.variable, options.lifting),
        "pchk": lambda: containers.read_pchk(data),
        "mtx": lambda: containers.read_matrix_market(text),
        "octave": lambda: octave.read_octave(text, options.variable, options.lifting),
        "edges": lambda: pairs.read_edge_list(text),
    }
    if kind in readers:
        options.check_apply_to(kind)
        return readers[kind]()
    return read_table(text, options)
