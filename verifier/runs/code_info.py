"""The facts of a code, and what verifying it would cost."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from math import comb
from typing import Any, NamedTuple

from verifier.blocks.pilot import seconds_an_iteration, tune
from verifier.blocks.prover import BlockProver
from verifier.blocks.settler import Settler, Tuning
from verifier.compiling.machine_code import seconds_compiling
from verifier.decoders.load import DecoderLike, decoder_for, load_decoder
from verifier.decoders.model import Decoder
from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import counted, duration, large
from verifier.engine.job import Job, usable_group
from verifier.engine.lost_symmetry import reasons_for_lost_symmetry
from verifier.engine.pool import worker_count
from verifier.engine.timing import seconds_a_pattern
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.counting import orbit_counts
from verifier.graph.builtin import builtin_description
from verifier.graph.code import Code
from verifier.graph.cycles import short_cycles
from verifier.graph.load import CodeLike, load_code
from verifier.graph.symmetry import automorphism_count, find_group
from verifier.kernels.kernel import Kernel
from verifier.support.child import owning_children
from verifier.support.errors import InputError, log, whole_number
from verifier.support.notes import heartbeat
from verifier.support.types import Array, Document

_A_YEAR = 365 * 86400
_MOST_WEIGHTS, _TYPICAL_WEIGHT = 12, 5


class WeightCost(NamedTuple):
    weight: int
    patterns: int
    orbits: int
    # With the start of a run: finding the symmetry, and the checks.
    seconds: float
    # By blocks; None if they do not fit the decoder.
    blocks: int | None
    block_seconds: float | None


def _histogram(weights: Array) -> dict[str, int]:
    return {str(weight): count for weight, count in sorted(Counter(weights.tolist()).items())}


def _time(seconds: float | None) -> str:
    return "-" if seconds is None else duration(seconds) if seconds > 1 else "< 1 s"


def _listing(counts: dict[Any, int], noun: str) -> str:
    return ", ".join(f"{count:,} of {noun} {key}" for key, count in counts.items())


@dataclass(frozen=True, repr=False)
class CodeInfo(Displayed):
    """A code's `girth`, `cycles` by length and `automorphisms`, and in `weights` the cost of verifying each."""

    code: Code
    girth: int | None
    cycles: dict[int, int]
    automorphisms: int
    automorphisms_used: int
    decoder: Decoder
    workers: int
    weights: list[WeightCost]

    def to_dict(self) -> Document:
        code = self.code
        return {
            "name": code.name,
            "description": builtin_description(code.source),
            "reading": code.reading,
            "notes": list(code.notes),
            "sha256": code.sha256,
            "n": code.n,
            "m": code.m,
            "k": code.k,
            "rank": code.solution.rank,
            "edges": code.edges,
            "column_weights": _histogram(code.column_weights),
            "row_weights": _histogram(code.row_weights),
            "girth": self.girth,
            "cycles": {str(length): count for length, count in self.cycles.items()},
            "automorphisms": self.automorphisms,
            "automorphisms_used": self.automorphisms_used,
            "decoder": self.decoder.name,
            "workers": self.workers,
            "weights": [row._asdict() for row in self.weights],
        }

    def _gist(self) -> str:
        return f"{self.code.name}: n={self.code.n}, k={self.code.k}, girth {self.girth}"

    def _parts(self) -> list[Part]:
        code, used = self.code, self.automorphisms_used
        facts = {
            "Description": builtin_description(code.source),
            "Rank": "too costly to compute" if code.k is None else f"{code.solution.rank:,}",
            "Ones": f"{code.edges:,}",
            "Columns": _listing(_histogram(code.column_weights), "weight"),
            "Rows": _listing(_histogram(code.row_weights), "weight"),
            "Girth": self.girth or "no cycles",
            "Short cycles": _listing(self.cycles, "length") or (self.girth and "too many to count"),
            "Automorphisms": large(self.automorphisms)
            + (f" (runs use {used:,})" if used != self.automorphisms else ""),
        }
        rows = [[*row[:3], _time(row.seconds), _time(row.block_seconds)] for row in self.weights]
        return [
            code.heading,
            *(f"{name}: {value}" for name, value in facts.items() if value),
            "",
            f"Estimates for {self.decoder.name} on {counted(self.workers, 'core')}, with the start of the run:",
            Grid(["errors", "patterns", "orbits", "time by\norbits", "time by\nblocks"], rows),
        ]


