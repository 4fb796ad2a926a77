"""The min-sum family."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Self

from verifier._errors import InputError, whole_number
from verifier._types import Document
from verifier.decoders.entries import exact
from verifier.decoders.model import MessagePassing, read_iterations


@dataclass(frozen=True, kw_only=True, repr=False)
class MinSum(MessagePassing):
    """Min-sum on saturating integers. A check sends max(floor(scale × minimum) - offset, 0)."""

    KINDS: ClassVar = {"min-sum": ("bits", "channel", "offset", "scale", "iterations")}

    bits: int = 6
    channel: int = 4
    offset: int = 0
    scale: Fraction = Fraction(1)
    iterations: int = 100

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        bits = whole_number("bits", entries.get("bits", cls.bits), 2, 16)
        largest = (1 << (bits - 1)) - 1
        channel = whole_number("channel", entries.get("channel", max(1, min(cls.channel, largest // 3))), 1, largest)
        offset = whole_number("offset", entries.get("offset", 0), 0, largest)
        scale = exact(entries.get("scale", 1), "scale")
        if not 0 < scale <= 1 or scale.denominator > 10_000:
            raise InputError(f"scale must be above 0 and at most 1, with at most four decimals, got {entries['scale']}")
        return cls(bits=bits, channel=channel, offset=offset, scale=scale, iterations=read_iterations(entries))

    @property
    def largest(self) -> int:
        return (1 << (self.bits - 1)) - 1
