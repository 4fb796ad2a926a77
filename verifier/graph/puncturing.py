"""Lists of bits, and the code that punctured and shortened bits leave."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from verifier.display.words import ranges, shortened
from verifier.graph.code import MAX_NODES, Code
from verifier.support.errors import InputError, option, whole_number
from verifier.support.notes import note
from verifier.support.types import Bits

FROM_FILE = "file"


def listed_bits(text: str, name: str, n: int) -> Bits:
    listed = np.zeros(n, int)
    for part in text.split(","):
        if not (match := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part.strip())):
            raise InputError(f"{option(name)} takes bits and ranges such as 0-63,70, got {shortened(part, 40)!r}")
        first = whole_number(f"a {name} bit", int(match[1]), 0, n - 1)
        listed[
            first : whole_number(f"the end of the {name} range {part}", int(match[2] or first), first, n - 1) + 1
        ] += 1
    if listed.max(initial=0) > 1:
        raise InputError(f"{option(name)} lists bit {np.argmax(listed > 1)} twice; a range includes both its ends")
    return tuple(np.flatnonzero(listed).tolist())


def as_option(given: Any, name: str) -> str | None:
    """A list of bits as the command takes it, which is how reports keep it."""
    if given is None:
        return None
    if not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of bits, or text such as '0-63,70', got {given!r}")
    if not isinstance(given, str):
        given = ",".join(str(whole_number(f"a {name} bit", bit, 0)) for bit in given)
        if not given and name == "judged":
            raise InputError("judged is empty, so there would be nothing to judge")
        if not given:
            return None
    parts = [part.strip() for part in given.split(",")]
    marks = [FROM_FILE] if name == "punctured" and FROM_FILE in parts else []
    listed = [part for part in parts if part not in marks]
    if listed:
        marks.append(ranges(listed_bits(",".join(listed), name, MAX_NODES), ","))
    return ",".join(marks)


def joined_lists(lists: Sequence[str], name: str) -> str | None:
    """Several lists of bits as one. They may overlap."""
    parts = {part for text in lists for part in (as_option(text, name) or "").split(",")}
    bits: set[int] = set()
    for part in parts - {FROM_FILE}:
        first, _, last = part.partition("-")
        bits.update(range(int(first), int(last or first) + 1))
    words = [FROM_FILE] if FROM_FILE in parts else []
    if bits:
        words.append(ranges(bits, ","))
    return ",".join(words) or None


def _punctured(code: Code, text: str) -> Bits:
    if not text.startswith(FROM_FILE):
        return listed_bits(text, "punctured", code.n)
    if not code.marked:
        raise InputError("the matrix marks no column as punctured; list the bits, as in 0-63")
    listed = text.partition(",")[2]
    return tuple(sorted({*code.marked, *(listed_bits(listed, "punctured", code.n) if listed else ())}))


def with_punctured_and_shortened(code: Code, punctured: str | None, shortened: str | None) -> Code:
    if punctured is None and code.marked and not code.punctured:
        note(
            f"{len(code.marked)} columns are marked as punctured; they are treated as transmitted, like the rest, "
            "unless you give --punctured file"
        )
    if punctured is shortened is None:
        return code
    if code.judged or code.stabilizers:
        raise InputError("the code already says what counts as a correction; give all of its options at once")
    if code.sent < code.n:
        raise InputError("the code already has punctured or shortened bits; give all of them at once")
    removed = _punctured(code, punctured) if punctured else ()
    known = listed_bits(shortened, "shortened", code.n) if shortened else ()
    if both := set(removed) & set(known):
        raise InputError(f"bit {min(both)} is both punctured and shortened")
    kept = ~np.isin(code.edge_bit, known)
    if len(removed) + len(known) == code.n or not kept.any():
        raise InputError("no transmitted bit with a check is left")
    return replace(
        code,
        edge_bit=code.edge_bit[kept],
        edge_check=code.edge_check[kept],
        punctured=removed,
        shortened=known,
        whole=code,
    )
