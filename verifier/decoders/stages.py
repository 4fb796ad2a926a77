"""The parts of a finite alphabet decoder. Messages are levels -s..s, and every rule is stated for a received +C."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement

Table = tuple[tuple[int, ...], ...]
# The weakest triples of a decimation rule, each in descending order. The rule is their upward closure.
Rule = tuple[tuple[int, ...], ...]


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
