"""`report.html`. Its size and the time to write it are bounded, however many patterns fail."""

import math
from collections import Counter, defaultdict
from itertools import islice
from pathlib import Path

from verifier.display.pages import render
from verifier.display.words import counted, duration, ranges
from verifier.engine.result import RunResult
from verifier.engine.tally import Failure, Tally
from verifier.graph.drawing import draw
from verifier.graph.subgraph import Subgraph
from verifier.kernels.batch import EVERY
from verifier.kernels.kernel import Kernel
from verifier.report import text
from verifier.support.types import Bits, Document

# The failures that are decoded again: at most so many, and beyond one batch only so many picoseconds' worth.
_MOST_DECODED, _BATCH, _DECODING_TIME = 1024, 64, 10**11
# Wrong bits are a structure worth drawing if they are few, or if they leave few checks unsatisfied.
_FEW_BITS, _MOST_BITS = 4, 24
_DRAWN_EDGES = 160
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


def _left_wrong(report: RunResult) -> list[tuple[Failure, Bits]]:
    """The lightest failures, each with the bits that are wrong when its decoding ends."""
    failures = list(islice((failure for tally in report.weights for failure in tally.failures), _MOST_DECODED))
    if not failures or not report.decoder.runnable:
        return []
    iterations = max(failure.iterations or 1 for failure in failures)
    affordable = _DECODING_TIME // (iterations * report.code.edges * report.decoder.picoseconds_an_edge(report.code))
    if affordable < _BATCH and report.ending.is_interruption:  # whoever stopped the run is waiting
        return []
    failures = failures[: max(affordable, _BATCH)]
    kernel = Kernel.compile(report.code, report.decoder, codeword=report.scope.codeword or EVERY)
    wrong = kernel.left_wrong([failure.bits for failure in failures])
    return list(zip(failures, wrong, strict=True))


def _card(report: RunResult, ab: tuple[int, int] | None, members: list[tuple[Failure, Bits]], saved: Path) -> Document:
    failures, sizes = [failure for failure, _ in members], [len(wrong) for _, wrong in members]
    facts = counted(sum(failure.orbit_size for failure in failures), "pattern")
    if report.group_order > 1:
        facts += f" in {counted(len(failures), 'orbit')}"
    drawing = ""
    if ab is None:
        name = "no small structure"
        facts += f"; {ranges({min(sizes), max(sizes)}, ' to ')} bits are wrong, too many or too scattered to draw"
    else:
        name = f"a codeword of weight {ab[0]}" if ab[1] == 0 else "a ({},{}) set".format(*ab)
        subgraphs = [Subgraph(report.code, wrong) for _, wrong in members[:_BATCH]]
        if len(subgraphs[0].edges) <= _DRAWN_EDGES:
            shapes = Counter(subgraph.shape for subgraph in subgraphs)
            drawing = draw(max(subgraphs, key=lambda subgraph: shapes[subgraph.shape]), tries=2)
            if len(shapes) > 1:
                facts += "; the commonest shape is drawn"
    commands = [text.inspect_command(report.code, report.decoder, each, saved).quoted for each in failures[:_COMMANDS]]
    name = f"{counted(len(failures[0]), 'error')} → {name}"
    return {"name": name, "facts": facts, "drawing": drawing, "commands": commands}


def _groups(report: RunResult) -> dict[tuple[int, tuple[int, int] | None], list[tuple[Failure, Bits]]]:
    """Failures by their weight and the class (a, b) of the bits left wrong; None where those are no structure."""
    groups = defaultdict(list)
    for failure, wrong in _left_wrong(report):
        a, b = Subgraph(report.code, wrong).ab
        structured = a > 0 and (b == 0 or a <= _FEW_BITS or b <= a <= _MOST_BITS)
        groups[len(failure), (a, b) if structured else None].append((failure, wrong))
    return dict(sorted(groups.items(), key=lambda group: (group[0][0], -len(group[1]))))


def report_page(report: RunResult, saved: Path) -> str:
    groups, grid = _groups(report), text.counts_grid(report)
    charts = {tally.weight: _charts(tally) for tally in reversed(report.weights)}
    remarks = [*text.scope_lines(report), text.symmetry_line(report), text.checks_line(report)]
    return render(
        "report.html",
        report=report,
        title=f"{report.code.heading}; decoder {report.decoder.name}",
        sentence=text.headline(report).partition(": ")[2],
        scope=[*remarks, *(f"Note: {note}" for note in report.notes)],
        headings=[heading.replace("\n", " ") for heading in grid.header],
        rows=list(zip(report.weights, grid.rows, strict=True)),
        charts=[entry for entry in charts.items() if entry[1]][:16],
        classified=sum(map(len, groups.values())),
        group_count=len(groups),
        cards=[_card(report, ab, members, saved) for (_, ab), members in islice(groups.items(), _CARDS)],
        took=duration(report.seconds),
    )
