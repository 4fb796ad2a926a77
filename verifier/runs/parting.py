"""Where the posteriors of two decoders first differ on one pattern."""

from typing import NamedTuple

import numpy as np

from verifier.decoders.model import Decoder
from verifier.decoders.plugin import Plugin
from verifier.decoders.reference import Iteration, reference_decode
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of
from verifier.support.types import Array, Bits


class Parting(NamedTuple):
    iteration: int
    # The first of the bits whose posteriors differ after that iteration, and how many they are.
    bit: int
    bits: int
    posteriors: tuple[float, float]


def posteriors_of(code: Code, decoder: Decoder, errors: Bits, codeword: str | None) -> dict[int, Array]:
    """By iteration, as far as the decoder tells them."""
    if isinstance(decoder, Plugin):
        sent = as_word(code, bits_of(codeword))[None].astype(np.uint8)
        answer = decoder.process(code).decode(np.array([errors or (-1,)]), sent, with_posteriors=True)
        if answer.posteriors is None:
            return {}
        rows = answer.posteriors
        return dict(enumerate(rows, 1)) if rows.ndim == 2 else {int(answer.iterations[0]): rows}
    found: list[Array | None] = []
    reference_decode(
        code,
        decoder,
        errors,
        codeword=bits_of(codeword),
        observe=lambda step: found.append(step.posteriors) if isinstance(step, Iteration) else None,
    )
    return {iteration: row for iteration, row in enumerate(found, 1) if row is not None}


def parting(code: Code, decoders: tuple[Decoder, Decoder], errors: Bits, codeword: str | None) -> Parting | None:
    one, other = (posteriors_of(code, decoder, errors, codeword) for decoder in decoders)
    for iteration in sorted(one.keys() & other.keys()):
        differing = np.flatnonzero((one[iteration] != other[iteration]) & ~as_word(code, code.shortened))
        if len(differing):
            bit = int(differing[0])
            return Parting(iteration, bit, len(differing), (one[iteration][bit].item(), other[iteration][bit].item()))
    return None
