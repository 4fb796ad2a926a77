"""Where the posteriors of two decoders first differ on one pattern."""

from typing import NamedTuple

import numpy as np

from verifier.decoders.model import Decoder
from verifier.decoders.plugin import Plugin
from verifier.decoders.reference import Iteration, reference_decode
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of
from verifier.support.errors import PluginError, option
from verifier.support.types import Array, Bits

# Stands for the last iteration of a plug-in that does not count them.
_LAST = 0


class Parting(NamedTuple):
    iteration: int
    # The first of the bits whose posteriors differ after that iteration, and how many they are.
    bit: int
    bits: int
    posteriors: tuple[float, float]


def _is_channel_llr(row: Array, received: Array) -> bool:
    return len(set(np.abs(row).tolist())) == 1 and np.array_equal(row < 0, received)


def _told_by(plugin: Plugin, code: Code, errors: Bits, codeword: str | None) -> dict[int, Array]:
    sent = as_word(code, bits_of(codeword))
    answer = plugin.process(code).decode(np.array([errors or (-1,)]), sent[None].astype(np.uint8), with_posteriors=True)
    if answer.posteriors is None:
        return {}
    rows, iterations = np.atleast_2d(answer.posteriors), int(answer.iterations[0])
    if len(rows) > max(iterations, 1) and _is_channel_llr(rows[0], sent ^ as_word(code, errors)):
        rows = rows[1:]
    if len(rows) == 1:
        return {iterations or _LAST: rows[0]}
    if 0 < len(rows) < iterations:
        raise PluginError(
            f"the plug-in {plugin.name} gives {len(rows)} rows of posteriors for {iterations} iterations; return a row "
            f"for each iteration or only the last, or give {option('ignore', 'posteriors')}"
        )
    return dict(enumerate(rows[: iterations or None], 1))


def posteriors_of(code: Code, decoder: Decoder, errors: Bits, codeword: str | None) -> dict[int, Array]:
    """By iteration, as far as the decoder tells them."""
    if isinstance(decoder, Plugin):
        return _told_by(decoder, code, errors, codeword)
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
    """The first iteration, of those that both tell, in which the posteriors of a judged bit differ."""
    one, other = (posteriors_of(code, decoder, errors, codeword) for decoder in decoders)
    last = max([*one, *other], default=_LAST)
    for told in (one, other):
        if _LAST in told:
            told[last] = told.pop(_LAST)
    compared = code.is_judged & ~as_word(code, code.shortened)
    for iteration in sorted(one.keys() & other.keys()):
        differing = np.flatnonzero((one[iteration] != other[iteration]) & compared)
        if len(differing):
            bit = int(differing[0])
            return Parting(iteration, bit, len(differing), (one[iteration][bit].item(), other[iteration][bit].item()))
    return None


def tell_every_iteration(code: Code, decoders: tuple[Decoder, Decoder], errors: Bits, codeword: str | None) -> bool:
    """If not, posteriors may part before the iteration in which they are seen to differ."""
    return all(1 in posteriors_of(code, decoder, errors, codeword) for decoder in decoders)
