"""The facts of a code, and what verifying it would cost."""

from collections import Counter
from math import comb

from verifier._types import Array, Document
from verifier.decoders.model import Decoder
from verifier.engine.plan import seconds_a_pattern
from verifier.enumeration.counting import orbit_counts
from verifier.graph.code import Code
from verifier.graph.cycles import short_cycles
from verifier.graph.linear import rank
from verifier.graph.load import builtin_description
from verifier.graph.symmetry import automorphism_count, find_group
from verifier.kernels.kernel import Kernel

_A_YEAR = 365 * 86400
_MOST_WEIGHTS = 12


def _histogram(weights: Array) -> dict[str, int]:
    return {str(weight): count for weight, count in sorted(Counter(weights.tolist()).items())}


def describe_code(code: Code, decoder: Decoder, workers: int, weight: int | None = None) -> Document:
    """The weights go up to `weight`, or else to the first that would take a year."""
    group, true_rank = find_group(code), rank(code)
    girth, cycles = short_cycles(code, group)
    kernel, rows = Kernel.compile(code, decoder), []
    counts = orbit_counts(group, weight or min(code.n, _MOST_WEIGHTS))[1:]
    weights = range(1, len(counts) + 1)
    for errors, orbits, each in zip(weights, counts, seconds_a_pattern(kernel, weights), strict=True):
        seconds = orbits * each / workers
        rows.append({"weight": errors, "patterns": comb(code.n, errors), "orbits": orbits, "seconds": seconds})
        if seconds > _A_YEAR and weight is None:
            break
    return {
        "name": code.name,
        "description": builtin_description(code.source),
        "reading": code.reading,
        "notes": list(code.notes),
        "sha256": code.sha256,
        "n": code.n,
        "m": code.m,
        "k": None if true_rank is None else code.n - true_rank,
        "rank": true_rank,
        "edges": code.edges,
        "column_weights": _histogram(code.column_weights),
        "row_weights": _histogram(code.row_weights),
        "girth": girth,
        "cycles": {str(length): count for length, count in cycles.items()},
        "automorphisms": automorphism_count(code),
        "automorphisms_used": group.order,
        "decoder": decoder.name,
        "workers": workers,
        "weights": rows,
    }
