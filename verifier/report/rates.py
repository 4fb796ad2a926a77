"""Error-rate curves as a table, CSV, JSON and a plot."""

import csv
import io
from dataclasses import asdict
from pathlib import Path
from typing import Any

from verifier._errors import InputError, printable
from verifier._files import write_atomically
from verifier._types import Document
from verifier.analysis.curve import Curve
from verifier.analysis.intervals import CONFIDENCE
from verifier.graph.code import Code
from verifier.report.text import code_line, code_title, table

FORMAT = 1
PLOT_FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>"


def slope_text(curve: Curve) -> str:
    return "" if curve.slope is None else f"slope {'' if curve.slope_proven else '≤ '}{curve.slope}"


def curves_to_json(code: Code, curves: list[Curve], seed: int) -> Document:
    def entry(curve: Curve) -> Document:
        points = [
            {key: value for key, value in asdict(point).items() if value is not None or key == "fer"}
            for point in curve.points
        ]
        facts = {"method": curve.method, "slope": curve.slope, "slope_proven": curve.slope_proven}
        strata = [asdict(stratum) for stratum in curve.strata]
        return {"decoder": curve.decoder, **facts, "stopped": curve.stopped, "points": points, "weights": strata}

    about = {"code": code_title(code), "sha256": code.sha256, "seed": seed, "confidence": CONFIDENCE}
    return {"format": FORMAT, **about, "curves": list(map(entry, curves))}


def curves_lines(code: Code, curves: list[Curve]) -> list[str]:
    lines = [code_line(code), f"Frame error rates, with bounds at {CONFIDENCE:.0%} confidence"]
    for curve in curves:
        facts = [f"exact to weight {curve.exact_to}" if curve.strata else curve.method, slope_text(curve)]
        facts.append(f"stopped short of the precision ({curve.stopped})" if curve.stopped else "")
        rows = [
            [
                f"{point.p:.4g}",
                *("no estimate" if x is None else f"{x:.3e}" for x in (point.fer, point.low, point.high)),
            ]
            for point in curve.points
        ]
        lines += ["", f"Decoder {curve.decoder}: {', '.join(filter(None, facts))}"]
        lines += table(["p", "FER", "low", "high"], rows)
    return lines


def curves_csv(curves: list[Curve]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["decoder", "p", "fer", "low", "high"])
    for curve in curves:
        name = printable(curve.decoder)
        # A spreadsheet would run a cell that starts like a formula.
        name = f"'{name}" if name.lstrip()[:1] in tuple("=+-@") else name
        writer.writerows([name, point.p, point.fer, point.low, point.high] for point in curve.points)
    return text.getvalue()


def plot_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in PLOT_FORMATS:
        raise InputError(f"a plot's name must end in .png, .svg or .pdf, got {path}")
    return kind


def _draw(axes: Any, curve: Curve, index: int, floor: float) -> Any:
    points = sorted(curve.points, key=lambda point: point.p)
    seen, unseen = [point for point in points if point.fer], [point for point in points if not point.fer]
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    band = ([point.p for point in seen], [max(point.low, floor) for point in seen], [point.high for point in seen])
    axes.fill_between(*band, color=colour, alpha=0.2, linewidth=0)
    # Where there is no estimate, only the high bound is known.
    axes.plot([point.p for point in unseen], [point.high for point in unseen], "v", color=colour, fillstyle="none")
    return axes.plot(band[0], [point.fer for point in seen], color=colour, marker=marker, markersize=4, linewidth=1.3)[
        0
    ]


def plot_curves(code: Code, curves: list[Curve], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": True, "svg.hashsalt": "ldpc-verifier"}):
        figure = Figure(figsize=(6.4, 4.8), layout="constrained")
        axes = figure.subplots()
        floor = max(min(point.fer or point.high for curve in curves for point in curve.points) / 10, 1e-300)
        axes.set(xscale="log", yscale="log", xlabel="crossover probability p", ylabel="frame error rate")
        lines = [_draw(axes, curve, index, floor) for index, curve in enumerate(curves)]
        axes.set_ylim(floor, min(axes.get_ylim()[1], 2))
        axes.grid(which="both", linewidth=0.4, alpha=0.4)
        axes.set_title(printable(code_title(code)), parse_math=False)
        remarks = [slope_text(curve) if curve.strata else curve.method for curve in curves]
        labels = [
            printable(", ".join(filter(None, [c.decoder, remark]))) for c, remark in zip(curves, remarks, strict=True)
        ]
        for text, label in zip(
            axes.legend(lines, ["."] * len(lines), loc="lower right").get_texts(), labels, strict=True
        ):
            text.set(text=label, parse_math=False)
        image = io.BytesIO()
        figure.savefig(image, format=plot_format(path), dpi=150)
    write_atomically(path, image.getvalue())
