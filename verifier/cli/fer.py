"""`verify fer`: error-rate curves."""

import re
from pathlib import Path
from typing import Any

import click
import numpy as np

from verifier.cli import options, output
from verifier.decoders.load import DecoderLike
from verifier.engine.stop import read_in_time
from verifier.graph.code import Code
from verifier.rates.compute import error_rates
from verifier.rates.plot import plot_format
from verifier.report.report import Report, load_report
from verifier.support.errors import InputError, log
from verifier.support.files import check_outputs

_LISTS = ("--decoder", "--p", "--ebn0", "--report", "--plot")
_SOFT_HELP = "How the channel's output becomes an LLR: gain, llr_scale, limit, thresholds, llrs, flips."


class _ListOptions(options.Command):
    """Lets an option take several values in a row, as in `--p 0.01 0.02`, which click does not."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            if not word.startswith("--") and word != "-h" and len(spread) > 1 and spread[-2] in _LISTS:
                spread.append(spread[-2])
            name, _, value = word.partition("=")
            spread += [name, value] if value and name in _LISTS else [word]
        return super().parse_args(ctx, spread)


def _probabilities(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(text)]
        low, high, count = text.split(":")
        if min(float(low), float(high)) > 0 and 1 < int(count) <= 1000:
            return [float(f"{p:.4g}") for p in np.geomspace(float(low), float(high), int(count))]
    except ValueError:
        pass
    raise InputError(f"--p takes probabilities such as 0.01, or LOW:HIGH:COUNT such as 1e-4:0.05:12, got {text!r}")


def _decibels(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(text)]
        low, high, count = text.split(":")
        if 1 < int(count) <= 1000 and np.isfinite([float(low), float(high)]).all():
            return [round(value, 6) for value in np.linspace(float(low), float(high), int(count)).tolist()]
    except ValueError:
        pass
    raise InputError(f"--ebn0 takes decibels such as 3.5, or LOW:HIGH:COUNT such as 2:6:9, got {text!r}")


def _points(given: dict[str, Any]) -> None:
    """Replace the options' text by numbers."""
    for text in given["ebn0"]:
        if re.fullmatch(r"-?\d+,\d+", text):
            raise InputError(f"--ebn0 {text} may be one number or two; write a decimal with a point, or a space")
    for key, read in (("p", _probabilities), ("ebn0", _decibels)):
        given[key] = [value for text in given[key] for item in text.split(",") for value in read(item)] or None
    given["soft"] = ",".join(given["soft"]) if given["soft"] else None


def _code_of(reports: list[Report], read: options.Reader) -> Code:
    if not reports:
        raise click.UsageError("give --code, or a --report to take the code from")
    if len({report.code.sha256 for report in reports}) > 1:
        raise InputError("the reports are about different codes; choose one with --code")
    read.refuse_options()
    return reports[0].code


def _decoders_of(reports: list[Report]) -> list[DecoderLike]:
    decoders: list[DecoderLike] = []
    for report in reports:
        if report.decoder not in decoders:
            decoders.append(report.decoder)
    return decoders


@click.command("fer", cls=_ListOptions)
@click.option("--code", metavar="NAME|FILE", help="A built-in code or a matrix file. [default: the reports' code]")
@click.option(
    "--decoder",
    multiple=True,
    metavar="D...",
    help=f"The decoders to compare. {options.PARAMETERS_HELP} [default: the code's ADFAID, or the reports' decoders]",
)
@click.option("--p", multiple=True, metavar="P...", help="Crossover probabilities, or LOW:HIGH:COUNT.")
@click.option("--ebn0", multiple=True, metavar="DB...", help="Points with soft input, in dB, or LOW:HIGH:COUNT.")
@click.option("--soft", multiple=True, metavar="KEY=VALUE,...", help=_SOFT_HELP)
@options.codeword("random ones")
@click.option(
    "--report", multiple=True, type=options.PATH, metavar="DIR...", help="Take counts and failures from these."
)
@click.option("--direct", is_flag=True, help="Simulate frames of the channel instead of summing over weights.")
@click.option("--true-p", is_flag=True, help="Tell bp each point's p; its curve is then simulated directly.")
@click.option("--precision", default=0.2, show_default=True, help="Stop once (high - low) / high is this small.")
@options.time_limit("The time budget, shared among the decoders.", "1m")
@click.option("--seed", default=0, show_default=True, help="The samples' seed.")
@click.option("--plot", multiple=True, type=options.PATH, metavar="FILE...", help="Plot to .png, .svg or .pdf files.")
@click.option("--csv", type=options.PATH, metavar="FILE", help="Write the points as CSV.")
@options.workers
@options.scheduler
@options.as_json
@options.plugin(multiple=True)
@options.plugin_symmetry
@options.reading
def command(
    code: str | None, plot: tuple[Path, ...], csv: Path | None, as_json: bool, read: options.Reader, **given: Any
) -> int:
    """Compute error rates on hard decisions or on soft input, with a low and a high bound for each point.

    The exit code is 3 if a curve has no point, or if it lost its workers.
    """
    _points(given)
    for path in plot:
        plot_format(path)
    check_outputs(csv, *plot)
    if given["scheduler"] and given["workers"]:
        log.warning("the cluster decodes, so --workers has no effect")
    with output.until_printed():
        saved = [load_report(path) for path in given.pop("report")]
        plugins = options.plugins(given.pop("plugin"), given.pop("plugin_symmetry"))
        decoders: list[DecoderLike] = [*given.pop("decoder"), *plugins]
        if code is None:
            matrix = _code_of(saved, read)
            decoders = decoders or _decoders_of(saved)
        else:
            matrix = read_in_time(lambda: read(code), given["time_limit"])
        rates = error_rates(matrix, decoders, reports=saved, progress=True, **given)
        output.show(rates, as_json)
        if csv:
            rates.save_csv(csv)
        for path in plot:
            rates.save_plot(path)
        for curve in rates.curves:
            output.raise_if_error(curve.stopped)
    return 3 if any(curve.is_empty for curve in rates.curves) else 0
