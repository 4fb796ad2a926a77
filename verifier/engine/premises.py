"""What lets one decoding stand for many, tried on the reference decoder: other codewords, and a pattern's images.

Equal outcomes would show little, since most patterns are corrected either way. So every iteration is compared.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from verifier.decoders.budget import affordable_decodings, affordable_iterations
from verifier.decoders.datapath.analysis import Analysis, analysed
from verifier.decoders.datapath.trials import try_formulas
from verifier.decoders.model import Decoder
from verifier.decoders.reference import Iteration, Round, reference_decode
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of, some_in_hex
from verifier.graph.cyclic import AnyGroup
from verifier.support.errors import InternalError
from verifier.support.types import Array, Bits

_MOST_ITERATIONS = 6
_MOST_GENERATORS = 4


class _Enough(Exception):
    pass


class _Course(NamedTuple):
    """A row for each iteration, seen from the codeword that was sent."""

    wrong: Array
    # Zeros, for a decoder that keeps none.
    posteriors: Array


def _first_iterations(code: Code, decoder: Decoder, errors: Bits, codeword: Bits = ()) -> list[Iteration]:
    iterations: list[Iteration] = []
    most = min(affordable_iterations(code), _MOST_ITERATIONS)

    def observe(step: Iteration | Round) -> None:
        if isinstance(step, Iteration):
            iterations.append(step)
        if len(iterations) == most:
            raise _Enough

    with suppress(_Enough):
        reference_decode(code, decoder, errors, codeword=codeword, observe=observe)
    return iterations


def _course(code: Code, iterations: Sequence[Iteration], codeword: Bits = ()) -> _Course:
    wrong, posteriors = np.zeros((2, len(iterations), code.n), np.int64)
    for row, step in enumerate(iterations):
        wrong[row] = step.wrong
        if step.posteriors is not None:
            posteriors[row] = np.where(as_word(code, codeword), -step.posteriors, step.posteriors)
    return _Course(wrong, posteriors)


def _check_ranges(code: Code, analysis: Analysis, step: Iteration) -> None:
    assert step.posteriors is not None
    ranges, posteriors = analysis.ranges, np.delete(step.posteriors, list(code.shortened))
    for numbers, limits in ((step.to_checks, ranges.sent), (step.to_bits, ranges.new), (posteriors, ranges.posterior)):
        if numbers.min() < limits.low or numbers.max() > limits.high:
            raise InternalError("a number of the reference decoder leaves the range that the kernel has room for")


def check_datapath(code: Code, decoder: Decoder, hard: Bits) -> None:
    """Try what was shown of a decoder's formulas: their ranges, the order of their folds, and their symmetry."""
    if not (arithmetic := decoder.formulas_on(code)):
        return
    analysis = analysed(arithmetic, code)
    try_formulas(code, analysis)
    on_zeros = _first_iterations(code, decoder, hard)
    for step in on_zeros:
        _check_ranges(code, analysis, step)
    if decoder.asymmetric_messages(code) or code.k is None:
        return
    codeword, in_graph = bits_of(some_in_hex(code, 1)[0]), ~as_word(code, code.shortened)
    one, other = _course(code, on_zeros), _course(code, _first_iterations(code, decoder, hard, codeword), codeword)
    both = min(len(one.wrong), len(other.wrong))  # a tie may stop one of them earlier
    is_alike = np.array_equal(one.posteriors[:both, in_graph], other.posteriors[:both, in_graph])
    if not decoder.codeword_dependence(code):
        is_alike &= np.array_equal(one.wrong[:, in_graph], other.wrong[:, in_graph])
    if not is_alike:
        raise InternalError("the decoder was taken as symmetric, and the reference decoder depends on the codeword")


def check_images(code: Code, decoder: Decoder, group: AnyGroup, hard: Bits) -> None:
    """A plug-in shows no iterations, and has a test of its own."""
    if decoder.OPAQUE or not group.generators:
        return
    bits, places = code.transmitted, np.searchsorted(code.transmitted, hard)
    course = _course(code, _first_iterations(code, decoder, hard))
    for generator in group.generators[: affordable_decodings(code, 1, _MOST_GENERATORS)]:
        moved = bits[generator]
        image = _course(code, _first_iterations(code, decoder, tuple(moved[places].tolist())))
        if not all(np.array_equal(own[:, bits], other[:, moved]) for own, other in zip(course, image, strict=True)):
            raise InternalError("the reference decoder treats a pattern and its image under the symmetry differently")
