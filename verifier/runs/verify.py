"""Verifying a guarantee."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.display.words import text_block
from verifier.engine.execution import executing
from verifier.engine.job import MAX_FAILURES
from verifier.engine.merge import merge_results
from verifier.engine.result import MethodChoice
from verifier.graph.codewords import CodewordLike
from verifier.graph.load import CodeLike, load_code
from verifier.report.commands import inspect_command
from verifier.report.document import report_path
from verifier.report.report import Report, as_report
from verifier.report.text import headline
from verifier.runs.request import Request, make_scope, on_codeword, parse_shard, run_request, search_scope
from verifier.support.errors import InputError, log, option
from verifier.support.files import PathLike, path_list

if TYPE_CHECKING:
    from distributed import Client


def verify(
    code: CodeLike,
    *,
    weight: int,
    decoder: DecoderLike | None = None,
    method: MethodChoice | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    symmetry: bool = True,
    stop_at_first: bool = False,
    time_limit: float | None = None,
    fresh: bool = False,
    max_failures: int = MAX_FAILURES,
    within: PathLike | Iterable[Iterable[int]] | None = None,
    widen: bool = False,
    one_based: bool = False,
    sample: int | None = None,
    seed: int | None = None,
    shard: tuple[int, int] | str | None = None,
    scheduler: "str | Client | None" = None,
    start_method: str | None = None,
    progress: bool | None = None,
    codeword: CodewordLike | None = None,
    search: bool = False,
    effort: int | None = None,
) -> Report:
    """Decode every error pattern of weight 1 to `weight`, and report what is guaranteed.

    >>> report = verify("tanner155", decoder="gallager-a", weight=3)
    >>> report.verdict, report.guaranteed_weight, report.failing_patterns
    ('failed', 2, 155)

    Args:
        code: a `Code`, or anything that `load_code` takes.
        weight: the most errors.
        decoder: a `Decoder`, or anything that `load_decoder` takes; by default the code's ADFAID.
        method: "orbits" decodes a pattern of each orbit; "blocks" clears many patterns at once, which is far faster
            on long codes; "auto" takes the faster. By default orbits, unless they would take over a day of one core.
        out: a folder for the report and the journal. Without one, nothing is written and nothing resumes.
        workers: local worker processes; by default all usable cores.
        symmetry: decode one pattern of each orbit of the graph's automorphisms.
        stop_at_first: end the run once a failure is found.
        time_limit: seconds after which the run stops with what it has covered.
        fresh: ignore an unfinished run in `out`.
        max_failures: how many failing orbits to list at each weight. The counts stay exact.
        within: only patterns inside "trapping:A,B", "stopping:S", a file's sets or a list of sets.
        widen: add to each of those sets the bits that share a check with it.
        one_based: the file given as `within` numbers bits from 1.
        sample: only so many random patterns, of exactly `weight` errors.
        seed: the seed of the sample or the search; by default 0.
        shard: (I, N) runs share I of N, from 1.
        scheduler: a Dask client, or a scheduler's address, to run on instead of local workers.
        start_method: "fork", "spawn" or "forkserver".
        progress: show progress on standard error; by default only in a notebook.
        codeword: send only this one: "zero", hexadecimal digits with bit v as 2^v, or its bits. For a decoder that
            depends on the codeword, the run then proves nothing.
        search: only look for the lightest failure, which is quick and proves nothing.
        effort: let the search do so many times its usual work.

    Raises:
        InputError: an argument or a file is wrong.
        RunError: a self-check failed, or the journal could not be written.
    """
    matrix = load_code(code)
    scope, sets = make_scope(matrix, within, widen, one_based, sample, None if search else seed)
    if search:
        scope = search_scope(scope, seed, effort)
        if method in ("orbits", "auto"):
            log.warning(f"a search goes by no method, so {option('method', method)} has no effect")
    elif effort is not None:
        raise InputError(f"{option('effort')} needs {option('search', True)}")
    definition = decoder_for(matrix, decoder)
    scope = on_codeword(scope, matrix, definition, codeword)
    request = Request(matrix, definition, weight, scope, symmetry, max_failures, sets, method)
    with executing(time_limit, workers, progress) as execution:
        execution = replace(execution, start_method=start_method, scheduler=scheduler, shard=parse_shard(shard))
        folder = None if out is None else Path(out)
        return run_request(request, replace(execution, folder=folder, fresh=fresh, stop_at_first=stop_at_first))


def assert_guarantee(code: CodeLike, *, weight: int, decoder: DecoderLike | None = None, **options: Any) -> Report:
    """For test suites: raise AssertionError, with a counterexample, unless `weight` errors are guaranteed.

    `options` are those of `verify`.

    >>> assert_guarantee("tanner155", decoder="faid", weight=4)
    <Report tanner155, faid, weight 4: guaranteed>
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    report = verify(code, weight=weight, decoder=decoder, **{"stop_at_first": True, **options})
    if report.verdict != "guaranteed":
        commands = [str(inspect_command(report.code, report.decoder, failure)) for failure in report.failures[:3]]
        raise AssertionError(text_block([f"{report.code.name}, {report.decoder.name}: {headline(report)}", *commands]))
    return report


def merge_reports(folders: Sequence[PathLike | Report], *, out: PathLike | None = None) -> Report:
    """Join the shards of a run, given as their folders or reports, and save the whole in `out` if that is given.

    >>> shards = [verify("tanner155", weight=4, shard=(i, 2), out=f"shard-{i}") for i in (1, 2)]
    >>> merge_reports(["shard-1"]).verdict, merge_reports(["shard-1", "shard-2"]).verdict
    ('incomplete', 'guaranteed')
    """
    reports, killed = {}, []
    for number, source in enumerate(path_list("folders", folders, Report), 1):
        if isinstance(source, Path) and source.is_dir() and not report_path(source).exists():
            killed.append(source)
        else:
            reports[f"report {number}" if isinstance(source, Report) else str(source)] = as_report(source)
    merged = merge_results(reports, killed)
    merged.folder = None
    if out is not None:
        for report in reports.values():
            if report.folder and report.folder.resolve() == Path(out).resolve() and len(report.shards) == 1:
                raise InputError(f"{option('out')} would replace the report of a shard in {out}; choose another folder")
        merged.save(out)
    return merged
