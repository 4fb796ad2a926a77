"""The way in to the designer."""

import math
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from verifier.decoders.faid import Faid
from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoder
from verifier.design.designer import MAX_HARD, Attempt, Designer, DesignGoal
from verifier.design.files import description, save_design
from verifier.display.text import Displayed, Part
from verifier.display.words import counted, duration
from verifier.engine.execution import Execution, executing
from verifier.engine.journal import claimed
from verifier.engine.result import MethodChoice, Verdict
from verifier.engine.scope import Scope
from verifier.graph.code import Code
from verifier.graph.load import CodeLike, load_code
from verifier.report.report import Report, as_report
from verifier.report.text import summary
from verifier.runs.request import Request, run_request
from verifier.support.errors import InputError, whole_number
from verifier.support.files import PathLike, check_outputs
from verifier.support.types import Document


@dataclass(frozen=True, repr=False)
class Design(Attempt, Displayed):
    """A designed `decoder`, its `verdict` and `report`, and in `left` a pattern of each orbit that it fails on."""

    # The decoder's file, and the folder of the search; None if nothing was written.
    file: Path | None = None
    folder: Path | None = None

    @property
    def verdict(self) -> Verdict:
        return self.report.verdict if self.report else "failed" if self.left else "incomplete"

    def to_dict(self) -> Document:
        facts = {"stages": self.decoder.stage_count, "orbits_left": len(self.left), "exact": self.exact}
        document = self.report.to_dict() if self.report else {"format": 1, "verdict": self.verdict}
        return {**document, "design": {**facts, "rounds": self.rounds, "seconds": self.seconds}}

    def _gist(self) -> str:
        return f"{self.decoder.name}, {counted(self.decoder.stage_count, 'stage')}: {self.verdict}"

    def _parts(self) -> list[Part]:
        parts = summary(self.report, self.report.folder) if self.report else []
        effort = f"after {counted(self.rounds, 'round')} of search and {duration(self.seconds)} in all"
        parts.append(
            f"{f'Wrote {self.file}:' if self.file else 'Found'} {counted(self.decoder.stage_count, 'stage')}, {effort}."
        )
        again = " The same command resumes." if self.folder else ""
        if self.left:
            amount = f"{'' if self.exact else 'at least '}{counted(len(self.left), 'orbit')}"
            listed = f", listed in {self.folder / 'left.txt'}" if self.folder else ""
            parts.append(f"It falls short: it fails on {amount}{listed}.{again}")
        elif not self.verified:
            parts.append(f"It is not verified yet.{again}")
        return parts


def _start(code: Code, given: DecoderLike | None, saved: Report | None, weight: int, accept_within: int | None) -> Faid:
    first = decoder_for(code, saved.decoder if saved and given is None else given)
    if saved and (saved.code.sha256 != code.sha256 or saved.decoder != first):
        raise InputError(f"the report is on another {'code' if saved.decoder == first else 'decoder'}")
    if not isinstance(first, Faid) or not first.tabled(code) or first.column_weight != 3:
        raise InputError("the designer needs a code of column weight 3 and a FAID to start from")
    if first.ending_entries() or code.judged or code.stabilizers:
        raise InputError("the designer takes no tie, stop or test_first, and no judged bits or stabilizers")
    if accept_within is not None:
        first = replace(first, accept_within=whole_number("accept_within", accept_within, 1, 10**9))
    if first.accept_within and first.accept_within < weight:
        raise InputError(
            f"with accept_within = {first.accept_within}, no stage would accept a correction of {weight} errors"
        )
    return first


def _request(goal: DesignGoal, decoder: Faid) -> Request:
    return Request(goal.code, decoder, goal.weight, Scope(), max_failures=MAX_HARD, method=goal.method)


def _search(goal: DesignGoal, execution: Execution, folder: Path) -> tuple[Attempt, Decoder | None]:
    """The attempt, and the decoder with which the search resumed, if it did."""

    def verify(decoder: Faid) -> Report:
        return run_request(_request(goal, decoder), replace(execution, folder=folder / "runs"))

    designer = Designer(goal, execution, folder / "state.json", verify)
    earlier = designer.best if designer.resumed else None
    attempt = designer.run()
    if attempt.report is None and execution.stop.signal is None and designer.is_quick_to_verify:
        execution.stop.limit = math.inf
        report = verify(attempt.decoder)
        attempt = replace(attempt, report=report)
        if report.complete and not attempt.exact:
            attempt = replace(
                attempt, left=[failure.bits for failure in report.failures], exact=not report.failures_capped
            )
    return attempt, earlier


def design_decoder(
    code: CodeLike,
    *,
    weight: int,
    out: PathLike | None = None,
    start: DecoderLike | None = None,
    report: Report | PathLike | None = None,
    stages: int | None = None,
    accept_within: int | None = None,
    method: MethodChoice | None = None,
    seed: int = 0,
    time_limit: float | None = 3600,
    fresh: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Search for stages that correct every pattern up to `weight`, then verify the decoder from scratch.

    >>> code = load_code([[0, 0, 0, 0], [0, 7, 5, 8], [0, 6, 10, 4]], circulant=13)
    >>> hasty = {"stages": [{"table": load_decoder("faid").stages[0].table, "iterations": 2}]}
    >>> verify(code, decoder=hasty, weight=3).verdict, design_decoder(code, weight=3, start=hasty).verdict
    ('failed', 'guaranteed')

    Args:
        code: a `Code` of column weight 3, or anything that `load_code` takes.
        weight: the number of errors to guarantee.
        out: the decoder file to write. For a.toml, the folder a-design gets the report and the state from which
            the same call resumes. Without it, nothing is written.
        start: the FAID to start from, whose first stage stays; by default the code's ADFAID.
        report: a run, or its folder. All of its decoder stays, and the search starts from its failures.
        stages: go on until at most so many stages do the job.
        accept_within: let a stage accept a codeword only within so many bits of the received word, so that a later
            stage can mend a miscorrection. It must be at least `weight`.
        method: "orbits", "blocks" or "auto", for the runs; by default blocks if `report` was made so.
        seed: the search's seed.
        time_limit: seconds after which the search stops with the best decoder so far.
        fresh: start over instead of resuming.
        workers: worker processes; by default all usable cores.
        progress: show progress on standard error; by default only in a notebook.
    """
    matrix, saved = load_code(code), None if report is None else as_report(report)
    weight, seed = whole_number("weight", weight, 1, matrix.sent), whole_number("seed", seed, 0)
    stages = None if stages is None else whole_number("stages", stages, 1)
    first = _start(matrix, start, saved, weight, accept_within)
    if method is None and saved and not saved.account.DECODES_ALL:
        method = saved.method
    goal = DesignGoal(matrix, first, weight, seed, stages, saved, method)
    _request(goal, first)  # which refuses what no run could verify
    check_outputs(out)
    with executing(time_limit, workers, progress) as execution, ExitStack() as stack:
        if out is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        else:
            stack.enter_context(claimed(folder := Path(out).with_name(f"{Path(out).stem}-design")))
        attempt, earlier = _search(goal, replace(execution, fresh=fresh), folder)
        if out is not None:
            attempt, file = save_design(goal, attempt, earlier, Path(out), folder)
            return Design(**vars(attempt), file=file, folder=folder)
        decoder = replace(attempt.decoder, name="designed", description=description(goal, attempt))
        if attempt.report is not None:
            attempt.report.decoder, attempt.report.folder = decoder, None
        return Design(**vars(replace(attempt, decoder=decoder)))
