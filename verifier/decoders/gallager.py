"""Gallager's decoders A and B."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from verifier.decoders.entries import by_iteration, one_or_all
from verifier.decoders.model import ENDING_KEYS, NO_PUNCTURED, MessagePassing, read_iterations
from verifier.decoders.schedule import SCHEDULE_KEYS, Schedule
from verifier.graph.code import Code
from verifier.support.errors import whole_number
from verifier.support.types import Document


@dataclass(frozen=True, kw_only=True, repr=False)
class Gallager(MessagePassing):
    """A bit sends the opposite of what it received when enough of its other checks say so."""

    KINDS: ClassVar = {
        "gallager-a": ("iterations", *SCHEDULE_KEYS, *ENDING_KEYS),
        "gallager-b": ("threshold", "iterations", *SCHEDULE_KEYS, *ENDING_KEYS),
    }

    variant: Literal["a", "b"]
    # A tuple holds a value for each iteration.
    threshold: int | tuple[int, ...] | None = None
    iterations: int = 100

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        threshold = entries.get("threshold")
        if threshold is not None:
            threshold = one_or_all(
                by_iteration(threshold, lambda v, where: whole_number(where, v, 1, 1000), "threshold")
            )
        return cls(
            variant="a" if kind == "gallager-a" else "b",
            threshold=threshold,
            iterations=read_iterations(entries),
            schedule=Schedule.read(entries),
        )

    @property
    def kind(self) -> str:
        return f"gallager-{self.variant}"

    def unmet_requirement(self, code: Code) -> str | None:
        return NO_PUNCTURED if code.punctured else None

    def definition(self) -> Document:
        return {key: value for key, value in super().definition().items() if key != "variant"}

    @property
    def thresholds(self) -> tuple[int | None, ...]:
        """By iteration; the last goes on for ever."""
        return self.threshold if isinstance(self.threshold, tuple) else (self.threshold,)

    def votes_needed(self, degree: int, threshold: int | None) -> int:
        if self.variant == "a":
            return max(degree - 1, 1)
        return threshold or degree // 2 + 1
