"""The functions of the public API."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from verifier._errors import text_block
from verifier._files import PathLike
from verifier._runs import Request, make_scope, parse_shard, run_request
from verifier.analysis.inspection import Inspection, inspect_pattern
from verifier.decoders.load import decoder_for
from verifier.decoders.model import Decoding
from verifier.engine.job import MAX_FAILURES
from verifier.engine.pool import worker_count
from verifier.engine.probes import checked_kernel, confirm
from verifier.engine.result import Report
from verifier.engine.run import Execution
from verifier.engine.stop import Stop
from verifier.graph.load import load_code
from verifier.report.claims import Claim
from verifier.report.comparison import Comparison, compare
from verifier.report.text import headline, inspect_command


def verify(
    code: Any,
    *,
    weight: int,
    decoder: Any = None,
    out: PathLike | None = None,
    workers: int | None = None,
    symmetry: bool = True,
    stop_at_first: bool = False,
    time_limit: float | None = None,
    fresh: bool = False,
    max_failures: int = MAX_FAILURES,
    within: PathLike | Iterable[Iterable[int]] | None = None,
    widen: bool = False,
    sample: int | None = None,
    seed: int | None = None,
    shard: tuple[int, int] | None = None,
    scheduler: Any = None,
    start_method: str | None = None,
    progress: bool = False,
) -> Report:
    """Decode every error pattern of weight 1 to `weight`, and report what is guaranteed.

    Args:
        code: a `Code`, or anything that `load_code` takes.
        weight: the most errors.
        decoder: a `Decoder`, or anything that `load_decoder` takes; by default the code's ADFAID.
        out: a folder for the report and the journal. Without one, nothing is written and nothing resumes.
        workers: local worker processes; by default all usable cores.
        symmetry: decode one pattern of each orbit of the graph's automorphisms.
        stop_at_first: end the run once a failure is found.
        time_limit: seconds after which the run stops with what it has covered.
        fresh: ignore an unfinished run in `out`.
        max_failures: how many failing orbits to list at each weight. The counts stay exact.
        within: only patterns inside "trapping:A,B", "stopping:S", a file's sets or a list of sets.
        widen: add to each of those sets the bits that share a check with it.
        sample: only so many random patterns, of exactly `weight` errors.
        seed: the sample's seed; by default 0.
        shard: (I, N) runs share I of N, from 1.
        scheduler: a Dask client, or a scheduler's address, to run on instead of local workers.
        start_method: "fork", "spawn" or "forkserver".
        progress: show progress on standard error.

    Raises:
        InputError: an argument or a file is wrong.
        RunError: a self-check failed, or the journal could not be written.
    """
    matrix = load_code(code)
    scope, sets = make_scope(matrix, within, widen, False, sample, seed)
    request = Request(matrix, decoder_for(matrix, decoder), weight, scope, symmetry, max_failures, sets)
    folder, count = None if out is None else Path(out), worker_count(workers)
    with Stop(time_limit).on_signals() as stop:
        how = Execution(
            stop, count, start_method, scheduler, parse_shard(shard), folder, fresh, stop_at_first, progress
        )
        return run_request(request, how)


def decode(code: Any, *, patterns: Iterable[Iterable[int]], decoder: Any = None) -> list[Decoding]:
    """Decode each pattern, given by its bits in error, and return how each ended, in order."""
    matrix = load_code(code)
    definition = decoder_for(matrix, decoder)
    results = checked_kernel(matrix, definition).decode([matrix.pattern(bits) for bits in patterns])
    for result in {result.outcome: result for result in results}.values():
        confirm(matrix, definition, result)
    return results


def inspect(code: Any, *, pattern: Iterable[int], decoder: Any = None) -> Inspection:
    """Trace the reference decoder on one pattern, such as a report's failure, and diagnose each stage."""
    matrix = load_code(code)
    return inspect_pattern(matrix, decoder_for(matrix, decoder), matrix.pattern(pattern))


def assert_guarantee(code: Any, *, weight: int, decoder: Any = None, **options: Any) -> Report:
    """For test suites: raise AssertionError, with a counterexample, unless `weight` errors are guaranteed.

    `options` are those of `verify`.
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    report = verify(code, weight=weight, decoder=decoder, **{"stop_at_first": True, **options})
    if report.verdict != "guaranteed":
        commands = [inspect_command(report.code, report.decoder, failure) for failure in report.failures[:3]]
        raise AssertionError(text_block([f"{report.code.name}, {report.decoder.name}: {headline(report)}", *commands]))
    return report


def check_claim(claim: Claim, how: Execution) -> Comparison:
    """Run a claim afresh: there is no folder, so no journal can take part."""
    saved = claim.baseline
    settings = (saved.symmetry, saved.max_failures or 1) if saved else (True, MAX_FAILURES)
    return compare(claim, run_request(Request(claim.code, claim.decoder, claim.weight, claim.scope, *settings), how))
