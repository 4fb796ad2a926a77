"""A formula on intervals: terms for the ends of an interval that holds all its values.

The decoder does not know which codeword was sent. Seen from the value that was sent, a bit that sent 0 applies a
formula f, and a bit that sent 1 applies its *mirror image* -f(-x). An interval here holds the results of both.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import product

from verifier.formulas.expression import names_in
from verifier.formulas.facts import FALLS, are_equal, direction, is_at_least, mirrored
from verifier.formulas.terms import Range, Term, build, substituted


@dataclass(frozen=True)
class Interval:
    """The numbers from -`down` to `up`. In this form, negating an interval only swaps its ends.

    So a rule that is symmetric in sign is written for `up` alone. Applied to the negated inputs, it gives `down`.
    """

    up: Term
    down: Term

    @classmethod
    def exactly(cls, value: Term) -> Interval:
        return cls(value, -value)

    @property
    def low(self) -> Term:
        return -self.down

    def __neg__(self) -> Interval:
        return Interval(self.down, self.up)

    def __add__(self, other: Interval) -> Interval:
        return Interval(self.up + other.up, self.down + other.down)

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def without(self, part: Interval) -> Interval:
        """The sum of the other parts, if this interval is a sum of intervals. A difference would widen."""
        return Interval(self.up - part.up, self.down - part.down)

    def meet(self, other: Interval) -> Interval:
        return Interval(self.up.min(other.up), self.down.min(other.down))

    def clipped(self, limits: Range) -> Interval:
        return Interval(self.up.clipped(limits), self.down.clipped(Range(-limits.high, -limits.low)))

    def known_within(self, limits: Range) -> Interval:
        return Interval(self.up.known_within(limits), self.down.known_within(Range(-limits.high, -limits.low)))


def _hull(values: list[Term]) -> tuple[Term, Term]:
    return reduce(Term.min, values), reduce(Term.max, values)


@lru_cache(maxsize=64)
def _extremes_of_runs(entries: tuple[int, ...], extreme: Callable[[tuple[int, ...]], int]) -> tuple[int, ...]:
    """The extreme of the run that starts at each entry: for runs of 1, then of 2, of 4, and so on."""
    lengths = [1 << level for level in range(len(entries).bit_length())]
    return tuple(extreme(entries[start : start + length]) for length in lengths for start in range(len(entries)))


class _Ends:
    """The lowest and the highest value of terms, on a box of inputs that lies within their variables' ranges."""

    def __init__(self, box: Mapping[str, Interval]) -> None:
        self.box = box
        self._known: dict[Term, tuple[Term, Term]] = {}

    def __call__(self, term: Term) -> tuple[Term, Term]:
        if term not in self._known:
            ways = {name: direction(term, name) for name in names_in(term)}
            if None in ways.values():
                low, high = self._by_operation(term)
                self._known[term] = low.clipped(term.range), high.clipped(term.range)
            else:
                self._known[term] = self._corner(term, ways, highest=False), self._corner(term, ways, highest=True)
        return self._known[term]

    def _corner(self, term: Term, ways: Mapping[str, int | None], *, highest: bool) -> Term:
        corner = {
            name: self.box[name].low if (way == FALLS) == highest else self.box[name].up for name, way in ways.items()
        }
        return substituted(term, corner)

    def _of_selection(self, term: Term) -> tuple[Term, Term]:
        (low, high), (yes_low, yes_high), (no_low, no_high) = map(self, term.operands)
        if term.operands[0].is_flag:
            surely, possibly = low, high
        else:
            surely, possibly = (low > 0) | (high < 0), (low < 0) | (high > 0)
        return (
            surely.choose(yes_low, possibly.choose(yes_low.min(no_low), no_low)),
            surely.choose(yes_high, possibly.choose(yes_high.max(no_high), no_high)),
        )

    def _of_look_up(self, term: Term) -> tuple[Term, Term]:
        first, last = self(term.operands[0])
        start, entries = term.operands[0].low, term.value[term.operands[0].low : term.operands[0].high + 1]
        if list(entries) in (sorted(entries), sorted(entries, reverse=True)):
            return _hull([build("look_up", end, value=term.value) for end in (first, last)])
        # Two runs of entries, whose length is a power of 2, cover any range. Each length has a table of its runs.
        size, span = len(entries), (last - first).max(0)
        levels = [count.bit_length() - 1 for count in range(1, size + 1)]
        table_start = build("look_up", span, value=tuple(level * size for level in levels)) - start
        run = build("look_up", span, value=tuple((1 << level) - 1 for level in levels))
        places = (table_start + first, table_start + last - run)
        low, high = (
            [build("look_up", place, value=_extremes_of_runs(entries, extreme)) for place in places]
            for extreme in (min, max)
        )
        return low[0].min(low[1]), high[0].max(high[1])

    def _by_operation(self, term: Term) -> tuple[Term, Term]:
        """For a term that is not monotone. It is exact on single points, and may be wide otherwise."""
        if term.operation == "select":
            return self._of_selection(term)
        if term.operation == "look_up":
            return self._of_look_up(term)
        (low, high), (other_low, other_high) = self(term.operands[0]), self(term.operands[-1])
        match term.operation:
            case "negate":
                return -high, -low
            case "abs":
                return low.max(-high).max(0), high.max(-low)
            case "add" | "min" | "max" | "and" | "or":
                return build(term.operation, low, other_low), build(term.operation, high, other_high)
            case "subtract":
                return low - other_high, high - other_low
            case "less":
                return high < other_low, low < other_high
            case "equal":
                return low.equals(other_high) & high.equals(other_low), ~((high < other_low) | (other_high < low))
        assert term.operation in ("multiply", "divide", "shift_left", "shift_right")
        lowest, highest = _hull(
            [build(term.operation, *corner) for corner in product((low, high), (other_low, other_high))]
        )
        if term.operation == "divide":  # a divisor that may have either sign may also be 1 or -1
            straddles = (other_low < 1) & (other_high > -1)
            return straddles.choose(term.low, lowest), straddles.choose(term.high, highest)
        return lowest, highest


def plain_interval(term: Term, box: Mapping[str, Interval]) -> Interval:
    """The values of one formula, without its mirror image."""
    low, high = _Ends(box)(term)
    return Interval(high, -low)


def highest(term: Term, box: Mapping[str, Interval], unsigned: tuple[str, ...]) -> Term:
    """The most that a formula or its mirror image gives."""
    image, ends = mirrored(term, unsigned), _Ends(box)
    if are_equal(term, image) or is_at_least(term, image):
        return ends(term)[1]
    if is_at_least(image, term):
        return ends(image)[1]
    return ends(term)[1].max(ends(image)[1])


def interval_of(term: Term, box: Mapping[str, Interval], unsigned: tuple[str, ...]) -> Interval:
    """The values of a formula and of its mirror image."""
    negated = {name: interval if name in unsigned else -interval for name, interval in box.items()}
    return Interval(highest(term, box, unsigned), highest(term, negated, unsigned))
