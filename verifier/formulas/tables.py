"""The values of terms on all their inputs. Where the inputs are few, trying them all is a proof."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from verifier.formulas.expression import Operation, in_order, names_in
from verifier.formulas.sums import summands
from verifier.formulas.terms import Range, Term, variable
from verifier.support.types import Array

MOST_ENTRIES = 1 << 22

_FUNCTIONS: dict[Operation, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.floor_divide,
    "shift_left": np.left_shift,
    "shift_right": np.right_shift,
    "negate": np.negative,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "less": np.less,
    "equal": np.equal,
    "select": np.where,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
}


def evaluated(terms: Sequence[Term], given: Mapping[Term, Any]) -> list[Array]:
    """The terms' values, where `given` has arrays for their variables or for other parts of them."""
    nodes = list(in_order(terms, given.__contains__))
    uses = Counter([*terms, *(each for node in nodes if node not in given for each in node.operands)])
    values: dict[Term, Array] = {}
    for node in nodes:
        if node in given or node.is_constant:
            values[node] = np.asarray(given.get(node, node.value), np.int64)
            continue
        operands = [values[each] for each in node.operands]
        if node.operation == "look_up":
            values[node] = np.array(node.value, np.int64)[operands[0]]
        else:
            values[node] = np.asarray(_FUNCTIONS[node.operation](*operands), np.int64)
        for each in node.operands:  # large tables must not pile up
            uses[each] -= 1
            if not uses[each]:
                del values[each]
    return [values[term] for term in terms]


def _is_plain_sum(term: Term) -> bool:
    if term.operation not in ("add", "subtract"):
        return False
    parts = summands(term)
    return parts.keys() == names_in(term) and set(parts.values()) <= {1, -1}


def _inputs(terms: Sequence[Term]) -> list[list[Term]]:
    """The terms that stand for each input. A sum is one input if its variables occur nowhere else."""
    sums = {node for node in in_order(terms) if _is_plain_sum(node)}
    while True:
        leaves = [node for node in in_order(terms, sums.__contains__) if node in sums or node.operation == "variable"]
        uses = Counter(name for leaf in leaves for name in names_in(leaf))
        shared = {leaf for leaf in leaves if leaf in sums and any(uses[name] > 1 for name in names_in(leaf))}
        if not shared:
            break
        sums -= shared
    inputs: dict[object, list[Term]] = {}
    for leaf in leaves:
        inputs.setdefault(leaf if leaf in sums else leaf.value, []).append(leaf)
    return list(inputs.values())


class ValueGrid(NamedTuple):
    """`values` has an array for each term, with an axis for each of the `inputs`, from its lowest value up."""

    inputs: list[Term]
    values: list[Array]

    def where(self, holds: Array) -> dict[Term, int]:
        """Of the inputs at which something holds, those nearest to 0."""
        points = np.argwhere(holds) + [each.low for each in self.inputs]
        return dict(zip(self.inputs, points[np.abs(points).sum(axis=1).argmin()].tolist(), strict=True))


def table_of(*terms: Term, most: int = MOST_ENTRIES) -> ValueGrid | None:
    """None if it would have more than so many entries."""
    groups, inputs = _inputs(terms), []
    for group in groups:
        limits = Range(min(each.low for each in group), max(each.high for each in group))
        inputs.append(group[0] if len(group) == 1 else variable(group[0].value, limits))
    shape = [each.high - each.low + 1 for each in inputs]
    if prod(shape) > most:
        return None
    axes = np.ix_(*(np.arange(each.low, each.high + 1) for each in inputs))
    given = {term: axis for group, axis in zip(groups, axes, strict=True) for term in group}
    return ValueGrid(inputs, [np.broadcast_to(values, shape) for values in evaluated(terms, given)])
