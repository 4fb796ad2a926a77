"""`verify fer`: error-rate curves."""

from typing import Any

import click
import numpy as np

from verifier._errors import InputError, whole_number
from verifier._files import write_atomically
from verifier.analysis.bench import Question
from verifier.analysis.fer import error_rates
from verifier.cli import common
from verifier.decoders.load import decoder_for
from verifier.engine.pool import worker_count
from verifier.engine.run import Execution
from verifier.engine.stop import Stop
from verifier.report.document import load_report
from verifier.report.rates import curves_csv, curves_lines, curves_to_json, plot_curves, plot_format

_LISTS = ("--decoder", "--p", "--report", "--plot")


class _ListOptions(click.Command):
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
@common.code_option
@click.option("--decoder", multiple=True, metavar="D...", help="The decoders to compare. [default: the code's ADFAID]")
@click.option("--p", multiple=True, required=True, metavar="P...", help="Crossover probabilities, or LOW:HIGH:COUNT.")
@click.option("--report", multiple=True, type=common.PATH, metavar="DIR...", help="Take exact counts from these runs.")
@click.option("--direct", is_flag=True, help="Simulate frames of the channel instead of summing over weights.")
@click.option("--true-p", is_flag=True, help="Tell bp each point's p; its curve is then simulated directly.")
@click.option("--precision", default=0.2, show_default=True, help="Stop once (high - low) / high is this small.")
@common.time_limit_option("The time budget, shared among the decoders.", "1m")
@click.option("--seed", default=0, show_default=True, help="The samples' seed.")
@click.option("--plot", multiple=True, type=common.PATH, metavar="FILE...", help="Plot to .png, .svg or .pdf files.")
@click.option("--csv", type=common.PATH, metavar="FILE", help="Write the points as CSV.")
@common.workers_option
@common.json_option
@common.reading_options
def command(**given: Any) -> int:
    """Compute frame error rates on the binary symmetric channel, with a low and a high bound for each point."""
    code = common.read_code(given["code"], given)
    decoders = [decoder_for(code, source) for source in given["decoder"] or [None]]
    probabilities = [p for text in given["p"] for p in _probabilities(text)]
    question = Question(code, probabilities, whole_number("seed", given["seed"], 0), given["precision"])
    saved = list(map(load_report, given["report"]))
    for path in given["plot"]:
        plot_format(path)
    common.check_outputs(given["csv"], *given["plot"])
    with Stop(given["time_limit"]).on_signals() as stop:
        how = Execution(stop, worker_count(given["workers"]), progress=True)
        curves = error_rates(question, decoders, saved, how, direct=given["direct"], true_p=given["true_p"])
        if given["as_json"]:
            common.show_json(curves_to_json(code, curves, question.seed))
        else:
            common.show(*curves_lines(code, curves))
        if given["csv"]:
            write_atomically(given["csv"], curves_csv(curves))
        for path in given["plot"]:
            plot_curves(code, curves, path)
    return 0
