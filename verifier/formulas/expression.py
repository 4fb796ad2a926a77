"""The parsed form of a formula: a graph of a few operations on whole numbers."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, Self, TypeVar

# `less` and `equal` give 0 or 1. `select` gives its second operand if the first is not 0, and else its third.
# No formula spells the last three. They serve the node rules that are built from formulas.
Operation = Literal[
    "constant",
    "variable",
    "add",
    "subtract",
    "multiply",
    "divide",
    "shift_left",
    "shift_right",
    "negate",
    "abs",
    "min",
    "max",
    "less",
    "equal",
    "select",
    "look_up",
    "and",
    "or",
    "xor",
]

# No number may be larger in magnitude, so that 64 bits hold it.
LARGEST = 1 << 62
MOST_SHIFT = 62


class Expression:
    """`value` is a constant's number, a variable's name, or the entries of a table.

    Both branches of a `select` are evaluated, so every operation gives some number for all operands: a divisor of 0
    counts as 1, and a shift or an index is clipped. `faults.py` shows that no result rests on that.
    """

    __slots__ = ("__weakref__", "operands", "operation", "value")

    def __init__(self, operation: Operation, operands: tuple[Self, ...] = (), value: Any = None) -> None:
        self.operation, self.operands, self.value = operation, operands, value


Node = TypeVar("Node", bound=Expression)


def in_order(roots: Iterable[Node], is_leaf: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """Each node under `roots` once, after its operands. It does not recurse, since a fold can be very deep."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, is_ready = stack.pop()
        if is_ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if is_leaf is None or not is_leaf(node):
                stack += [(operand, False) for operand in reversed(node.operands)]


def names_in(*roots: Expression) -> set[Any]:
    return {node.value for node in in_order(roots) if node.operation == "variable"}
