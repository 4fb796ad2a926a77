"""Decoding listed patterns or soft words."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoder, Decoding, told
from verifier.decoders.soft import errors_of, soft_words
from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import bit_list, counted
from verifier.engine.probes import checked_kernel, confirm
from verifier.engine.soft_probes import checked_soft_kernel, confirm_soft
from verifier.engine.tally import decoding_to_json
from verifier.graph.code import Code
from verifier.graph.codewords import CodewordLike, read_codeword
from verifier.graph.load import CodeLike, load_code
from verifier.kernels.batch import EVERY, Batch, tiled
from verifier.kernels.results import Results, unpack
from verifier.support.child import owning_children
from verifier.support.errors import InputError, option
from verifier.support.types import Document

FORMAT = 1


class Decodings(Displayed, list[Decoding]):
    """A list with a `Decoding` for each pattern."""

    heading = ""
    on_every_codeword = False
    are_soft = False

    @property
    def failures(self) -> list[Decoding]:
        return [decoding for decoding in self if decoding.is_failure]

    def to_dict(self) -> Document:
        return {"format": FORMAT, "results": list(map(decoding_to_json, self))}

    def _gist(self) -> str:
        outcomes = [decoding.outcome for decoding in self]
        still_open = f", and {outcomes.count('open'):,} open" if "open" in outcomes else ""
        whole = counted(len(self), "word" if self.are_soft else "pattern")
        return f"{outcomes.count('corrected'):,} of {whole} corrected{still_open}"

    def _parts(self) -> list[Part]:
        rows = [
            [bit_list(decoding.bits), *decoding[1:3], "-" if told(decoding.iterations) is None else decoding.iterations]
            for decoding in self
        ]
        grid = Grid(["bits", "outcome", "stage", "iterations"], rows, left=2)
        if self.are_soft:
            rows = [[number, each.outcome, len(each.bits), each.iterations] for number, each in enumerate(self, 1)]
            grid = Grid(["word", "outcome", "wrong signs", "iterations"], rows, left=2)
        parts: list[Part] = [self.heading, "", grid, ""]
        if self.on_every_codeword:
            parts.append("The decoder depends on the codeword. Here, corrected means on every codeword.")
            parts += [f"The first failure is on the codeword {each.codeword}" for each in self.failures[:1]]
        return [*parts, self._gist()]


def _decode_soft(code: Code, decoder: Decoder, llrs: ArrayLike, codeword: str, limit: int | None) -> Decodings:
    decoder, words = soft_words(code, decoder, llrs, codeword, limit)
    kernel, batch = checked_soft_kernel(code, decoder, codeword), Batch.of_soft(tiled(words), len(words))
    packed = kernel.run(batch)[0]
    for index in np.unique(Results(packed).outcomes, return_index=True)[1]:
        confirm_soft(code, decoder, words[index], codeword, int(packed[index]))
    results = Decodings(
        unpack(errors_of(word), int(each)).on(codeword) for word, each in zip(words, packed, strict=True)
    )
    results.heading, results.are_soft = code.heading, True
    return results


def decode(
    code: CodeLike,
    *,
    patterns: Iterable[Iterable[int]] | None = None,
    decoder: DecoderLike | None = None,
    codeword: CodewordLike | None = None,
    llrs: ArrayLike | None = None,
    limit: int | None = None,
) -> Decodings:
    """Decode each pattern, given by its bits in error or as a vector of zeros and ones, and say how each ended.

    >>> decode("tanner155", decoder="faid", patterns=[[0, 2], [0, 1, 13, 62, 100, 140]])[1]
    Decoding(bits=(0, 1, 13, 62, 100, 140), outcome='unconverged', stage=1, iterations=100)

    `codeword` is the one to send, as `verify` takes it. Without it, a pattern is corrected only if it is so on every
    codeword. Where that matters, a failure's `codeword` names one on which it fails.

    `llrs` takes the place of `patterns`. It has a row of n whole numbers for each soft word, and a positive one votes
    for a 0. `codeword` is then the word that was sent, by default all zeros. `limit` is the largest magnitude allowed,
    by default min-sum's largest message. A result's `bits` are those whose LLRs have the wrong sign.

    >>> decode("tanner155", decoder="min-sum", llrs=[[-2, 0] + [5] * 153])[0].outcome
    'corrected'
    """
    matrix = load_code(code)
    definition = decoder_for(matrix, decoder)
    if (patterns is None) == (llrs is None):
        raise InputError(f"give either {option('patterns')} or {option('llrs')}")
    if llrs is not None:
        return _decode_soft(
            matrix, definition, llrs, "0" if codeword is None else read_codeword(matrix, codeword), limit
        )
    if limit is not None:
        raise InputError(f"{option('limit')} needs {option('llrs')}")
    if isinstance(patterns, str) or not isinstance(patterns, Iterable):
        raise InputError(f"patterns must be a list of patterns, got {patterns!r}")
    errors = [matrix.check_transmitted(matrix.errors(pattern)) for pattern in patterns]
    sent = EVERY if codeword is None else read_codeword(matrix, codeword)
    with owning_children():
        results = Decodings(checked_kernel(matrix, definition, sent).decode(errors))
        for result in {result.outcome: result for result in results}.values():
            confirm(matrix, definition, result)
    results.heading = matrix.heading
    results.on_every_codeword = sent == EVERY and bool(definition.codeword_dependence(matrix))
    return results
