"""Error-rate curves on matplotlib axes."""

import io
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

from verifier.display.words import printable
from verifier.rates.curve import Curve
from verifier.support.confidence import CONFIDENCE
from verifier.support.errors import InputError
from verifier.support.files import PathLike

PLOT_FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>"
_MOST_LINES = 5
_BAND: dict[str, Any] = {"alpha": 0.12, "linewidth": 0}
_ESTIMATE: dict[str, Any] = {"markersize": 4.5, "linewidth": 1.4}
_ASYMPTOTE = "asymptote of the lightest failures"
# By their meaning.
_MARKS: dict[str, dict[str, Any]] = {
    "estimate that may be too low": {"linestyle": "", "markersize": 4.5, "markerfacecolor": "white"},
    "low bound": {"marker": "_", "linewidth": 0.6},
    "high bound, without an estimate": {"marker": "v", "linestyle": "", "fillstyle": "none"},
    _ASYMPTOTE: {"marker": "", "linestyle": "--", "linewidth": 0.9},
}


def plot_format(path: PathLike) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in PLOT_FORMATS:
        raise InputError(f"a plot's name must end in .png, .svg or .pdf, got {path}")
    return kind


def _draw(axes: Any, curve: Curve, index: int, floor: float) -> tuple[Any, set[str]]:
    """The curve's line, and the kinds of mark that it has."""
    points = sorted(curve.points, key=lambda point: point.p)
    seen, unseen = [point for point in points if point.fer], [point for point in points if not point.fer]
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    band = ([point.p for point in seen], [max(point.low, floor) for point in seen], [point.high for point in seen])
    axes.fill_between(*band, color=colour, **_BAND)
    (line,) = axes.plot(band[0], [point.fer for point in seen], color=colour, marker=marker, **_ESTIMATE)
    marks = {
        "low bound": [(point.p, point.low) for point in points if point.low],
        "estimate that may be too low": [(point.p, point.fer or 0) for point in seen if point.may_be_too_low],
        "high bound, without an estimate": [(point.p, point.high) for point in unseen],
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


def draw_curves(axes: Any, name: str, sizes: str, curves: list[Curve]) -> None:
    floor = max(min(point.low or point.fer or point.high for curve in curves for point in curve.points) / 10, 1e-300)
    earlier, bottom = axes.get_legend_handles_labels(), axes.get_ylim()[0] if axes.lines else 1
    axes.set(xscale="log", yscale="log", xlabel="crossover probability p", ylabel="frame error rate")
    first = len(earlier[0])
    lines, kinds = zip(*(_draw(axes, curve, index, floor) for index, curve in enumerate(curves, first)), strict=True)
    key = _key(set().union(*kinds), any(point.fer for curve in curves for point in curve.points))
    axes.autoscale()
    axes.set_ylim(min(floor, bottom) if bottom > 0 else floor, min(axes.get_ylim()[1], 2))
    axes.grid(which="both", linewidth=0.4, alpha=0.4)
    if not axes.get_title():
        _label(axes.title, name, 30, sizes)
    labels = [*earlier[1], *["."] * len(lines), *key]
    legend = axes.legend([*earlier[0], *lines, *key.values()], labels, loc="lower right", fontsize="small")
    for line, text, curve in zip(lines, legend.get_texts()[first:], curves, strict=False):
        remark = curve.slope_text if curve.strata else curve.method
        _label(text, curve.decoder, 36, remark and f", {remark}")
        line.set_label(text.get_text().replace("$", r"\$"))


def image(name: str, sizes: str, curves: list[Curve], kind: str, dpi: int = 150) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": True, "svg.hashsalt": "ldpc-verifier"}):
        figure = Figure(figsize=(7.2, 5.4), layout="constrained")
        draw_curves(figure.subplots(), name, sizes, curves)
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi)
    return buffer.getvalue()
