"""A run's result in words: the verdict, its scope and its table."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from verifier.display.shell import program
from verifier.display.text import WIDTH, Command, Grid, Part
from verifier.display.words import bit_list, counted, duration, ranges, shortened
from verifier.engine.result import RunResult
from verifier.engine.stop import Ending
from verifier.engine.tally import Tally
from verifier.graph.code import Code
from verifier.report.commands import inspect_command, nearby, next_command
from verifier.support.confidence import CONFIDENCE, fraction_bounds


def share(fraction: float) -> str:
    """A percentage that never rounds an unfinished run up to 100."""
    return f"{min(fraction, 0.999):.1%}" if fraction >= 0.001 or not fraction else f"{fraction * 100:.2g}%"


def _both_ends(report: RunResult, on_all: str) -> str:
    proven, failure = report.guaranteed_weight or 0, report.lightest_failure
    amount = f"{'exactly' if report.exact else 'at least'} {counted(proven, 'error')}{on_all}"
    if failure is None:
        return f"the decoder guarantees {amount}; no failure was found"
    most = "" if report.exact else f", and at most {len(failure) - 1}"
    return f"the decoder guarantees {amount}{most}; it fails on a pattern of {counted(len(failure), 'error')}"


def headline(report: RunResult) -> str:
    proven = report.guaranteed_weight
    on_all = " on every codeword" if report.decoder.codeword_dependence(report.code) else ""
    if report.beyond:
        return f"capability: {_both_ends(report, on_all)}"
    if report.verdict == "guaranteed":
        return f"guaranteed: every pattern of up to {counted(report.weight, 'error')} is corrected{on_all}"
    if report.failing_orbits:
        first = next(tally for tally in report.weights if tally.failing_orbits)
        exact = (report.covers(first) or (report.complete and report.scope.COUNTS_EXACTLY)) and not first.open_orbits
        found = f"{'' if exact else 'at least '}{counted(first.failing_patterns, 'pattern')}"
        found += f" of {counted(first.weight, 'error')}{' in the sample' if report.scope.samples else ''}"
        rest = f"; every pattern of up to {counted(proven, 'error')} is corrected" if proven else ""
        return f"{report.verdict}: the decoder fails on {found}{rest}"
    if report.verdict == "incomplete" and not report.scope.HAS_UNITS:
        return "incomplete: no failure was found before the search was stopped"
    if report.verdict == "incomplete":
        rest = f"; proven only up to {counted(proven, 'error')}" if proven else ""
        return f"incomplete: no failure in the {share(report.share_covered)} covered so far{rest}"
    if report.open_patterns:
        rest = f"; proven only up to {counted(proven, 'error')}" if proven else ""
        return f"no-failure-found: but with {counted(report.open_patterns, 'pattern')} open, this is no guarantee{rest}"
    if report.scope.COVERS_ALL:
        return "no-failure-found: none on this codeword, which proves nothing about the others"
    if not report.tested_any:
        return "no-failure-found: there are no sets in range, so nothing was tested"
    return "no-failure-found: none among the patterns tested, which proves nothing about the others"


def _weights(report: RunResult) -> str:
    return f"weight 1 to {report.weight}" if report.weight > 1 else "weight 1"


def _exhaustive_lines(report: RunResult) -> list[str]:
    blocks = f", in blocks of about {report.block_size:,} bits" if report.block_size else ""
    return [f"Scope: all patterns of {_weights(report)}{blocks}."]


def _within_lines(report: RunResult) -> list[str]:
    sets = "the sets" if report.sets is None else counted(report.sets, "set")
    source = nearby(report.scope.within or "a list")
    widened = ", each widened by its neighbouring bits" if report.scope.widen else ""
    return [f"Scope: only patterns of {_weights(report)} inside {sets} of {source}{widened}."]


def _sample_lines(report: RunResult) -> list[str]:
    scope, tally = report.scope, report.weights[-1]
    lines = [f"Scope: {counted(scope.samples or 0, 'random pattern')} of weight {report.weight}, seed {scope.seed}."]
    if tally.patterns:
        low, high = fraction_bounds(tally.failing_patterns, tally.patterns)
        estimate = tally.failing_patterns / tally.patterns
        lines.append(f"Failing fraction: {estimate:.3g}, from {low:.3g} to {high:.3g} at {CONFIDENCE:.0%} confidence.")
    return lines


def _search_lines(report: RunResult) -> list[str]:
    lines = [f"Scope: a search among the patterns of {_weights(report)}, seed {report.scope.seed}."]
    if report.failures:
        lines.append("Only the lightest failures found are listed. Lighter ones may exist.")
    return lines


_SCOPE_LINES = {
    "exhaustive": _exhaustive_lines,
    "codeword": _exhaustive_lines,
    "within": _within_lines,
    "sampled": _sample_lines,
    "search": _search_lines,
}


def _codeword_lines(report: RunResult) -> list[str]:
    reasons, codeword = report.decoder.codeword_dependence(report.code), report.scope.codeword
    if codeword:
        lines = [f"Codewords: only {'all zeros' if codeword == '0' else shortened(codeword, 48)}."]
    elif not reasons:
        is_shown = report.decoder.kind == "datapath"
        return ["Codewords: the formulas are symmetric in sign, so one stands for all."] if is_shown else []
    elif report.decoder.OPAQUE:
        lines = ["Codewords: a random one for each pattern."]
    else:
        lines = ["Codewords: all of them. A pattern fails if it fails on some codeword."]
    lines += [f"The codeword matters, because {reason}." for reason in reasons]
    if report.open_patterns:
        lines.append("An open pattern is neither cleared on intervals, nor seen to fail on the codewords tried.")
    return lines


def _judging_lines(code: Code) -> list[str]:
    if code.judged:
        return [f"Judged: only the bits {shortened(ranges(code.judged), 48)}."]
    return ["Judged: ending on a sum of stabilizers is a correction."] if code.stabilizers else []


def scope_lines(report: RunResult) -> list[str]:
    lines = [*_SCOPE_LINES[report.scope.kind](report), *_judging_lines(report.code), *_codeword_lines(report)]
    if limit := report.decoder.acceptance_limit:
        lines.append(f"The decoder uses accept_within: a stage accepts a codeword only within {counted(limit, 'bit')}.")
    if len(report.shards) < report.shard_count:
        lines.append(f"This is shard {ranges(report.shards)} of {report.shard_count}; `verify merge` joins them.")
    if report.stopped and not report.scope.HAS_UNITS:
        lines.append(f"Stopped early ({report.stopped}).")
    elif report.stopped:
        again = (
            "" if report.ending in (Ending.FIRST_FAILURE, Ending.UNFINISHED_SHARDS) else " The same command resumes."
        )
        lines.append(f"Stopped with {share(report.share_covered)} covered ({report.stopped}).{again}")
    return lines


def checks_line(report: RunResult) -> str:
    confirmed = counted(report.confirmed_successes + report.confirmed_failures, "result")
    counts = f"the {report.account.NOUN} add up; " if report.complete and report.scope.COVERS_ALL else ""
    if report.decoder.OPAQUE and not report.decoder.codeword_dependence(report.code):
        return f"Checks: {counts}a sample ended alike on other codewords."
    if report.decoder.OPAQUE:
        return f"Checks: {counts}the plug-in repeated {confirmed} on single words."
    return f"Checks: {counts}the reference decoder confirmed {confirmed}."


def symmetry_line(report: RunResult) -> str:
    if report.group_order == 1:
        return "Symmetry: none is used."
    return f"Symmetry: {report.group_order:,} automorphisms; patterns that they map together are one orbit."


class _Column(NamedTuple):
    heading: str
    value: Callable[[Tally], object]


def _search_grid(report: RunResult) -> Grid:
    last = len(report.failures[0]) if report.failures else report.weight
    rows = [[tally.weight, tally.decodings, tally.failing_patterns] for tally in report.weights[:last]]
    return Grid(["errors", "decodings", "failing\npatterns\nfound"], rows)


def counts_grid(report: RunResult) -> Grid:
    """A row for each weight, without the columns that would say nothing."""
    if not report.scope.HAS_UNITS:
        return _search_grid(report)
    symmetric, decodes_all = report.group_order > 1, report.account.DECODES_ALL
    columns = [
        _Column("errors", lambda tally: tally.weight),
        _Column("patterns\ncovered", lambda tally: tally.patterns or (0 if decodes_all else "not all")),
    ]
    if not decodes_all:
        columns.append(_Column("blocks\nsettled", lambda tally: tally.blocks))
    elif symmetric:
        columns.append(_Column("orbits\ndecoded", lambda tally: tally.orbits))
    columns.append(_Column("failing\npatterns", lambda tally: tally.failing_patterns))
    if symmetric and report.failing_orbits:
        columns.append(_Column("failing\norbits", lambda tally: tally.failing_orbits))
    if report.open_patterns:
        columns.append(_Column("open\npatterns", lambda tally: tally.open_patterns))
    if any(tally.miscorrected_patterns for tally in report.weights):
        columns.append(_Column("to a wrong\ncodeword", lambda tally: tally.miscorrected_patterns))
    if any(tally.max_iterations for tally in report.weights):
        columns.append(_Column("iterations,\nslowest\ncorrection", lambda tally: tally.max_iterations or "-"))
    rows = [[column.value(tally) for column in columns] for tally in report.weights]
    return Grid([column.heading for column in columns], rows)


def _first_failure(report: RunResult, folder: Path | None) -> list[Part]:
    failure, saved = report.known_failures[0], folder / "report.json" if folder else None
    can_be_named = saved or (report.code.source and report.decoder.source)
    if report.decoder.OPAQUE or not can_be_named:
        codeword: list[Part] = ["Its codeword:", Command([failure.codeword])] if failure.codeword else []
        return [f"First failure: {bit_list(failure)}", *codeword]
    command = inspect_command(report.code, report.decoder, failure, saved)
    if saved and len(command.lines()) > 1:
        from_report = Command([program(), "inspect", "--report", str(folder)])
        if command.is_parted or not from_report.is_parted:
            command = from_report
    return ["To see the first failure:", command]


def next_steps(report: RunResult, folder: Path | None) -> list[Part]:
    """What keeps the two ends of a capability apart."""
    if report.beyond is None or report.exact:
        return []
    beyond, errors = report.beyond, counted((report.guaranteed_weight or 0) + 1, "error")
    if beyond.open_patterns:
        left = counted(beyond.open_patterns, "pattern")
        return [f"With {errors}, {left} stay open: neither cleared on every codeword, nor seen to fail on one."]
    if (proof := beyond.next_proof) is None:
        time = ", which was not timed"
    else:
        begun = f"more, with {share(proof.share_covered)} done, " if proof.share_covered else ""
        time = f" takes about {duration(proof.seconds)} {begun}on {counted(proof.cores, 'core')}, by {proof.method}"
    again = ["Or ask for the capability again with a longer time limit; it resumes."] if folder else []
    return [f"The proof for {errors}{time}:", next_command(report, folder), *again]


def summary(report: RunResult, folder: Path | None) -> list[Part]:
    parts: list[Part] = [report.code.heading, f"Decoder {report.decoder.name}", "", counts_grid(report), ""]
    verdict = headline(report)
    first, _, rest = verdict.partition("; ")
    parts += [f"{first};", f"  {rest}"] if rest and len(verdict) > WIDTH else [verdict]
    parts += scope_lines(report)
    if report.group_order > 1:
        parts.append(symmetry_line(report))
    parts.append(checks_line(report))
    parts += next_steps(report, folder)
    if report.known_failures:
        if report.failures_capped:
            parts.append(f"The list of failures is capped at {report.max_failures:,} per weight; the counts are exact.")
        parts += _first_failure(report, folder)
    if listed := [entry for tally in report.weights for entry in tally.open]:
        parts.append(f"First open pattern: {bit_list(listed[0])}")
    where = f"; report in {folder}" if folder else ""
    return [*parts, f"Took {duration(report.seconds)} on {counted(report.workers, 'worker')}{where}"]
