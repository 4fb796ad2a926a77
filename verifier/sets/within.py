"""The sets to which `--within` restricts a run."""

import re
from collections.abc import Sequence

import numpy as np

from verifier.engine.execution import Execution
from verifier.engine.scope import Scope
from verifier.engine.stop import Stopped
from verifier.enumeration.orbits import bit_masks
from verifier.graph.code import Code
from verifier.graph.subgraph import neighbouring_bits
from verifier.sets.family import Family
from verifier.sets.files import listed_family, read_family
from verifier.sets.search import find_stopping_sets, find_trapping_sets
from verifier.support.errors import InputError
from verifier.support.types import Array, Bits

_MAX_MASK_BITS = 1 << 34


def parse_bounds(text: str, names: str) -> list[int]:
    """Whole numbers separated by commas, as many as in `names`."""
    parts = text.split(",")
    if len(parts) != len(names.split(",")) or not all(re.fullmatch(r"\s*[0-9]{1,9}\s*", part) for part in parts):
        raise InputError(f"expected whole numbers {names}, got {text!r}")
    return list(map(int, parts))


def _family(code: Code, scope: Scope, sets: Sequence[Bits] | None, execution: Execution) -> Family:
    if scope.within is None:
        return execution.stop.wait_for(lambda: listed_family(code, sets or ()))
    kind, _, bounds = scope.within.partition(":")
    if kind == "trapping":
        a, b = parse_bounds(bounds, "A,B")
        return find_trapping_sets(code, a, b, execution)
    if kind == "stopping":
        (size,) = parse_bounds(bounds, "S")
        return find_stopping_sets(code, size, execution)
    return execution.stop.wait_for(lambda: read_family(str(scope.within), code, one_based=scope.one_based))


def _masks(family: Family, widen: bool) -> Array:
    code, blocks = family.code, [bit_masks([], family.code.sent)]
    places = {bit: place for place, bit in enumerate(code.transmitted.tolist())}

    def masks(sets: Sequence[Bits]) -> Array:
        if code.sent < code.n:
            sets = [tuple(places[bit] for bit in bits if bit in places) for bits in sets]
        return bit_masks(sets, code.sent)

    if len(family) * code.n > _MAX_MASK_BITS:
        raise InputError(f"{len(family):,} sets of a code with {code.n:,} bits need more than 2 GiB; choose fewer")
    sets = [tuple(neighbouring_bits(code, bits)) if widen else bits for bits in family.orbits]
    if family.group.order == 1:
        blocks.append(masks(sets))
    else:
        blocks += [masks(family.group.orbit(bits).tolist()) for bits in sets]
    return np.unique(np.concatenate(blocks), axis=0)


def restriction(code: Code, scope: Scope, sets: Sequence[Bits] | None, execution: Execution) -> tuple[Array, Family]:
    """Every set of the scope as a mask over the transmitted bits, and the family, whose group keeps them."""
    family = _family(code, scope, sets, execution)
    if family.stopped and execution.stop.reason:
        raise Stopped(family.stopped)
    if family.stopped and re.match("(trapping|stopping):", scope.within or ""):
        raise InputError(f"there are {family.stopped}; choose smaller bounds")
    return execution.stop.wait_for(lambda: _masks(family, scope.widen)), family
