"""Checking claims against fresh runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from verifier.claims import outputs
from verifier.claims.comparison import Comparison, compare
from verifier.claims.read import Claim, read_all_claims
from verifier.decoders.model import Decoder
from verifier.decoders.plugin import PluginFunction, load_plugin
from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import text_block
from verifier.engine.execution import Execution, executing
from verifier.engine.job import MAX_FAILURES
from verifier.engine.stop import read_in_time
from verifier.report.document import FILE_NAME, report_to_json
from verifier.report.folder import save_report
from verifier.runs.request import Request, run_request
from verifier.support.documents import json_text
from verifier.support.errors import InputError, log
from verifier.support.files import PathLike, check_outputs, path_list, write_atomically
from verifier.support.types import Document


@dataclass(frozen=True, repr=False)
class CheckResult(Displayed):
    """In `claims`, each claim's `status`, its `reason` and its fresh `report`. It is true if all of them hold."""

    claims: list[Comparison]

    @property
    def passed(self) -> bool:
        return all(comparison.passed for comparison in self.claims)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> Document:
        return outputs.verdicts_json(self.claims)

    def _gist(self) -> str:
        return outputs.tally_line(self.claims)

    def _parts(self) -> list[Part]:
        rows = [[each.status, each.claim.name, each.reason] for each in self.claims]
        return [Grid(["status", "claim", "result"], rows, left=3), self._gist()]

    def __str__(self) -> str:
        """Not wrapped, since it is read in logs and searched line by line."""
        return text_block([*(line for each in self.claims for line in outputs.verdict_lines(each)), self._gist()])


def _checked(claim: Claim, execution: Execution) -> Comparison:
    """Run a claim afresh: there is no folder, so no journal can take part."""
    saved = claim.baseline
    settings = (saved.symmetry, saved.max_failures or 1) if saved else (True, MAX_FAILURES)
    request = Request(claim.code, claim.decoder, claim.weight, claim.scope, *settings, method=claim.method)
    return compare(claim, run_request(request, execution))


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


def check_claims(
    paths: Sequence[PathLike],
    *,
    junit: PathLike | None = None,
    markdown: PathLike | None = None,
    update: bool = False,
    plugins: Sequence[str | PluginFunction | Decoder] = (),
    time_limit: float | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> CheckResult:
    """Compute afresh what each saved report or claim file says, from the code and decoder files as they are now.

    >>> report = verify("tanner155", weight=4, out="baseline")
    >>> check_claims(["baseline"])
    <CheckResult 1 of 1 claim holds>

    Args:
        paths: reports, their folders, and TOML files of claims.
        junit: a file for the results as JUnit XML.
        markdown: a file for the results as Markdown.
        update: accept the fresh results as the new baselines.
        plugins: the plug-ins that claims are about, each as `load_plugin` takes or gives it. No file imports one.
        time_limit: seconds after which the check gives up. An unfinished claim does not pass.
        workers: worker processes; by default all usable cores.
        progress: show progress on standard error; by default only in a notebook.
    """
    files = [None if path is None else Path(path) for path in (junit, markdown)]
    for path in filter(None, files):
        if path.suffix in (".toml", ".json") and not outputs.is_free_for_results(path):
            raise InputError(f"{path} would be overwritten with the results; name another file")
    # Written first, so that no ending leaves an earlier pass in place, not even a kill.
    outputs.write_failure(files[0], files[1], "the check was started, and did not finish")
    try:
        check_outputs(*files)
        given: Sequence[Any] = plugins if isinstance(plugins, list | tuple) else [plugins]
        named = [each if isinstance(each, Decoder) else load_plugin(each) for each in given]
        claims = read_in_time(lambda: read_all_claims(path_list("paths", paths), named), time_limit)
        if not claims:
            raise InputError("paths is empty, so there is nothing to check")
        used = {claim.decoder.name for claim in claims if claim.decoder.OPAQUE}
        for plugin in named:
            if plugin.name not in used:
                log.warning(f"no claim is about the plug-in {plugin.name}, so it is not run")
        with executing(time_limit, workers, progress) as execution:
            comparisons = [_checked(claim, execution) for claim in claims]
            comparisons = list(map(_updated, comparisons)) if update else comparisons
            for target, render in zip(files, (outputs.junit_xml, outputs.markdown), strict=True):
                if target:
                    write_atomically(target, render(comparisons))
            return CheckResult(comparisons)
    except Exception as error:
        outputs.write_failure(files[0], files[1], str(error))
        raise
