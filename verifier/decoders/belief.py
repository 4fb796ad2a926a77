"""Belief propagation."""

from dataclasses import dataclass
from typing import ClassVar, Self

from verifier.decoders.entries import exact
from verifier.decoders.model import ENDING_KEYS, MessagePassing, read_iterations
from verifier.decoders.schedule import SCHEDULE_KEYS, Schedule
from verifier.graph.code import Code
from verifier.support.errors import InputError
from verifier.support.types import Document

# Odds saturate at a log-likelihood ratio of 37.4, where tanh reaches 1 in double precision.
MAX_ODDS = 2.0**54
# So many saturated odds can be multiplied without overflow.
SAFE_FACTORS = 18


@dataclass(frozen=True, kw_only=True, repr=False)
class BeliefPropagation(MessagePassing):
    """Sum-product for an assumed crossover probability `p`, on the odds that a received bit is wrong."""

    KINDS: ClassVar = {"bp": ("p", "iterations", *SCHEDULE_KEYS, *ENDING_KEYS)}
    TAKES_SOFT_INPUT: ClassVar = True

    p: float = 0.001
    iterations: int = 100

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        p = float(exact(entries.get("p", cls.p), "p"))
        if not 1e-15 <= p < 0.5:
            raise InputError(f"p, the assumed crossover probability, must be from 1e-15 to below 0.5, got {p}")
        return cls(p=p, iterations=read_iterations(entries), schedule=Schedule.read(entries))

    def unmet_requirement(self, code: Code) -> str | None:
        heavy = code.column_weights.max() > 2 * SAFE_FACTORS
        return f"needs column weights of at most {2 * SAFE_FACTORS}" if heavy else None

    def reason_against_bound(self, code: Code) -> str | None:
        return "its floating-point check rule is not bounded by the least message"

    def picoseconds_an_edge(self, code: Code) -> int:
        return 3000

    @property
    def channel_odds(self) -> float:
        return self.p / (1 - self.p)
