"""A *term* is an expression that knows its range, because its variables know theirs.

Terms are simplified as they are built, and equal terms are one object. So a limit that is out of reach costs nothing,
and a term that could overflow cannot be built.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from verifier.formulas.expression import LARGEST, MOST_SHIFT, Expression, Operation, in_order


class Overflow(ArithmeticError):
    """A number might not fit 64 bits."""


class Range(NamedTuple):
    """The whole numbers from `low` to `high`."""

    low: int
    high: int

    @classmethod
    def around_zero(cls, magnitude: int) -> Range:
        return cls(-magnitude, magnitude)

    @property
    def magnitude(self) -> int:
        return max(-self.low, self.high)

    @property
    def symmetric(self) -> Range:
        return Range.around_zero(self.magnitude)

    def joined(self, other: Range) -> Range:
        return Range(min(self.low, other.low), max(self.high, other.high))

    def holds(self, other: Range) -> bool:
        return self.low <= other.low and other.high <= self.high


class Term(Expression):
    """Its operators build further terms. `==` tells whether two terms are the same; `equals` is the operation."""

    __slots__ = ("high", "low")

    low: int
    high: int

    @property
    def range(self) -> Range:
        return Range(self.low, self.high)

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"

    @property
    def is_flag(self) -> bool:
        return self.low >= 0 and self.high <= 1

    def __add__(self, other: Term | int) -> Term:
        return build("add", self, other)

    def __sub__(self, other: Term | int) -> Term:
        return build("subtract", self, other)

    def __xor__(self, other: Term | int) -> Term:
        return build("xor", self, other)

    def __and__(self, other: Term) -> Term:
        return build("and", self, other)

    def __or__(self, other: Term) -> Term:
        return build("or", self, other)

    def __invert__(self) -> Term:
        return self.equals(0)

    def __neg__(self) -> Term:
        return build("negate", self)

    def __abs__(self) -> Term:
        return build("abs", self)

    def __lt__(self, other: Term | int) -> Term:
        return build("less", self, other)

    def __gt__(self, other: Term | int) -> Term:
        return build("less", other, self)

    def __bool__(self) -> bool:
        raise TypeError("a term has no truth value; use `choose`")

    def equals(self, other: Term | int) -> Term:
        return build("equal", self, other)

    def min(self, other: Term | int) -> Term:
        return build("min", self, other)

    def max(self, other: Term | int) -> Term:
        return build("max", self, other)

    def choose(self, yes: Term | int, no: Term | int) -> Term:
        return build("select", self, yes, no)

    def clipped(self, limits: Range) -> Term:
        return self.max(limits.low).min(limits.high)

    def known_within(self, limits: Range) -> Term:
        """The same term with a narrower range, which the caller has shown by other means."""
        low, high = max(self.low, limits.low), min(self.high, limits.high)
        return _interned(self.operation, self.operands, self.value, low, high) if low <= high else self


_terms: WeakValueDictionary[tuple[Any, ...], Term] = WeakValueDictionary()


def _interned(operation: Operation, operands: tuple[Term, ...], value: Any, low: int, high: int) -> Term:
    if max(-low, high) > LARGEST:
        raise Overflow
    if low == high:
        operation, operands, value = "constant", (), low
    key = (operation, operands, value, low, high)
    if (term := _terms.get(key)) is None:
        term = Term(operation, operands, value)
        term.low, term.high = low, high
        _terms[key] = term
    return term


def constant(value: int) -> Term:
    return _interned("constant", (), value, value, value)


def variable(name: Any, limits: Range) -> Term:
    return _interned("variable", (), name, *limits)


# Each of these is monotone in either operand while the other is fixed, so its extremes lie at the corners.
AT_CORNERS: dict[Operation, Callable[[int, int], int]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.floordiv,
    "shift_left": operator.lshift,
    "shift_right": operator.rshift,
    "min": min,
    "max": max,
    "less": lambda left, right: int(left < right),
    "and": min,
    "or": max,
}


def _range(operation: Operation, operands: Sequence[Term], value: Any) -> Range:
    first, last = operands[0], operands[-1]
    if operation in AT_CORNERS:
        ends = [last.low, last.high]
        if operation == "divide":
            ends = [end for end in (*ends, -1, 1) if end and last.low <= end <= last.high]
        corners = [AT_CORNERS[operation](*corner) for corner in product(first.range, ends)]
        return Range(min(corners), max(corners))
    if operation == "negate":
        return Range(-first.high, -first.low)
    if operation == "abs":
        return Range(0, first.range.magnitude)
    if operation == "equal":
        may_be = first.low <= last.high and last.low <= first.high
        return Range(int(may_be and first.is_constant and last.is_constant), int(may_be))
    if operation == "select":
        return operands[1].range.joined(last.range)
    if operation == "look_up":
        entries = value[first.low : first.high + 1]
        return Range(min(entries), max(entries))
    if first.is_constant and last.is_constant:
        return Range(first.low ^ last.low, first.low ^ last.low)
    span = 1 << max(first.high, last.high, ~first.low, ~last.low).bit_length()
    return Range(-span if min(first.low, last.low) < 0 else 0, span - 1)


def _negated(term: Term) -> Term | None:
    """The negative of a term, if that needs no operation."""
    if term.is_constant:
        return constant(-term.low)
    return term.operands[0] if term.operation == "negate" else None


def _sum(operation: Operation, left: Term, right: Term) -> Term | None:
    adds = operation == "add"
    if right.range == (0, 0):
        return left
    if left.range == (0, 0):
        return right if adds else -right
    if left.operation == right.operation == "negate":
        return -build(operation, left.operands[0], right.operands[0])
    if right.operation == "negate":
        return left - right.operands[0] if adds else left + right.operands[0]
    if adds and left.operation == "negate":
        return right - left.operands[0]
    return None


def _extreme(operation: Operation, left: Term, right: Term) -> Term | None:
    if left is right or left.high <= right.low:
        return left if operation == "min" else right
    if right.high <= left.low:
        return right if operation == "min" else left
    if left.is_constant:
        return build(operation, right, left)
    if right.is_constant and left.operation in ("min", "max") and left.operands[1].is_constant:
        inner, limit = left.operands
        if left.operation == operation:
            return build(operation, inner, build(operation, limit, right)).known_within(
                _range(operation, (left, right), None)
            )
        if operation == "max":  # one order of the two limits makes equal clips the same term
            return inner.max(right).min(limit)
    return None


def _product(left: Term, right: Term) -> Term | None:
    for factor, other in ((left, right), (right, left)):
        # Processors are slow to multiply bytes, and a sign needs no multiplication.
        if factor.range.magnitude <= 1:
            return (factor < 0).choose(-other, factor.equals(0).choose(0, other))
    return None


def _comparison(operation: Operation, left: Term, right: Term) -> Term | None:
    if left is right:
        return constant(int(operation == "equal"))
    if "negate" in (left.operation, right.operation):
        plain_left, plain_right = _negated(left), _negated(right)
        if plain_left is not None and plain_right is not None:
            return build(operation, plain_right, plain_left)
    if right.range == (0, 0):
        if operation == "equal" and left.operation == "equal" and left.operands[1] is right:
            return left.operands[0] if left.operands[0].is_flag else None
        # Clipping to a sign, or to any range around 0, keeps the comparison with 0.
        if left.operation in ("min", "max") and left.low < 0 < left.high and left.operands[1].is_constant:
            return build(operation, left.operands[0], right)
    return None


def _selection(condition: Term, yes: Term, no: Term) -> Term | None:
    if yes is no or condition.low > 0 or condition.high < 0:
        return yes
    if condition.is_constant:
        return no
    if condition.operation == "equal" and condition.operands[1].range == (0, 0) and condition.operands[0].is_flag:
        return condition.operands[0].choose(no, yes)
    if condition.is_flag and yes.is_flag and no.is_flag:
        if no.range == (0, 0):
            return condition & yes
        if yes is condition or yes.range == (1, 1):
            return condition | no
    return None


def _simplified(operation: Operation, operands: Sequence[Term]) -> Term | None:
    first, last = operands[0], operands[-1]
    match operation:
        case "add" | "subtract":
            return _sum(operation, first, last)
        case "min" | "max":
            return _extreme(operation, first, last)
        case "less" | "equal":
            return _comparison(operation, first, last)
        case "multiply":
            return _product(first, last)
        case "select":
            return _selection(*operands)
        case "negate":
            return _negated(first)
        case "abs" if first.low >= 0 or first.high <= 0:
            return first if first.low >= 0 else -first
        case "abs" if first.operation == "negate":
            return abs(first.operands[0])
        case "divide" | "shift_left" | "shift_right" if last.is_constant and last.low == (operation == "divide"):
            return first
        case "and" | "or" | "xor":
            neutral = constant(int(operation == "and"))
            return last if first is neutral else first if last is neutral else None
    return None


def _defined(operation: Operation, operands: tuple[Term, ...], value: Any) -> tuple[Term, ...]:
    """The operands, so changed that the operation always has a result."""
    if operation == "divide" and operands[1].low <= 0 <= operands[1].high:
        divisor = operands[1]
        return operands[0], divisor.max(1) if divisor.low == 0 else divisor.equals(0).choose(1, divisor)
    if operation in ("shift_left", "shift_right"):
        return operands[0], operands[1].clipped(Range(0, MOST_SHIFT))
    if operation == "look_up":
        return (operands[0].clipped(Range(0, len(value) - 1)),)
    return operands


def _applied(operation: Operation, operands: tuple[Term, ...], value: Any) -> Term:
    simpler = _simplified(operation, operands)
    return _interned(operation, operands, value, *_range(operation, operands, value)) if simpler is None else simpler


def build(operation: Operation, *given: Term | int, value: Any = None) -> Term:
    operands = tuple(each if isinstance(each, Term) else constant(int(each)) for each in given)
    return _applied(operation, _defined(operation, operands, value), value)


def terms_of(expression: Expression, values: Mapping[Any, Term]) -> dict[Expression, Term]:
    """Each node of an expression as a term, with `values` for its variables."""
    terms: dict[Expression, Term] = {}
    for node in in_order([expression]):
        if node.operation == "constant":
            terms[node] = constant(node.value)
        elif node.operation == "variable":
            terms[node] = values[node.value]
        else:
            terms[node] = build(node.operation, *(terms[each] for each in node.operands), value=node.value)
    return terms


def rebuilt(term: Term, operands: Sequence[Term]) -> Term:
    """A term's operation on other operands, which must keep it within its range."""
    return _applied(term.operation, tuple(operands), term.value).known_within(term.range) if operands else term


def substituted(term: Term, values: Mapping[Any, Term]) -> Term:
    """A term with `values` in place of some variables. Each value must lie in its variable's range."""
    terms: dict[Term, Term] = {}
    for node in in_order([term]):
        if node.operation == "variable":
            terms[node] = values.get(node.value, node).known_within(node.range)
        else:
            terms[node] = rebuilt(node, [terms[each] for each in node.operands])
    return terms[term]
