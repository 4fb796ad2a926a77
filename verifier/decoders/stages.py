"""The parts of a finite alphabet decoder. Messages are levels -s..s, and every rule is stated for a received +C."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from verifier.support.types import Array

# Rows for column weight 3, and planes of rows for column weight 4.
Table = tuple[tuple[Any, ...], ...]
# The weakest triples of a decimation rule, each in descending order. The rule is their upward closure.
Rule = tuple[tuple[int, ...], ...]


class IntegerThreshold(NamedTuple):
    """A `Threshold` with all its numbers multiplied by their common denominator."""

    channel: int
    levels: list[int]
    thresholds: list[int]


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

    def in_integers(self) -> IntegerThreshold:
        scale = math.lcm(*(value.denominator for value in (self.channel, *self.levels, *self.thresholds)))
        levels, thresholds = ([int(value * scale) for value in values] for values in (self.levels, self.thresholds))
        return IntegerThreshold(int(self.channel * scale), levels, thresholds)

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
    # The tables from the second iteration of a round on, if they differ. The last goes on.
    later: tuple[Table, ...] = ()

    @property
    def tables(self) -> tuple[Table, ...]:
        return (self.table, *self.later)


@dataclass(frozen=True)
class Stage:
    table: Table
    iterations: int
    decimation: Decimation | None = None
    # The rule behind `table`, if it has one; it extends the stage to other column weights.
    threshold: Threshold | None = None
    # The same two from the second iteration on, if they differ. The last go on.
    later: tuple[tuple[Table, Threshold | None], ...] = ()

    @property
    def bit_rules(self) -> tuple[tuple[Table, Threshold | None], ...]:
        return ((self.table, self.threshold), *self.later)

    @property
    def tables(self) -> tuple[Table, ...]:
        return tuple(table for table, _ in self.bit_rules)


def as_table(entries: Array) -> Table:
    return tuple(as_table(part) if part.ndim > 1 else tuple(part.tolist()) for part in entries)


def inputs_of(table: Table) -> int:
    return 3 if isinstance(table[0][0], tuple) else 2


def look(table: Table, *messages: int) -> int:
    entry: Any = table
    for message in messages:
        entry = entry[message + len(table) // 2]
    return int(entry)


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
