"""A claim against a fresh run: whether it holds, and what changed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, zip_longest
from typing import Any, Literal

from verifier.claims.read import Claim
from verifier.decoders.entries import nesting
from verifier.decoders.model import Decoding
from verifier.decoders.reference import reference_decode
from verifier.display.words import counted, ranges
from verifier.engine.probes import checked_kernel
from verifier.engine.result import Beyond
from verifier.engine.tally import Failure
from verifier.graph.code import Code
from verifier.graph.codewords import bits_of, read_codeword
from verifier.kernels.batch import EVERY
from verifier.report.report import Report
from verifier.report.text import share
from verifier.support.errors import InputError
from verifier.support.types import Bits

Status = Literal["holds", "improved", "updated", "broken", "unfinished"]
_MOST_CHANGES = 12


@dataclass(frozen=True)
class Comparison:
    claim: Claim
    report: Report
    status: Status
    reason: str
    changes: list[str]
    # Without a baseline, every failure of a broken claim counts as new.
    newly_failing: list[Bits]
    newly_corrected: list[Bits]
    # Whether a capped list of failures may hide more of either.
    partial: bool

    @cached_property
    def on_codewords(self) -> dict[Bits, Failure]:
        """The fresh failures that need a certain codeword."""
        return {failure.bits: failure for failure in self.report.failures if failure.codeword}

    @property
    def passed(self) -> bool:
        return self.status in ("holds", "improved", "updated")


def _differences(old: Any, new: Any, where: str) -> Iterator[str]:
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{where} {key}")
    elif where.endswith("stages") and old and new:
        for number, (before, after) in enumerate(zip_longest(old, new), 1):
            label = f"{where[:-1]} {number}"
            if before and after:
                yield from _differences(before, after, label)
            else:
                yield f"{label} was {'added' if after else 'removed'}"
    elif where.endswith("table") and nesting(old) == nesting(new) == 2 and len(old) == len(new):
        s = len(old) // 2
        for a, b in combinations_with_replacement(range(2 * s + 1), 2):
            if old[a][b] != new[a][b]:
                yield f"{where} entry ({a - s}, {b - s}): {old[a][b]} → {new[a][b]}"
    else:
        yield f"{where}: {old} → {new}"[:200]


def _matrix_changes(old: Code, new: Code) -> Iterator[str]:
    if (old.n, old.m) != (new.n, new.m):
        yield f"matrix size: {old.m} × {old.n} → {new.m} × {new.n}"
    elif rows := [check for check in range(old.m) if old.rows[check] != new.rows[check]]:
        first = f"check {rows[0]}: {old.rows[rows[0]]} → {new.rows[rows[0]]}"
        yield f"matrix: {counted(len(rows), 'check')} changed, first {first}"
    if old.stabilizers != new.stabilizers:
        yield "the stabilizers changed"
    for kind in ("punctured", "shortened", "judged"):
        before, after = (ranges(getattr(code, kind)) or "none" for code in (old, new))
        yield from _differences(before, after, f"{kind} bits")


def _changes(old: Report, new: Report) -> list[str]:
    changes = [
        *_matrix_changes(old.code, new.code),
        *_differences(old.decoder.definition(), new.decoder.definition(), "decoder"),
    ]
    changes += _differences(old.sets, new.sets, "number of sets")
    changes += _differences(old.version, new.version, "verifier version")
    more = len(changes) - _MOST_CHANGES
    return [*changes[:_MOST_CHANGES], f"and {more} more changes"] if more > 0 else changes


def _corrected_by(report: Report, patterns: list[Bits]) -> list[Bits]:
    """Decoding the patterns, unlike looking them up, is right for capped lists and changed groups too."""
    if not report.decoder.runnable:  # a baseline's, which cannot be run
        lists_all = report.complete and report.scope.PROVES and report.group_order == 1 and not report.failures_capped
        listed = {failure.bits for failure in report.failures}
        return [bits for bits in patterns if bits not in listed] if lists_all else []
    sent = set(report.code.transmitted.tolist())
    fitting = [bits for bits in patterns if sent.issuperset(bits)]
    decodings = (
        checked_kernel(report.code, report.decoder, report.scope.codeword or EVERY).decode(fitting) if fitting else []
    )
    return [decoding.bits for decoding in decodings if decoding.outcome == "corrected"]


def _against_limit(allowed: int, report: Report) -> tuple[Status, str]:
    found = f"{'' if report.complete else 'at least '}{counted(report.failing_patterns, 'failing pattern')}"
    if report.failing_patterns > allowed:
        return "broken", f"{found}, where {f'{allowed:,} are' if allowed else 'none is'} allowed"
    return ("improved" if report.failing_patterns < allowed else "holds"), f"{found}, {allowed:,} allowed"


def _against_baseline(baseline: Report, report: Report) -> tuple[Status, str]:
    """A report claims, for each weight, no more failures than it recorded."""
    pairs = [
        (old.weight, old.failing_patterns, new.failing_patterns)
        for old, new in zip(baseline.weights, report.weights, strict=True)
    ]
    worse, better = [pair for pair in pairs if pair[2] > pair[1]], [pair for pair in pairs if pair[2] < pair[1]]
    moved = "; ".join(f"failing patterns of weight {w}: {old:,} → {new:,}" for w, old, new in worse or better)
    if worse or better:
        return "broken" if worse else "improved", moved
    return "holds", f"{report.verdict}, with {counted(report.failing_patterns, 'failing pattern')}, as recorded"


def _against_search(baseline: Report, report: Report) -> tuple[Status, str]:
    """How many failures a search finds is partly luck. Its report claims only that it finds none lighter."""
    old, new = (
        next((tally.weight for tally in each.weights if tally.failing_orbits), None) for each in (baseline, report)
    )
    if old == new:
        return (
            "holds",
            f"the lightest failure found has {counted(new, 'error')}, as recorded"
            if new
            else "no failure found, as recorded",
        )
    is_worse = new is not None and (old is None or new < old)
    return (
        "broken" if is_worse else "improved",
        f"errors in the lightest failure found: {old or 'none'} → {new or 'none'}",
    )


def _decoded_again(report: Report, failures: list[Failure]) -> list[Decoding]:
    """A pattern that is now open may still fail on the codeword that was recorded with it."""
    code, decoder = report.code, report.decoder
    decodings = checked_kernel(code, decoder).decode([failure.bits for failure in failures]) if failures else []
    for index, failure in enumerate(failures):
        if decodings[index].outcome == "open" and failure.codeword:
            with suppress(InputError):  # it is no codeword of a matrix that has changed
                sent = bits_of(read_codeword(code, failure.codeword))
                if (again := reference_decode(code, decoder, failure.bits, codeword=sent)).is_failure:
                    decodings[index] = again.on(failure.codeword)
    return decodings


def _with_upper_end(beyond: Beyond, report: Report) -> tuple[Status, str]:
    """Decode the failures that a capability's report has beyond its weight. Those that still fail carry over."""
    code, listed = report.code, beyond.failures
    sent = set(code.transmitted.tolist())
    fitting = [failure for failure in listed if sent.issuperset(failure)]
    decodings = _decoded_again(report, fitting)
    failing = [Failure.of(now, was.orbit_size) for was, now in zip(fitting, decodings, strict=True) if now.is_failure]
    report.beyond = Beyond(failures=failing)
    proven = f"{counted(report.guaranteed_weight or 0, 'error')} guaranteed"
    if not listed:
        return "holds", f"{proven}, as recorded"
    errors = counted(len(listed[0]), "error")
    if failing:
        return "holds", f"{proven}, and a pattern of {errors} fails, as recorded"
    if still_open := sum(decoding.outcome == "open" for decoding in decodings):
        return "holds", f"{proven}, as recorded; {still_open} of the {len(listed)} recorded failures are now open"
    if len(fitting) < len(listed):
        return "holds", f"{proven}, as recorded; some recorded failures lie on bits that are no longer transmitted"
    return "improved", f"{proven}, and the recorded failures of {errors} are now corrected"


