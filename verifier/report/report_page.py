"""`report.html`. Its size and the time to write it are bounded, however many patterns fail."""

import math
from collections import Counter, defaultdict
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from verifier.display.pages import render
from verifier.display.words import counted, duration, ranges
from verifier.engine.result import RunResult
from verifier.engine.stop import Ending
from verifier.engine.tally import Failure, Tally
from verifier.graph.drawing import draw
from verifier.graph.subgraph import Subgraph
from verifier.kernels.batch import EVERY
from verifier.kernels.kernel import Kernel
from verifier.report import text
from verifier.report.commands import inspect_command
from verifier.sets.causes import cause_of, name_of
from verifier.support.types import Document

# The failures that are decoded again: at most so many, and beyond one batch only so many picoseconds' worth.
_MOST_DECODED, _BATCH, _DECODING_TIME = 1024, 64, 10**11
_DRAWN_EDGES = 240
_CARDS = 12
_COMMANDS = 3
_BARS = 24


def _bars(counts: Counter[int], last: int, *, binned: bool) -> list[Document]:
    """Bars on a logarithmic scale, since the rare slow patterns are the interesting ones."""
    bins, start = [], 0 if 0 in counts else 1
    while start <= last:
        width = 1 if start <= 6 or not binned or last <= _BARS else max(start // 2, 2)
        bins.append((start, min(start + width - 1, last)))
        start += width
    totals = [sum(count for value, count in counts.items() if low <= value <= high) for low, high in bins]
    top = math.log10(max(totals, default=0) + 1) or 1
    return [
        {"label": f"{low}–{high}" if high > low else str(low), "count": n, "share": round(math.log10(n + 1) / top, 3)}
        for (low, high), n in zip(bins, totals, strict=True)
    ]


def _charts(tally: Tally) -> list[tuple[str, list[Document]]]:
    """Only those with more than one bar."""
    charts = {
        "By iterations": (tally.patterns_by_iterations, True),
        "By the stage that corrected them": (tally.patterns_by_stage, False),
    }
    return [
        (heading, _bars(counts, max(counts), binned=binned))
        for heading, (counts, binned) in charts.items()
        if len(counts) > 1
    ]


class _Explained(NamedTuple):
    failure: Failure
    # How many bits are wrong when its decoding ends.
    wrong: int
    cause: Subgraph | None


def _explained(report: RunResult) -> list[_Explained]:
    """The lightest failures, decoded again."""
    code, failures = report.code, report.known_failures[:_MOST_DECODED]
    if not failures or not report.decoder.runnable:
        return []
    iterations = max(failure.iterations or 1 for failure in failures)
    affordable = _DECODING_TIME // (iterations * code.edges * report.decoder.picoseconds_an_edge(code))
    ending = Ending.of(report.beyond.stopped) if report.beyond else report.ending
    if affordable < _BATCH and ending.is_interruption:  # whoever stopped the run is waiting
        return []
    failures = failures[: max(affordable, _BATCH)]
    kernel = Kernel.compile(code, report.decoder, codeword=report.scope.codeword or EVERY)
    patterns = [failure.bits for failure in failures]
    wrong, times = kernel.wrong_bits(patterns)
    return [
        _Explained(failure, len(bits), cause_of(code, failure.bits, bits, row))
        for failure, bits, row in zip(failures, wrong, times, strict=True)
    ]


def _card(report: RunResult, name: str, members: list[_Explained], saved: Path) -> Document:
    failures, causes = [each.failure for each in members], [each.cause for each in members if each.cause]
    facts = counted(sum(failure.orbit_size for failure in failures), "pattern")
    if report.group_order > 1:
        facts += f" in {counted(len(failures), 'orbit')}"
    drawing = ""
    if not causes:
        sizes = [each.wrong for each in members]
        facts += f"; {ranges({min(sizes), max(sizes)}, ' to ')} bits are wrong, too many or too scattered to draw"
    elif all(set(failure) <= set(cause.bits) for failure, cause in zip(failures, causes, strict=True)):
        facts += "; all errors lie inside it"
    if causes and len(causes[0].edges) <= _DRAWN_EDGES:
        shapes = Counter(cause.shape for cause in causes[:_BATCH])
        drawing = draw(max(causes[:_BATCH], key=lambda cause: shapes[cause.shape]), tries=2)
        if len(shapes) > 1:
            facts += "; the commonest shape is drawn"
    commands = [inspect_command(report.code, report.decoder, each, saved).quoted for each in failures[:_COMMANDS]]
    name = f"{counted(len(failures[0]), 'error')} → {name}"
    return {"name": name, "facts": facts, "drawing": drawing, "commands": commands}


def _groups(report: RunResult) -> dict[tuple[int, str], list[_Explained]]:
    """Failures by their weight and the name of their cause."""
    groups = defaultdict(list)
    for each in _explained(report):
        groups[len(each.failure), name_of(each.cause) if each.cause else "no small structure"].append(each)
    return dict(sorted(groups.items(), key=lambda group: (group[0][0], -len(group[1]))))


def report_page(report: RunResult, saved: Path) -> str:
    groups, grid = _groups(report), text.counts_grid(report)
    charts = {tally.weight: _charts(tally) for tally in reversed(report.weights)}
    remarks = [*text.scope_lines(report), text.symmetry_line(report), text.checks_line(report)]
    label, _, sentence = text.headline(report).partition(": ")
    return render(
        "report.html",
        report=report,
        title=f"{report.code.heading}; decoder {report.decoder.name}",
        label=label,
        tone="no-failure-found" if report.beyond and not report.exact else report.verdict,
        sentence=sentence,
        scope=[*remarks, *(f"Note: {note}" for note in report.notes)],
        next_steps=text.next_steps(report, saved.parent),
        headings=[heading.replace("\n", " ") for heading in grid.header],
        rows=list(zip(report.weights, grid.rows, strict=False)),
        charts=[entry for entry in charts.items() if entry[1]][:16],
        classified=sum(map(len, groups.values())),
        failing=report.failing_orbits or len(report.known_failures),
        group_count=len(groups),
        cards=[_card(report, name, members, saved) for (_, name), members in islice(groups.items(), _CARDS)],
        took=duration(report.seconds),
    )
