"""Traced bit planes: Boolean operators on them become a sweep's instructions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_, xor
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.kernels.sweep import Sweep


@dataclass(frozen=True)
class Plane:
    """One bit a lane. Negation is only noted, so every AND, OR and XOR costs one instruction."""

    sweep: Sweep | None = None  # None for a constant
    name: str = "zeroinitializer"
    negated: bool = False

    def value(self, sweep: Sweep) -> str:
        if not self.negated:
            return self.name
        ones = ", ".join(["i64 -1"] * (sweep.lanes // 64))
        return sweep.emit(f"xor {sweep.plane_type} {self.name}, <{ones}>")

    def __invert__(self) -> Plane:
        return Plane(self.sweep, self.name, not self.negated)

    def __and__(self, other: Plane) -> Plane:
        sweep = self.sweep
        if sweep is None:
            return other if self.negated else FALSE
        if other.sweep is None:
            return other & self
        if self.name == other.name:
            return self if self.negated == other.negated else FALSE
        if self.negated and other.negated:
            return ~self._combine(sweep, "or", self.name, other.name)
        return self._combine(sweep, "and", self.value(sweep), other.value(sweep))

    def __or__(self, other: Plane) -> Plane:
        return ~(~self & ~other)

    def __xor__(self, other: Plane) -> Plane:
        if self.sweep is None:
            return ~other if self.negated else other
        if other.sweep is None:
            return other ^ self
        result = self._combine(self.sweep, "xor", self.name, other.name)
        return ~result if self.negated != other.negated else result

    @staticmethod
    def _combine(sweep: Sweep, operation: str, *operands: str) -> Plane:
        return Plane(sweep, sweep.emit(f"{operation} {sweep.plane_type} {', '.join(sorted(operands))}"))


FALSE = Plane()
TRUE = ~FALSE


def any_of(planes: Iterable[Plane]) -> Plane:
    return reduce(or_, planes, FALSE)


def all_of(planes: Iterable[Plane]) -> Plane:
    return reduce(and_, planes, TRUE)


def parity(planes: Iterable[Plane]) -> Plane:
    return reduce(xor, planes, FALSE)
