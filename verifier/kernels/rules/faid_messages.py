"""FAID messages as bit planes, and rules over them as Boolean circuits. A *level* is a message's value, -s to s."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, pairwise, product
from typing import Protocol

import numpy as np

from verifier.decoders.stages import Table, look, weakest
from verifier.kernels.tracing.planes import FALSE, TRUE, Plane, all_of, any_of

Region = frozenset[tuple[int, ...]]


@dataclass(frozen=True)
class Alphabet:
    """The magnitudes that can occur in an iteration, and whether a variable node can send a negative message.

    A message has a plane for "magnitude ≥ k" for each magnitude but the least, then a sign plane if one is
    needed. The first iterations know few magnitudes, so they need few planes and small circuits.
    """

    magnitudes: tuple[int, ...]
    signed: bool

    @classmethod
    def of(cls, levels: Iterable[int]) -> "Alphabet":
        found = set(levels)
        return cls(tuple(sorted({abs(level) for level in found})), min(found) < 0)

    @property
    def planes(self) -> int:
        """How many are stored."""
        return len(self.magnitudes) - 1 - self.folded + self.signed

    @property
    def folded(self) -> bool:
        """Four magnitudes are stored in two planes, as a Gray code, since memory is slower than logic."""
        return len(self.magnitudes) == 4

    @cached_property
    def levels(self) -> tuple[int, ...]:
        """What can reach a variable node, since a check node may negate any message."""
        return tuple(sorted({sign * magnitude for magnitude in self.magnitudes for sign in (1, -1)}))


ONLY_ZERO = Alphabet((0,), False)


@dataclass(frozen=True)
class Message:
    alphabet: Alphabet
    # One for each magnitude but the least.
    strong: tuple[Plane, ...]
    negative: Plane

    @classmethod
    def constant(cls, alphabet: Alphabet, level: int) -> "Message":
        strong = tuple(TRUE if abs(level) >= magnitude else FALSE for magnitude in alphabet.magnitudes[1:])
        return cls(alphabet, strong, TRUE if level < 0 else FALSE)

    @classmethod
    def stored_as(cls, alphabet: Alphabet, planes: Sequence[Plane]) -> "Message":
        *strong, negative = planes if alphabet.signed else (*planes, FALSE)
        if alphabet.folded:
            middle, upper = strong
            strong = [upper | middle, upper, upper & ~middle]
        return cls(alphabet, tuple(strong), negative)

    @property
    def stored(self) -> list[Plane]:
        strong = [self.strong[0] & ~self.strong[2], self.strong[1]] if self.alphabet.folded else self.strong
        return [*strong, self.negative] if self.alphabet.signed else list(strong)

    def _reaches(self, magnitude: int) -> Plane:
        planes = zip(self.alphabet.magnitudes, (TRUE, *self.strong), strict=True)
        return next((plane for known, plane in planes if known >= magnitude), FALSE)

    def at_least(self, level: int) -> Plane:
        if level > 0:
            return self._reaches(level) & ~self.negative
        return ~(self._reaches(1 - level) & self.negative)

    @property
    def levels(self) -> tuple[int, ...]:
        return self.alphabet.levels


class Ordered(Protocol):
    """A message in any form that can be compared with a level."""

    @property
    def levels(self) -> tuple[int, ...]: ...

    def at_least(self, level: int) -> Plane: ...


def exactly(message: Ordered, level: int) -> Plane:
    return message.at_least(level) & ~message.at_least(level + 1)


def holds(rule: Callable[..., bool], messages: Sequence[Ordered]) -> Plane:
    """The lanes in which `rule` is true of the messages' levels."""
    combinations = product(*(message.levels for message in messages))
    return _cover(frozenset(levels for levels in combinations if rule(*levels)), messages)


def ranked_at_least(messages: Sequence[Ordered], rank: int, level: int) -> Plane:
    """Where the largest of the messages (rank 0), or the next ones, reach `level`."""
    planes = [message.at_least(level) for message in messages]
    if rank in (0, len(planes) - 1):
        return (all_of if rank else any_of)(planes)
    return ranked_at_least(messages[:-1], rank, level) | (planes[-1] & ranked_at_least(messages[:-1], rank - 1, level))


def holds_unordered(rule: Callable[..., bool], messages: Sequence[Ordered]) -> Plane:
    """The same for a rule that is monotone and ignores their order.

    Counting how many messages reach each level sorts them, and few sorted tuples are corners of the rule.
    """
    levels = messages[0].levels
    members = tuple(
        triple for triple in combinations_with_replacement(reversed(levels), len(messages)) if rule(*triple)
    )
    return any_of(
        # Where two levels of a corner are equal, the later rank implies the earlier.
        all_of(ranked_at_least(messages, i, level) for i, level in enumerate(corner) if level not in corner[i + 1 :])
        for corner in weakest(members)
    )


def _cover(region: Region, messages: Sequence[Ordered]) -> Plane:
    """The lanes in which the messages' levels are a point of `region`."""
    if not region or not messages:
        return TRUE if region else FALSE
    first, rest = messages[0], messages[1:]
    levels = first.levels
    slices = [frozenset(point[1:] for point in region if point[0] == level) for level in levels]
    if all(lower <= upper for lower, upper in pairwise(slices)):
        # A monotone region needs a term only where it grows.
        corners = zip(levels, slices, [frozenset(), *slices], strict=False)
        return any_of(first.at_least(level) & _cover(part, rest) for level, part, lower in corners if part != lower)
    return any_of(exactly(first, level) & _cover(part, rest) for level, part in zip(levels, slices, strict=True))


def look_up(table: Table, inputs: Sequence[Message], alphabet: Alphabet) -> Message:
    """The table's message, which must lie in `alphabet`."""
    # Sorting pays only beyond two inputs.
    sort = len(inputs) > 2 and all((np.diff(table, axis=axis) >= 0).all() for axis in range(len(inputs)))

    def at_least(level: int) -> Plane:
        return (holds_unordered if sort else holds)(lambda *incoming: look(table, *incoming) >= level, inputs)

    strong = tuple(at_least(magnitude) | ~at_least(1 - magnitude) for magnitude in alphabet.magnitudes[1:])
    return Message(alphabet, strong, ~at_least(0))
