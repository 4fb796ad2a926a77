"""Gallager's decoders A and B."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from verifier._errors import whole_number
from verifier._types import Document
from verifier.decoders.model import MessagePassing, read_iterations


@dataclass(frozen=True, kw_only=True, repr=False)
class Gallager(MessagePassing):
    """A bit sends the opposite of what it received when enough of its other checks say so."""

    KINDS: ClassVar = {"gallager-a": ("iterations",), "gallager-b": ("threshold", "iterations")}

    variant: Literal["a", "b"]
    threshold: int | None = None
    iterations: int = 100

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        threshold = entries.get("threshold")
        threshold = None if threshold is None else whole_number("threshold", threshold, 1, 1000)
        return cls(
            variant="a" if kind == "gallager-a" else "b", threshold=threshold, iterations=read_iterations(entries)
        )

    @property
    def kind(self) -> str:
        return f"gallager-{self.variant}"

    def definition(self) -> Document:
        return {key: value for key, value in super().definition().items() if key != "variant"}

    def votes_needed(self, degree: int) -> int:
        if self.variant == "a":
            return max(degree - 1, 1)
        return self.threshold or degree // 2 + 1
