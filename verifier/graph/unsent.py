"""Punctured and shortened bits: lists of them, and the code that they leave."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from verifier._errors import InputError, whole_number
from verifier._notes import note
from verifier._types import Bits
from verifier._words import ranges
from verifier.graph.code import MAX_NODES, Code

FROM_FILE = "file"


def _bits(text: str, name: str, n: int) -> Bits:
    listed = np.zeros(n, int)
    for part in text.split(","):
        if not (match := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part.strip())):
            raise InputError(f"--{name} takes bits and ranges such as 0-63,70, got {text!r}")
        first = whole_number(f"a {name} bit", int(match[1]), 0, n - 1)
        listed[
            first : whole_number(f"the end of the {name} range {part}", int(match[2] or first), first, n - 1) + 1
        ] += 1
    for bit in np.flatnonzero(listed > 1)[:1]:
        raise InputError(f"--{name} lists bit {bit} twice; a range includes both its ends")
    return tuple(np.flatnonzero(listed).tolist())


def as_option(given: Any, name: str) -> str | None:
    """A list of bits as the command takes it, which is how reports keep it."""
    if given is None:
        return None
    if isinstance(given, str) and (name, given) == ("punctured", FROM_FILE):
        return FROM_FILE
    if not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of bits, or text such as '0-63,70', got {given!r}")
    if not isinstance(given, str):
        given = ",".join(str(whole_number(f"a {name} bit", bit, 0)) for bit in given) or None
    return None if given is None else ranges(_bits(given, name, MAX_NODES)).replace(" ", "")


def with_unsent(code: Code, punctured: str | None, shortened: str | None) -> Code:
    if punctured is None and code.marked and not code.punctured:
        note(
            f"{len(code.marked)} columns are marked as punctured; they are treated as transmitted, like the rest, "
            "unless you give --punctured file"
        )
    if punctured is shortened is None:
        return code
    if code.sent < code.n:
        raise InputError("the code already has punctured or shortened bits; give all of them at once")
    if punctured == FROM_FILE and not code.marked:
        raise InputError("the matrix marks no column as punctured; list the bits, as in 0-63")
    erased = code.marked if punctured == FROM_FILE else _bits(punctured, "punctured", code.n) if punctured else ()
    known = _bits(shortened, "shortened", code.n) if shortened else ()
    for bit in sorted(set(erased) & set(known))[:1]:
        raise InputError(f"bit {bit} is both punctured and shortened")
    kept = ~np.isin(code.edge_bit, known)
    if len(erased) + len(known) == code.n or not kept.any():
        raise InputError("no transmitted bit with a check is left")
    return replace(
        code, edge_bit=code.edge_bit[kept], edge_check=code.edge_check[kept], punctured=erased, shortened=known
    )
