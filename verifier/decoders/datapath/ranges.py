"""The range of every number in a datapath, on any word. The ranges choose the kernel's integers."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from verifier.decoders.datapath.definition import Arithmetic
from verifier.formulas.expression import LARGEST, Expression
from verifier.formulas.facts import tightened
from verifier.formulas.sums import is_sum_of, with_difference
from verifier.formulas.terms import Overflow, Range, Term, substituted, terms_of, variable
from verifier.graph.code import Code
from verifier.support.abandon import check_abandoned

# Ranges that still grow after so many turns are doubled at each further turn, which ends soon either way.
_PATIENT_TURNS = 300
_NARROWINGS = 3


class Shape(NamedTuple):
    """All that the ranges need to know of a code."""

    degrees: Range
    check_degree: int
    # The longest chain of check nodes, each of which waits for the one before, in an iteration.
    depth: int
    has_isolated_bits: bool

    @classmethod
    def of(cls, code: Code, arithmetic: Arithmetic) -> "Shape":
        degrees, schedule = np.delete(code.column_weights, list(code.shortened)), arithmetic.schedule
        depth = int(schedule.depths(code).max()) if schedule.layered else 1
        limits = Range(int(degrees[degrees > 0].min()), int(degrees.max()))
        return cls(limits, int(code.row_weights.max()), depth, bool((degrees == 0).any()))


@dataclass(frozen=True)
class Ranges:
    """`extrinsic` is `posterior - old`. `partial` is a flooding total before an addition, and `total` is any total."""

    posterior: Range
    extrinsic: Range
    sent: Range
    magnitude: Range
    message: Range
    new: Range
    partial: Range
    total: Range
    # Whether the posterior is always `received` plus the bit's incoming messages. That bounds it far better.
    is_exact: bool

    def changed(self, change: Callable[[str, Range], Range]) -> "Ranges":
        names = [each.name for each in fields(self) if each.name != "is_exact"]
        return Ranges(**{name: change(name, getattr(self, name)) for name in names}, is_exact=self.is_exact)


class Typing:
    """Turns a datapath's formulas into terms."""

    def __init__(self, arithmetic: Arithmetic, shape: Shape) -> None:
        self.arithmetic, self.shape = arithmetic, shape
        self.received = Range.around_zero(arithmetic.channel)
        self.all_iterations = Range(1, arithmetic.iterations)

    @cached_property
    def expressions(self) -> dict[str, Expression]:
        """The formulas, with the variable `extrinsic` in place of `posterior - old`."""
        parsed = self.arithmetic.expressions.items()
        return {key: with_difference(expression, "posterior", "old", "extrinsic") for key, expression in parsed}

    def variables(self, key: str, ranges: Ranges, iterations: Range) -> dict[str, Term]:
        degrees = self.shape.degrees
        if key == "posterior" and self.shape.has_isolated_bits and not self.arithmetic.schedule.layered:
            degrees = Range(0, degrees.high)
        limits = {
            **{name: getattr(ranges, name) for name in ("posterior", "extrinsic", "sent", "message", "new")},
            "old": ranges.new,
            "last": ranges.sent,
            "a": ranges.magnitude,
            "b": ranges.magnitude,
            "total": ranges.partial if key == "add" else ranges.total,
            "received": self.received,
            "degree": degrees,
            "iteration": iterations,
        }
        return {name: variable(name, each) for name, each in limits.items()}

    def term(self, key: str, ranges: Ranges, iterations: Range | None = None) -> Term:
        expression = self.expressions[key]
        values = self.variables(key, ranges, iterations or self.all_iterations)
        return tightened(terms_of(expression, values)[expression])


