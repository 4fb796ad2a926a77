"""A whole run, from the user's inputs to the saved report."""

import os
import re
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from math import comb, lgamma
from math import log as ln
from pathlib import Path
from typing import Any

from verifier.decoders.model import Decoder
from verifier.decoders.plugin import DependsOnCodeword
from verifier.engine.coordinator import Coordinator
from verifier.engine.execution import Execution
from verifier.engine.job import MAX_FAILURES, Job, usable_group, usable_table
from verifier.engine.journal import claimed
from verifier.engine.lost_symmetry import reasons_for_lost_symmetry
from verifier.engine.plan import Plan
from verifier.engine.plugin_tests import known_to_depend, tested_plugin
from verifier.engine.result import MethodChoice
from verifier.engine.scope import Sampled, Scope, Searched, Within
from verifier.engine.stop import Stopped
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.counting import orbit_counts
from verifier.graph.code import Code
from verifier.graph.codewords import CodewordLike, read_codeword
from verifier.graph.cyclic import on_transmitted
from verifier.graph.symmetry import Group
from verifier.report.folder import publish_report
from verifier.report.report import Report
from verifier.runs.method import make_plan, refusal
from verifier.support.errors import InputError, InternalError, PluginError, log, option, whole_number
from verifier.support.types import Bits

# Edge visits beyond which a run says how large it is before it compiles anything.
_LARGE = 2 * 10**11
_MAX_DIGITS = 100


