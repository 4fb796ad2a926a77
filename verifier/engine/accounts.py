"""How each kind of run accounts for its work: what it must have counted, and when a weight is wholly covered."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import comb
from typing import ClassVar, NamedTuple

from verifier.engine.tally import Tally
from verifier.support.confidence import CONFIDENCE, fraction_bounds
from verifier.support.types import Document

_HISTOGRAMS = ("slowest", "by_stage", "by_iterations")


class Balance(NamedTuple):
    """Counts so far, and what they must be once every unit has run."""

    counted: list[int]
    due: list[int]


@dataclass(frozen=True)
class Account(ABC):
    # What a report says to add up.
    NOUN: ClassVar[str] = "counts"
    # Whether every pattern that is covered was decoded, so that there are counts of orbits and of iterations.
    DECODES_ALL: ClassVar[bool] = True

    # The number of transmitted bits, and the run's tallies.
    n: int
    tallies: list[Tally]
    # By weight: the orbits by Burnside's lemma, or the blocks of the cover.
    expected: dict[int, int]
    # The size of a sample, or the planner's estimate of the work inside the sets.
    total: int

    @abstractmethod
    def balance(self, tally: Tally) -> Balance: ...

    @abstractmethod
    def share(self, *, complete: bool) -> float:
        """How much of the run is done."""

    def covers(self, tally: Tally) -> bool:
        """Whether every pattern of the tally's weight was decoded, or cleared in a block."""
        return False

    def count_covered(self) -> None:
        """Bring the tallies' `patterns` up to date."""
        return

    def identities(self, tally: Tally) -> Document | None:
        return None

    def _estimates(self, tally: Tally) -> Document:
        return {}

    def row(self, tally: Tally) -> Document:
        """A weight's row in `report.json`."""
        counts = tally.to_json()
        histograms = {key: counts.pop(key) for key in _HISTOGRAMS}
        return {**counts, **self._estimates(tally), "identities": self.identities(tally), **histograms}


class OrbitAccount(Account):
    """The orbits' sizes must sum to C(n, w), and the orbits must number as Burnside's lemma says."""

    def sizes_hold(self, tally: Tally) -> bool:
        return tally.patterns == comb(self.n, tally.weight)

    def orbits_hold(self, tally: Tally) -> bool:
        return tally.orbits == self.expected.get(tally.weight)

    def covers(self, tally: Tally) -> bool:
        return self.sizes_hold(tally) and self.orbits_hold(tally)

    def balance(self, tally: Tally) -> Balance:
        due = [comb(self.n, tally.weight), self.expected.get(tally.weight, 0)]
        return Balance([tally.patterns, tally.orbits], due)

    def share(self, *, complete: bool) -> float:
        return sum(tally.patterns for tally in self.tallies) / sum(comb(self.n, tally.weight) for tally in self.tallies)

    def identities(self, tally: Tally) -> Document | None:
        return {
            "binomial": comb(self.n, tally.weight),
            "orbit_sizes_sum_to_binomial": self.sizes_hold(tally),
            "burnside": self.expected.get(tally.weight),
            "orbits_equal_burnside": self.orbits_hold(tally),
        }


class BlockAccount(Account):
    """Every block of the cover must be settled."""

    NOUN = "blocks"
    DECODES_ALL = False

    def covers(self, tally: Tally) -> bool:
        return tally.blocks == self.expected.get(tally.weight)

    def balance(self, tally: Tally) -> Balance:
        return Balance([tally.blocks], [self.expected.get(tally.weight, 0)])

    def share(self, *, complete: bool) -> float:
        return sum(tally.blocks for tally in self.tallies) / (sum(self.expected.values()) or 1)

    def count_covered(self) -> None:
        """Blocks overlap, so how many patterns they hold is known only when all are done."""
        for tally in self.tallies:
            tally.patterns = comb(self.n, tally.weight) if self.covers(tally) else 0

    def row(self, tally: Tally) -> Document:
        identities = {"design_blocks": self.expected.get(tally.weight), "blocks_equal_design": self.covers(tally)}
        return {**tally.to_json(by_blocks=True), "identities": identities}


class WithinAccount(Account):
    """Nobody knows how many patterns the sets hold, but the units' estimates must sum to the planner's."""

    def balance(self, tally: Tally) -> Balance:
        return Balance([sum(each.work for each in self.tallies)], [self.total])

    def share(self, *, complete: bool) -> float:
        return 1.0 if complete else sum(tally.work for tally in self.tallies) / (self.total or 1)


class SampleAccount(Account):
    def balance(self, tally: Tally) -> Balance:
        return Balance([tally.patterns], [self.total])

    def share(self, *, complete: bool) -> float:
        return sum(tally.patterns for tally in self.tallies) / (self.total or 1)

    def _estimates(self, tally: Tally) -> Document:
        if not tally.patterns:
            return {}
        low, high = fraction_bounds(tally.failing_patterns, tally.patterns)
        estimate = tally.failing_patterns / tally.patterns
        return {"failing_fraction": {"estimate": estimate, "low": low, "high": high, "confidence": CONFIDENCE}}


class SearchAccount(Account):
    """A search may decode a pattern more than once, so it counts only its decodings and its distinct failures."""

    DECODES_ALL = False

    def balance(self, tally: Tally) -> Balance:
        return Balance([], [])

    def share(self, *, complete: bool) -> float:
        return float(complete)

    def row(self, tally: Tally) -> Document:
        counts = tally.to_json(by_blocks=True)
        return {**{key: counts[key] for key in counts if key not in ("blocks", "tests")}, "identities": None}


# By the method and the kind of scope.
ACCOUNTS: dict[tuple[str, str], type[Account]] = {
    ("orbits", "exhaustive"): OrbitAccount,
    ("blocks", "exhaustive"): BlockAccount,
    ("orbits", "codeword"): OrbitAccount,
    ("blocks", "codeword"): BlockAccount,
    ("orbits", "within"): WithinAccount,
    ("orbits", "sampled"): SampleAccount,
    ("orbits", "search"): SearchAccount,
}
