"""Reports in words: the verdict, its scope, tables, and commands that are safe to paste."""

import os
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

from verifier._errors import counted
from verifier.analysis.intervals import CONFIDENCE, fraction_bounds
from verifier.decoders.model import Decoder
from verifier.engine.merge import numbers
from verifier.engine.progress import duration
from verifier.engine.result import Report
from verifier.engine.run import FIRST_FAILURE
from verifier.graph.code import Code
from verifier.graph.linear import dimension
from verifier.graph.load import builtin_description


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 0) -> list[str]:
    """Aligned columns: the first `left` to the left, the others to the right."""
    cells = [[f"{cell:,}" if type(cell) is int else str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    justify = [str.ljust if index < left else str.rjust for index in range(len(widths))]
    lines = ("  ".join(fit(cell, n) for fit, cell, n in zip(justify, row, widths, strict=True)) for row in cells)
    return [line.rstrip() for line in lines]


def bit_list(bits: Iterable[int]) -> str:
    return ",".join(map(str, bits))


def nearby(source: str) -> str:
    path = Path(source)
    if path.is_absolute() and path.is_relative_to(Path.cwd()):
        return f".{os.sep}{path.relative_to(Path.cwd())}"
    return source


def inspect_command(code: Code, decoder: Decoder, bits: Iterable[int], report: Path | None = None) -> str:
    """The command that explains a pattern. Inputs from memory can only be named through their `report`."""
    if report and (code.source is None or decoder.source is None):
        return shlex.join(
            ["verify", "inspect", "--report", nearby(str(report.absolute())), "--pattern", bit_list(bits)]
        )
    words = ["verify", "inspect", "--code", nearby(code.source or "CODE")]
    for key, value in code.options.items():
        flag = key.replace("_", "-")
        words += [f"--{flag}" if value else f"--no-{flag}"] if isinstance(value, bool) else [f"--{flag}={value}"]
    return shlex.join([*words, "--decoder", nearby(decoder.source or "DECODER"), "--pattern", bit_list(bits)])


def code_title(code: Code) -> str:
    ours = ", our own matrix" if "our own" in builtin_description(code.source) else ""
    k = dimension(code)
    return f"{code.name} (n = {code.n:,}, m = {code.m:,}, k = {'?' if k is None else f'{k:,}'}{ours})"


def code_line(code: Code) -> str:
    """The first line of a command's output. It shows at a glance a file that was read as something else."""
    reading = code.reading or ""
    how = reading if reading.startswith(("built in", "from memory")) else reading and f"read as {reading}"
    return ", ".join(filter(None, [f"Code {code_title(code)}", how]))


def share(fraction: float) -> str:
    """A percentage that never rounds an unfinished run up to 100."""
    return f"{min(fraction, 0.999):.1%}" if fraction >= 0.001 or not fraction else f"{fraction * 100:.2g}%"


def headline(report: Report) -> str:
    proven = report.guaranteed_weight
    if report.verdict == "guaranteed":
        return f"guaranteed: every pattern of up to {counted(report.weight, 'error')} is corrected"
    if report.failing_orbits:
        first = next(tally for tally in report.weights if tally.failing_orbits)
        exact = report.covers(first) or (report.complete and report.scope.kind == "sampled")
        found = f"{'' if exact else 'at least '}{counted(first.failing_patterns, 'pattern')}"
        found += f" of {counted(first.weight, 'error')}{' in the sample' if report.scope.kind == 'sampled' else ''}"
        rest = f"; every pattern of up to {counted(proven, 'error')} is corrected" if proven else ""
        return f"{report.verdict}: the decoder fails on {found}{rest}"
    if report.verdict == "incomplete":
        rest = f"; proven only up to {counted(proven, 'error')}" if proven else ""
        return f"incomplete: no failure in the {share(report.share_covered)} covered so far{rest}"
    if not any(tally.patterns for tally in report.weights):
        return "no-failure-found: there are no sets in range, so nothing was tested"
    return "no-failure-found: none among the patterns tested, which proves nothing about the others"


def scope_lines(report: Report) -> list[str]:
    scope, tally = report.scope, report.weights[-1]
    span = f"weight 1 to {report.weight}" if report.weight > 1 else "weight 1"
    if scope.kind == "sampled":
        lines = [
            f"Scope: {counted(scope.samples or 0, 'random pattern')} of weight {report.weight}, seed {scope.seed}."
        ]
        if tally.patterns:
            low, high = fraction_bounds(tally.failing_patterns, tally.patterns)
            estimate = tally.failing_patterns / tally.patterns
            lines.append(
                f"Failing fraction: {estimate:.3g}, from {low:.3g} to {high:.3g} at {CONFIDENCE:.0%} confidence."
            )
    elif scope.kind == "within":
        sets = "the sets" if report.sets is None else counted(report.sets, "set")
        widened = ", each widened by its neighbouring bits" if scope.widen else ""
        lines = [f"Scope: only patterns of {span} inside {sets} of {nearby(scope.within or 'a list')}{widened}."]
    else:
        lines = [f"Scope: all patterns of {span}."]
    if len(report.shards) < report.shard_count:
        lines.append(f"This is shard {numbers(set(report.shards))} of {report.shard_count}; `verify merge` joins them.")
    if report.stopped:
        again = "" if report.stopped == FIRST_FAILURE or "shard" in report.stopped else " The same command resumes."
        lines.append(f"Stopped with {share(report.share_covered)} covered ({report.stopped}).{again}")
    return lines


def checks_line(report: Report) -> str:
    confirmed = f"the reference decoder confirmed {report.confirmed_successes + report.confirmed_failures} results"
    held = report.complete and report.scope.kind == "exhaustive"
    return f"Checks: {'both counting identities hold; ' if held else ''}{confirmed}."


def summary(report: Report, folder: Path | None = None) -> list[str]:
    header = ["weight", "patterns", "orbits", "failing", "in orbits", "miscorrected", "max iterations"]
    rows = [
        [
            t.weight,
            t.patterns,
            t.orbits,
            t.failing_patterns,
            t.failing_orbits,
            t.miscorrected_patterns,
            t.max_iterations,
        ]
        for t in report.weights
    ]
    symmetry = counted(report.group_order, "automorphism") if report.group_order > 1 else "no symmetry"
    lines = [code_line(report.code), f"Decoder {report.decoder.name}, {symmetry}", "", *table(header, rows), ""]
    lines += [headline(report), *scope_lines(report), checks_line(report)]
    if failures := report.failures:
        if report.failures_capped:
            lines.append(f"The list of failures is capped at {report.max_failures:,} per weight; the counts are exact.")
        saved = folder / "report.json" if folder else None
        lines.append(f"First failure: {inspect_command(report.code, report.decoder, failures[0], saved)}")
    where = f"; report in {folder}" if folder else ""
    return [*lines, f"Took {duration(report.seconds)} on {counted(report.workers, 'worker')}{where}"]
