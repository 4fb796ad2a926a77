"""Keeping only the first layers of a code, as 5G's rate matching does."""

from dataclasses import replace

import numpy as np

from verifier.display.words import counted
from verifier.graph.code import Code
from verifier.support.errors import InputError, option, whole_number


def first_layers(code: Code, layers: int, circulant: int | None) -> Code:
    """The first block rows, and the columns that they touch. Those are numbered afresh, in their order."""
    size = code.circulant or circulant
    if code.sent < code.n:
        raise InputError(
            f"the code already has punctured or shortened bits; give them together with {option('layers')}"
        )
    if code.judged or code.stabilizers:
        raise InputError("the code already says what counts as a correction; give all of its options at once")
    if size is None:
        raise InputError(
            f"{option('layers')} counts block rows, and this matrix does not say their size; give it with "
            f"{option('circulant', 'Z')}"
        )
    if code.m % size:
        raise InputError(f"{option('layers')} counts block rows, but {code.m:,} rows are no multiple of Z = {size}")
    checks = whole_number(option("layers"), layers, 1, code.m // size) * size
    kept = code.edge_check < checks
    columns, bits = np.unique(code.edge_bit[kept], return_inverse=True)
    return replace(
        Code.from_edges(len(columns), checks, code.edge_check[kept], bits),
        name=code.name,
        reading=f"{code.reading}, {counted(layers, 'layer')}",
        notes=code.notes,
        marked=tuple(np.flatnonzero(np.isin(columns, code.marked)).tolist()),
        circulant=size,
    )
