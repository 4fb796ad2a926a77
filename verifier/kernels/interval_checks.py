"""Checks of intervals against the reference decoder, which every run on intervals makes before it believes them."""

import random
from collections.abc import Sequence
from itertools import combinations_with_replacement, islice, product
from typing import NamedTuple

import numpy as np

from verifier.decoders.budget import affordable_decodings, affordable_iterations
from verifier.decoders.datapath import reference
from verifier.decoders.datapath.circuits import ERROR, FLIPPED, UNDECIDED, BitKind, Slot
from verifier.decoders.datapath.interval_circuits import IntervalCircuits
from verifier.decoders.datapath.plain_circuits import PlainCircuits
from verifier.decoders.datapath.rest import lifts_of
from verifier.decoders.datapath.set_circuits import SetCircuits
from verifier.decoders.reference import decisions
from verifier.formulas.intervals import Interval
from verifier.formulas.tables import evaluated
from verifier.formulas.terms import constant
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of, some_in_hex
from verifier.kernels.batch import BatchDecoder
from verifier.support.errors import InternalError
from verifier.support.types import Array, Bits

_MOST_PATTERNS = 24
# Numbers take a few iterations to saturate, and only then do most rules for intervals matter.
_LEAST_ITERATIONS, _MOST_ITERATIONS = 6, 30


class Word(NamedTuple):
    errors: Bits
    # In hexadecimal.
    codeword: str | None


def checked_iterations(code: Code) -> int:
    return min(max(affordable_iterations(code), _LEAST_ITERATIONS), _MOST_ITERATIONS)


def _real_numbers(circuits: IntervalCircuits, code: Code, state: reference.State, signs: Array) -> dict[str, Array]:
    """By the name of a store: the reference decoder's numbers, positive for the value that was sent.

    They are masked where the store says nothing.
    """
    posterior = np.ma.array(signs * state.posterior, mask=as_word(code, code.shortened))
    if not circuits.layered:
        return {"posterior": posterior}
    old = signs[code.edge_bit] * state.to_bits
    numbers = {"posterior": posterior, "old": old}
    if circuits.keeps_rest:
        sums = np.zeros(code.n, np.int64)
        np.add.at(sums, code.edge_bit, old)
        numbers["rest"] = posterior - sums
        if promotion := lifts_of(circuits.analysis, circuits.analysis.by_iteration[0]).promotion:
            numbers["rest"] = np.ma.masked_where(np.abs(posterior.data) >= promotion.infinity, numbers["rest"])
    return numbers


def may_be_wrong(plain: PlainCircuits, stores: dict[str, Array]) -> Array:
    flipped = stores[FLIPPED.name][: plain.code.n] > 0
    if isinstance(plain.circuits, SetCircuits):
        return flipped
    return np.asarray(flipped ^ (stores[ERROR.name][: plain.code.n] > 0))


def check_containment(plain: PlainCircuits, marked: Bits, words: Sequence[Word], iterations: int) -> Array:
    """Raise unless the intervals of the `marked` bits hold the reference decoder's numbers and decisions on each word.

    Return the bits that may be wrong after so many iterations. Nothing stops earlier, so that numbers saturate.
    """
    code, circuits = plain.code, plain.circuits
    assert isinstance(circuits, IntervalCircuits)
    sent = [as_word(code, bits_of(word.codeword)) for word in words]
    received = [each ^ as_word(code, word.errors) for each, word in zip(sent, words, strict=True)]
    states = [reference.State.at_start(code, circuits.arithmetic, each) for each in received]
    in_graph, suspects = ~as_word(code, code.shortened), np.zeros(code.n, bool)
    for iteration, stores in enumerate(islice(plain.iterations(as_word(code, marked)), iterations), 1):
        suspects = may_be_wrong(plain, stores)
        for state, its_sent, its_received in zip(states, sent, received, strict=True):
            reference.iterate(code, circuits.arithmetic, state, iteration)
            for name, numbers in _real_numbers(circuits, code, state, np.where(its_sent, -1, 1)).items():
                up, down = (stores[f"{name} {end}"][: len(numbers)] for end in ("up", "down"))
                if np.ma.filled((numbers > up) | (-numbers > down), False).any():
                    raise InternalError(f"the reference decoder's {name} leaves its interval in iteration {iteration}")
            decided, _ = decisions(state.posterior, its_sent, its_received, code.is_punctured, circuits.tie)
            if ((decided != its_sent) & in_graph & ~suspects).any():
                raise InternalError(f"the reference decoder has a bit wrong in iteration {iteration}, unlike its bound")
    return suspects


def check_decisions(circuits: IntervalCircuits) -> None:
    """A tie is rare in a sample. So the decision is tried on all intervals around 0, against the reference's rule."""
    on_sets = isinstance(circuits, SetCircuits)
    ends = combinations_with_replacement((-1, 0, 1), 2)
    for (low, high), (is_punctured, is_marked) in product(ends, [(False, False), (False, True), (True, False)]):
        errors = {False, is_marked} if on_sets else {is_marked}
        values, sent, in_error = np.array(list(product(range(low, high + 1), (0, 1), errors))).T
        received, punctured = (sent ^ in_error) > 0, np.full(len(sent), is_punctured)
        is_wrong = decisions(values * (1 - 2 * sent), sent > 0, received, punctured, circuits.tie)[0] != sent
        circuit = dict(circuits.decision(BitKind(1, is_punctured), Interval(constant(high), constant(-low))))
        flags = dict(zip(circuit, evaluated(list(circuit.values()), {Slot(ERROR, 0).value: is_marked}), strict=True))
        is_suspect = bool(flags[Slot(FLIPPED, 0)]) ^ (is_marked and not on_sets)
        is_sure = not on_sets and not flags[Slot(UNDECIDED, 0)]
        if (is_wrong.any() and not is_suspect) or (is_sure and (is_wrong != is_suspect).any()):
            raise InternalError(f"a posterior from {low} to {high} is decided otherwise than by the reference decoder")


def check_interval_kernel(kernel: BatchDecoder, circuits: IntervalCircuits) -> None:
    """On seeded patterns, the kernel must end as the plain intervals do, and those must hold the real decoder."""
    check_decisions(circuits)
    code, rng = kernel.code, random.Random(0)
    plain, iterations = PlainCircuits(code, circuits), checked_iterations(code)
    count = affordable_decodings(code, iterations, _MOST_PATTERNS)
    # The heaviest come first, since a long code gets only those.
    weights = np.geomspace(max(code.sent // 10, 1), 1, count).round().astype(int).tolist()
    patterns = [tuple(rng.sample(code.transmitted.tolist(), weight)) for weight in weights]
    with kernel.cut_off(iterations):
        endings = zip(kernel.decode(patterns), kernel.left_wrong(patterns), some_in_hex(code, count), strict=True)
    for decoding, wrong, codeword in endings:
        if decoding.iterations:
            suspects = check_containment(plain, decoding.bits, [Word(decoding.bits, codeword)], decoding.iterations)
            if tuple(np.flatnonzero(suspects).tolist()) != wrong:
                raise InternalError(f"the kernel and the plain intervals disagree on {len(decoding.bits)} errors")
