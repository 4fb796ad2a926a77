"""Writing a matrix as alist, MatrixMarket or SciPy's sparse npz."""

import io
from pathlib import Path

import numpy as np

from verifier.graph.code import Code
from verifier.graph.formats.alist import alist_text
from verifier.support.errors import InputError, log, option
from verifier.support.files import PathLike, write_atomically

WRITABLE = ("alist", "mtx", "npz")


def write_code(code: Code, path: PathLike, kind: str | None = None) -> None:
    """Write `code` in the format `kind`, or the one that the file's extension names."""
    suffix = Path(path).suffix.lower().lstrip(".")
    kind = kind or {"mmx": "mtx", "mm": "mtx"}.get(suffix, suffix)
    if kind not in WRITABLE:
        raise InputError(
            f"cannot tell a format from the name {path}; end it in .alist, .mtx or .npz, or give "
            f"{option('format', flag='to')}"
        )
    if kind == "alist":
        if code.m > code.n:
            log.warning(f"{path} has more checks than bits, so it needs --transpose when it is read back")
        write_atomically(path, alist_text(code))
        return
    import scipy.io
    import scipy.sparse

    ones = np.ones(code.edges, np.int32)
    matrix = scipy.sparse.csr_matrix((ones, (code.edge_check, code.edge_bit)), shape=(code.m, code.n))
    buffer = io.BytesIO()
    if kind == "mtx":
        scipy.io.mmwrite(buffer, matrix, field="integer", symmetry="general")
    else:
        scipy.sparse.save_npz(buffer, matrix)
    write_atomically(path, buffer.getvalue())
