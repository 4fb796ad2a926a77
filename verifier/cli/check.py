"""`verify check`: guard guarantees."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from verifier._api import check_claim
from verifier._documents import json_text
from verifier._errors import InputError, log
from verifier._files import read_text, write_atomically
from verifier.cli import common
from verifier.engine.pool import worker_count
from verifier.engine.run import Execution
from verifier.engine.stop import Stop
from verifier.report.claims import read_all_claims
from verifier.report.comparison import Comparison
from verifier.report.document import FILE_NAME, report_to_json
from verifier.report.folder import save_report
from verifier.report.verdicts import (
    is_result_file,
    junit_failure,
    junit_xml,
    markdown,
    markdown_failure,
    tally_line,
    verdict_lines,
    verdicts_json,
)


def _updated(comparison: Comparison) -> Comparison:
    """Make the fresh report the baseline. That settles a claim that was a saved report, and no other."""
    claim, report, path = comparison.claim, comparison.report, comparison.claim.baseline_path
    if path is None or not report.complete or comparison.status == "unfinished":
        log.warning(f"{claim.name}: not updated, since {'its run is unfinished' if path else 'it names no baseline'}")
        return comparison
    if path.name == FILE_NAME:
        save_report(report, path.parent)
    else:
        write_atomically(path, json_text(report_to_json(report, path.parent)) + "\n")
    log.warning(f"updated {path}")
    settled = claim.max_failures is None and comparison.status == "broken"
    return replace(comparison, status="updated") if settled else comparison


def _write_failure(junit: Path | None, markdown: Path | None, reason: str) -> None:
    for path, render in ((junit, junit_failure), (markdown, markdown_failure)):
        if path:
            with suppress(InputError):  # the cause at hand matters more, and the other file must still be written
                write_atomically(path, render(reason))


def _holds_results(path: Path | None) -> bool:
    with suppress(InputError):
        return path is not None and (not path.exists() or (path.is_file() and is_result_file(read_text(path))))
    return False


class _Check(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A mistyped command must not leave an earlier pass in place, nor write over a file named by mistake."""
        words = [part for word in args for part in (word.split("=", 1) if word.startswith("--") else [word])]
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            named = {flag: Path(value) for flag, value in pairwise(words) if not value.startswith("-")}
            paths = [path if _holds_results(path) else None for path in map(named.get, ("--junit", "--markdown"))]
            _write_failure(paths[0], paths[1], error.format_message())
            raise


@click.command("check", cls=_Check)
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
    outputs = (given["junit"], given["markdown"])
    for path in filter(None, outputs):
        if path.suffix in (".toml", ".json") and not _holds_results(path):
            raise InputError(f"{path} would be overwritten with the results; name another file")
    # Written first, so that no ending leaves an earlier pass in place, not even a kill.
    _write_failure(*outputs, "the check was started, and did not finish")
    with Stop(given["time_limit"]).on_signals() as stop:
        try:
            common.check_outputs(*outputs)
            how, comparisons = Execution(stop, worker_count(given["workers"]), progress=True), []
            for claim in read_all_claims(files):
                comparison = check_claim(claim, how)
                comparisons.append(_updated(comparison) if given["update"] else comparison)
                if not given["as_json"]:
                    common.show(*verdict_lines(comparisons[-1]))
            for path, render in zip(outputs, (junit_xml, markdown), strict=True):
                if path:
                    write_atomically(path, render(comparisons))
        except Exception as error:
            _write_failure(*outputs, str(error))
            raise
        if given["as_json"]:
            common.show_json(verdicts_json(comparisons))
        else:
            common.show(tally_line(comparisons))
    statuses = {comparison.status for comparison in comparisons}
    return 1 if "broken" in statuses else 3 if "unfinished" in statuses else 0
