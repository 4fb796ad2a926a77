"""The way in to the searches for sets."""

from contextlib import closing
from dataclasses import replace
from functools import partial

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.engine.execution import Execution, executing
from verifier.engine.progress import Progress
from verifier.engine.stop import keeping_what_is_done, read_in_time
from verifier.engine.workers import open_workers
from verifier.graph.load import CodeLike, load_code
from verifier.sets.classes import classes, types
from verifier.sets.critical import CriticalNumbers
from verifier.sets.files import read_family
from verifier.sets.listing import Classes, SetListing
from verifier.sets.search import find_stopping_sets, find_trapping_sets
from verifier.sets.within import parse_bounds
from verifier.support.errors import InputError, log, option
from verifier.support.files import PathLike
from verifier.support.notes import heartbeat


def _add_critical_numbers(found: Classes, search: CriticalNumbers, execution: Execution) -> None:
    kinds = {kind.example.bits: kind for _, kinds in found for kind in kinds}
    progress, done = Progress("critical numbers", len(kinds), "types", show=execution.progress), 0

    def note_stop(reason: str) -> None:
        log.warning(f"incomplete: {done} of {len(kinds)} critical numbers were found ({reason})")

    with open_workers(search, execution) as pool, closing(progress), keeping_what_is_done(note_stop):
        for answer in pool.map(kinds, execution.stop):
            if answer:
                kinds[answer[0]].critical = answer[1]
                done += 1
            progress.update(done)


def find_sets(
    code: CodeLike,
    *,
    trapping: tuple[int, int] | str | None = None,
    stopping: int | None = None,
    codewords: int | None = None,
    read: PathLike | None = None,
    one_based: bool = False,
    critical: DecoderLike | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> SetListing:
    """Find all of a code's small trapping sets, stopping sets or codewords, and classify them.

    >>> sets = find_sets("tanner155", trapping=(5, 3))
    >>> len(sets), min(sets)
    (155, (0, 2, 12, 77, 139))

    Args:
        code: a `Code`, or anything that `load_code` takes.
        trapping: (A, B), for the leafless elementary trapping sets with a ≤ A and b ≤ B.
        stopping: for the stopping sets of at most so many bits.
        codewords: for the codewords of at most this weight.
        read: a file of saved or listed sets, to classify instead of searching.
        one_based: that file numbers bits from 1.
        critical: a decoder, whose critical number is then found on each type of set.
        time_limit: seconds after which the search stops. Small sizes then go first.
        workers: worker processes; by default all usable cores.
        progress: show progress on standard error; by default only in a notebook.
    """
    if sum(each is not None for each in (trapping, stopping, codewords, read)) != 1:
        searches = ", ".join(option(name) for name in ("trapping", "stopping", "codewords"))
        raise InputError(f"give exactly one of {searches} and {option('read')}")
    if one_based and read is None:
        raise InputError(f"{option('one_based', True)} needs {option('read')}")
    bounds = parse_bounds(trapping, "A,B") if isinstance(trapping, str) else trapping
    if bounds is not None and not (isinstance(bounds, tuple | list) and len(bounds) == 2):
        raise InputError(f"trapping must be a pair (A, B), got {trapping!r}")
    matrix = load_code(code)
    decoder = None if critical is None else decoder_for(matrix, critical)
    search = None if decoder is None else CriticalNumbers(matrix, decoder)
    with executing(time_limit, workers, progress) as execution:
        if read is not None:
            family = read_in_time(partial(read_family, read, matrix, one_based=one_based), time_limit)
        elif bounds is not None:
            family = find_trapping_sets(matrix, bounds[0], bounds[1], execution)
        else:
            size = codewords if stopping is None else stopping
            family = find_stopping_sets(matrix, size or 0, execution, codewords=stopping is None)
        if family.stopped:
            family = replace(family, code=matrix.without_waiting())
        with heartbeat("sorting the sets into types"):
            found = [(kind, types(kind)) for kind in classes(family.subgraphs, by_size=family.by_size)]
        if search is not None:
            _add_critical_numbers(found, search, execution)
        return SetListing(family, found, decoder)
