"""What the analysis has shown of a datapath's formulas, tried on the reference decoder's own reading of them.

A pattern may never reach the inputs on which a formula breaks a fact. So the inputs are drawn from its whole ranges.
"""

from collections.abc import Iterator

import numpy as np

from verifier.decoders.datapath import reference
from verifier.decoders.datapath.analysis import Analysis
from verifier.decoders.datapath.definition import ROLES, UNSIGNED
from verifier.formulas.terms import Range
from verifier.graph.code import Code
from verifier.support.errors import InternalError
from verifier.support.types import Array

_INPUTS, _MOST_ITERATIONS = 3000, 8
_NEAR = 4


def _within(numbers: Array, limits: Range) -> Array:
    return np.asarray((limits.low <= numbers) & (numbers <= limits.high))


class _Trials:
    """Of one iteration's formulas. Each yields a fact in words, and the inputs on which it does not hold."""

    def __init__(self, code: Code, analysis: Analysis, iteration: int) -> None:
        self.code, self.analysis, self.iteration = code, analysis, iteration
        self.formulas, self.rng = analysis.in_iteration(iteration), np.random.default_rng(iteration)

    def _drawn(self, limits: Range) -> Array:
        """Half are uniform. The others lie near 0 or near an end, where formulas have their corners."""
        near = self.rng.choice([limits.low, 0, limits.high], _INPUTS) + self.rng.integers(-_NEAR, _NEAR + 1, _INPUTS)
        uniform = self.rng.integers(limits.low, limits.high, _INPUTS, endpoint=True)
        return np.clip(np.where(self.rng.random(_INPUTS) < 0.5, near, uniform), limits.low, limits.high)

    def _values(self, key: str, **inputs: Array) -> Array:
        inputs["iteration"] = np.full(_INPUTS, self.iteration)
        return reference.values(self.code, self.analysis.arithmetic, key, inputs)

    def symmetry(self) -> Iterator[tuple[str, Array]]:
        for key, role in ROLES[self.analysis.arithmetic.schedule.kind].items():
            ranges = self.analysis.inputs_of(key)
            inputs = {name: self._drawn(ranges[name]) for name in role.variables}
            if key != "combine":
                negated = {name: values if name in UNSIGNED else -values for name, values in inputs.items()}
                differs = self._values(key, **inputs) != -self._values(key, **negated)
                if {"posterior", "old"} <= inputs.keys():
                    differs &= _within(inputs["posterior"] - inputs["old"], ranges["extrinsic"])
                yield f"{key} is symmetric in sign", differs
            elif self.analysis.shape.check_degree > 2:
                for name in "ab":
                    yield "combine keeps 0", self._values(key, **{**inputs, name: np.zeros(_INPUTS, int)}) != 0

    def combining(self) -> Iterator[tuple[str, Array]]:
        def fold(a: Array, b: Array) -> Array:
            return self._values("combine", a=a, b=b)

        a, b, c = (self._drawn(self.analysis.ranges.magnitude) for _ in range(3))
        if self.analysis.takes_least(self.formulas):
            yield "combine is the minimum", fold(a, b) != np.minimum(a, b)
        if self.analysis.combines_in_any_order(self.formulas):
            yield "combine has no order", (fold(a, b) != fold(b, a)) | (fold(fold(a, b), c) != fold(a, fold(b, c)))

    def adding(self) -> Iterator[tuple[str, Array]]:
        def add(total: Array, new: Array) -> Array:
            return self._values("add", total=total, new=new)

        if self.analysis.adds_in_any_order(self.formulas):
            ranges = self.analysis.symmetric
            total, one, other = map(self._drawn, (ranges.partial, ranges.new, ranges.new))
            first, second = add(total, one), add(total, other)
            is_reached = _within(first, ranges.partial) & _within(second, ranges.partial)
            yield "add has no order", is_reached & (add(first, other) != add(second, one))

    def all(self) -> Iterator[tuple[str, Array]]:
        shape = self.analysis.shape
        if not self.analysis.asymmetries:
            yield from self.symmetry()
        if shape.check_degree > 2:
            yield from self.combining()
        if self.formulas.add is not None and shape.degrees.high > 1:
            yield from self.adding()


def try_formulas(code: Code, analysis: Analysis) -> None:
    """Raise unless the facts hold in the first iteration, in the last, and in some in which the formulas change."""
    changes = sorted({formulas: number for number, formulas in enumerate(analysis.by_iteration, 1)}.values())
    for iteration in {1, analysis.arithmetic.iterations, *changes[:: len(changes) // _MOST_ITERATIONS + 1]}:
        for fact, exceptions in _Trials(code, analysis, iteration).all():
            if exceptions.any():
                raise InternalError(f"the analysis says that {fact}, and the reference decoder shows otherwise")