@dataclass(frozen=True)
class Request:
    code: Code
    decoder: Decoder
    weight: int
    scope: Scope
    symmetry: bool = True
    max_failures: int = MAX_FAILURES
    # The sets of a restricted run, if they came from memory.
    sets: tuple[Bits, ...] | None = None
    # None leaves the choice to the run.
    method: MethodChoice | None = None

    @property
    def uses_symmetry(self) -> bool:
        """An automorphism maps a codeword onto another, but all zeros onto themselves."""
        sends_random = (
            self.decoder.OPAQUE and self.decoder.codeword_dependence(self.code) and self.scope.codeword is None
        )
        return self.symmetry and self.scope.codeword in (None, "0") and not sends_random

    def __post_init__(self) -> None:
        n = self.code.sent
        whole_number("weight", self.weight, 1, n)
        whole_number("max_failures", self.max_failures, 0)
        if reason := refusal(self.method, self.code, self.decoder, self.weight, self.scope):
            raise InputError(reason)
        most = min(self.weight, n // 2)
        digits = (lgamma(n + 1) - lgamma(most + 1) - lgamma(n - most + 1)) / ln(10)
        if self.scope.HAS_UNITS and not self.scope.samples and digits > _MAX_DIGITS:
            raise InputError(
                f"weight {self.weight} means about 1e{digits:.0f} patterns, which would take more than "
                f"1e{digits - 20:.0f} years; use {option('sample')} for such weights"
            )


def make_scope(
    code: Code, within: Any, widen: bool, one_based: bool, sample: int | None, seed: int | None
) -> tuple[Scope, tuple[Bits, ...] | None]:
    """The scope that the options describe, and its sets if they were given in memory."""
    if within is not None and sample is not None:
        raise InputError(f"{option('within')} and {option('sample')} cannot be combined")
    if within is None and (widen or one_based):
        raise InputError(f"{option('widen' if widen else 'one_based', True)} needs {option('within')}")
    if sample is not None:
        seed = whole_number("seed", 0 if seed is None else seed, 0)
        return Sampled(samples=whole_number("sample", sample, 1, 10**18), seed=seed), None
    if seed is not None:
        raise InputError(f"{option('seed')} needs {option('sample')} or {option('search', True)}")
    if within is None:
        return Scope(), None
    if isinstance(within, str | os.PathLike):
        text = os.fspath(within)
        named = text if re.match("(trapping|stopping):", text) else str(Path(text).absolute())
        return Within(within=named, widen=widen, one_based=one_based), None
    if not isinstance(within, Iterable):
        raise InputError(
            f"{option('within')} must be 'trapping:A,B', 'stopping:S', a path or a list of sets, got {within!r}"
        )
    return Within(widen=widen), tuple(map(code.errors, within))


def search_scope(others: Scope, seed: int | None, effort: int | None) -> Scope:
    """`others` is the scope that the other options describe."""
    if not others.COVERS_ALL:
        raise InputError(f"{option('search', True)} cannot be combined with {option('within')} or {option('sample')}")
    return Searched(
        seed=whole_number("seed", 0 if seed is None else seed, 0),
        effort=whole_number("effort", 1 if effort is None else effort, 1, 10**9),
    )


def on_codeword(scope: Scope, code: Code, decoder: Decoder, given: CodewordLike | None) -> Scope:
    """The scope with the codeword that the user has named, if that can matter."""
    if given is None:
        return scope
    codeword = read_codeword(code, given)
    if decoder.OPAQUE or decoder.codeword_dependence(code):
        return scope.on(codeword)
    log.warning(f"{decoder.name} treats all codewords alike, so the result holds for every codeword")
    return scope


def parse_shard(shard: str | tuple[int, int] | None) -> tuple[int, int]:
    if shard is None:
        return 1, 1
    if isinstance(shard, str):
        if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", shard)):
            raise InputError(f"{option('shard')} must be I/N, such as 2/8, got {shard!r}")
        shard = int(match[1]), int(match[2])
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise InputError(f"shard must be a pair (I, N), got {shard!r}")
    count = whole_number("the number of shards", shard[1], 1, 10**6)
    return whole_number("the shard's number", shard[0], 1, count), count


def _with_symmetry(request: Request, job: Job, _report: Report, execution: Execution) -> Job:
    if not request.uses_symmetry:
        return job
    find = partial(usable_group, request.code, request.decoder)
    return replace(job, group=execution.stop.wait_for(find, "finding the code's symmetry"))


def _exhaustive_job(request: Request, job: Job, report: Report, execution: Execution) -> Job:
    code, job = request.code, _with_symmetry(request, job, report, execution)
    patterns = sum(comb(code.sent, weight) for weight in range(1, request.weight + 1))
    if execution.progress and report.account.DECODES_ALL and patterns // job.group.order * code.edges > _LARGE:
        orbits = sum(orbit_counts(job.group, request.weight)[1:])
        log.warning(f"this job has {patterns:,} patterns in {orbits:,} orbits")
    return job


def _within_job(request: Request, job: Job, report: Report, execution: Execution) -> Job:
    from verifier.sets.within import restriction

    masks, family = restriction(request.code, request.scope, request.sets, execution)
    report.notes += family.notes
    report.sets = len(masks)
    if request.uses_symmetry:
        job = replace(job, group=on_transmitted(job.code, usable_table(job.code, job.decoder, family.group)))
    return replace(job, masks=masks)


# By the kind of scope: what completes a job that has neither symmetry nor sets yet.
_COMPLETIONS = {
    "exhaustive": _exhaustive_job,
    "codeword": _exhaustive_job,
    "within": _within_job,
    "search": _with_symmetry,
}


def _job(request: Request, report: Report, execution: Execution) -> Job:
    code, scope = request.code, request.scope
    job = Job(code, request.decoder, request.weight, Group.trivial(code.sent), scope, None, request.max_failures)
    complete = _COMPLETIONS.get(scope.kind)
    return complete(request, job, report, execution) if complete else job


def _explain_symmetry(job: Job, report: Report) -> None:
    for reason in reasons_for_lost_symmetry(job.code, job.decoder, job.group.order):
        report.notes += (reason,)
        log.warning(reason)


def blank_report(request: Request, execution: Execution) -> Report:
    return Report(
        code=request.code,
        decoder=request.decoder,
        weight=request.weight,
        scope=request.scope,
        weights=[Tally(weight) for weight in request.scope.weights(request.weight)],
        symmetry=request.symmetry,
        shard_count=execution.shard[1],
        shards=(execution.shard[0],),
        max_failures=request.max_failures,
        folder=execution.folder,
        method="blocks" if request.method == "blocks" else "orbits",
        notes=request.code.notes + request.decoder.notes,
    )


def _run(request: Request, execution: Execution) -> Report:
    if execution.shard[1] > 1 and not request.scope.HAS_UNITS:
        raise InputError(f"a search has no shards; give each machine a {option('seed')} of its own")
    started, report = execution.stop.elapsed, blank_report(request, execution)

    def save(trust_earlier: bool = True) -> None:
        if report.stopped:
            report.code = report.code.without_waiting()
        report.seconds = round(execution.stop.elapsed - started, 2)
        if execution.folder is not None:
            publish_report(report, execution.folder, trust_earlier=trust_earlier)

    with nullcontext() if execution.folder is None else claimed(execution.folder):
        try:
            report.decoder = execution.stop.wait_for(partial(tested_plugin, request.code, request.decoder), None)
            job = _job(replace(request, decoder=report.decoder), report, execution)
        except Stopped as stopped:
            report.stopped = str(stopped)
            save()
            return report
        if not job.scope.HAS_UNITS:
            from verifier.runs.search import run_search

            run_search(job, report, execution)
            save()
            return report
        run = Coordinator(report, execution)

        def plan() -> Plan:
            made = make_plan(UnitDecoder(job), request.method, execution)
            if request.uses_symmetry and job.scope.COVERS_ALL:
                _explain_symmetry(made.job, report)
            return made

        try:
            run.execute(plan)
        except InternalError:
            save(trust_earlier=False)  # the same fault may be behind an earlier verdict
            raise
        save()
        run.retire()
    return report


def no_proof(error: DependsOnCodeword) -> PluginError:
    others = f"{option('search', True)}, {option('sample', 'N')} or {option('codeword', 'zero')}"
    return PluginError(
        f"{error}. A tie that is decided as 0 is the usual cause. Nothing can be guaranteed for such a plug-in; "
        f"write it as a datapath, or use {others}"
    )


def run_request(request: Request, execution: Execution) -> Report:
    """Run, and save the report if there is a folder. A stop gives an incomplete report."""
    try:
        return _run(request, execution)
    except DependsOnCodeword as error:
        if request.scope.PROVES:
            raise no_proof(error) from None
        return _run(replace(request, decoder=known_to_depend(request.decoder, error)), execution)
