"""Exact counts for one weight. Tallies add up in any order."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from verifier.decoders.model import OUTCOMES, UNTOLD, Decoding, Outcome, told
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
# Stored only where they can be other than 0.
OPEN_COUNTS = ("open_patterns", "open_orbits")
_FAILING = ("failing_patterns", "failing_orbits", "miscorrected_patterns", "miscorrected_orbits")


@dataclass(frozen=True, order=True, slots=True)
class Failure:
    """A failing orbit, by its least pattern. It iterates over its bits, so it serves wherever a pattern does."""

    bits: Bits
    orbit_size: int
    outcome: Outcome
    stage: int
    iterations: int
    # In hexadecimal, a codeword on which it fails. None if the codeword does not matter.
    codeword: str | None = field(default=None, repr=False)

    def __iter__(self) -> Iterator[int]:
        return iter(self.bits)

    def __len__(self) -> int:
        return len(self.bits)

    @property
    def decoding(self) -> Decoding:
        return Decoding(self.bits, self.outcome, self.stage, self.iterations).on(self.codeword)

    def to_json(self) -> Document:
        return {"bits": None, "orbit_size": self.orbit_size} | decoding_to_json(self.decoding)

    @classmethod
    def from_json(cls, entry: Document) -> "Failure":
        return cls.of(decoding_from_json(entry), whole_number("orbit_size", entry["orbit_size"], 1))

    @classmethod
    def of(cls, decoding: Decoding, orbit_size: int) -> "Failure":
        return cls(decoding.bits, orbit_size, decoding.outcome, decoding.stage, decoding.iterations, decoding.codeword)


def decoding_to_json(decoding: Decoding) -> Document:
    codeword = {} if decoding.codeword is None else {"codeword": decoding.codeword}
    return {**decoding._asdict(), "bits": list(decoding.bits), "iterations": told(decoding.iterations), **codeword}


def codeword_from_json(entry: Document) -> str | None:
    if (codeword := entry.get("codeword")) is not None and not re.fullmatch("[0-9a-f]+", codeword):
        raise ValueError("a codeword is not in hexadecimal")
    return codeword and str(codeword)


def decoding_from_json(entry: Document) -> Decoding:
    if (outcome := entry["outcome"]) not in OUTCOMES:
        raise ValueError(f"unknown outcome {outcome!r}")
    bits = tuple(whole_number("a bit", bit, 0) for bit in entry["bits"])
    iterations = UNTOLD if entry["iterations"] is None else whole_number("iterations", entry["iterations"], 0)
    return Decoding(bits, outcome, whole_number("stage", entry["stage"], 1), iterations).on(codeword_from_json(entry))


def _histogram_to_json(key: str, patterns: Counter[int], orbits: Counter[int]) -> list[Document]:
    return [{key: value, "patterns": patterns[value], "orbits": orbits[value]} for value in sorted(patterns)]


def _histogram_from_json(key: str, rows: Any, count: str) -> Counter[int]:
    return Counter({whole_number(key, row[key], 0): whole_number(count, row[count], 0) for row in rows})


def merge_into(listed: list[Failure], further: list[Failure], cap: int) -> None:
    """Both lists are sorted, and the first stays so."""
    if further and listed and further[0].bits < listed[-1].bits:
        listed[:] = sorted(listed + further, key=lambda failure: failure.bits)[:cap]
    else:
        listed += further[: max(cap - len(listed), 0)]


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
    # Neither cleared on every codeword nor seen to fail on one; and the first of those orbits.
    open_patterns: int = 0
    open_orbits: int = 0
    open: list[Failure] = field(default_factory=list, repr=False)

    @property
    def max_iterations(self) -> int | None:
        unknown = (
            self.blocks
            or self.decodings
            or (self.orbits > self.failing_orbits + self.open_orbits and not self.patterns_by_iterations)
        )
        return None if unknown else max(self.patterns_by_iterations, default=0)

    def list_all(self, failures: list[Failure]) -> None:
        """Count these failures, and no others."""
        misled = [failure for failure in failures if failure.outcome == "miscorrected"]
        self.failures, self.failing_orbits, self.miscorrected_orbits = failures, len(failures), len(misled)
        self.failing_patterns = sum(failure.orbit_size for failure in failures)
        self.miscorrected_patterns = sum(failure.orbit_size for failure in misled)

    def take_failures(self, other: "Tally") -> None:
        for name in (*_FAILING, *OPEN_COUNTS, "failures", "open"):
            setattr(self, name, getattr(other, name))

    def note_slow(self, decoding: Decoding | None) -> None:
        known = [entry for entry in (self.slowest, decoding) if entry]
        self.slowest = min(known, key=lambda entry: (-entry.iterations, entry.bits), default=None)

    def add(self, other: "Tally", cap: int) -> None:
        for name in (*_COUNTS, *_BLOCK_COUNTS, *OPEN_COUNTS):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.patterns_by_iterations.update(other.patterns_by_iterations)
        self.orbits_by_iterations.update(other.orbits_by_iterations)
        self.patterns_by_stage.update(other.patterns_by_stage)
        self.orbits_by_stage.update(other.orbits_by_stage)
        self.note_slow(other.slowest)
        merge_into(self.failures, other.failures, cap)
        merge_into(self.open, other.open, cap)

    def to_json(self, *, by_blocks: bool = False) -> Document:
        """All but the lists of patterns."""
        still_open = {name: getattr(self, name) for name in OPEN_COUNTS if self.open_orbits}
        if by_blocks or self.blocks:
            counts = {name: getattr(self, name) for name in (*_FAILING, "work", *_BLOCK_COUNTS)}
            return {"weight": self.weight, "patterns": self.patterns or None, **counts, **still_open}
        return {
            "weight": self.weight,
            **{name: getattr(self, name) for name in _COUNTS},
            **still_open,
            "max_iterations": self.max_iterations,
            "slowest": self.slowest and decoding_to_json(self.slowest),
            "by_stage": _histogram_to_json("stage", self.patterns_by_stage, self.orbits_by_stage),
            "by_iterations": _histogram_to_json("iterations", self.patterns_by_iterations, self.orbits_by_iterations),
        }

    @classmethod
    def from_json(cls, row: Document, failures: list[Failure]) -> "Tally":
        """`failures` has the listed patterns of all weights, the open ones too."""
        tally = cls(whole_number("weight", row["weight"], 1))
        for entry in failures:
            if len(entry) == tally.weight:
                (tally.open if entry.outcome == "open" else tally.failures).append(entry)
        for name in OPEN_COUNTS:
            setattr(tally, name, whole_number(name, row.get(name, 0), 0))
        if "decodings" in row:
            for name in (*_FAILING, "work", *(_BLOCK_COUNTS if "blocks" in row else ["decodings"])):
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
