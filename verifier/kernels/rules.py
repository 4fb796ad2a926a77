"""What a schedule needs to know of a decoder's node rules."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from verifier._types import Array
from verifier.kernels.numbers import Number
from verifier.kernels.program import Program
from verifier.kernels.sweep import Place, Sweep

Message = TypeVar("Message")


class Rules(ABC, Generic[Message]):
    """The node rules of one iteration, on traced messages. `bits` and `checks` list a sweep's nodes."""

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
    def silence(self, sweep: Sweep) -> Message:
        """What a bit holds from a check that has not spoken."""

    @abstractmethod
    def opening(self, sweep: Sweep, bits: Array) -> Message:
        """What bits send while their checks are silent."""

    @abstractmethod
    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Message]) -> list[Message]:
        """What bits send to each of their checks."""

    @abstractmethod
    def check(self, sweep: Sweep, checks: Array, heard: Sequence[Message]) -> list[Message]:
        """What checks send to each of their bits."""

    @abstractmethod
    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Message]) -> None:
        """Store the decisions in the program's `flipped`."""

    def answer(self, sweep: Sweep, checks: Array, others: Sequence[Message]) -> Message:
        """What checks send to one bit."""
        return self.check(sweep, checks, [*others, self.silence(sweep)])[-1]

    def spare(self, purpose: str, count: int) -> Array:
        """The offsets of so many further slots for messages."""
        return self.program.shared(purpose, count, self.slot_size * self.sweep().parts)

    def first_answer(self, sweep: Sweep, checks: Array) -> Message | None:
        """What checks send in the first iteration, if that follows from their syndrome alone."""
        return None

    def check_sweeps(self, checks: Array, edges: Array, *, first: bool) -> list[Sweep]:
        sweep, code = self.sweep(), self.program.code
        places = [self.program.scattered(sweep, self.slots[column], self.slot_size) for column in edges.T]
        if first:
            heard = [self.opening(sweep, code.edge_bit[column]) for column in edges.T]
        else:
            heard = [self.load(sweep, place) for place in places]
        for place, message in zip(places, self.check(sweep, checks, heard), strict=True):
            self.store(sweep, place, message)
        return [sweep]


class Folding(Rules[Message]):
    """Rules whose checks combine their messages two at a time, in any order."""

    @abstractmethod
    def neutral(self, sweep: Sweep, checks: Array | None = None) -> Message:
        """No message combined. With `checks`, what else they take into account: their syndrome."""

    @abstractmethod
    def combined(self, a: Message, b: Message) -> Message: ...

    def load_combined(self, sweep: Sweep, place: Place) -> Message:
        """What `neutral` or `combined` gave, which may have a form of its own."""
        return self.load(sweep, place)

    def finished(self, message: Message) -> Message:
        """What a check sends on its other messages combined."""
        return message


class Summing(Folding[Number]):
    """Rules whose bits add up what they hear, and so can keep a posterior."""

    strongest: int
    # Where the posterior saturates, if it does.
    largest_posterior: int | None = None

    @abstractmethod
    def channel(self, sweep: Sweep, bits: Array) -> Number: ...

    @abstractmethod
    def decide_on(self, sweep: Sweep, bits: Array, total: Number) -> None: ...

    def saturated(self, number: Number) -> Number:
        return number.min(self.strongest).max(-self.strongest)

    def opening(self, sweep: Sweep, bits: Array) -> Number:
        return self.channel(sweep, bits)

    def bit(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> list[Number]:
        total = sum(heard, self.channel(sweep, bits))
        return [self.saturated(total - own) for own in heard]

    def decide(self, sweep: Sweep, bits: Array, heard: Sequence[Number]) -> None:
        self.decide_on(sweep, bits, sum(heard, self.channel(sweep, bits)))
