"""Error-rate curves as users get them: a table, JSON, CSV and a plot."""

import base64
import csv
import io
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import counted, printable, shortened
from verifier.graph.code import Code
from verifier.rates.channel import SoftInput
from verifier.rates.curve import Curve, Point
from verifier.rates.plot import Axis, Chart, draw_curves, image, plot_format
from verifier.support.confidence import CONFIDENCE
from verifier.support.files import PathLike, write_atomically
from verifier.support.types import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
_LISTED_CAUSES = 5


def _to_json(curve: Curve, is_soft: bool) -> Document:
    always = ("fer", "ebn0", "ber") if is_soft else ("fer",)
    points = [{key: x for key, x in asdict(point).items() if x is not None or key in always} for point in curve.points]
    facts: Document = {"method": curve.method, "slope": curve.slope, "slope_proven": curve.slope_proven}
    facts["asymptote"] = curve.asymptote and curve.asymptote._asdict()
    if is_soft:
        facts["causes"] = [
            {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(cause).items()}
            for cause in curve.causes
        ]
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


def _soft_row(point: Point) -> list[str]:
    rates = ("no estimate" if point.fer is None else f"{point.fer:.2e}", f"{point.low:.2e}", f"{point.high:.2e}")
    ebn0, ber = "" if point.ebn0 is None else f"{point.ebn0:.2f}", "" if point.ber is None else f"{point.ber:.2e}"
    return [ebn0, f"{point.p:.3g}", *rates, ber, f"{point.failures or 0:,}"]


def _soft_parts(curve: Curve) -> list[Part]:
    parts: list[Part] = [
        Grid(["Eb/N0", "p", "FER", "low", "high", "BER", "failures"], list(map(_soft_row, curve.points)))
    ]
    if curve.causes:
        point = next(each for each in curve.points if each.p == curve.causes[0].p)
        place = f"p = {point.p:.3g}" if point.ebn0 is None else f"{point.ebn0:.2f} dB"
        parts.append(f"Causes of {counted(sum(cause.failures for cause in curve.causes), 'failure')} at {place}:")
        parts += [f"  {cause.share:4.0%}  {cause.name}" for cause in curve.causes[:_LISTED_CAUSES]]
        if rest := curve.causes[_LISTED_CAUSES:]:
            parts.append(f"  {sum(cause.share for cause in rest):4.0%}  {counted(len(rest), 'other kind')}")
    return parts


@dataclass(frozen=True, repr=False)
class ErrorRates(Displayed):
    """A curve for each decoder. Each of a curve's `points` has `p`, `fer` (None without evidence), `low` and `high`.

    A point's `basis` says what its estimate rests on, and `may_be_too_low` warns of failures that it may have missed.
    On soft input, a point also has `ebn0` and `ber`, and a curve has the `causes` of its failures.
    """

    code: Code
    curves: list[Curve]
    seed: int
    soft: SoftInput | None = None
    # Whether the points were named by Eb/N0.
    by_ebn0: bool = False
    # The only codeword that was sent, in hexadecimal.
    codeword: str | None = None

    @property
    def _title(self) -> tuple[str, str]:
        ours = ", our own matrix" if "our own" in (self.code.reading or "") else ""
        return self.code.name, f" (n = {self.code.n:,}, m = {self.code.m:,}{ours})"

    @property
    def _chart(self) -> Chart:
        axis: Axis = "ebn0" if self.by_ebn0 else "raw" if self.soft else "crossover"
        return Chart(*self._title, self.curves, axis)

    def to_dict(self) -> Document:
        about: Document = {
            "code": "".join(self._title),
            "sha256": self.code.sha256,
            "seed": self.seed,
            "confidence": CONFIDENCE,
        }
        if self.soft:
            about["soft"] = self.soft.to_dict()
        if self.codeword:
            about["codeword"] = self.codeword
        curves = [_to_json(curve, bool(self.soft)) for curve in self.curves]
        return {"format": FORMAT, **about, "notes": list(self.code.notes), "curves": curves}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curves on matplotlib axes, by default pyplot's current ones, and return the axes."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        draw_curves(ax, self._chart)
        return ax

    def save_plot(self, path: PathLike) -> None:
        """Write a .png, .svg or .pdf file."""
        write_atomically(path, image(self._chart, plot_format(path)))

    def save_csv(self, path: PathLike) -> None:
        writer = csv.writer(text := io.StringIO())
        columns = ["p", "fer", "low", "high", "basis", "may_be_too_low", *(["ebn0", "ber"] if self.soft else [])]
        writer.writerow(["decoder", *columns])
        for curve in self.curves:
            name = printable(curve.decoder)
            # A spreadsheet would run a cell that starts like a formula.
            name = f"'{name}" if name.lstrip()[:1] in tuple("=+-@") else name
            writer.writerows([name, *(getattr(point, column) for column in columns)] for point in curve.points)
        write_atomically(path, text.getvalue())

    def _gist(self) -> str:
        return f"{self.code.name}: {', '.join(curve.decoder for curve in self.curves)}"

    def _parts(self) -> list[Part]:
        parts: list[Part] = [self.code.heading, f"Frame error rates, with bounds at {CONFIDENCE:.0%} confidence"]
        if self.soft:
            given = self.soft.to_dict().items()
            keys = ",".join(f"{key}={value}".replace(" ", "").removesuffix(".0") for key, value in given)
            parts.append(f"Soft input{keys and ' with '}{keys}. These are estimates, and no guarantee.")
        if self.codeword:
            only = "all zeros" if self.codeword == "0" else f"the codeword {shortened(self.codeword, 48)}"
            parts.append(f"Every frame is {only}.")
        for curve in self.curves:
            facts = [f"exact to weight {curve.exact_to}" if curve.strata else curve.method, curve.slope_text]
            facts.append(f"stopped short of the precision ({curve.stopped})" if curve.stopped else "")
            parts += ["", f"Decoder {curve.decoder}: {', '.join(filter(None, facts))}"]
            if self.soft:
                parts += _soft_parts(curve)
                continue
            parts.append(Grid(["p", "FER", "low", "high", "rests on", ""], list(map(_row, curve.points))))
            if line := curve.asymptote:
                amount = f"{line.patterns:,.0f}" if line.patterns >= 10 else f"{line.patterns:.2g}"
                parts.append(
                    f"Asymptote: {'' if curve.slope_proven and line.exact else 'at least '}{amount} p^{line.weight}"
                )
        return parts

    def _repr_html_(self) -> str:
        picture = base64.b64encode(image(self._chart, "png", dpi=100)).decode()
        return f'<img alt="Frame error rates" src="data:image/png;base64,{picture}">{super()._repr_html_()}'
