"""Error-rate curves on matplotlib axes."""

import io
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from verifier.display.words import printable
from verifier.rates.curve import Curve, Point
from verifier.support.confidence import CONFIDENCE
from verifier.support.errors import InputError
from verifier.support.files import PathLike

PLOT_FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>"
_MOST_LINES = 5
_WIDEST_BAND = 100
_BAND: dict[str, Any] = {"alpha": 0.12, "linewidth": 0}
_ESTIMATE: dict[str, Any] = {"markersize": 4.5, "linewidth": 1.4}
_ASYMPTOTE = "asymptote of the lightest failures"
# By their meaning.
_MARKS: dict[str, dict[str, Any]] = {
    "estimate that may be too low": {"linestyle": "", "markersize": 4.5, "markerfacecolor": "white"},
    "low bound": {"marker": "_", "linestyle": ""},
    "high bound, without an estimate": {"marker": "v", "linestyle": "", "fillstyle": "none"},
    _ASYMPTOTE: {"marker": "", "linestyle": "--", "linewidth": 0.9},
}


Axis = Literal["crossover", "raw", "ebn0"]
_AXIS_LABELS = {"crossover": "crossover probability p", "raw": "raw bit error rate p", "ebn0": "Eb/N0 (dB)"}


class Chart(NamedTuple):
    name: str
    sizes: str
    curves: list[Curve]
    axis: Axis = "crossover"

    def place(self, point: Point) -> float:
        return point.ebn0 or 0.0 if self.axis == "ebn0" else point.p


def plot_format(path: PathLike) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in PLOT_FORMATS:
        raise InputError(f"a plot's name must end in .png, .svg or .pdf, got {path}")
    return kind


def _first_unseen(points: list[Point]) -> list[Point]:
    """The points without an estimate, but for those whose high bound says less than that of a noisier point."""
    return [
        point
        for index, point in enumerate(points)
        if not point.fer and all(point.high <= noisier.high for noisier in points[index + 1 :])
    ]


def _draw(axes: Any, chart: Chart, curve: Curve, index: int) -> tuple[Any, set[str]]:
    """The curve's line, and the kinds of mark that it has."""
    points, place = sorted(curve.points, key=lambda point: point.p), chart.place
    seen = [point for point in points if point.fer]
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    # Bands of many decades would merge, and hide the other curves.
    narrow = [point.high <= _WIDEST_BAND * point.low for point in seen]
    band = (list(map(place, seen)), [point.low for point in seen], [point.high for point in seen])
    axes.fill_between(*band, where=narrow, color=colour, **_BAND)
    (line,) = axes.plot(band[0], [point.fer for point in seen], color=colour, marker=marker, **_ESTIMATE)
    marks = {
        "low bound": [(place(point), point.low) for point in points if 0 < _WIDEST_BAND * point.low < point.high],
        "estimate that may be too low": [(place(point), point.fer or 0) for point in seen if point.may_be_too_low],
        "high bound, without an estimate": [(place(point), point.high) for point in _first_unseen(points)],
    }
    if asymptote := curve.asymptote:
        ends = (points[0].p, points[-1].p) if len(points) > 1 else (points[0].p / 2, points[0].p * 2)
        marks[_ASYMPTOTE] = [(p, asymptote.patterns * p**asymptote.weight) for p in ends]
    for kind, places in marks.items():
        if places:
            axes.plot(*zip(*places, strict=True), **{"color": colour, "marker": marker, **_MARKS[kind]})
    return line, {kind for kind, places in marks.items() if places}


