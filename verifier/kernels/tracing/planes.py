"""Traced bit planes. A *plane* is a vector with one bit for each lane. Its Boolean operators become instructions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_, xor

from verifier.kernels.tracing.instructions import Body, Value


@dataclass(frozen=True)
class Plane:
    """One bit a lane. Negation is only noted, so every AND, OR and XOR costs one instruction."""

    body: Body | None = None  # None for a constant
    source: Value = -1
    negated: bool = False

    def value(self, body: Body) -> Value:
        if self.body is None:
            return body.constant(body.plane_kind, -1 if self.negated else 0)
        return body.emit("not", body.plane_kind, self.source) if self.negated else self.source

    def __invert__(self) -> Plane:
        return Plane(self.body, self.source, not self.negated)

    def __and__(self, other: Plane) -> Plane:
        body = self.body
        if body is None:
            return other if self.negated else FALSE
        if other.body is None:
            return other & self
        if self.source == other.source:
            return self if self.negated == other.negated else FALSE
        if self.negated and other.negated:
            return ~self._combine(body, "or", self.source, other.source)
        return self._combine(body, "and", self.value(body), other.value(body))

    def __or__(self, other: Plane) -> Plane:
        return ~(~self & ~other)

    def __xor__(self, other: Plane) -> Plane:
        if self.body is None:
            return ~other if self.negated else other
        if other.body is None:
            return other ^ self
        result = self._combine(self.body, "xor", self.source, other.source)
        return ~result if self.negated != other.negated else result

    @staticmethod
    def _combine(body: Body, operation: str, *operands: Value) -> Plane:
        return Plane(body, body.emit(operation, body.plane_kind, *sorted(operands)))


FALSE = Plane()
TRUE = ~FALSE


def any_of(planes: Iterable[Plane]) -> Plane:
    return reduce(or_, planes, FALSE)


def all_of(planes: Iterable[Plane]) -> Plane:
    return reduce(and_, planes, TRUE)


def parity(planes: Iterable[Plane]) -> Plane:
    return reduce(xor, planes, FALSE)
