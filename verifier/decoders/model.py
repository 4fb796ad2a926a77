"""Decoders as frozen data. Messages are levels -s..s, and every rule is stated for a received +C."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple

from verifier._types import Bits

Table = tuple[tuple[int, ...], ...]
# The weakest triples of a decimation rule, each in descending order. The rule is their upward closure.
Rule = tuple[tuple[int, ...], ...]
Outcome = Literal["corrected", "miscorrected", "unconverged"]
OUTCOMES: tuple[Outcome, ...] = ("corrected", "miscorrected", "unconverged")

MAX_STAGES = 255
MAX_ITERATIONS = 10_000


class Decoding(NamedTuple):
    """How one pattern ended: `stage` is the last one entered, from 1, and `iterations` counts all stages."""

    bits: Bits
    outcome: Outcome
    stage: int
    iterations: int


@dataclass(frozen=True)
class Threshold:
    """The linear-threshold rule Q(C + m1 + m2 + ...), for any column weight."""

    channel: Fraction
    levels: tuple[Fraction, ...]
    thresholds: tuple[Fraction, ...]

    def send(self, *messages: int) -> int:
        total = self.channel + sum(self.levels[abs(m) - 1] * (1 if m > 0 else -1) for m in messages if m)
        level = sum(abs(total) >= threshold for threshold in self.thresholds)
        return level if total > 0 else -level

    def table(self) -> Table:
        alphabet = range(-len(self.levels), len(self.levels) + 1)
        return tuple(tuple(self.send(a, b) for b in alphabet) for a in alphabet)


@dataclass(frozen=True)
class Decimation:
    table: Table
    first_after: int
    first_rule: Rule
    every: int
    rule: Rule
    # Counts the first round; None means until nothing more is decimated.
    max_rounds: int | None = None


@dataclass(frozen=True)
class Stage:
    table: Table
    iterations: int
    decimation: Decimation | None = None
    # The rule behind `table`, if it has one; it extends the stage to other column weights.
    threshold: Threshold | None = None


@dataclass(frozen=True, kw_only=True)
class Decoder:
    """A decoder's definition. Make one with `load_decoder`."""

    name: str = field(default="decoder", compare=False)
    description: str = field(default="", compare=False)
    # The built-in name or path that `load_decoder` took; None for a decoder from memory.
    source: str | None = field(default=None, compare=False)
    # Remarks on how its file was read.
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def stage_count(self) -> int:
        return 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Faid(Decoder):
    """Stages of finite alphabet decoders. Each starts afresh, and the first zero syndrome ends the decoding."""

    stages: tuple[Stage, ...]
    # The decision's weights of the received bit and of the levels 1..s.
    channel_weight: int
    level_weights: tuple[int, ...]

    def __repr__(self) -> str:
        return f"<Faid {self.name!r}: {len(self.stages)} stages>"

    @property
    def stage_count(self) -> int:
        return len(self.stages)

    @property
    def any_column_weight(self) -> bool:
        return all(stage.threshold and not stage.decimation for stage in self.stages)

    def weight(self, level: int) -> int:
        """What a message of this level adds to the decision's sum."""
        return 0 if level == 0 else self.level_weights[abs(level) - 1] * (1 if level > 0 else -1)


@dataclass(frozen=True, kw_only=True)
class MinSum(Decoder):
    """Min-sum on saturating integers. A check sends max(floor(scale × minimum) - offset, 0)."""

    bits: int = 6
    channel: int = 4
    offset: int = 0
    scale: Fraction = Fraction(1)
    iterations: int = 100

    @property
    def largest(self) -> int:
        return (1 << (self.bits - 1)) - 1


@dataclass(frozen=True, kw_only=True)
class Gallager(Decoder):
    """A bit sends the opposite of what it received when enough of its other checks say so."""

    variant: Literal["a", "b"]
    threshold: int | None = None
    iterations: int = 100

    def votes_needed(self, degree: int) -> int:
        if self.variant == "a":
            return max(degree - 1, 1)
        return self.threshold or degree // 2 + 1


@dataclass(frozen=True, kw_only=True)
class BeliefPropagation(Decoder):
    """Sum-product for an assumed crossover probability `p`, on the odds that a received bit is wrong."""

    p: float = 0.001
    iterations: int = 100

    @property
    def channel_odds(self) -> float:
        return self.p / (1 - self.p)


# Odds saturate at a log-likelihood ratio of 37.4, where tanh reaches 1 in double precision.
MAX_ODDS = 2.0**54
# So many saturated odds can be multiplied without overflow.
SAFE_FACTORS = 18


def in_rule(rule: Rule, messages: tuple[int, ...]) -> bool:
    ordered = sorted(messages, reverse=True)
    return any(all(m >= least for m, least in zip(ordered, triple, strict=True)) for triple in rule)


def all_triples(s: int) -> Rule:
    return tuple(combinations_with_replacement(range(s, -s - 1, -1), 3))


def closure(rule: Rule, s: int) -> Rule:
    """Every unordered triple that the rule decimates on: the paper's Ξ."""
    return tuple(triple for triple in all_triples(s) if in_rule(rule, triple))


def weakest(triples: Rule) -> Rule:
    """The fewest triples with the same upward closure."""
    kept: Rule = ()
    for triple in sorted({tuple(sorted(triple, reverse=True)) for triple in triples}, key=sum):
        if not in_rule(kept, triple):
            kept += (triple,)
    return tuple(sorted(kept, reverse=True))