class _Growth(Typing):
    """Follows the ranges from turn to turn. Each holds its number's values so far."""

    def _exact_sum(self, new: Range, count: int) -> Range:
        return Range(self.received.low + count * new.low, self.received.high + count * new.high)

    def _with_extrinsic(self, ranges: Ranges) -> Ranges:
        if ranges.is_exact:
            return replace(ranges, extrinsic=self._exact_sum(ranges.new, self.shape.degrees.high - 1))
        posterior, new = ranges.posterior, ranges.new
        return replace(ranges, extrinsic=Range(posterior.low - new.high, posterior.high - new.low))

    def start(self) -> Ranges:
        # A variable with a single value would be taken for a constant, and hide what a formula does with it.
        unit, received = Range(-1, 1), self.received
        return self._with_extrinsic(Ranges(received, received, unit, Range(0, 1), unit, unit, received, received, True))

    def _check_node(self, ranges: Ranges, base: Ranges) -> Ranges:
        ranges = replace(ranges, sent=base.sent.joined(self.term("to_check", ranges).range))
        ranges = replace(ranges, magnitude=Range(0, max(ranges.sent.magnitude, self.arithmetic.empty_fold or 0)))
        for _ in range(self.shape.check_degree - 2):
            folded = ranges.magnitude.joined(self.term("combine", ranges).range)
            if folded == ranges.magnitude:
                break
            ranges = replace(ranges, magnitude=folded)
        ranges = replace(ranges, message=ranges.magnitude.symmetric)
        return replace(ranges, new=base.new.joined(self.term("to_bit", ranges).range))

    def _summed(self, ranges: Ranges) -> Ranges:
        ranges = replace(ranges, total=self.received)
        for _ in range(self.shape.degrees.high):
            ranges = replace(ranges, partial=ranges.total)
            ranges = replace(ranges, total=ranges.total.joined(self.term("add", ranges).range))
        return ranges

    def turn(self, ranges: Ranges, base: Ranges) -> Ranges:
        """The ranges of `base`, joined with all that one turn can make of `ranges`."""
        check_abandoned()
        ranges = self._check_node(ranges, base)
        if self.arithmetic.schedule.layered:
            posterior = self.term("posterior", ranges)
            whole = substituted(posterior, {"sent": self.term("to_check", ranges)})
            adds_exactly = is_sum_of(whole, "extrinsic", "new")
        else:
            ranges = self._summed(ranges)
            posterior = self.term("posterior", ranges)
            adds_exactly = is_sum_of(self.term("add", ranges), "total", "new") and is_sum_of(posterior, "total")
        ranges = replace(ranges, is_exact=ranges.is_exact and adds_exactly)
        if ranges.is_exact:
            posterior = posterior.known_within(self._exact_sum(ranges.new, self.shape.degrees.high))
        return self._with_extrinsic(replace(ranges, posterior=base.posterior.joined(posterior.range)))

    def finished(self, ranges: Ranges) -> Ranges:
        """On intervals, an exact sum is not clipped. So it needs the room for all its messages at their limits."""
        if not ranges.is_exact:
            return ranges
        return replace(ranges, posterior=self._exact_sum(ranges.new, self.shape.degrees.high))


def _doubled(before: Ranges, after: Ranges) -> Ranges:
    def change(name: str, limits: Range) -> Range:
        if limits.magnitude > LARGEST // 2:
            raise Overflow
        return limits if limits == getattr(before, name) else Range(2 * limits.low, 2 * limits.high)

    return after.changed(change)


def _grown(growth: _Growth) -> Ranges:
    # A number can grow once for each link of a chain. A flooding kernel also sends after its last iteration.
    turns, ranges = growth.arithmetic.iterations * growth.shape.depth + 1, growth.start()
    for _ in range(min(turns, _PATIENT_TURNS)):
        before, ranges = ranges, growth.turn(ranges, ranges)
        if ranges == before:
            return ranges
    if turns <= _PATIENT_TURNS:
        return ranges
    while not _holds(ranges, after := growth.turn(ranges, ranges)):
        ranges = _doubled(ranges, after)
    ranges = after
    for _ in range(_NARROWINGS):  # doubling overshoots a limit, and turns on valid ranges give valid ones
        ranges = growth.turn(ranges, growth.start())
    return ranges


def _holds(outer: Ranges, inner: Ranges) -> bool:
    return outer == inner.changed(lambda name, limits: limits.joined(getattr(outer, name)))


def find_ranges(arithmetic: Arithmetic, shape: Shape) -> Ranges:
    """Raise `Overflow` unless all numbers are shown to fit."""
    growth = _Growth(arithmetic, shape)
    return growth.finished(_grown(growth))
