"""What is shown of a datapath on a code: its ranges, its symmetry in sign, and which of its folds have an order."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from verifier.decoders.datapath.definition import UNSIGNED, Arithmetic
from verifier.decoders.datapath.ranges import Shape, Typing, find_ranges
from verifier.formulas.expression import in_order, names_in
from verifier.formulas.facts import are_equal, mirrored
from verifier.formulas.faults import at_inputs, possible_fault
from verifier.formulas.sums import is_sum_of
from verifier.formulas.tables import evaluated, table_of
from verifier.formulas.terms import Overflow, Range, Term, constant, substituted, variable
from verifier.graph.code import Code
from verifier.support.abandon import check_abandoned
from verifier.support.errors import InputError
from verifier.support.types import Array

# Each gets a kernel of its own.
_MOST_VARIANTS = 256
_SPELT_OUT = {"extrinsic": "posterior - old"}
TOO_LARGE = "its numbers are not shown to fit 64 bits; limit the messages with clip, or run fewer iterations"


class Formulas(NamedTuple):
    """The formulas of one iteration, on ranges that are symmetric around 0. A row-layered one has no `add`."""

    to_check: Term
    combine: Term
    to_bit: Term
    posterior: Term
    add: Term | None = None


def _is_least(combine: Term, magnitudes: Range) -> bool:
    return are_equal(combine, variable("a", magnitudes).min(variable("b", magnitudes)))


def _absorbs_zero(combine: Term) -> bool:
    return all(are_equal(substituted(combine, {name: constant(0)}), constant(0)) for name in "ab")


def _asymmetry(key: str, term: Term) -> str | None:
    image = mirrored(term, UNSIGNED)
    if are_equal(term, image):
        return None
    if (table := table_of(term, image)) is None:
        return f"{key} has too many inputs to try them all"
    values, images = table.values
    point = table.where(values != images)
    index = tuple(value - each.low for each, value in point.items())
    return f"{key} gives {values[index]}{at_inputs(point, _SPELT_OUT)}, but {-images[index]} with the signs reversed"


def _parts_of_iteration(term: Term) -> list[Term]:
    """The largest parts of a term that have no other variable than `iteration`."""

    def is_part(node: Term) -> bool:
        return names_in(node) == {"iteration"}

    return list(filter(is_part, in_order([term], is_part)))


class Analysis:
    """It raises an `InputError` for a datapath that might overflow, divide by 0 or read beyond a table."""

    def __init__(self, arithmetic: Arithmetic, shape: Shape) -> None:
        self.arithmetic, self.shape, self._typing = arithmetic, shape, Typing(arithmetic, shape)
        try:
            self.ranges = find_ranges(arithmetic, shape)
            # A bit that sent 1 sees every number negated, so its mirror image needs the negated ranges too.
            self.symmetric = self.ranges.changed(lambda name, each: each if name == "magnitude" else each.symmetric)
            self.by_iteration = self._by_iteration()
            self._check_faults()
        except Overflow:
            raise InputError(TOO_LARGE) from None

    def _formulas(self, iterations: Range) -> Formulas:
        return Formulas(**{key: self._typing.term(key, self.symmetric, iterations) for key in self._typing.expressions})

    def _of_iterations(self, numbers: list[int], distinct: set[Formulas]) -> list[Formulas]:
        """The formulas of each of these rising iterations. Most stay the same for long, so the list is halved."""
        check_abandoned()
        formulas = self._formulas(Range(numbers[0], numbers[-1]))
        if "iteration" in names_in(*(term for term in formulas if term is not None)):
            half = len(numbers) // 2
            return self._of_iterations(numbers[:half], distinct) + self._of_iterations(numbers[half:], distinct)
        distinct.add(formulas)
        if len(distinct) > _MOST_VARIANTS + 1:
            raise InputError(f"its formulas change in more than {_MOST_VARIANTS} iterations")
        return [formulas] * len(numbers)

    def _first_alike(self) -> Array:
        """For each iteration, the first in which all parts that depend on `iteration` alone have the same values."""
        numbers, parts = np.arange(1, self.arithmetic.iterations + 1), list[Term]()
        for term in self._formulas(self._typing.all_iterations):
            if term is not None:
                parts += _parts_of_iteration(term)
        if not parts:
            return np.ones_like(numbers)
        given = {node: numbers for node in in_order(parts) if node.operation == "variable"}
        _, first, kinds = np.unique(evaluated(parts, given), axis=1, return_index=True, return_inverse=True)
        return np.asarray(numbers[first][kinds.ravel()])

    def _by_iteration(self) -> list[Formulas]:
        """The last go on for ever."""
        alike = self._first_alike().tolist()
        numbers = sorted(set(alike))
        formulas = dict(zip(numbers, self._of_iterations(numbers, set()), strict=True))
        while len(alike) > 1 and formulas[alike[-1]] == formulas[alike[-2]]:
            alike.pop()
        return [formulas[number] for number in alike]

    def _check_faults(self) -> None:
        for key, expression in self._typing.expressions.items():
            values = self._typing.variables(key, self.ranges, self._typing.all_iterations)
            if fault := possible_fault(expression, values, _SPELT_OUT):
                raise InputError(f"in the formula {key}, {fault}; keep that number in range, as with min or clip")

    def inputs_of(self, key: str) -> dict[str, Range]:
        """The ranges on which facts about a formula are shown."""
        variables = self._typing.variables(key, self.symmetric, self._typing.all_iterations)
        return {name: term.range for name, term in variables.items()}

    def in_iteration(self, iteration: int) -> Formulas:
        return self.by_iteration[min(iteration, len(self.by_iteration)) - 1]

    def takes_least(self, formulas: Formulas) -> bool:
        """Whether a check node folds the plain minimum."""
        return self.shape.check_degree < 3 or _is_least(formulas.combine, self.ranges.magnitude)

    def absorbs_zero(self, formulas: Formulas) -> bool:
        """Whether a check node's fold is 0 when one of its inputs is. The sign of that input then has no effect."""
        return self.takes_least(formulas) or _absorbs_zero(formulas.combine)

    def combines_in_any_order(self, formulas: Formulas) -> bool:
        if self.takes_least(formulas):
            return True
        magnitudes, combine = self.ranges.magnitude, formulas.combine
        if not magnitudes.holds(combine.range):
            return False
        a, b, c = (variable(name, magnitudes) for name in "abc")

        def fold(left: Term, right: Term) -> Term:
            return substituted(combine, {"a": left, "b": right})

        return are_equal(fold(a, b), fold(b, a)) and are_equal(fold(fold(a, b), c), fold(a, fold(b, c)))

    def adds_in_any_order(self, formulas: Formulas) -> bool:
        add, ranges = formulas.add, self.symmetric
        if add is None or self.shape.degrees.high < 2 or is_sum_of(add, "total", "new"):
            return True
        if not ranges.partial.holds(add.range):
            return False
        total, one, other = (
            variable("total", ranges.partial),
            variable("one", ranges.new),
            variable("other", ranges.new),
        )

        def twice(first: Term, second: Term) -> Term:
            return substituted(add, {"total": substituted(add, {"total": total, "new": first}), "new": second})

        return are_equal(twice(one, other), twice(other, one))

    @cached_property
    def asymmetries(self) -> list[str]:
        """For each formula that is not shown to be symmetric in sign, a sentence that says where."""
        found: dict[str, str] = {}
        for formulas in dict.fromkeys(self.by_iteration):
            for key in self.arithmetic.expressions.keys() - found.keys() - {"combine"}:
                if reason := _asymmetry(key, getattr(formulas, key)):
                    found[key] = reason
            if not self.absorbs_zero(formulas):
                found["combine"] = "combine is not shown to give 0 on an input of 0, which counts as positive"
        return [found[key] for key in self.arithmetic.expressions if key in found]


_analysis = lru_cache(maxsize=32)(Analysis)


@lru_cache(maxsize=8)
def analysed(arithmetic: Arithmetic, code: Code) -> Analysis:
    if arithmetic.empty_fold is None and len(lonely := np.flatnonzero(code.row_weights == 1)):
        raise InputError(f"check {lonely[0]} has a single bit, and a datapath does not say what such a check sends")
    return _analysis(arithmetic, Shape.of(code, arithmetic))
