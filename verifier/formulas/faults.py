"""Showing that a formula never divides by 0, shifts by a negative number or reads beyond a table."""

from collections.abc import Mapping

from verifier.formulas.expression import MOST_SHIFT, Expression, in_order
from verifier.formulas.sums import summands
from verifier.formulas.tables import table_of
from verifier.formulas.terms import Term, constant, terms_of


def at_inputs(point: Mapping[Term, int], names: Mapping[str, str]) -> str:
    """As in ` at sent + new = 64`. `names` spells out variables that the user does not know."""
    settings = []
    for term, value in point.items():
        parts = (
            f"{'-' if count < 0 else '+'} {f'{abs(count)} * ' if abs(count) > 1 else ''}{names.get(str(name), name)}"
            for name, count in summands(term).items()
        )
        settings.append(f"{' '.join(parts).removeprefix('+ ')} = {value}")
    return f" at {', '.join(settings)}" if settings else ""


def _fault(node: Expression, operand: Term) -> tuple[Term, str] | None:
    """Where an operation has no result, given its last operand; and what it then does."""
    if node.operation == "divide":
        return operand.equals(0), "divide by 0"
    if node.operation in ("shift_left", "shift_right"):
        return (operand < 0) | (operand > MOST_SHIFT), f"shift by less than 0 or by more than {MOST_SHIFT}"
    if node.operation == "look_up":
        last = len(node.value) - 1
        return (operand < 0) | (operand > last), f"use an index outside 0 to {last}"
    return None


def possible_fault(expression: Expression, values: Mapping[str, Term], names: Mapping[str, str]) -> str | None:
    """What can go wrong on the ranges of `values`, if anything. A branch that is not taken does not count."""
    terms = terms_of(expression, values)
    taken = dict.fromkeys(terms, constant(0)) | {expression: constant(1)}
    for node in reversed(list(in_order([expression]))):
        conditions = [constant(1)] * len(node.operands)
        if node.operation == "select":
            is_false = terms[node.operands[0]].equals(0)
            conditions[1:] = ~is_false, is_false
        for operand, condition in zip(node.operands, conditions, strict=True):
            taken[operand] |= taken[node] & condition
        if node.operands and (fault := _fault(node, terms[node.operands[-1]])):
            happens, what = fault
            table = table_of(happens & taken[node])
            if table is None:
                return f"it might {what}"
            if table.values[0].any():
                return f"it can {what}{at_inputs(table.where(table.values[0]), names)}"
    return None
