"""Traced numbers: arithmetic on them becomes a sweep's instructions."""

from __future__ import annotations

from dataclasses import dataclass

from verifier.kernels.tracing.instructions import Body, Value


@dataclass(frozen=True)
class Mask:
    """The outcome of a comparison in each lane."""

    body: Body
    value: Value

    def _apply(self, operation: str, *others: Mask) -> Mask:
        return Mask(
            self.body, self.body.emit(operation, self.body.mask_kind, self.value, *(each.value for each in others))
        )

    def __or__(self, other: Mask) -> Mask:
        return self._apply("or", other)

    def __and__(self, other: Mask) -> Mask:
        return self._apply("and", other)

    def __xor__(self, other: Mask) -> Mask:
        return self._apply("xor", other)

    def __invert__(self) -> Mask:
        return self._apply("not")

    def choose(self, yes: Number | float, no: Number | float) -> Number:
        body = self.body
        return Number(body, body.emit("select", body.number_kind, self.value, _value(body, yes), _value(body, no)))


@dataclass(frozen=True)
class Number:
    """An integer or a double in each lane. Doubles round as IEEE 754 says, with no fused operations."""

    body: Body
    value: Value

    def _apply(self, integer: str, real: str, other: Number | float) -> Number:
        body = self.body
        operation = real if body.element == "double" else integer
        return Number(body, body.emit(operation, body.number_kind, self.value, _value(body, other)))

    def _compare(self, integer: str, real: str, other: Number | float) -> Mask:
        body = self.body
        operation = f"fcmp {real}" if body.element == "double" else f"icmp {integer}"
        return Mask(body, body.emit(operation, body.mask_kind, self.value, _value(body, other)))

    def __add__(self, other: Number | float) -> Number:
        return self._apply("add", "fadd", other)

    def __sub__(self, other: Number | float) -> Number:
        return self._apply("sub", "fsub", other)

    def __mul__(self, other: Number | float) -> Number:
        return self._apply("mul", "fmul", other)

    def __truediv__(self, other: Number | float) -> Number:
        """Integers must not be negative, and the quotient is rounded down."""
        return self._apply("udiv", "fdiv", other)

    def __xor__(self, other: Number) -> Number:
        return self._apply("xor", "", other)

    def __and__(self, other: Number | int) -> Number:
        return self._apply("and", "", other)

    def __or__(self, other: Number) -> Number:
        return self._apply("or", "", other)

    def __lt__(self, other: Number | float) -> Mask:
        return self._compare("slt", "olt", other)

    def __gt__(self, other: Number | float) -> Mask:
        return self._compare("sgt", "ogt", other)

    def equals(self, other: Number | float) -> Mask:
        return self._compare("eq", "oeq", other)

    def __neg__(self) -> Number:
        return constant(self.body, 0) - self

    def __abs__(self) -> Number:
        return (self < 0).choose(-self, self)

    def min(self, other: Number | float) -> Number:
        return (self < other).choose(self, other)

    def max(self, other: Number | float) -> Number:
        return (self > other).choose(self, other)

    def looked_up(self, entries: tuple[int, ...]) -> Number:
        """The entry of a table that this number is the index of."""
        return Number(self.body, self.body.emit("look_up", self.body.number_kind, self.value, detail=entries))


def constant(body: Body, number: float) -> Number:
    return Number(body, body.constant(body.number_kind, float(number) if body.element == "double" else int(number)))


def _value(body: Body, number: Number | float) -> Value:
    return (number if isinstance(number, Number) else constant(body, number)).value
