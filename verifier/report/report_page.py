"""`report.html`. Its size and the time to write it are bounded, however many patterns fail."""

import math
from collections import Counter
from pathlib import Path

from verifier._types import Document
from verifier.analysis.census import Kind, classes, types
from verifier.engine.progress import duration
from verifier.engine.result import Report
from verifier.graph.subgraph import Subgraph
from verifier.report import text
from verifier.report.drawing import draw
from verifier.report.pages import render

# Failing orbits that are sorted into types, counted in their bits.
_CLASSIFIED_BITS = 7000
_TYPES = 18
_DRAWN_EDGES = 160
_COMMANDS = 3
_BARS = 24


def _bars(counts: Counter[int], last: int, *, binned: bool) -> list[Document]:
    """Bars on a logarithmic scale, since the rare slow patterns are the interesting ones."""
    bins, start = [], 1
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


def _card(report: Report, kind: Kind, saved: Path) -> Document:
    example = kind.example
    return {
        "name": kind.name,
        "orbits": len(kind.members),
        "patterns": kind.count(),
        "components": example.components,
        "drawing": draw(example, tries=2) if len(example.edges) <= _DRAWN_EDGES else "",
        "commands": [
            text.inspect_command(report.code, report.decoder, s.bits, saved) for s, _ in kind.members[:_COMMANDS]
        ],
    }


def report_page(report: Report, saved: Path) -> str:
    members, budget = [], _CLASSIFIED_BITS
    for failure in (failure for tally in report.weights for failure in tally.failures):
        if budget < 0:
            break
        members.append((Subgraph(report.code, failure.bits), failure.orbit_size))
        budget -= len(failure)
    kinds = [kind for group in classes(members) for kind in types(group)]
    kinds.sort(key=lambda kind: (len(kind.example.bits), -kind.count()))
    histograms = [
        {
            "weight": tally.weight,
            "iterations": _bars(tally.patterns_by_iterations, tally.max_iterations, binned=True),
            "stages": _bars(tally.patterns_by_stage, report.decoder.stage_count, binned=False),
        }
        for tally in reversed(report.weights)
        if tally.patterns_by_stage
    ]
    return render(
        "report.html",
        report=report,
        title=f"{text.code_line(report.code)}; decoder {report.decoder.name}",
        sentence=text.headline(report).partition(": ")[2],
        scope=[*text.scope_lines(report), text.checks_line(report), *(f"Note: {note}" for note in report.notes)],
        histograms=histograms[:16],
        classified=len(members),
        type_count=len(kinds),
        cards=[_card(report, kind, saved) for kind in kinds[:_TYPES]],
        took=duration(report.seconds),
    )
