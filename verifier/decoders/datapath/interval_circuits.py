"""The circuits of a datapath on intervals. Here a positive number votes for the value that was sent.

Each interval holds the real decoder's number on every codeword. docs/intervals.md has the argument.
"""

from functools import partial, reduce
from itertools import product
from operator import add, xor

from verifier.decoders.datapath.analysis import Analysis, Formulas
from verifier.decoders.datapath.circuits import (
    ERROR,
    FLIPPED,
    UNDECIDED,
    BitKind,
    Circuit,
    Circuits,
    Slot,
    Store,
    folds_of_others,
    two_largest,
    two_least,
)
from verifier.decoders.datapath.definition import UNSIGNED
from verifier.decoders.datapath.rest import Lifts, Promotion, lifts_of
from verifier.decoders.model import Tie
from verifier.formulas.facts import IGNORES, RISES, direction
from verifier.formulas.intervals import Interval, highest, interval_of, plain_interval
from verifier.formulas.terms import Range, Term, constant, substituted

Inputs = dict[str, Interval]


class IntervalCircuits(Circuits[Interval]):
    def __init__(self, analysis: Analysis, tie: Tie, *, keeps_rest: bool) -> None:
        super().__init__(analysis)
        self.tie, self.ranges = tie, analysis.symmetric
        self.keeps_rest = keeps_rest and not self.ranges.is_exact
        if self.keeps_rest and self.layered:
            self._add_rest_stores()

    def _add_rest_stores(self) -> None:
        channel, most = self.arithmetic.channel, self.analysis.shape.degrees.high * self.ranges.new.high
        floors = [0]
        for lifts in (lifts_of(self.analysis, formulas) for formulas in set(self.analysis.by_iteration)):
            floors += [each for each in (lifts.sent, lifts.posterior) if each is not None]
            if lifts.promotion and lifts.promotion.demotion:
                floors.append(lifts.promotion.demotion.difference.magnitude)
        self.stores["sum"] = Store("sum", "bit", Range.around_zero(most))
        self.stores["rest"] = Store("rest", "bit", Range.around_zero(max(channel, max(floors) + most)))

    def _slots(self, name: str, edge: int) -> tuple[Slot, Slot]:
        store = self.stores[name]
        up, down = (
            Slot(Store(f"{store.name} {end}", store.per, store.limits.symmetric), edge) for end in ("up", "down")
        )
        return up, down

    def exactly(self, value: Term) -> Interval:
        return Interval.exactly(value)

    def load(self, name: str, edge: int, limits: Range | None = None) -> Interval:
        if name == "degree":
            return Interval.exactly(Slot(self.stores[name], edge).value)
        up, down = self._slots(name, edge)
        return Interval(up.value, down.value).known_within((limits or self.stores[name].limits).symmetric)

    def store(self, name: str, edge: int, value: Interval) -> Circuit:
        if name == "degree":
            return [(Slot(self.stores[name], edge), value.up)]
        return list(zip(self._slots(name, edge), (value.up, value.down), strict=True))

    def received(self, kind: BitKind) -> Interval:
        channel, in_error = 0 if kind.is_punctured else self.arithmetic.channel, Slot(ERROR, 0).value
        return Interval(in_error.choose(-channel, channel), in_error.choose(channel, -channel))

    def apply(self, formula: Term, inputs: Inputs, limits: Range) -> Interval:
        return interval_of(formula, inputs, UNSIGNED).clipped(limits.symmetric)

    def start(self, kind: BitKind) -> Circuit:
        circuit = super().start(kind)
        if self.keeps_rest and self.layered:
            circuit += self.store("rest", 0, self.received(kind)) + self.store("sum", 0, self.exactly(constant(0)))
        return circuit

    def _finished(self, to_bit: Term | None, end: Term) -> Term:
        """The upper end after a `to_bit` that rises."""
        if to_bit is None:
            return end
        return highest(to_bit, {"message": Interval.exactly(end)}, UNSIGNED).clipped(self.ranges.new)

    def _by_least(self, sent: list[Interval], to_bit: Term | None) -> list[Interval]:
        """The exact intervals of sign times least magnitude, with `to_bit` applied if that is given and rises.

        Let each other edge take the end of its interval that is further from 0. That gives the message's further
        end. For the nearer end, one edge must take its nearer end instead, and the best choice is the largest of those.
        """
        finished = partial(self._finished, to_bit)
        far = [each.up.max(each.down).known_within(Range(0, self.ranges.sent.high)) for each in sent]
        near = [each.up.min(each.down) for each in sent]
        leans_down = [each.down > each.up for each in sent]
        least, second = two_least(far)
        largest, next_largest = two_largest(near)
        all_lean, messages = reduce(xor, leans_down), []
        for own in range(len(sent)):
            far_end = far[own].equals(least).choose(finished(second), finished(least))
            near_end = near[own].equals(largest).choose(finished(next_largest), finished(largest)).min(far_end)
            is_down = all_lean ^ leans_down[own]
            messages.append(Interval(is_down.choose(near_end, far_end), is_down.choose(far_end, near_end)))
        return messages

    def _by_corners(self, formulas: Formulas, sent: list[Interval]) -> list[Interval]:
        """A rising `combine` that keeps 0, with the signs, is monotone in one input while the other is fixed."""

        def signed(x: Term, y: Term) -> Term:
            magnitude = substituted(formulas.combine, {"a": abs(x), "b": abs(y)}).clipped(self.ranges.magnitude)
            return ((x < 0) ^ (y < 0)).choose(-magnitude, magnitude)

        def step(x: Interval, y: Interval) -> Interval:
            corners = [signed(*corner) for corner in product((x.low, x.up), (y.low, y.up))]
            return Interval(reduce(Term.max, corners), -reduce(Term.min, corners))

        return folds_of_others(sent, step, in_any_order=self.analysis.combines_in_any_order(formulas))

    def _by_magnitudes(self, formulas: Formulas, sent: list[Interval]) -> list[Interval]:
        """For any other `combine`: an interval for the magnitude, and the signs that are possible."""

        def step(a: Interval, b: Interval) -> Interval:
            return plain_interval(formulas.combine, {"a": a, "b": b}).clipped(self.ranges.magnitude)

        magnitudes = [Interval(abs(each.up).max(abs(each.down)), each.up.min(each.down).min(0)) for each in sent]
        folds = folds_of_others(magnitudes, step, in_any_order=self.analysis.combines_in_any_order(formulas))
        # A message of 0 counts as a vote for 0, which may be the right value or the wrong one.
        is_unsure = [(each.up > -1) & (each.down > -1) for each in sent]
        is_down = [each.up < 0 for each in sent]
        signs = zip(
            folds_of_others(is_unsure, Term.__or__, in_any_order=True),
            folds_of_others(is_down, xor, in_any_order=True),
            strict=True,
        )
        messages = []
        for fold, (unsure, down) in zip(folds, signs, strict=True):
            either = fold.up.max(fold.down)
            ends = (down.choose(fold.down, fold.up), down.choose(fold.up, fold.down))
            messages.append(Interval(*(unsure.choose(either, end) for end in ends)))
        return messages

    def check_messages(self, formulas: Formulas, sent: list[Interval], to_bit: Term | None) -> list[Interval]:
        if self.analysis.takes_least(formulas):
            if limits := self.byte_limits(to_bit):
                sent = [each.clipped(limits) for each in sent]
            if to_bit is None or direction(to_bit, "message") in (RISES, IGNORES):
                return self._by_least(sent, to_bit)
            messages = self._by_least(sent, None)
        elif self.analysis.absorbs_zero(formulas) and {direction(formulas.combine, name) for name in "ab"} == {RISES}:
            messages = self._by_corners(formulas, sent)
        else:
            messages = self._by_magnitudes(formulas, sent)
        if to_bit is None:
            return messages
        return [self.apply(to_bit, {"message": message}, self.ranges.new) for message in messages]

    def _promotion(self, formulas: Formulas) -> Promotion | None:
        return lifts_of(self.analysis, formulas).promotion if self.keeps_rest else None

    def extrinsic(self, formulas: Formulas, inputs: Inputs, edge: int) -> Inputs:
        posterior, old, limits = inputs["posterior"], inputs["old"], self.ranges.extrinsic
        if self.ranges.is_exact:
            return {"extrinsic": posterior.without(old).known_within(limits)}
        if not self.keeps_rest:
            return {"extrinsic": (posterior - old).clipped(limits)}
        if promotion := self._promotion(formulas):  # the rest, and so the result, holds for a finite posterior only
            posterior = posterior.clipped(Range.around_zero(promotion.largest_finite))
        rest, others = self.load("rest", edge), self.load("sum", edge).without(old)
        others = others.known_within(self.stores["sum"].limits)
        return {"extrinsic": (posterior - old).meet(rest + others).clipped(limits), "rest": rest, "others": others}

    def sent(self, formulas: Formulas, inputs: Inputs) -> Interval:
        if not (promotion := self._promotion(formulas)):
            return super().sent(formulas, inputs)
        posterior, strongest = inputs["posterior"], self.ranges.sent.high
        finite = posterior.clipped(Range.around_zero(promotion.largest_finite))
        if_finite = self.apply(promotion.to_check_if_finite, {**inputs, "posterior": finite}, self.ranges.sent)

        def end(of_posterior: Term, of_finite: Term) -> Term:
            is_infinite = abs(of_posterior).equals(promotion.infinity)
            if promotion.infinity == strongest:
                return is_infinite.choose(of_posterior, of_finite)
            return is_infinite.choose((of_posterior < 0).choose(-strongest, strongest), of_finite)

        return Interval(end(posterior.up, if_finite.up), end(posterior.down, if_finite.down))

    def _highest_rest(self, lifts: Lifts, inputs: Inputs) -> Term:
        """The rest rises only if a formula lifts its result, as a clip does at its lower limit."""
        posterior, new, others = inputs["posterior"], inputs["new"], inputs["others"]
        before = rest = inputs["rest"].up
        if lifts.sent is not None:
            rest = rest.max(others.down.min(before + inputs["extrinsic"].down) + lifts.sent)
        if lifts.posterior is not None:
            rest = rest.max((others + new).down + lifts.posterior)
        if lifts.promotion and (demotion := lifts.promotion.demotion):
            infinity, (lowest, greatest) = lifts.promotion.infinity, demotion.difference
            from_above = posterior.up.equals(infinity) & (new.down > -demotion.new - 1)
            from_below = posterior.down.equals(infinity) & (new.up > -demotion.new - 1)
            rest = from_below.choose(rest.max(others.down - lowest), rest)
            rest = from_above.choose(rest.max(others.down + greatest), rest)
        return rest

    def updated(self, formulas: Formulas, inputs: Inputs, edge: int) -> Circuit:
        if self.ranges.is_exact:
            posterior = inputs["extrinsic"] + inputs["new"]
            return self.store("posterior", edge, posterior.known_within(self.ranges.posterior))
        circuit = super().updated(formulas, inputs, edge)
        if self.keeps_rest:
            lifts, negated = lifts_of(self.analysis, formulas), {name: -each for name, each in inputs.items()}
            rest = Interval(self._highest_rest(lifts, inputs), self._highest_rest(lifts, negated))
            for name, value in (("rest", rest), ("sum", inputs["others"] + inputs["new"])):
                circuit += self.store(name, edge, value.known_within(self.stores[name].limits))
        return circuit

    def summed(self, formulas: Formulas, inputs: Inputs, new: list[Interval]) -> tuple[Interval, list[Interval]]:
        assert formulas.add is not None
        ranges, total = self.ranges, inputs["received"]
        if ranges.is_exact:
            posterior = reduce(add, new, total)
            return posterior, [posterior.without(message).known_within(ranges.extrinsic) for message in new]

        def lifted(rest: Interval, lift: int | None, partial_sum: Interval) -> Interval:
            if lift is None:
                return rest
            return Interval(rest.up.max(partial_sum.down + lift), rest.down.max(partial_sum.up + lift))

        lifts = lifts_of(self.analysis, formulas) if self.keeps_rest else Lifts(None, None, None)
        rest, partial_sum = total, self.exactly(constant(0))
        for message in new:
            total = self.apply(formulas.add, {"total": total.clipped(ranges.partial), "new": message}, ranges.total)
            partial_sum += message
            rest = lifted(rest, lifts.add, partial_sum)
        posterior = self.apply(formulas.posterior, {**inputs, "total": total}, ranges.posterior)
        extrinsics = [posterior - message for message in new]
        if self.keeps_rest:
            whole = lifted(rest, lifts.posterior, partial_sum) + partial_sum
            extrinsics = [plain.meet(whole.without(message)) for plain, message in zip(extrinsics, new, strict=True)]
        return posterior, [each.clipped(ranges.extrinsic) for each in extrinsics]

    def decision(self, kind: BitKind, posterior: Interval) -> Circuit:
        """UNDECIDED marks the bits that may be right or wrong."""
        in_error = constant(0) if kind.is_punctured else Slot(ERROR, 0).value
        if kind.is_punctured or self.tie not in ("keep", "flip"):
            tie_may_be_wrong, tie_is_wrong = constant(1), constant(0)
        else:
            tie_may_be_wrong = tie_is_wrong = in_error if self.tie == "keep" else ~in_error
        may_be_wrong = posterior.low < tie_may_be_wrong
        is_unsure = may_be_wrong & ~(posterior.up < tie_is_wrong)
        return [(Slot(FLIPPED, 0), may_be_wrong ^ in_error), (Slot(UNDECIDED, 0), is_unsure)]
