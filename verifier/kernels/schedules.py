"""An iteration as sweeps, for any node rules."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Generic, TypeVar

from verifier._types import Array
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


def _bit_sweeps(now: Rules[Any], following: Rules[Any] | None, *, decide: bool, from_syndrome: bool) -> list[Sweep]:
    """Decide on one iteration's messages, and send the next one's in the same pass over memory."""
    sweeps, code = [], now.program.code
    for bits, edges in code.bits_by_degree():
        if not edges.size:
            continue
        sweeps.append(sweep := now.sweep())
        places = [] if from_syndrome and not following else sweep.places(now.slots[edges], now.slot_size)
        if from_syndrome:
            heard = [now.first_answer(sweep, checks) for checks in code.edge_check[edges].T]
        else:
            heard = [now.load(sweep, place) for place in places]
        if following:
            for place, message in zip(places, following.bit(sweep, bits, heard), strict=True):
                following.store(sweep, place, message)
        if decide:
            now.decide(sweep, bits, heard)
    return sweeps


def flooding(iterations: Sequence[Rules[Any]]) -> list[list[Sweep]]:
    """The sweeps of the iterations after a reset. The last of the rules, and of the results, goes on for ever.

    Most patterns end in the first iteration. Where it can, that one touches no message, so its cost for each edge
    does not grow when the messages outgrow the cache.
    """
    first, program = iterations[0], iterations[0].program
    direct = first.first_answer(first.sweep(), program.code.edge_check[:1]) is not None
    count = max(len(iterations), 3 if direct else 2)
    rules = [*iterations, *[iterations[-1]] * (count + 1 - len(iterations))]
    steps: list[list[Sweep]] = []
    for index, (now, following) in enumerate(pairwise(rules)):
        if direct and index == 0:
            steps.append(_bit_sweeps(now, None, decide=True, from_syndrome=True))
            continue
        steps.append(_bit_sweeps(first, now, decide=False, from_syndrome=True) if direct and index == 1 else [])
        steps[-1] += [sweep for group in program.check_groups for sweep in now.check_sweeps(*group, first=index == 0)]
        steps[-1] += _bit_sweeps(now, following, decide=True, from_syndrome=False)
    return steps
