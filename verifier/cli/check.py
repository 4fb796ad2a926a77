"""`verify check`: guard guarantees."""

from pathlib import Path
from typing import Any

import click

from verifier._api import check_claim
from verifier._errors import log
from verifier._files import json_text, write_atomically
from verifier.cli import common
from verifier.engine.pool import worker_count
from verifier.engine.run import Execution
from verifier.engine.stop import Stop
from verifier.report.claims import read_claims
from verifier.report.comparison import Comparison
from verifier.report.document import FILE_NAME, report_to_json
from verifier.report.folder import save_report
from verifier.report.verdicts import junit_xml, markdown, tally_line, verdict_text, verdicts_json


def _update(comparison: Comparison) -> bool:
    """Make the fresh report the baseline. True if that settles the claim, as it does for a saved report."""
    claim, report, path = comparison.claim, comparison.report, comparison.claim.baseline_path
    if path is None or not report.complete or comparison.status == "unfinished":
        log.warning(f"{claim.name}: not updated, since {'its run is unfinished' if path else 'it names no baseline'}")
        return False
    if path.name == FILE_NAME:
        save_report(report, path.parent)
    else:
        write_atomically(path, json_text(report_to_json(report, path.parent)) + "\n")
    log.warning(f"updated {path}")
    return claim.max_failures is None


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=common.PATH)
@click.option("--junit", type=common.PATH, metavar="FILE", help="Write the results as JUnit XML.")
@click.option("--markdown", type=common.PATH, metavar="FILE", help="Write the results as Markdown.")
@click.option("--update", is_flag=True, help="Accept the fresh results as the new baselines.")
@common.time_limit_option("Give up after this time; an unfinished claim does not pass.")
@common.workers_option
@common.json_option
def command(files: tuple[Path, ...], **given: Any) -> int:
    """Compute afresh what each saved report.json or TOML file of claims says, from today's code and decoder files.

    Exit code 0 means that every claim holds, 1 that one broke, and 3 that one is unfinished.
    """
    claims = [claim for file in files for claim in read_claims(file)]
    common.check_outputs(given["junit"], given["markdown"])
    with Stop(given["time_limit"]).on_signals() as stop:
        how, comparisons, statuses = Execution(stop, worker_count(given["workers"]), progress=True), [], set()
        for claim in claims:
            comparisons.append(check_claim(claim, how))
            if not given["as_json"]:
                common.show(verdict_text(comparisons[-1]))
            if not (given["update"] and _update(comparisons[-1])):
                statuses.add(comparisons[-1].status)
        for path, render in ((given["junit"], junit_xml), (given["markdown"], markdown)):
            if path:
                write_atomically(path, render(comparisons))
        if given["as_json"]:
            common.show_json(verdicts_json(comparisons))
        else:
            common.show(tally_line(comparisons))
    return 1 if "broken" in statuses else 3 if "unfinished" in statuses else 0
