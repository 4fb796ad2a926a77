"""Running the searches for trapping and stopping sets on the local workers."""

from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from verifier._errors import whole_number
from verifier.engine.pool import Pool
from verifier.engine.progress import Progress
from verifier.engine.run import Execution
from verifier.engine.stop import Stopped
from verifier.graph.code import Code
from verifier.graph.family import Family
from verifier.graph.found import MAX_SETS, Found, too_many
from verifier.graph.seeds import LongCycles, longest_needed, short_cycles
from verifier.graph.stopping import StoppingSearch
from verifier.graph.symmetry import Group
from verifier.graph.trapping import TrappingSearch

T = TypeVar("T")

_SEED_UNITS = 256


def _gather(search: Callable[[T], Found], units: list[T], found: Found, label: str, how: Execution) -> None:
    with (
        closing(Pool(search, how.workers, how.start_method)) as pool,
        closing(Progress(label, len(units), "units", show=how.progress)) as progress,
    ):
        done = 0
        for answer in pool.map(units, how.stop):
            if answer:
                found.update(answer[1])
                done += 1
            if len(found) > MAX_SETS:
                raise too_many()
            progress.update(done, f"{len(found):,} orbits")


def find_trapping_sets(code: Code, group: Group, a: int, b: int, how: Execution) -> Family:
    """Every leafless elementary trapping set with at most `a` bits and `b` unsatisfied checks."""
    bounds = (whole_number("A", a, 1), whole_number("B", b, 0))
    a, b = min(a, code.n), min(b, code.m)
    found: Found = {}
    try:
        cycles, reached = how.stop.wait_for(lambda: short_cycles(code, longest_needed(code, a, b)))
        seeds = dict(map(group.canonical, cycles))
        longer = LongCycles(code, group, a, b, reached + 1)
        if roots := longer.roots():
            how.stop.wait_for(lambda: LongCycles(code, group, 2, 0, 2)(0))  # compiles
            _gather(longer, roots, seeds, "cycles", how)
        ordered = sorted(seeds, key=lambda bits: (len(bits), bits))
        step = len(ordered) // _SEED_UNITS + 1
        how.stop.wait_for(lambda: TrappingSearch(code, group, 1, 0)([(0,)]))
        units = [ordered[start : start + step] for start in range(0, len(ordered), step)]
        _gather(TrappingSearch(code, group, a, b), units, found, "trapping sets", how)
    except Stopped as stopped:
        return Family(code, group, "trapping", bounds, found, str(stopped))
    return Family(code, group, "trapping", bounds, found, None, bounds[0])


def find_stopping_sets(code: Code, group: Group, size: int, how: Execution, *, codewords: bool = False) -> Family:
    """Every stopping set, or only every codeword, of at most `size` bits."""
    bounds = (whole_number("S", size, 1),)
    size = min(size, code.n)
    search = StoppingSearch(code, group, codewords=codewords)
    found: Found = {}
    complete_to, stopped = 0, None
    try:
        how.stop.wait_for(search.warm_up)
        # Under a time limit, smaller sizes go first, so that a search cut short still proves a bound.
        for bound in range(1, size + 1) if how.stop.limit < float("inf") else [size]:
            _gather(search, search.units(bound), found, f"size {bound}", how)
            complete_to = bound
    except Stopped as error:
        stopped = str(error)
    return Family(code, group, "codewords" if codewords else "stopping", bounds, found, stopped, complete_to)
