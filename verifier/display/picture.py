"""Where a matrix has its ones, as a small picture."""

import numpy as np

from verifier.support.types import Array

_MOST_CELLS, _PIXELS = 240, 480


def matrix_svg(m: int, n: int, rows: Array, columns: Array) -> str:
    """A large matrix is shown in square cells, each marked if it holds a one."""
    cell = -(-max(m, n) // _MOST_CELLS)
    height, width = -(-m // cell), -(-n // cell)
    marked = np.unique(rows.astype(np.int64) // cell * width + columns // cell).tolist()
    path = "".join(f"M{place % width} {place // width}h1v1h-1z" for place in marked)
    scale = min(_PIXELS / max(width, height), 16)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width * scale:.0f}" '
        f'height="{height * scale:.0f}" role="img" aria-label="The ones of the matrix">'
        f'<rect width="{width}" height="{height}" fill="#f5f6f8"/><path fill="#1b1f24" d="{path}"/></svg>'
    )
