"""The node rules of belief propagation, in double precision.

A message is not an LLR, but the odds that the bit was received wrongly. The rules then need only + × and /.

Floating-point results depend on the order of operands, which would break the decoder's symmetry. So every
node sorts its inputs first, and each output is a function of the other inputs as a set.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import pairwise

import numpy as np

from verifier.decoders.belief import MAX_ODDS, SAFE_FACTORS, BeliefPropagation
from verifier.kernels.program import Program
from verifier.kernels.rules.integers import LANES, UniformRules
from verifier.kernels.tracing.instructions import Body
from verifier.kernels.tracing.numbers import Mask, Number, constant
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array

# Above this degree a check's circuit, which grows as its square, is split into one for each edge.
_UNROLLED_DEGREE = 12


def _comparators(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's odd-even merge sorting network."""
    run = 1
    while run < count:
        gap = run
        while gap:
            for start in range(gap % run, count - gap, 2 * gap):
                for low in range(start, min(start + gap, count - gap)):
                    if low // (2 * run) == (low + gap) // (2 * run):
                        yield low, low + gap
            gap //= 2
        run *= 2


def _sorted(values: Sequence[Number]) -> list[Number]:
    values = list(values)
    for low, high in _comparators(len(values)):
        values[low], values[high] = values[low].min(values[high]), values[low].max(values[high])
    return values


def _without(ordered: list[Number], own: Number) -> list[Number]:
    """Sorted values without one of them."""
    return [(value < own).choose(value, following) for value, following in pairwise(ordered)]


def _saturated(odds: Number) -> Number:
    return odds.max(1 / MAX_ODDS).min(MAX_ODDS)


def _check_message(ordered: list[Number], unsatisfied: Mask) -> Number:
    """`odd` and `even` weigh an odd and an even number of errors among the other bits."""
    odd, even = constant(unsatisfied.body, 0), constant(unsatisfied.body, 1)
    for count, odds in enumerate(ordered, 1):
        odd, even = (odds, even) if count == 1 else (odd + odds * even, even + odds * odd)
        if count % (SAFE_FACTORS - 2) == 0:
            odd, even = odd / even, constant(unsatisfied.body, 1)
    return _saturated(unsatisfied.choose(even, odd) / unsatisfied.choose(odd, even))


class BeliefRules(UniformRules):
    def __init__(self, program: Program, decoder: BeliefPropagation) -> None:
        super().__init__(program, "double", 8)
        self.channel = decoder.channel_odds
        # On soft words, the channel's odds of the variable nodes that are being traced.
        self.own_odds: Number | None = None

    def first_message(self) -> float:
        return self.channel

    def zero_message(self, sweep: Sweep) -> Number:
        return constant(sweep, 1)

    @property
    def when_punctured(self) -> UniformRules:
        return BeliefRules(self.program, BeliefPropagation(p=0.5))

    def ties(self, incoming: Sequence[Number]) -> Mask:
        return self._product(incoming[0].body, _sorted(incoming)).equals(1)

    def check_to_one_variable(self, sweep: Sweep, checks: Array, others: Sequence[Number]) -> Number:
        return _check_message(_sorted(others), self.unsatisfied(sweep, checks))

    def _product(self, sweep: Body, ordered: list[Number]) -> Number:
        product = self.own_odds or constant(sweep, self.channel)
        for turn in range(len(ordered)):  # from both ends in turn, which keeps partial products in range
            product = product * ordered[turn // 2 if turn % 2 == 0 else -1 - turn // 2]
        return product

    def send(self, incoming: Sequence[Number]) -> list[Number]:
        incoming = list(incoming)
        others = (
            _sorted(incoming[:index] + incoming[index + 1 :])
            if len(incoming) <= 3
            else _without(_sorted(incoming), own)
            for index, own in enumerate(incoming)
        )
        return [_saturated(self._product(incoming[0].body, ordered)) for ordered in others]

    def flips(self, incoming: Sequence[Number]) -> Mask:
        return self._product(incoming[0].body, _sorted(incoming)) > 1

    def check_to_variable(self, sweep: Sweep, checks: Array, incoming: Sequence[Number]) -> list[Number]:
        # In the first iteration all inputs are one constant, and need no sorting.
        if len(set(incoming)) == 1:
            others = [list(incoming[1:])] * len(incoming)
        else:
            others = [_without(_sorted(incoming), own) for own in incoming]
        return [_check_message(inputs, self.unsatisfied(sweep, checks)) for inputs in others]

    def check_sweeps(self, checks: Array, edges: Array) -> list[Sweep]:
        degree = edges.shape[1]
        if degree <= _UNROLLED_DEGREE:
            return super().check_sweeps(checks, edges)
        scratch = self.program.reserve(edges.size, LANES * 8).reshape(edges.shape)
        sort, send = self.sweep(), self.sweep()
        ordered = _sorted([sort.number(sort.place(column, self.slot_size)) for column in self.slots[edges].T])
        for place, value in zip(sort.places(scratch, self.slot_size), ordered, strict=True):
            sort.store_number(place, value)
        ordered = list(map(send.number, send.places(np.repeat(scratch, degree, axis=0), self.slot_size)))
        slot = send.place(self.slots[edges.ravel()], self.slot_size)
        unsatisfied = self.unsatisfied(send, np.repeat(checks, degree))
        send.store_number(slot, _check_message(_without(ordered, send.number(slot)), unsatisfied))
        return [sort, send]


class _SoftBeliefRules(BeliefRules):
    def _of(self, sweep: Sweep, bits: Array) -> BeliefRules:
        rules = copy(self)
        rules.own_odds = self.initial_message(sweep, bits)
        return rules

    def initial_message(self, sweep: Sweep, bits: Array) -> Number:
        return abs(self.program.llr(sweep, bits))

    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> list[Number]:
        return self._of(sweep, bits).send(incoming)

    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Number]) -> None:
        rules, program = self._of(sweep, bits), self.program
        ties, erased = rules.ties(incoming), sweep.mask(sweep.place(program.erased[bits]))
        sweep.store_mask(sweep.place(program.undecided[bits]), ties)
        sweep.store_mask(sweep.place(program.flipped[bits]), rules.flips(incoming) | (ties & erased))


def belief_rules(program: Program, decoder: BeliefPropagation) -> list[BeliefRules]:
    return [(_SoftBeliefRules if program.llr_type else BeliefRules)(program, decoder)]
