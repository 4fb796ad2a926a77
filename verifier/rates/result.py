"""Error-rate curves as users get them: a table, JSON, CSV and a plot."""

import base64
import csv
import io
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import printable
from verifier.graph.code import Code
from verifier.rates.curve import Curve, Point
from verifier.rates.plot import draw_curves, image, plot_format
from verifier.support.confidence import CONFIDENCE
from verifier.support.files import PathLike, write_atomically
from verifier.support.types import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1


def _to_json(curve: Curve) -> Document:
    points = [{key: x for key, x in asdict(point).items() if x is not None or key == "fer"} for point in curve.points]
    facts: Document = {"method": curve.method, "slope": curve.slope, "slope_proven": curve.slope_proven}
    facts["asymptote"] = curve.asymptote and curve.asymptote._asdict()
    strata = [
        {
            key: getattr(stratum, key)
            for key in ("weight", "failures", "trials", "exact", *["share"] * bool(stratum.among))
        }
        for stratum in curve.strata
    ]
    return {"decoder": curve.decoder, **facts, "stopped": curve.stopped, "points": points, "weights": strata}


def _row(point: Point) -> list[str]:
    rates = ("no estimate" if rate is None else f"{rate:.3e}" for rate in (point.fer, point.low, point.high))
    return [f"{point.p:.4g}", *rates, point.basis or "", "may be too low" if point.may_be_too_low else ""]


@dataclass(frozen=True, repr=False)
class ErrorRates(Displayed):
    """A curve for each decoder. Each of a curve's `points` has `p`, `fer` (None without evidence), `low` and `high`.

    A point's `basis` says what its estimate rests on, and `may_be_too_low` warns of failures that it may have missed.
    """

    code: Code
    curves: list[Curve]
    seed: int

    @property
    def _title(self) -> tuple[str, str]:
        ours = ", our own matrix" if "our own" in (self.code.reading or "") else ""
        return self.code.name, f" (n = {self.code.n:,}, m = {self.code.m:,}{ours})"

    def to_dict(self) -> Document:
        about = {"code": "".join(self._title), "sha256": self.code.sha256, "seed": self.seed, "confidence": CONFIDENCE}
        return {"format": FORMAT, **about, "notes": list(self.code.notes), "curves": list(map(_to_json, self.curves))}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curves on matplotlib axes, by default pyplot's current ones, and return the axes."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        draw_curves(ax, *self._title, self.curves)
        return ax

    def save_plot(self, path: PathLike) -> None:
        """Write a .png, .svg or .pdf file."""
        write_atomically(path, image(*self._title, self.curves, plot_format(path)))

    def save_csv(self, path: PathLike) -> None:
        writer = csv.writer(text := io.StringIO())
        writer.writerow(["decoder", "p", "fer", "low", "high", "basis", "may_be_too_low"])
        for curve in self.curves:
            name = printable(curve.decoder)
            # A spreadsheet would run a cell that starts like a formula.
            name = f"'{name}" if name.lstrip()[:1] in tuple("=+-@") else name
            writer.writerows(
                [name, point.p, point.fer, point.low, point.high, point.basis, point.may_be_too_low]
                for point in curve.points
            )
        write_atomically(path, text.getvalue())

    def _gist(self) -> str:
        return f"{self.code.name}: {', '.join(curve.decoder for curve in self.curves)}"

    def _parts(self) -> list[Part]:
        parts: list[Part] = [self.code.heading, f"Frame error rates, with bounds at {CONFIDENCE:.0%} confidence"]
        for curve in self.curves:
            facts = [f"exact to weight {curve.exact_to}" if curve.strata else curve.method, curve.slope_text]
            facts.append(f"stopped short of the precision ({curve.stopped})" if curve.stopped else "")
            parts += ["", f"Decoder {curve.decoder}: {', '.join(filter(None, facts))}"]
            parts.append(Grid(["p", "FER", "low", "high", "rests on", ""], list(map(_row, curve.points))))
            if line := curve.asymptote:
                amount = f"{line.patterns:,.0f}" if line.patterns >= 10 else f"{line.patterns:.2g}"
                parts.append(
                    f"Asymptote: {'' if curve.slope_proven and line.exact else 'at least '}{amount} p^{line.weight}"
                )
        return parts

    def _repr_html_(self) -> str:
        picture = base64.b64encode(image(*self._title, self.curves, "png", dpi=100)).decode()
        return f'<img alt="Frame error rates" src="data:image/png;base64,{picture}">{super()._repr_html_()}'
