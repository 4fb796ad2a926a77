"""A *plan* cuts a job into work units, and deals them out to shards.

A *work unit* names patterns, or blocks, that take a fraction of a second. A *shard* is the share of one machine.
"""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from verifier.engine.job import Job
from verifier.engine.result import Method, RunResult
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitResult
from verifier.enumeration.source import Unit
from verifier.support.types import Document

# The nominal time of a unit.
UNIT_PICOSECONDS = 4 * 10**11
UNITS_A_SHARD = 64


class Plan(ABC):
    """The units of a job, or of one shard of it, numbered in a fixed order."""

    method: Method
    # Runs a unit.
    worker: Callable[[Unit], UnitResult]
    # What the work is counted in.
    noun: str
    # Remarks on how the plan was chosen, for the report.
    notes: tuple[str, ...] = ()

    def __init__(self, job: Job, shard: tuple[int, int]) -> None:
        self.job, self.shard, self.weights = job, shard, job.scope.weights(job.weight)

    @property
    @abstractmethod
    def key(self) -> str:
        """Shards with the same key divide the same units among them."""

    @property
    @abstractmethod
    def total(self) -> int:
        """The whole job's work."""

    @property
    @abstractmethod
    def nominal_seconds(self) -> float:
        """This shard's time in a model that is the same on every machine."""

    @property
    def identity(self) -> Document:
        """The entries of `cut` that say which job it is a cut of."""
        return {"job": self.job.key, "method": self.method, "shards": self.shard[1]}

    @property
    @abstractmethod
    def cut(self) -> Document:
        """All that decides the units. Journals and reports state it."""

    @abstractmethod
    def adopt(self, cut: Document) -> None:
        """Cut the job as an earlier run did. Any cut gives the same result."""

    @abstractmethod
    def all_units(self) -> Iterator[Unit]: ...

    @abstractmethod
    def estimated_seconds(self) -> float:
        """The whole job's time on one core of this machine."""

    @abstractmethod
    def get_ready(self) -> None:
        """Compile and check everything now, so that workers inherit it or find it cached."""

    @abstractmethod
    def done(self, tally: Tally) -> int:
        """A tally's part of `total`."""

    @property
    def is_brief(self) -> bool:
        """Whether the units may run in this process. Only a worker can be stopped within a unit."""
        return False

    @abstractmethod
    def state_due(self, report: RunResult) -> None:
        """Enter what the run must count."""

    def describe(self, report: RunResult) -> None:
        """Enter what the report must know before it can judge its counts."""
        report.method, report.key, report.cut = self.method, self.key, self.cut
        report.group_order = self.job.group.order
        report.notes += self.notes
        self.state_due(report)

    def units(self) -> Iterator[tuple[int, Unit]]:
        """This shard's units. Each unit of the job goes to the shard with the least work so far."""
        loads = [(0, index) for index in range(1, self.shard[1] + 1)]
        number = 0
        for unit in self.all_units():
            load, index = loads[0]
            heapq.heapreplace(loads, (load + unit.size, index))
            if index == self.shard[0]:
                yield number, unit
                number += 1