def _key(kinds: set[str], has_estimates: bool) -> dict[str, Any]:
    """A grey sample of each kind of mark, by its meaning."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    grey: dict[str, Any] = {"color": "#555555", "marker": "o"}
    key: dict[str, Any] = {}
    if has_estimates:
        key["estimate"] = Line2D([], [], **grey, **_ESTIMATE)
        key[f"between the bounds, at {CONFIDENCE:.0%}"] = Patch(color=grey["color"], **_BAND)
    return key | {kind: Line2D([], [], **grey | style) for kind, style in _MARKS.items() if kind in kinds}


@cache
def _font_with(char: str) -> str | None:
    """The family of an installed font that has the character, the default one first."""
    from matplotlib import font_manager

    default = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    if default.get_char_index(ord(char)):
        return str(default.family_name)
    for entry in font_manager.fontManager.ttflist:
        # The font of last resort has a placeholder for everything.
        if entry.style == "normal" and entry.weight == 400 and not entry.name.startswith("Last Resort"):
            try:
                if font_manager.get_font(entry.fname).get_char_index(ord(char)):
                    return entry.name
            except (OSError, RuntimeError):
                continue
    return None


def _lines(name: str, width: int) -> list[str]:
    """A name in lines that break after a colon or a comma. Only a name of very many lines loses its end."""
    lines = [""]
    for piece in re.findall(r"[^:, ]*[:, ]|[^:, ]+", name):
        if lines[-1] and len(lines[-1] + piece) > width:
            lines.append("")
        lines[-1] += piece
        while len(lines[-1]) > width:
            lines[-1:] = [lines[-1][:width], lines[-1][width:]]
    if len(lines) > _MOST_LINES:
        return [*lines[: _MOST_LINES - 1], lines[_MOST_LINES - 1][: width - 1] + "…"]
    return lines


def _label(text: Any, name: str, width: int, remark: str = "") -> None:
    """Show a user's name as plain text of bounded width. Characters that no font has are spelt out."""
    start = printable(name)[: width * _MOST_LINES + 1]
    legible = "".join(char if _font_with(char) else ascii(char)[1:-1] for char in start)
    if sum(unicodedata.east_asian_width(char) in "WF" for char in legible) > len(legible) / 3:
        width //= 2
    label = "\n".join(_lines(legible, width)) + remark
    families = [family for family in map(_font_with, "a" + label.replace("\n", "")) if family]
    text.set(text=label, parse_math=False, usetex=False, fontfamily=list(dict.fromkeys(families)))


def _ticks(axes: Any, axis: Axis) -> None:
    """Over a decade or two, the usual labels of the small ticks would overprint."""
    from matplotlib import ticker

    low, high = axes.get_xlim()
    if axis != "ebn0" and high < 300 * low:
        steps = (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps) if high > 2 * low else ticker.MaxNLocator(5))
        axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def draw_curves(axes: Any, chart: Chart, *, legend_below: bool = False) -> None:
    """On a caller's axes the legend stays inside them, wherever it covers least."""
    curves = chart.curves
    floor = max(min(point.fer or point.low or point.high for curve in curves for point in curve.points) / 10, 1e-300)
    earlier, bottom = axes.get_legend_handles_labels(), axes.get_ylim()[0] if axes.lines else 1
    axes.set(xscale="linear" if chart.axis == "ebn0" else "log", yscale="log")
    axes.set(xlabel=_AXIS_LABELS[chart.axis], ylabel="frame error rate")
    first = len(earlier[0])
    lines, kinds = zip(*(_draw(axes, chart, curve, index) for index, curve in enumerate(curves, first)), strict=True)
    key = _key(set().union(*kinds), any(point.fer for curve in curves for point in curve.points))
    axes.autoscale()
    axes.set_ylim(min(floor, bottom) if bottom > 0 else floor, min(axes.get_ylim()[1], 2))
    _ticks(axes, chart.axis)
    axes.grid(which="both", linewidth=0.4, alpha=0.4)
    if not axes.get_title():
        _label(axes.title, chart.name, 30, chart.sizes)
    labels = [*earlier[1], *["."] * len(lines), *key]
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncols": 2, "frameon": False}
    where = below if legend_below else {"loc": "best"}
    legend = axes.legend([*earlier[0], *lines, *key.values()], labels, fontsize="small", **where)
    for line, text, curve in zip(lines, legend.get_texts()[first:], curves, strict=False):
        remark = curve.slope_text if curve.strata else curve.method * (chart.axis == "crossover")
        _label(text, curve.decoder, 36, remark and f", {remark}")
        line.set_label(text.get_text().replace("$", r"\$"))


def image(chart: Chart, kind: str, dpi: int = 150) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": True, "svg.hashsalt": "ldpc-verifier"}):
        figure = Figure(figsize=(7.2, 4.8))
        draw_curves(figure.subplots(), chart, legend_below=True)
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()
