"""Checks of intervals against the plain decoders, which every run on intervals makes before it believes them."""

import random
from itertools import islice
from typing import Any

import numpy as np

from verifier.decoders.datapath import reference
from verifier.decoders.datapath.circuits import ERROR, FLIPPED
from verifier.decoders.datapath.interval_circuits import IntervalCircuits
from verifier.decoders.datapath.plain_circuits import PlainCircuits
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of, some_in_hex
from verifier.kernels.batch import BatchDecoder
from verifier.support.errors import InternalError
from verifier.support.types import Array, Bits

# Intervals widen most on patterns that take many iterations. On a long code the plain decoders get fewer of them.
_CHECKED_EDGES, _LEAST_PATTERNS, _MOST_PATTERNS = 20_000, 3, 24


def check_containment(plain: PlainCircuits, marked: Bits, errors: Bits, codeword: str | None, iterations: int) -> None:
    """Raise unless the real decoder's messages on a codeword lie in the intervals of the `marked` bits."""
    code, circuits = plain.code, plain.circuits
    sent = as_word(code, bits_of(codeword))
    state = reference.State.at_start(code, circuits.arithmetic, sent ^ as_word(code, errors))
    signs, in_graph = np.where(sent, -1, 1), ~as_word(code, code.shortened)
    for iteration, stores in enumerate(islice(plain.iterations(as_word(code, marked)), iterations), 1):
        reference.iterate(code, circuits.arithmetic, state, iteration)
        posteriors = signs * state.posterior
        is_outside = (posteriors > stores["posterior up"][: code.n]) | (
            -posteriors > stores["posterior down"][: code.n]
        )
        if (is_outside & in_graph).any():
            raise InternalError(f"a posterior of the reference decoder leaves its interval in iteration {iteration}")


def _may_be_wrong(stores: dict[str, Any], code: Code) -> Array:
    return np.asarray(stores[FLIPPED.name][: code.n] ^ stores[ERROR.name][: code.n])


def check_interval_kernel(kernel: BatchDecoder, circuits: IntervalCircuits) -> None:
    """On seeded patterns, the kernel must end as the plain intervals do, and those must hold the real decoder."""
    code, rng = kernel.code, random.Random(0)
    plain = PlainCircuits(code, circuits)
    count = min(max(_CHECKED_EDGES // code.edges, _LEAST_PATTERNS), _MOST_PATTERNS)
    weights = np.geomspace(1, max(code.sent // 10, 1), count).round().astype(int).tolist()
    patterns = [tuple(rng.sample(code.transmitted.tolist(), weight)) for weight in weights]
    endings = zip(kernel.decode(patterns), kernel.left_wrong(patterns), some_in_hex(code, len(patterns)), strict=True)
    for decoding, wrong, codeword in endings:
        if not decoding.iterations:
            continue
        *_, stores = islice(plain.iterations(as_word(code, decoding.bits)), decoding.iterations)
        if tuple(np.flatnonzero(_may_be_wrong(stores, code)).tolist()) != wrong:
            raise InternalError(f"the kernel and the plain intervals disagree on {len(decoding.bits)} errors")
        check_containment(plain, decoding.bits, decoding.bits, codeword, decoding.iterations)
