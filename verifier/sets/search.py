"""Running the searches for trapping and stopping sets on the workers."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Literal, TypeVar

from verifier.engine.execution import Execution
from verifier.engine.progress import Progress
from verifier.engine.stop import Stopped, keeping_what_is_done
from verifier.engine.workers import open_workers
from verifier.graph.code import Code
from verifier.graph.symmetry import Group, find_group
from verifier.sets.family import Family
from verifier.sets.found import MAX_SETS, Found, TooManySets
from verifier.sets.seeds import Cycles
from verifier.sets.stopping import StoppingSearch
from verifier.sets.trapping import TrappingSearch
from verifier.support.errors import in_callers_words, log, option, whole_number

T = TypeVar("T")

_SEED_UNITS, _MOST_SEEDS = 256, 500


def _gather(search: Callable[[T], Found], units: list[T], found: Found, label: str, execution: Execution) -> None:
    with (
        open_workers(search, execution) as pool,
        closing(Progress(label, len(units), "units", show=execution.progress)) as progress,
    ):
        done = 0
        for answer in pool.map(units, execution.stop):
            if answer:
                found.update(answer[1])
                done += 1
            if len(found) > MAX_SETS:
                raise TooManySets
            progress.update(done, f"{len(found):,} orbits")


def _by_size(search: Callable[[int], None], size: int, execution: Execution) -> tuple[str | None, int]:
    """Why the search ended early, if it did, and the size up to which it is complete.

    Under a time limit, smaller sizes go first, so that a search cut short still proves a bound.
    """
    complete_to, reasons = 0, list[str]()
    try:
        with keeping_what_is_done(reasons.append):
            for bound in range(1, size + 1) if execution.stop.limit < math.inf else [size]:
                search(bound)
                complete_to = bound
    except TooManySets:
        if not complete_to:
            raise
        return f"more than {MAX_SETS:,} sets of size {complete_to + 1}", complete_to
    return next(iter(reasons), None), complete_to


def _group(code: Code, execution: Execution) -> Group:
    try:
        return execution.stop.wait_for(lambda: find_group(code), "finding the code's symmetry")
    except Stopped:  # the search then stops at once, and says so
        return Group.trivial(code.n)


def _note_leaves(code: Code) -> tuple[str, ...]:
    light = int((code.column_weights[code.transmitted] <= 2).sum())
    if not light:
        return ()
    remark = in_callers_words(
        f"{light:,} bits have degree 1 or 2. Chains of such bits often cause the lightest failures, but they "
        "have leaves, so they are not among these trapping sets. A run with --method blocks finds every failure, "
        "and `capability` searches for the lightest; "
        "`sets --codewords W` finds the light codewords that such chains lie in"
    )
    log.warning(remark)
    return (remark,)


def find_trapping_sets(code: Code, a: int, b: int, execution: Execution) -> Family:
    """Every leafless elementary trapping set with at most `a` bits and `b` unsatisfied checks."""
    bounds = (whole_number(f"A in {option('trapping')}", a, 1), whole_number(f"B in {option('trapping')}", b, 0))
    b, found, notes, group = min(b, code.m), Found(), _note_leaves(code), _group(code, execution)

    def search(size: int) -> None:
        cycles, seeds = Cycles(code, group, size, b), Found()
        execution.stop.wait_for(lambda: Cycles(code, group, 2, 0)(0), "compiling")
        _gather(cycles, cycles.roots(), seeds, f"cycles for size {size}", execution)
        ordered = sorted(seeds, key=lambda bits: (len(bits), bits))
        step = min(len(ordered) // _SEED_UNITS + 1, _MOST_SEEDS)
        execution.stop.wait_for(lambda: TrappingSearch(code, group, 1, 0)([(0,)]), "compiling")
        units = [ordered[start : start + step] for start in range(0, len(ordered), step)]
        _gather(TrappingSearch(code, group, size, b), units, found, f"size {size}", execution)

    stopped, complete_to = _by_size(search, min(a, code.n), execution)
    return Family(code, group, "trapping", bounds, found, stopped, complete_to if stopped else a, notes)


def find_stopping_sets(code: Code, size: int, execution: Execution, *, codewords: bool = False) -> Family:
    """Every stopping set, or only every codeword, of at most `size` bits."""
    bounds = (whole_number(option("codewords" if codewords else "stopping"), size, 1),)
    group = _group(code, execution)
    branches, found = StoppingSearch(code, group, codewords=codewords), Found()

    def search(bound: int) -> None:
        execution.stop.wait_for(branches.warm_up, "compiling")
        _gather(branches, branches.units(bound), found, f"size {bound}", execution)

    kind: Literal["codewords", "stopping"] = "codewords" if codewords else "stopping"
    return Family(code, group, kind, bounds, found, *_by_size(search, min(size, code.n), execution))
