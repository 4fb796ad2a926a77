"""`verify fer`: error-rate curves."""

from pathlib import Path

import click
import numpy as np

from verifier._errors import InputError
from verifier._files import check_outputs
from verifier.cli import options, output
from verifier.engine.stop import read_in_time
from verifier.rates.compute import error_rates
from verifier.rates.plot import plot_format

_LISTS = ("--decoder", "--p", "--report", "--plot")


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
            return list(map(float, text.split(",")))
        low, high, count = text.split(":")
        if min(float(low), float(high)) > 0 and 1 < int(count) <= 1000:
            return [float(f"{p:.4g}") for p in np.geomspace(float(low), float(high), int(count))]
    except ValueError:
        pass
    raise InputError(f"--p takes probabilities such as 0.01, or LOW:HIGH:COUNT such as 1e-4:0.05:12, got {text!r}")


@click.command("fer", cls=_ListOptions)
@options.code
@click.option("--decoder", multiple=True, metavar="D...", help="The decoders to compare. [default: the code's ADFAID]")
@click.option("--p", multiple=True, required=True, metavar="P...", help="Crossover probabilities, or LOW:HIGH:COUNT.")
@click.option("--report", multiple=True, type=options.PATH, metavar="DIR...", help="Take exact counts from these runs.")
@click.option("--direct", is_flag=True, help="Simulate frames of the channel instead of summing over weights.")
@click.option("--true-p", is_flag=True, help="Tell bp each point's p; its curve is then simulated directly.")
@click.option("--precision", default=0.2, show_default=True, help="Stop once (high - low) / high is this small.")
@options.time_limit("The time budget, shared among the decoders.", "1m")
@click.option("--seed", default=0, show_default=True, help="The samples' seed.")
@click.option("--plot", multiple=True, type=options.PATH, metavar="FILE...", help="Plot to .png, .svg or .pdf files.")
@click.option("--csv", type=options.PATH, metavar="FILE", help="Write the points as CSV.")
@options.workers
@options.as_json
@options.plugin(multiple=True)
@options.plugin_symmetry
@options.reading
def command(
    code: str,
    decoder: tuple[str, ...],
    p: tuple[str, ...],
    report: tuple[Path, ...],
    direct: bool,
    true_p: bool,
    precision: float,
    time_limit: float,
    seed: int,
    plot: tuple[Path, ...],
    csv: Path | None,
    workers: int | None,
    as_json: bool,
    plugin: tuple[str, ...],
    plugin_symmetry: str | None,
    read: options.Reader,
) -> None:
    """Compute frame error rates on the binary symmetric channel, with a low and a high bound for each point."""
    probabilities = [value for text in p for value in _probabilities(text)]
    for path in plot:
        plot_format(path)
    check_outputs(csv, *plot)
    with output.until_printed():
        matrix = read_in_time(lambda: read(code), time_limit)
        rates = error_rates(
            matrix,
            [*decoder, *options.plugins(plugin, plugin_symmetry)],
            p=probabilities,
            time_limit=time_limit,
            reports=report,
            direct=direct,
            true_p=true_p,
            precision=precision,
            seed=seed,
            workers=workers,
            progress=True,
        )
        output.show(rates, as_json)
        if csv:
            rates.save_csv(csv)
        for path in plot:
            rates.save_plot(path)
