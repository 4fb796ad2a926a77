"""The rules of the variable nodes and the check nodes of every decoder, written plainly for the reference decoder.

A rule acts on a whole array of nodes of one degree. `y` holds the signs of their channel LLRs: +1 for a received 0.
`incoming[j, i]` is the message that node i gets from its j-th neighbour. The extrinsic messages that the nodes send
back have the same shape. Nothing here is shared with the kernels.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from verifier.decoders.belief import MAX_ODDS, SAFE_FACTORS, BeliefPropagation
from verifier.decoders.faid import Faid
from verifier.decoders.gallager import Gallager
from verifier.decoders.layered import RulesInNumbers
from verifier.decoders.min_sum import MagnitudeCorrection, MinSum
from verifier.decoders.stages import Table, Threshold
from verifier.graph.code import Code
from verifier.support.errors import InternalError
from verifier.support.types import Array


class NodeGroup(NamedTuple):
    """The nodes of one degree. `edges` has a column for each."""

    nodes: Array
    edges: Array


@lru_cache(maxsize=8)
def bit_groups(code: Code) -> list[NodeGroup]:
    return [NodeGroup(nodes, edges.T.copy()) for nodes, edges in code.bits_by_degree() if edges.size]


@lru_cache(maxsize=8)
def check_groups(code: Code) -> list[NodeGroup]:
    return [NodeGroup(nodes, edges.T.copy()) for nodes, edges in code.checks_by_degree() if edges.size]


@lru_cache(maxsize=256)
def _other_positions(degree: int) -> Array:
    return np.array([[k + (k >= own) for own in range(degree)] for k in range(degree - 1)], int).reshape(-1, degree)


def _others(incoming: Array) -> Array:
    """`[k, j, i]` is the k-th message that node i gets from a neighbour other than j."""
    return np.asarray(incoming[_other_positions(len(incoming))])


class Nodes(ABC):
    """Signed integer messages, positive for a 0, with the sign-and-minimum rule at the checks."""

    # Whether `posterior` gives the very numbers that a real decoder would keep.
    KEEPS_LLRS: ClassVar[bool] = False

    strongest = 1
    zero_message: float = 0
    channel: float | Array

    @abstractmethod
    def variable_to_check(self, y: Array, incoming: Array) -> Array: ...

    @abstractmethod
    def posterior(self, y: Array, incoming: Array) -> Array:
        """The posterior LLR, or a number with its sign. The sign is the decision, and 0 is a tie."""

    @cached_property
    def when_punctured(self) -> "Nodes":
        """The rules of a punctured bit: the same, with a channel value of 0."""
        raise InternalError("this decoder has no rule for a punctured bit")

    def given(self, magnitudes: Array) -> "Nodes":
        """The rules of bits that each have a channel value of their own, from a soft word."""
        twin = copy(self)
        twin.channel = magnitudes
        return twin

    def check_to_variable(self, incoming: Array, flipped: Array) -> Array:
        """`flipped` marks checks that the received word leaves unsatisfied."""
        magnitudes, negative = np.abs(incoming), incoming < 0
        least, second = np.sort(magnitudes, axis=0)[:2] if len(incoming) > 1 else (magnitudes[0], self.strongest)
        sent = self.corrected_magnitude(np.where(magnitudes == least, second, least))
        return np.where(np.logical_xor.reduce(negative) ^ negative, -sent, sent)

    def corrected_magnitude(self, magnitudes: Array) -> Array:
        return magnitudes

    def in_numbers(self, code: Code, *, bound: bool = False) -> RulesInNumbers:
        """The same rules for a layered schedule; with `bound`, for its bound decoder."""
        levels = np.arange(-self.strongest, self.strongest + 1)
        corrected = np.array(self.corrected_magnitude(levels[self.strongest :]), np.int64)
        return RulesInNumbers(self.strongest, np.zeros(code.n, np.int64), levels, corrected)

    def shown(self, y: Array, messages: Array) -> Array:
        """Messages as a person reads them: positive for a 0."""
        return messages.astype(np.min_scalar_type(-self.strongest))


class FaidNodes(Nodes):
    def __init__(self, decoder: Faid, table: Table, threshold: Threshold | None) -> None:
        s = self.strongest = len(table) // 2
        self.table: Array = np.array(table)
        self.channel_weight = decoder.channel_weight
        self.weights = np.array([decoder.weight(level) for level in range(-s, s + 1)])
        self.decoder, self.threshold = decoder, threshold

    @cached_property
    def when_punctured(self) -> Nodes:
        assert self.threshold is not None
        rule = replace(self.threshold, channel=Fraction(0))
        return FaidNodes(replace(self.decoder, channel_weight=0), rule.table(), rule)

    @cached_property
    def least_entries(self) -> Array:
        """For the bound decoder: the least message sent on these inputs or any higher ones, by the received sign."""
        least = np.empty((3, *self.table.shape), int)
        for sign, table in ((1, self.table), (-1, -np.flip(self.table))):
            for at in np.ndindex(table.shape):
                least[sign, *at] = table[tuple(slice(index, None) for index in at)].min()
        return least

    def variable_to_check(self, y: Array, incoming: Array) -> Array:
        others = _others(y * incoming)  # for y = -C, negate the inputs and the output
        if len(others) == self.table.ndim:
            return np.asarray(y * self.table[tuple(others + self.strongest)])
        assert self.threshold is not None
        inputs = np.sort(others, axis=0).reshape(len(others), incoming.size).T.tolist()
        return np.asarray(y * np.reshape([_send(self.threshold, tuple(row)) for row in inputs], incoming.shape))

    def posterior(self, y: Array, incoming: Array) -> Array:
        return np.asarray(self.channel_weight * y + self.weights[incoming + self.strongest].sum(axis=0))

    def in_numbers(self, code: Code, *, bound: bool = False) -> RulesInNumbers:
        tables = self.least_entries[[1, -1]] if bound else np.array([self.table, -np.flip(self.table)])
        rules = super().in_numbers(code)._replace(table_degree=self.table.ndim + 1, table=tables.reshape(2, -1))
        if self.threshold is None or self.decoder.tabled(code):
            return rules
        rule = self.threshold.in_integers()
        levels, thresholds = np.array(rule.levels), np.array(rule.thresholds)
        return rules._replace(
            channel=rule.channel * ~code.is_punctured,
            values=np.concatenate([-levels[::-1], [0], levels]),
            steps=np.concatenate([1 - thresholds[::-1], thresholds]),
        )


@lru_cache(maxsize=1 << 16)
def _send(threshold: Threshold, messages: tuple[int, ...]) -> int:
    return threshold.send(*messages)


class MinSumNodes(Nodes):
    KEEPS_LLRS = True

    def __init__(self, decoder: MinSum, correction: MagnitudeCorrection) -> None:
        self.decoder, self.correction, self.strongest = decoder, correction, decoder.largest
        self.channel = decoder.channel

    @cached_property
    def when_punctured(self) -> Nodes:
        return MinSumNodes(replace(self.decoder, channel=0), self.correction)

    def variable_to_check(self, y: Array, incoming: Array) -> Array:
        return np.asarray(np.clip(self.posterior(y, incoming) - incoming, -self.strongest, self.strongest))

    def posterior(self, y: Array, incoming: Array) -> Array:
        return np.asarray(self.channel * y + incoming.sum(axis=0))

    def corrected_magnitude(self, magnitudes: Array) -> Array:
        scale, offset, table = self.correction
        if table:
            return np.asarray(np.array(table)[magnitudes])
        return np.asarray(np.maximum(magnitudes * scale.numerator // scale.denominator - offset, 0))

    def in_numbers(self, code: Code, *, bound: bool = False) -> RulesInNumbers:
        channel = np.asarray(self.channel * ~code.is_punctured)
        return super().in_numbers(code)._replace(channel=channel, largest_posterior=self.decoder.largest_posterior or 0)


class GallagerNodes(Nodes):
    """A check that has sent nothing yet is not against the received bit."""

    def __init__(self, decoder: Gallager, threshold: int | None) -> None:
        self.decoder, self.threshold = decoder, threshold

    def variable_to_check(self, y: Array, incoming: Array) -> Array:
        against, needed = incoming == -y, self.decoder.votes_needed(len(incoming), self.threshold)
        return np.where(against.sum(axis=0) - against >= needed, -y, y)

    def posterior(self, y: Array, incoming: Array) -> Array:
        return np.asarray(y + incoming.sum(axis=0))

    def in_numbers(self, code: Code, *, bound: bool = False) -> RulesInNumbers:
        """The sum is the number of further votes that a node needs to contradict its received bit."""
        needed = [self.decoder.votes_needed(degree, self.threshold) for degree in range(code.column_weights.max() + 1)]
        channel, against = np.array(needed)[code.column_weights], np.array([-1, 0, 0])
        return super().in_numbers(code)._replace(channel=channel, values=against, steps=np.array([1, 1]))


class BeliefNodes(Nodes):
    """A message is the odds that the bit was received wrongly, so rounding cannot favour any codeword.

    Inputs are sorted before they are combined, so rounding cannot depend on their order either.
    """

    zero_message = 1.0

    def __init__(self, decoder: BeliefPropagation) -> None:
        self.channel = decoder.channel_odds

    @cached_property
    def when_punctured(self) -> Nodes:
        return BeliefNodes(BeliefPropagation(p=0.5))

    def _product(self, incoming: Array) -> Array:
        factors = list(np.sort(incoming, axis=0))
        product = np.full(incoming.shape[1:], self.channel)
        with np.errstate(over="ignore"):
            while factors:  # from both ends in turn, which keeps partial products in range
                product = product * factors.pop(0)
                factors.reverse()
        return product

    def variable_to_check(self, y: Array, incoming: Array) -> Array:
        return np.asarray(np.clip(self._product(_others(incoming)), 1 / MAX_ODDS, MAX_ODDS))

    def posterior(self, y: Array, incoming: Array) -> Array:
        return np.asarray(y * np.sign(1 - self._product(incoming)))

    def check_to_variable(self, incoming: Array, flipped: Array) -> Array:
        odd, even = np.zeros(incoming.shape), np.ones(incoming.shape)
        for count, odds in enumerate(np.sort(_others(incoming), axis=0), 1):
            odd, even = odd + odds * even, even + odds * odd
            if count % (SAFE_FACTORS - 2) == 0:
                odd, even = odd / even, np.ones(incoming.shape)
        with np.errstate(divide="ignore"):
            return np.asarray(np.clip(np.where(flipped, even / odd, odd / even), 1 / MAX_ODDS, MAX_ODDS))

    def in_numbers(self, code: Code, *, bound: bool = False) -> RulesInNumbers:
        return super().in_numbers(code)._replace(odds=np.where(code.is_punctured, 1.0, self.channel))

    def shown(self, y: Array, messages: Array) -> Array:
        return np.asarray(np.round(-y * np.log2(messages) * math.log(2), 2))


def with_puncturing(nodes: Nodes, punctured: Array, rule: Callable[[Nodes], Array]) -> Array:
    """What `rule` gives for some bits, by the rules of a punctured bit where `punctured` says so."""
    return np.where(punctured, rule(nodes.when_punctured), rule(nodes)) if punctured.any() else rule(nodes)


def nodes_by_iteration(decoder: MinSum | Gallager | BeliefPropagation) -> Sequence[Nodes]:
    """The last go on for ever."""
    if isinstance(decoder, MinSum):
        return [MinSumNodes(decoder, correction) for correction in decoder.magnitude_corrections]
    if isinstance(decoder, Gallager):
        return [GallagerNodes(decoder, threshold) for threshold in decoder.thresholds]
    return [BeliefNodes(decoder)]
