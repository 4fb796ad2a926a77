"""A run's result. The verdict is derived from the counts here, and nowhere else."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from verifier._version import VERSION
from verifier.decoders.model import Decoder
from verifier.engine.accounts import ACCOUNTS, Account, OrbitAccount
from verifier.engine.job import MAX_FAILURES
from verifier.engine.scope import Scope
from verifier.engine.stop import Ending, keeping_what_is_done
from verifier.engine.tally import Failure, Tally
from verifier.graph.code import Code
from verifier.support.errors import InternalError
from verifier.support.types import Document

Method = Literal["orbits", "blocks"]
# What a user may ask for.
MethodChoice = Literal["orbits", "blocks", "auto"]
Verdict = Literal["guaranteed", "failed", "no-failure-found", "incomplete"]
# What a result says of the work behind it. Shards add these up.
EFFORT = ("confirmed_failures", "confirmed_successes", "resumed_units", "units", "workers", "seconds")


@dataclass(frozen=True)
class NextProof:
    """What it would take to prove one more error."""

    method: Method
    # For the part that is not done yet, on so many cores.
    seconds: float
    cores: int
    share_covered: float = 0.0


@dataclass(kw_only=True)
class Beyond:
    """What `capability` knows beyond the weight that it has proven."""

    # The lightest that are known, all of one weight.
    failures: list[Failure] = field(default_factory=list)
    # Of the next weight, if they are what keeps it from being proven.
    open_patterns: int = 0
    next_proof: NextProof | None = None
    # Why it ended before the two ends met.
    stopped: str | None = None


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
    # By blocks: their nominal size, and the cover's number of them at each weight.
    block_size: int | None = None
    expected_blocks: dict[int, int] = field(default_factory=dict)
    beyond: Beyond | None = None

    @property
    def account(self) -> Account:
        expected = self.expected_blocks or self.expected_orbits
        kind = ACCOUNTS[self.method, self.scope.kind]
        return kind(self.code.sent, self.weights, expected, self.scope.samples or self.total_work or 0)

    def identities(self, tally: Tally) -> tuple[bool, bool]:
        """Whether the orbit sizes sum to C(n, w), and whether the orbits number as Burnside's lemma says."""
        account = OrbitAccount(self.code.sent, self.weights, self.expected_orbits, 0)
        return account.sizes_hold(tally), account.orbits_hold(tally)

    def covers(self, tally: Tally) -> bool:
        """Whether every pattern of the tally's weight was decoded, or cleared in a block."""
        return self.account.covers(tally)

    def count_covered(self) -> None:
        self.account.count_covered()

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
        return rows and self.all_units_ran and (not self.scope.COVERS_ALL or all(map(self.covers, self.weights)))

    @property
    def guaranteed_weight(self) -> int | None:
        """The largest t with weights 1..t all covered and corrected; None for a run that proves nothing."""
        if not self.scope.PROVES:
            return None
        proven = 0
        for tally in self.weights:
            is_unsettled = tally.failing_orbits or tally.failing_patterns or tally.open_orbits or tally.open_patterns
            if tally.weight != proven + 1 or is_unsettled or not self.covers(tally):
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
    def open_patterns(self) -> int:
        """Those that are neither cleared on every codeword nor seen to fail on one."""
        return sum(tally.open_patterns for tally in self.weights)

    @property
    def verdict(self) -> Verdict:
        is_paused = self.ending.is_interruption and self.scope.HAS_UNITS
        if (self.failing_orbits or self.failing_patterns) and not is_paused:
            return "failed"
        if not self.complete:
            return "incomplete"
        return "guaranteed" if self.guaranteed_weight == self.weight else "no-failure-found"

    @property
    def failures(self) -> list[Failure]:
        """The failing orbits, lightest first, at most `max_failures` of each weight."""
        return [failure for tally in self.weights for failure in tally.failures]

    @property
    def known_failures(self) -> list[Failure]:
        """Its own, or else those that are known beyond its weight."""
        return self.failures or (self.beyond.failures if self.beyond else [])

    @property
    def lightest_failure(self) -> Failure | None:
        return next(iter(self.known_failures), None)

    @property
    def exact(self) -> bool:
        """Whether a failure shows that no more is guaranteed than is proven."""
        failure = self.lightest_failure
        return failure is not None and self.guaranteed_weight == len(failure) - 1

    @property
    def tested_any(self) -> bool:
        return any(tally.patterns or tally.decodings for tally in self.weights)

    @property
    def failures_capped(self) -> bool:
        return any(len(tally.failures) < tally.failing_orbits for tally in self.weights)

    @property
    def share_covered(self) -> float:
        """The share done of the scope's patterns, or of the blocks; an estimate for an unfinished restricted run."""
        return self.account.share(complete=self.complete)

    def noting_stop(self) -> AbstractContextManager[None]:
        return keeping_what_is_done(partial(setattr, self, "stopped"))

    def check_counts(self) -> None:
        """Raise unless the counts are what the units that ran must give."""
        for tally in self.weights:
            counted, due = self.account.balance(tally)
            too_many = any(count > limit for count, limit in zip(counted, due, strict=True))
            if too_many or (self.all_units_ran and counted != due):
                raise InternalError(f"a counting identity fails at weight {tally.weight}: counted {counted}, due {due}")
