"""Exact counts for one weight. Tallies add up in any order."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from verifier.decoders.model import OUTCOMES, Decoding, Outcome
from verifier.support.errors import whole_number
from verifier.support.types import Bits, Document

_COUNTS = (
    "patterns",
    "orbits",
    "failing_patterns",
    "failing_orbits",
    "miscorrected_patterns",
    "miscorrected_orbits",
    "work",
)
_BLOCK_COUNTS = ("blocks", "tests", "decodings")
_FAILING = ("failing_patterns", "failing_orbits", "miscorrected_patterns", "miscorrected_orbits")


@dataclass(frozen=True, order=True, slots=True)
class Failure:
    """A failing orbit, by its least pattern. It iterates over its bits, so it serves wherever a pattern does."""

    bits: Bits
    orbit_size: int
    outcome: Outcome
    stage: int
    iterations: int

    def __iter__(self) -> Iterator[int]:
        return iter(self.bits)

    def __len__(self) -> int:
        return len(self.bits)

    @property
    def decoding(self) -> Decoding:
        return Decoding(self.bits, self.outcome, self.stage, self.iterations)

    def to_json(self) -> Document:
        ending = {"outcome": self.outcome, "stage": self.stage, "iterations": self.iterations or None}
        return {"bits": list(self.bits), "orbit_size": self.orbit_size, **ending}

    @classmethod
    def from_json(cls, entry: Document) -> "Failure":
        return cls.of(decoding_from_json(entry), whole_number("orbit_size", entry["orbit_size"], 1))

    @classmethod
    def of(cls, decoding: Decoding, orbit_size: int) -> "Failure":
        return cls(decoding.bits, orbit_size, decoding.outcome, decoding.stage, decoding.iterations)


def decoding_to_json(decoding: Decoding) -> Document:
    return {**decoding._asdict(), "bits": list(decoding.bits), "iterations": decoding.iterations or None}


def decoding_from_json(entry: Document) -> Decoding:
    if (outcome := entry["outcome"]) not in OUTCOMES:
        raise ValueError(f"unknown outcome {outcome!r}")
    bits = tuple(whole_number("a bit", bit, 0) for bit in entry["bits"])
    iterations = 0 if entry["iterations"] is None else whole_number("iterations", entry["iterations"], 1)
    return Decoding(bits, outcome, whole_number("stage", entry["stage"], 1), iterations)


def _histogram_to_json(key: str, patterns: Counter[int], orbits: Counter[int]) -> list[Document]:
    return [{key: value, "patterns": patterns[value], "orbits": orbits[value]} for value in sorted(patterns)]


def _histogram_from_json(key: str, rows: Any, count: str) -> Counter[int]:
    return Counter({whole_number(key, row[key], 1): whole_number(count, row[count], 0) for row in rows})


@dataclass
class Tally:
    """What was covered at one weight. The histograms are of corrected patterns.

    By blocks, corrected patterns are not decoded: there are no histograms and no `orbits`, and `patterns` is 0 until
    all blocks are done.
    """

    weight: int
    patterns: int = 0
    orbits: int = 0
    failing_patterns: int = 0
    failing_orbits: int = 0
    miscorrected_patterns: int = 0
    miscorrected_orbits: int = 0
    # The planner's estimates for the units counted.
    work: int = 0
    patterns_by_iterations: Counter[int] = field(default_factory=Counter)
    orbits_by_iterations: Counter[int] = field(default_factory=Counter)
    patterns_by_stage: Counter[int] = field(default_factory=Counter)
    orbits_by_stage: Counter[int] = field(default_factory=Counter)
    slowest: Decoding | None = None
    # The lexicographically first ones, so that a capped list does not depend on the order of the work.
    failures: list[Failure] = field(default_factory=list, repr=False)
    # By blocks: those settled, the sets that the bound decoder tested, and the patterns that the real one decoded.
    blocks: int = 0
    tests: int = 0
    decodings: int = 0

    @property
    def max_iterations(self) -> int | None:
        unknown = self.blocks or (self.orbits > self.failing_orbits and not self.patterns_by_iterations)
        return None if unknown else max(self.patterns_by_iterations, default=0)

    def take_failures(self, other: "Tally") -> None:
        for name in (*_FAILING, "failures"):
            setattr(self, name, getattr(other, name))

    def note_slow(self, decoding: Decoding | None) -> None:
        known = [entry for entry in (self.slowest, decoding) if entry]
        self.slowest = min(known, key=lambda entry: (-entry.iterations, entry.bits), default=None)

    def note_failures(self, failures: list[Failure], cap: int) -> None:
        """Merge a sorted list into the own one."""
        if failures and self.failures and failures[0] < self.failures[-1]:
            self.failures = sorted(self.failures + failures, key=lambda failure: failure.bits)[:cap]
        else:
            self.failures += failures[: max(cap - len(self.failures), 0)]

    def add(self, other: "Tally", cap: int) -> None:
        for name in (*_COUNTS, *_BLOCK_COUNTS):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.patterns_by_iterations.update(other.patterns_by_iterations)
        self.orbits_by_iterations.update(other.orbits_by_iterations)
        self.patterns_by_stage.update(other.patterns_by_stage)
        self.orbits_by_stage.update(other.orbits_by_stage)
        self.note_slow(other.slowest)
        self.note_failures(other.failures, cap)

    def to_json(self, *, by_blocks: bool = False) -> Document:
        """All but the failures."""
        if by_blocks or self.blocks:
            counts = {name: getattr(self, name) for name in (*_FAILING, "work", *_BLOCK_COUNTS)}
            return {"weight": self.weight, "patterns": self.patterns or None, **counts}
        return {
            "weight": self.weight,
            **{name: getattr(self, name) for name in _COUNTS},
            "max_iterations": self.max_iterations,
            "slowest": self.slowest and decoding_to_json(self.slowest),
            "by_stage": _histogram_to_json("stage", self.patterns_by_stage, self.orbits_by_stage),
            "by_iterations": _histogram_to_json("iterations", self.patterns_by_iterations, self.orbits_by_iterations),
        }

    @classmethod
    def from_json(cls, row: Document, failures: list[Failure]) -> "Tally":
        tally = cls(whole_number("weight", row["weight"], 1))
        tally.failures = [failure for failure in failures if len(failure) == tally.weight]
        if "blocks" in row:
            for name in (*_FAILING, "work", *_BLOCK_COUNTS):
                setattr(tally, name, whole_number(name, row[name], 0))
            tally.patterns = whole_number("patterns", row["patterns"] or 0, 0)
            return tally
        for name in _COUNTS:
            setattr(tally, name, whole_number(name, row[name], 0))
        for count in ("patterns", "orbits"):
            for key in ("iterations", "stage"):
                setattr(tally, f"{count}_by_{key}", _histogram_from_json(key, row[f"by_{key}"], count))
        tally.slowest = row["slowest"] and decoding_from_json(row["slowest"])
        return tally
