"""Traced numbers: arithmetic on them becomes a sweep's instructions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.kernels.sweep import Sweep


@dataclass(frozen=True)
class Mask:
    """The outcome of a comparison in each lane."""

    sweep: Sweep
    name: str

    def choose(self, yes: Number | float, no: Number | float) -> Number:
        sweep = self.sweep
        values = (f"{sweep.number_type} {_number(sweep, value).name}" for value in (yes, no))
        return Number(sweep, sweep.emit(f"select {sweep.mask_type} {self.name}, {', '.join(values)}"))


@dataclass(frozen=True)
class Number:
    """An integer or a double in each lane. Doubles round as IEEE 754 says, with no fused operations."""

    sweep: Sweep
    name: str

    def _apply(self, integer: str, real: str, other: Number | float) -> str:
        operation = real if self.sweep.element == "double" else integer
        return self.sweep.emit(f"{operation} {self.sweep.number_type} {self.name}, {_number(self.sweep, other).name}")

    def __add__(self, other: Number | float) -> Number:
        return Number(self.sweep, self._apply("add", "fadd", other))

    def __sub__(self, other: Number | float) -> Number:
        return Number(self.sweep, self._apply("sub", "fsub", other))

    def __mul__(self, other: Number | float) -> Number:
        return Number(self.sweep, self._apply("mul", "fmul", other))

    def __truediv__(self, other: Number | float) -> Number:
        """Integers must not be negative, and the quotient is rounded down."""
        return Number(self.sweep, self._apply("udiv", "fdiv", other))

    def __xor__(self, other: Number) -> Number:
        return Number(self.sweep, self._apply("xor", "", other))

    def __lt__(self, other: Number | float) -> Mask:
        return Mask(self.sweep, self._apply("icmp slt", "fcmp olt", other))

    def __gt__(self, other: Number | float) -> Mask:
        return Mask(self.sweep, self._apply("icmp sgt", "fcmp ogt", other))

    def __neg__(self) -> Number:
        return self.sweep.constant(0) - self

    def __abs__(self) -> Number:
        return (self < 0).choose(-self, self)

    def min(self, other: Number | float) -> Number:
        return (self < other).choose(self, other)

    def max(self, other: Number | float) -> Number:
        return (self > other).choose(self, other)


def _number(sweep: Sweep, value: Number | float) -> Number:
    return value if isinstance(value, Number) else sweep.constant(value)
