"""What can be shown of a term: from its structure where that is enough, and else from its table.

Each answer errs to one side only. What is not shown is reported as not holding.
"""

from functools import lru_cache

import numpy as np

from verifier.formulas.expression import in_order, names_in
from verifier.formulas.sums import summands
from verifier.formulas.tables import table_of
from verifier.formulas.terms import Range, Term, build, substituted

RISES, FALLS, IGNORES = 1, -1, 0

# Ranges are tightened again and again on the way to a fixed point, so their tables are smaller.
_MOST_RANGE_ENTRIES = 1 << 18


@lru_cache(maxsize=1024)
def tightened(term: Term) -> Term:
    """The term with the range that it really has. Its structure may suggest a wider one, as for `x - x // 2`."""
    if (table := table_of(term, most=_MOST_RANGE_ENTRIES)) is None:
        return term
    return term.known_within(Range(int(table.values[0].min()), int(table.values[0].max())))


@lru_cache(maxsize=1024)
def are_equal(one: Term, other: Term) -> bool:
    if one is other:
        return True
    return (table := table_of(one, other)) is not None and np.array_equal(table.values[0], table.values[1])


@lru_cache(maxsize=1024)
def is_at_least(one: Term, other: Term) -> bool:
    return (table := table_of(one, other)) is not None and bool((table.values[0] >= table.values[1]).all())


def _negative(term: Term) -> Term:
    """-term, with the sign pushed towards the variables, where it may cancel."""
    negatives: dict[Term, Term] = {}
    for node in in_order([term], lambda node: node.operation not in ("add", "subtract", "min", "max", "select")):
        negative = -node
        if node.operation in ("add", "subtract"):
            negative = build(node.operation, *(negatives[each] for each in node.operands))
        elif node.operation in ("min", "max"):
            negative = build("max" if node.operation == "min" else "min", *(negatives[each] for each in node.operands))
        elif node.operation == "select":
            negative = node.operands[0].choose(negatives[node.operands[1]], negatives[node.operands[2]])
        negatives[node] = negative.known_within(Range(-node.high, -node.low))
    return negatives[term]


@lru_cache(maxsize=1024)
def mirrored(term: Term, unsigned: tuple[str, ...]) -> Term:
    """-f(-x). All variables but the `unsigned` ones change their sign, and must have symmetric ranges."""
    signed = [node for node in in_order([term]) if node.operation == "variable" and node.value not in unsigned]
    assert all(node.range == node.range.symmetric for node in signed)
    return _negative(substituted(term, {node.value: -node for node in signed}))


def _direction_by_structure(term: Term, name: str) -> int | None:
    if term.operation == "variable":
        return RISES
    signs = {
        "add": (1, 1),
        "min": (1, 1),
        "max": (1, 1),
        "subtract": (1, -1),
        "negate": (-1,),
        "less": (-1, 1),
    }.get(term.operation)
    if term.operation in ("multiply", "divide", "shift_left", "shift_right") and term.operands[1].is_constant:
        signs = (-1 if term.operands[1].low < 0 else 1, 1)
    if signs is None:
        return None
    found = set()
    for sign, operand in zip(signs, term.operands, strict=True):
        if (way := direction(operand, name)) is None:
            return None
        found.add(sign * way)
    return None if {RISES, FALLS} <= found else sum(found)


@lru_cache(maxsize=4096)
def direction(term: Term, name: str) -> int | None:
    """RISES or FALLS if the term never moves the other way as one variable rises. None if neither is shown."""
    if name not in names_in(term):
        return IGNORES
    if (found := _direction_by_structure(term, name)) is not None:
        return found
    if (table := table_of(term)) is None:
        return None
    axis = next(axis for axis, each in enumerate(table.inputs) if name in names_in(each))
    steps = np.diff(table.values[0], axis=axis) * np.sign(summands(table.inputs[axis])[name])
    return RISES if (steps >= 0).all() else FALLS if (steps <= 0).all() else None


@lru_cache(maxsize=1024)
def lift(term: Term, base: Term) -> int | None:
    """A number such that the term is at most that, or at most `base`. None if it never exceeds `base`.

    The lift of `clip(x, -128, 127)` over x is -128.
    """
    if summands(term) == summands(base):
        return None
    if term.operation in ("min", "max") and term.operands[1].is_constant:
        inner, limit = lift(term.operands[0], base), term.operands[1].low
        if term.operation == "max":
            return limit if inner is None else max(inner, limit)
        return None if inner is None else min(inner, limit)
    if (table := table_of(term, base)) is None:
        return term.high
    values, bases = table.values
    return int(values[values > bases].max()) if (values > bases).any() else None
