"""What a schedule needs to know of a decoder's node rules.

A rule is traced once for all nodes of one degree. So its arguments `bits` and `checks` list the variable nodes or the
check nodes of a sweep, and `incoming` has one traced message for each edge of such a node. Outgoing messages are
extrinsic: the one on an edge depends on the node's other edges only.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from verifier.kernels.program import Program
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array

Message = TypeVar("Message")


class CheckRules(ABC, Generic[Message]):
    """How the messages of one iteration are stored, and what check nodes make of them."""

    program: Program
    # Each edge's offset, and the bytes that a sweep's turn has there.
    slots: Array
    slot_size: int

    @abstractmethod
    def sweep(self) -> Sweep: ...

    @abstractmethod
    def load(self, sweep: Sweep, place: Place) -> Message: ...

    @abstractmethod
    def store(self, sweep: Sweep, place: Place, message: Message) -> None: ...

    @abstractmethod
    def check_to_variable(self, sweep: Sweep, checks: Array, incoming: Sequence[Message]) -> list[Message]:
        """What check nodes send on each of their edges."""

    def check_sweep(self, checks: Array, edges: Array, fused: Callable[[Sweep, Array], Message] | None = None) -> Sweep:
        """Check nodes read their edges' slots, and leave their own messages there.

        `fused` computes the variable nodes' messages on some edges instead. They are then never stored, which saves a
        pass over memory.
        """
        sweep = self.sweep()
        places = self.program.check_places(sweep, self.slots, edges, self.slot_size)
        if fused:
            incoming = [fused(sweep, column) for column in edges.T]
        else:
            incoming = [self.load(sweep, place) for place in places]
        for place, message in zip(places, self.check_to_variable(sweep, checks, incoming), strict=True):
            self.store(sweep, place, message)
        return sweep


class Rules(CheckRules[Message]):
    """All node rules of one iteration."""

    @abstractmethod
    def zero_message(self, sweep: Sweep) -> Message:
        """What a variable node holds from a check node that has not sent anything yet: an LLR of 0."""

    @abstractmethod
    def initial_message(self, sweep: Sweep, bits: Array) -> Message:
        """What variable nodes send before any check node has."""

    @abstractmethod
    def variable_to_check(self, sweep: Sweep, bits: Array, incoming: Sequence[Message]) -> list[Message]:
        """What variable nodes send on each of their edges."""

    @abstractmethod
    def decide(self, sweep: Sweep, bits: Array, incoming: Sequence[Message]) -> None:
        """Store the hard decisions in the program's `flipped`."""

    def check_to_one_variable(self, sweep: Sweep, checks: Array, others: Sequence[Message]) -> Message:
        """What check nodes send on one edge, given the messages on the others."""
        return self.check_to_variable(sweep, checks, [*others, self.zero_message(sweep)])[-1]

    def first_check_message(self, sweep: Sweep, checks: Array, bits: Array) -> Message | None:
        """What check nodes send to these bits in the first iteration, if that needs no message on an edge."""
        return None

    def before_first_messages(self) -> list[Sweep]:
        """The sweeps that store what `first_check_message` reads, unless that is the syndrome."""
        return []

    def check_sweeps(self, checks: Array, edges: Array) -> list[Sweep]:
        """The same as `check_sweep`, for rules that may need several sweeps."""
        return [self.check_sweep(checks, edges)]

    def spare(self, purpose: str, count: int) -> Array:
        """The offsets of so many further slots for messages."""
        return self.program.shared(purpose, count, self.slot_size * self.sweep().parts)


class Folding(Rules[Message]):
    """Rules whose check nodes combine their messages two at a time, in any order."""

    @abstractmethod
    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Message:
        """No message combined. With `checks`, what else they take into account: their syndrome."""

    @abstractmethod
    def combined(self, a: Message, b: Message) -> Message: ...

    def load_combined(self, sweep: Sweep, place: Place) -> Message:
        """What `neutral` or `combined` gave, which may have a form of its own."""
        return self.load(sweep, place)

    def finished(self, message: Message) -> Message:
        """What a check node sends, given its other messages combined."""
        return message