class _Stopwatch:
    """Times the steps that a run takes before its first unit. Compiling is left out, since later runs skip it."""

    def __init__(self) -> None:
        self.seconds = 0.0

    @contextmanager
    def timing(self) -> Iterator[None]:
        start = time.perf_counter() - seconds_compiling()
        yield
        self.seconds += time.perf_counter() - seconds_compiling() - start


def _block_costs(job: Job, unit_decoder: UnitDecoder, start: _Stopwatch) -> list[tuple[int, float]]:
    """For each weight from 1: the blocks, and their time on one core. A run tunes their size to its own weight."""
    if job.decoder.reason_against_bound(job.code):
        return []
    settler, typical = Settler(job, Tuning(1, 1)), min(job.weight, _TYPICAL_WEIGHT)
    with start.timing():
        iterations = tune(settler, typical).iterations
        if unit_decoder.probes:
            BlockProver(unit_decoder, settler).self_check()
    each = iterations * seconds_an_iteration(settler, typical)
    weights = takewhile(
        lambda weight: not job.decoder.reason_against_blocks(job.code, weight), range(1, job.weight + 1)
    )
    return [(blocks, blocks * each) for blocks in map(settler.blocks_at, weights)]


def _costs(job: Job, cores: int, start: _Stopwatch) -> Iterator[WeightCost]:
    unit_decoder = UnitDecoder(job)
    with start.timing(), suppress(InputError):  # a run would be refused, which is no reason to hide the code's facts
        unit_decoder.self_check()
    orbit_start = start.seconds
    times = seconds_a_pattern(Kernel.compile(job.code, job.decoder), range(1, job.weight + 1))
    by_blocks = _block_costs(job, unit_decoder, start)
    for weight, orbits in enumerate(orbit_counts(job.group, job.weight)[1:], 1):
        row = WeightCost(
            weight, comb(job.code.sent, weight), orbits, orbit_start + orbits * times[weight - 1] / cores, None, None
        )
        if weight <= len(by_blocks):
            blocks, seconds = by_blocks[weight - 1]
            row = row._replace(blocks=blocks, block_seconds=start.seconds + seconds / cores)
        yield row


def code_info(
    code: CodeLike, *, decoder: DecoderLike | None = None, weight: int | None = None, workers: int | None = None
) -> CodeInfo:
    """A code's parameters and symmetry, and an estimate of the time to verify each weight.

    >>> info = code_info("tanner155", weight=6)
    >>> info.girth, info.automorphisms, info.weights[5].orbits
    (8, 465, 37555440)

    Args:
        code: a `Code`, or anything that `load_code` takes.
        decoder: the decoder to estimate for; by default the code's ADFAID, or min-sum where that does not fit.
        weight: the last weight to list; by default the first that would take a year by either method.
        workers: the cores to estimate for; by default all usable ones.
    """
    matrix, cores = load_code(code), worker_count(workers)
    definition = decoder_for(
        matrix, "min-sum" if decoder is None and load_decoder("faid").unmet_requirement(matrix) else decoder
    )
    n = matrix.sent
    last = min(n, _MOST_WEIGHTS) if weight is None else whole_number("weight", weight, 1, min(n, 50))
    start, rows = _Stopwatch(), []
    with heartbeat("measuring the code"), owning_children():
        with start.timing():
            group = usable_group(matrix, definition)
            reasons = reasons_for_lost_symmetry(matrix, definition, group.order)
        for reason in reasons:
            log.warning(reason)
        girth, cycles = short_cycles(matrix, find_group(matrix))
        for row in _costs(Job(matrix, definition, last, group), cores, start):
            rows.append(row)
            if min(row.seconds, row.block_seconds or math.inf) > _A_YEAR and weight is None:
                break
    return CodeInfo(matrix, girth, cycles, automorphism_count(matrix), group.order, definition, cores, rows)