def compare(claim: Claim, report: Report) -> Comparison:
    baseline = claim.baseline
    if claim.max_failures is not None:
        status, reason = _against_limit(claim.max_failures, report)
    else:
        assert baseline is not None
        status, reason = (_against_baseline if baseline.scope.HAS_UNITS else _against_search)(baseline, report)
        if baseline.beyond and status == "holds" and report.verdict == "guaranteed":
            status, reason = _with_upper_end(baseline.beyond, report)
    if status != "broken" and not report.complete:
        status, reason = "unfinished", f"the run stopped with {share(report.share_covered)} covered ({report.stopped})"
    elif status != "broken" and report.open_patterns:
        status, reason = "unfinished", f"the run leaves {counted(report.open_patterns, 'pattern')} open"
    elif status != "broken" and not report.tested_any:
        status, reason = "unfinished", "there are no sets in range any more, so nothing was tested"
    failing = [failure.bits for failure in report.failures]
    if baseline is None or report.ending.is_signal:
        return Comparison(claim, report, status, reason, [], failing * (status == "broken"), [], report.failures_capped)
    earlier = [failure.bits for failure in baseline.failures if len(failure) <= report.weight]
    new = set(_corrected_by(baseline, failing))
    sent_before = set(baseline.code.transmitted.tolist())
    newly_failing = [bits for bits in failing if bits in new or not sent_before.issuperset(bits)]
    partial = report.failures_capped or baseline.failures_capped
    changes = _changes(baseline, report)
    return Comparison(claim, report, status, reason, changes, newly_failing, _corrected_by(report, earlier), partial)
