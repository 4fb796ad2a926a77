"""Traced numbers that are stored as bit planes, lowest bit first. A vector then holds eight times as many as of bytes.

Constant planes cost nothing, so a number may have some of them, or be a constant altogether.
"""

from collections.abc import Sequence
from functools import cache

from verifier.kernels.tracing.planes import FALSE, TRUE, Plane, any_of

Sliced = tuple[Plane, ...]


def of_constant(number: int, width: int) -> Sliced:
    """A negative number is in two's complement."""
    return tuple(TRUE if number >> bit & 1 else FALSE for bit in range(width))


def widened(number: Sliced, width: int) -> Sliced:
    return (*number, *[FALSE] * width)[:width]


def _either(condition: Plane, yes: Plane, no: Plane) -> Plane:
    if yes.body is None or no.body is None:
        return yes if yes == no else _with_constant(condition, yes, no)
    return no ^ (condition & (yes ^ no))


def _with_constant(condition: Plane, yes: Plane, no: Plane) -> Plane:
    if yes.body is None:
        return condition | no if yes == TRUE else ~condition & no
    return _with_constant(~condition, no, yes)


def chosen(condition: Plane, yes: Sliced, no: Sliced) -> Sliced:
    return tuple(_either(condition, a, b) for a, b in zip(yes, no, strict=True))


def _majority(a: Plane, b: Plane, c: Plane) -> Plane:
    a, b, c = sorted((a, b, c), key=lambda plane: plane.body is not None)
    if a.body is None:
        return b | c if a == TRUE else b & c
    return (a & b) ^ (c & (a ^ b))


def added(a: Sliced, b: Sliced, width: int, carry: Plane = FALSE) -> Sliced:
    """The lowest bits of the sum."""
    total = []
    for x, y in zip(widened(a, width), widened(b, width), strict=True):
        total.append(x ^ y ^ carry)
        carry = _majority(x, y, carry)
    return tuple(total)


def is_less(a: Sliced, b: Sliced) -> Plane:
    """The highest bit in which they differ decides."""
    less = FALSE
    for x, y in zip(a, b, strict=True):
        less = _majority(~x, y, less)
    return less


def differs(a: Sliced, b: Sliced) -> Plane:
    return any_of(x ^ y for x, y in zip(a, b, strict=True))


def looked_up(table: Sequence[int], index: Sliced, width: int) -> Sliced:
    """`table[index]`, as a decision diagram: parts of the table that are alike share their gates."""

    @cache
    def plane(entries: tuple[int, ...]) -> Plane:
        if len(set(entries)) == 1:
            return TRUE if entries[0] else FALSE
        if entries[0]:
            return ~plane(tuple(1 - entry for entry in entries))
        half = len(entries) // 2
        return _either(index[half.bit_length() - 1], plane(entries[half:]), plane(entries[:half]))

    return tuple(plane(tuple(entry >> bit & 1 for entry in table)) for bit in range(width))
