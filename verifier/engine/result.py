"""A run's result. The verdict is derived from the counts here, and nowhere else."""

from dataclasses import dataclass, field
from math import comb
from typing import Literal

from verifier._errors import InternalError
from verifier._types import Document
from verifier._version import VERSION
from verifier.decoders.model import Decoder
from verifier.engine.job import MAX_FAILURES, Scope
from verifier.engine.stop import Ending
from verifier.engine.tally import Failure, Tally
from verifier.graph.code import Code

Method = Literal["orbits", "blocks"]
Verdict = Literal["guaranteed", "failed", "no-failure-found", "incomplete"]
# What a result says of the work behind it. Shards add these up.
EFFORT = ("confirmed_failures", "confirmed_successes", "resumed_units", "units", "workers", "seconds")


@dataclass(kw_only=True, repr=False)
class RunResult:
    """What a run covered and found. `weights` has a tally for each weight, lightest first."""

    code: Code
    decoder: Decoder
    weight: int
    scope: Scope
    weights: list[Tally]
    # Burnside's count for each weight of an exhaustive run.
    expected_orbits: dict[int, int] = field(default_factory=dict)
    group_order: int = 1
    symmetry: bool = True
    # The number of sets of a restricted run, and the planner's estimate of all its work.
    sets: int | None = None
    total_work: int | None = None
    # Reports with the same key are shards of one job.
    key: str | None = None
    # How the job was cut into work units. Reports of releases 0.1 and 0.2 do not say.
    cut: Document | None = None
    shard_count: int = 1
    shards: tuple[int, ...] = (1,)
    # Why the run ended before its last unit, if it did.
    stopped: str | None = None
    max_failures: int = MAX_FAILURES
    confirmed_failures: int = 0
    confirmed_successes: int = 0
    resumed_units: int = 0
    units: int = 0
    workers: int = 1
    seconds: float = 0.0
    version: str = VERSION
    # Remarks on how the inputs were read, and on how the report was put together.
    notes: tuple[str, ...] = ()
    method: Method = "orbits"
    # By blocks: their nominal size, and the design's number of them at each weight.
    block_size: int | None = None
    expected_blocks: dict[int, int] = field(default_factory=dict)

    def identities(self, tally: Tally) -> tuple[bool, bool]:
        """Whether the orbit sizes sum to C(n, w), and whether the orbits number as Burnside's lemma says."""
        sizes_hold = tally.patterns == comb(self.code.sent, tally.weight)
        return sizes_hold, tally.orbits == self.expected_orbits.get(tally.weight)

    def covers(self, tally: Tally) -> bool:
        """Whether every pattern of the tally's weight was decoded, or cleared in a block."""
        if self.method == "blocks":
            return self.scope.kind == "exhaustive" and tally.blocks == self.expected_blocks.get(tally.weight)
        return self.scope.kind == "exhaustive" and all(self.identities(tally))

    def count_covered(self) -> None:
        """Blocks overlap, so how many patterns they hold is known only when all are done."""
        for tally in self.weights if self.method == "blocks" else ():
            tally.patterns = comb(self.code.sent, tally.weight) * self.covers(tally)

    @property
    def ending(self) -> Ending:
        return Ending.of(self.stopped)

    @property
    def all_units_ran(self) -> bool:
        return self.stopped is None and len(self.shards) == self.shard_count

    @property
    def complete(self) -> bool:
        """Whether all of the scope was decoded."""
        rows = [tally.weight for tally in self.weights] == list(self.scope.weights(self.weight))
        return rows and self.all_units_ran and (self.scope.kind != "exhaustive" or all(map(self.covers, self.weights)))

    @property
    def guaranteed_weight(self) -> int | None:
        """The largest t with weights 1..t all covered and corrected; None for a restricted or sampled run."""
        if self.scope.kind != "exhaustive":
            return None
        proven = 0
        for tally in self.weights:
            if tally.weight != proven + 1 or tally.failing_orbits or tally.failing_patterns or not self.covers(tally):
                break
            proven += 1
        return proven

    @property
    def failing_patterns(self) -> int:
        return sum(tally.failing_patterns for tally in self.weights)

    @property
    def failing_orbits(self) -> int:
        return sum(tally.failing_orbits for tally in self.weights)

    @property
    def verdict(self) -> Verdict:
        if (self.failing_orbits or self.failing_patterns) and not self.ending.is_interruption:
            return "failed"
        if not self.complete:
            return "incomplete"
        return "guaranteed" if self.guaranteed_weight == self.weight else "no-failure-found"

    @property
    def failures(self) -> list[Failure]:
        """The failing orbits, lightest first, at most `max_failures` of each weight."""
        return [failure for tally in self.weights for failure in tally.failures]

    @property
    def failures_capped(self) -> bool:
        return any(len(tally.failures) < tally.failing_orbits for tally in self.weights)

    @property
    def share_covered(self) -> float:
        """The share done of the scope's patterns, or of the blocks; an estimate for an unfinished restricted run."""
        if self.method == "blocks":
            return sum(tally.blocks for tally in self.weights) / (sum(self.expected_blocks.values()) or 1)
        if self.scope.kind == "within":
            return 1.0 if self.complete else sum(tally.work for tally in self.weights) / (self.total_work or 1)
        total = self.scope.samples or sum(comb(self.code.sent, tally.weight) for tally in self.weights)
        return sum(tally.patterns for tally in self.weights) / total

    def check_counts(self) -> None:
        """Raise unless the counts are what the units that ran must give."""
        for tally in self.weights:
            if self.method == "blocks":
                found, due = [tally.blocks], [self.expected_blocks.get(tally.weight, 0)]
            elif self.scope.kind == "within":
                found, due = [sum(tally.work for tally in self.weights)], [self.total_work or 0]
            elif self.scope.kind == "sampled":
                found, due = [tally.patterns], [self.scope.samples or 0]
            else:
                found = [tally.patterns, tally.orbits]
                due = [comb(self.code.sent, tally.weight), self.expected_orbits.get(tally.weight, 0)]
            if any(a > b for a, b in zip(found, due, strict=True)) or (self.all_units_ran and found != due):
                raise InternalError(f"a counting identity fails at weight {tally.weight}: counted {found}, due {due}")
