"""A run's result in words: the verdict, its scope, its table, and commands that are safe to paste."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from verifier._display import WIDTH, Block, Command, Grid
from verifier._intervals import CONFIDENCE, fraction_bounds
from verifier._words import bit_list, counted, duration, ranges
from verifier.decoders.model import Decoder
from verifier.engine.result import RunResult
from verifier.engine.stop import Ending
from verifier.engine.tally import Tally
from verifier.graph.code import Code


def nearby(source: str) -> str:
    path = Path(source)
    if path.is_absolute() and path.is_relative_to(Path.cwd()):
        return f".{os.sep}{path.relative_to(Path.cwd())}"
    return source


def inspect_command(code: Code, decoder: Decoder, bits: Iterable[int], report: Path | None = None) -> Command:
    """The command that explains a pattern. Inputs from memory can only be named through their `report`."""
    if decoder.OPAQUE:  # it shows no messages, so there is only the pattern
        return Command([bit_list(bits)])
    if report and (code.source is None or decoder.source is None):
        return Command(["verify", "inspect", "--report", nearby(str(report.absolute())), "--pattern", bit_list(bits)])
    words = ["verify", "inspect", "--code", nearby(code.source or "CODE")]
    for key, value in code.options.items():
        flag = key.replace("_", "-")
        words += [f"--{flag}" if value else f"--no-{flag}"] if isinstance(value, bool) else [f"--{flag}={value}"]
    return Command([*words, "--decoder", nearby(decoder.source or "DECODER"), "--pattern", bit_list(bits)])


def share(fraction: float) -> str:
    """A percentage that never rounds an unfinished run up to 100."""
    return f"{min(fraction, 0.999):.1%}" if fraction >= 0.001 or not fraction else f"{fraction * 100:.2g}%"


def headline(report: RunResult) -> str:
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


def scope_lines(report: RunResult) -> list[str]:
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
        blocks = f", in blocks of about {report.block_size:,} bits" if report.block_size else ""
        lines = [f"Scope: all patterns of {span}{blocks}."]
    if limit := report.decoder.acceptance_limit:
        lines.append(f"The decoder uses accept_within: a stage accepts a codeword only within {counted(limit, 'bit')}.")
    if len(report.shards) < report.shard_count:
        lines.append(f"This is shard {ranges(report.shards)} of {report.shard_count}; `verify merge` joins them.")
    if report.stopped:
        again = (
            "" if report.ending in (Ending.FIRST_FAILURE, Ending.UNFINISHED_SHARDS) else " The same command resumes."
        )
        lines.append(f"Stopped with {share(report.share_covered)} covered ({report.stopped}).{again}")
    return lines


def checks_line(report: RunResult) -> str:
    confirmed = counted(report.confirmed_successes + report.confirmed_failures, "result")
    held = report.complete and report.scope.kind == "exhaustive"
    counts = f"the {'blocks' if report.method == 'blocks' else 'counts'} add up; " * held
    if report.decoder.OPAQUE:
        return f"Checks: {counts}a sample ended alike on other codewords."
    return f"Checks: {counts}the reference decoder confirmed {confirmed}."


def symmetry_line(report: RunResult) -> str:
    if report.group_order == 1:
        return "Symmetry: none is used."
    return f"Symmetry: {report.group_order:,} automorphisms; patterns that they map together are one orbit."


def counts_grid(report: RunResult) -> Grid:
    """A row for each weight, without the columns that would say nothing."""
    symmetric, failed, blocks = report.group_order > 1, report.failing_orbits > 0, report.method == "blocks"
    columns: list[tuple[bool, str, Callable[[Tally], object]]] = [
        (True, "errors", lambda tally: tally.weight),
        (True, "patterns\ncovered", lambda tally: tally.patterns or ("not all" if blocks else 0)),
        (blocks, "blocks\nsettled", lambda tally: tally.blocks),
        (symmetric and not blocks, "orbits\ndecoded", lambda tally: tally.orbits),
        (True, "failing\npatterns", lambda tally: tally.failing_patterns),
        (symmetric and failed, "failing\norbits", lambda tally: tally.failing_orbits),
        (
            any(t.miscorrected_patterns for t in report.weights),
            "to a wrong\ncodeword",
            lambda t: t.miscorrected_patterns,
        ),
        (
            any(t.max_iterations for t in report.weights),
            "iterations,\nslowest\ncorrection",
            lambda t: t.max_iterations or "-",
        ),
    ]
    shown = [column[1:] for column in columns if column[0]]
    return Grid([heading for heading, _ in shown], [[value(tally) for _, value in shown] for tally in report.weights])


def summary(report: RunResult, folder: Path | None) -> list[Block]:
    verdict = headline(report)
    first, _, rest = verdict.partition("; ") if len(verdict) > WIDTH else (verdict, "", "")
    blocks: list[Block] = [report.code.heading, f"Decoder {report.decoder.name}", "", counts_grid(report), ""]
    blocks += [f"{first};", f"  {rest}"] if rest else [first]
    blocks += [*scope_lines(report), *[symmetry_line(report)] * (report.group_order > 1), checks_line(report)]
    if failures := report.failures:
        if report.failures_capped:
            blocks.append(
                f"The list of failures is capped at {report.max_failures:,} per weight; the counts are exact."
            )
        saved = folder / "report.json" if folder else None
        command = inspect_command(report.code, report.decoder, failures[0], saved)
        if saved and len(command.lines()) > 1:
            command = Command(["verify", "inspect", "--report", str(folder)])
        named = not report.decoder.OPAQUE and (saved or (report.code.source and report.decoder.source))
        blocks += ["To see the first failure:", command] if named else [f"First failure: {bit_list(failures[0])}"]
    where = f"; report in {folder}" if folder else ""
    return [*blocks, f"Took {duration(report.seconds)} on {counted(report.workers, 'worker')}{where}"]
