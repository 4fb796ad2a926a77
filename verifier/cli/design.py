"""`verify design`: search for a decoder that corrects more errors."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from verifier._errors import InputError, counted, whole_number
from verifier._runs import Request, run_request
from verifier.analysis.design import MAX_HARD, Brief, Design, Designer
from verifier.cli import common
from verifier.decoders.load import decoder_for
from verifier.decoders.model import Faid
from verifier.engine.job import Scope
from verifier.engine.journal import claimed
from verifier.engine.pool import worker_count
from verifier.engine.progress import duration
from verifier.engine.result import Report
from verifier.engine.run import Execution
from verifier.engine.stop import Stop
from verifier.report.design_files import save_design
from verifier.report.document import load_report, report_to_json

# A decoder that fell short is still verified after the time limit, if that takes no longer than this.
_GRACE_SECONDS = 15


def _brief(given: dict[str, Any]) -> Brief:
    code = common.read_code(given["code"], given)
    saved = load_report(given["report"]) if given["report"] else None
    start = decoder_for(code, saved.decoder if saved and given["start"] is None else given["start"])
    if saved and (saved.code.sha256 != code.sha256 or saved.decoder != start):
        raise InputError(f"{given['report']} is a report on another {'code' if saved.decoder == start else 'decoder'}")
    if not isinstance(start, Faid) or (code.column_weights != 3).any():
        raise InputError("the designer needs a code of column weight 3 and a FAID to start from")
    weight = whole_number("weight", given["weight"], 1, code.n)
    stages = None if given["stages"] is None else whole_number("stages", given["stages"], 1)
    return Brief(code, start, weight, whole_number("seed", given["seed"], 0), stages, saved)


def _ending(design: Design, written: Path, left: Path) -> list[str]:
    wrote = f"Wrote {written}: {counted(design.decoder.stage_count, 'stage')}"
    wrote += f", after {counted(design.rounds, 'round')} of search and {duration(design.seconds)} in all."
    if design.left:
        amount = f"{'' if design.exact else 'at least '}{counted(len(design.left), 'orbit')}"
        return [wrote, f"It falls short: it fails on {amount}, listed in {left}. The same command resumes."]
    return [wrote] if design.verified else [wrote, "It is not verified yet. The same command resumes."]


@click.command("design")
@common.code_option
@click.option("--weight", type=int, required=True, metavar="T", help="The number of errors to guarantee.")
@click.option("--out", type=common.PATH, required=True, metavar="FILE", help="The decoder file to write.")
@click.option("--from", "start", metavar="NAME|FILE", help="The decoder to start from. [default: the code's ADFAID]")
@click.option("--report", type=common.PATH, help="Start from this saved run: keep its decoder, mend its failures.")
@click.option("--stages", type=int, metavar="N", help="Go on until at most N stages do the job.")
@click.option("--seed", type=int, default=0, show_default=True, help="The search's seed.")
@common.time_limit_option("Stop after this time and write the best decoder so far.", "1h")
@click.option("--fresh", is_flag=True, help="Start over instead of resuming.")
@common.workers_option
@common.json_option
@common.reading_options
def command(**given: Any) -> int:
    """Search for stages that correct every pattern up to a weight, then verify the decoder from scratch.

    The report, the patterns left and the search's state go to a folder beside FILE: for a.toml, a-design.
    """
    out: Path = given["out"]
    brief, folder = _brief(given), out.with_name(f"{out.stem}-design")
    common.check_outputs(out)
    with Stop(given["time_limit"]).on_signals() as stop, claimed(folder):
        how = Execution(stop, worker_count(given["workers"]), fresh=given["fresh"], progress=True)
        last_run_seconds = math.inf

        def verify(decoder: Faid) -> Report:
            nonlocal last_run_seconds
            request = Request(brief.code, decoder, brief.weight, Scope(), max_failures=MAX_HARD)
            report = run_request(request, replace(how, folder=folder / "runs"))
            last_run_seconds = report.seconds if report.complete else math.inf
            return report

        designer = Designer(brief, how, folder / "state.json", verify)
        earlier = designer.best if designer.resumed else None
        design = designer.run()
        if design.report is None and stop.signal is None and last_run_seconds < _GRACE_SECONDS:
            stop.limit = math.inf
            design = replace(design, report=verify(design.decoder))
        design, written = save_design(brief, design, earlier, out, folder)
        return _show(design, written, folder, given["as_json"])


def _show(design: Design, out: Path, folder: Path, as_json: bool) -> int:
    report = design.report
    verdict = report.verdict if report else "failed" if design.left else "incomplete"
    if as_json:
        facts = {"stages": design.decoder.stage_count, "orbits_left": len(design.left), "exact": design.exact}
        document = report_to_json(report, folder) if report else {"format": 1, "verdict": verdict}
        common.show_json({**document, "design": {**facts, "rounds": design.rounds, "seconds": design.seconds}})
    else:
        if report:
            common.show_report(report, folder, False)
        common.show(*_ending(design, out, folder / "left.txt"))
    return common.EXIT_CODES[verdict]
