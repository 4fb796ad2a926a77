"""The built-in codes: tables of shifts in `codes/`, and the Margulis code, which is constructed."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from verifier.graph.code import Code
from verifier.support.files import builtin_folder

MARGULIS = "margulis2640"
_MARGULIS_PRIME = 11


class Builtin(NamedTuple):
    description: str
    # None for the code that is constructed.
    path: Path | None


def builtin_codes() -> dict[str, Builtin]:
    codes = {MARGULIS: Builtin("The (2640,1320) Margulis code: column weight 3, girth 8", None)}
    for path in builtin_folder().glob("*.qc"):
        codes[path.stem] = Builtin(path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "), path)
    return dict(sorted(codes.items()))


def builtin_description(source: str | None) -> str:
    """Empty for any source but a built-in code."""
    builtin = builtin_codes().get(source or "")
    return builtin.description if builtin else ""


def margulis_code() -> Code:
    """Margulis's construction (Combinatorica 2, 1982) from the group SL(2, 11) of 1,320 matrices.

    Each matrix g of the group is a check node and two variable nodes. With A = [[1, 2], [0, 1]] and
    B = [[1, 0], [2, 1]], the first of those is in the checks gA², gABA⁻¹ and gB. The second takes their inverses.
    """
    q = _MARGULIS_PRIME
    group = np.array([(a, b, c, d) for a, b, c, d in product(range(q), repeat=4) if (a * d - b * c) % q == 1])
    number = {tuple(entries): index for index, entries in enumerate(group.tolist())}
    a, a_inverse = np.array([[1, 2], [0, 1]]), np.array([[1, -2], [0, 1]])
    b, b_inverse = a.T, a_inverse.T
    factors = [a @ a, a @ b @ a_inverse, b, a_inverse @ a_inverse, a @ b_inverse @ a_inverse, b_inverse]
    checks, bits = [], []
    for index, factor in enumerate(factors):
        products = (group.reshape(-1, 2, 2) @ factor % q).reshape(-1, 4)
        checks += [number[tuple(entries)] for entries in products.tolist()]
        bits += [index // 3 * len(group) + bit for bit in range(len(group))]
    return Code.from_edges(2 * len(group), len(group), checks, bits)
