"""Traced numbers: arithmetic on them becomes a sweep's instructions."""

from __future__ import annotations

from dataclasses import dataclass

from verifier.kernels.tracing.body import Body


@dataclass(frozen=True)
class Mask:
    """The outcome of a comparison in each lane."""

    body: Body
    name: str

    def __or__(self, other: Mask) -> Mask:
        return Mask(self.body, self.body.emit(f"or {self.body.mask_type} {self.name}, {other.name}"))

    def __and__(self, other: Mask) -> Mask:
        return Mask(self.body, self.body.emit(f"and {self.body.mask_type} {self.name}, {other.name}"))

    def __xor__(self, other: Mask) -> Mask:
        return Mask(self.body, self.body.emit(f"xor {self.body.mask_type} {self.name}, {other.name}"))

    def __invert__(self) -> Mask:
        ones = ", ".join(["i1 true"] * self.body.lanes)
        return Mask(self.body, self.body.emit(f"xor {self.body.mask_type} {self.name}, <{ones}>"))

    def choose(self, yes: Number | float, no: Number | float) -> Number:
        body = self.body
        values = (f"{body.number_type} {_number(body, value).name}" for value in (yes, no))
        return Number(body, body.emit(f"select {body.mask_type} {self.name}, {', '.join(values)}"))


@dataclass(frozen=True)
class Number:
    """An integer or a double in each lane. Doubles round as IEEE 754 says, with no fused operations."""

    body: Body
    name: str

    def _apply(self, integer: str, real: str, other: Number | float) -> str:
        operation = real if self.body.element == "double" else integer
        return self.body.emit(f"{operation} {self.body.number_type} {self.name}, {_number(self.body, other).name}")

    def __add__(self, other: Number | float) -> Number:
        return Number(self.body, self._apply("add", "fadd", other))

    def __sub__(self, other: Number | float) -> Number:
        return Number(self.body, self._apply("sub", "fsub", other))

    def __mul__(self, other: Number | float) -> Number:
        return Number(self.body, self._apply("mul", "fmul", other))

    def __truediv__(self, other: Number | float) -> Number:
        """Integers must not be negative, and the quotient is rounded down."""
        return Number(self.body, self._apply("udiv", "fdiv", other))

    def __xor__(self, other: Number) -> Number:
        return Number(self.body, self._apply("xor", "", other))

    def __and__(self, other: Number | int) -> Number:
        return Number(self.body, self._apply("and", "", other))

    def __or__(self, other: Number) -> Number:
        return Number(self.body, self._apply("or", "", other))

    def __lt__(self, other: Number | float) -> Mask:
        return Mask(self.body, self._apply("icmp slt", "fcmp olt", other))

    def __gt__(self, other: Number | float) -> Mask:
        return Mask(self.body, self._apply("icmp sgt", "fcmp ogt", other))

    def equals(self, other: Number | float) -> Mask:
        return Mask(self.body, self._apply("icmp eq", "fcmp oeq", other))

    def __neg__(self) -> Number:
        return constant(self.body, 0) - self

    def __abs__(self) -> Number:
        return (self < 0).choose(-self, self)

    def min(self, other: Number | float) -> Number:
        return (self < other).choose(self, other)

    def max(self, other: Number | float) -> Number:
        return (self > other).choose(self, other)


def constant(body: Body, value: float) -> Number:
    return Number(body, body.literal(value))


def _number(body: Body, value: Number | float) -> Number:
    return value if isinstance(value, Number) else constant(body, value)
