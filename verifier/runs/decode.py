"""Decoding listed patterns."""

from collections.abc import Iterable

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoding, told
from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import bit_list, counted
from verifier.engine.probes import checked_kernel, confirm
from verifier.engine.tally import decoding_to_json
from verifier.graph.codewords import CodewordLike, read_codeword
from verifier.graph.load import CodeLike, load_code
from verifier.kernels.batch import EVERY
from verifier.support.child import owning_children
from verifier.support.errors import InputError
from verifier.support.types import Document

FORMAT = 1


class Decodings(Displayed, list[Decoding]):
    """A list with a `Decoding` for each pattern."""

    heading = ""
    on_every_codeword = False

    @property
    def failures(self) -> list[Decoding]:
        return [decoding for decoding in self if decoding.is_failure]

    def to_dict(self) -> Document:
        return {"format": FORMAT, "results": list(map(decoding_to_json, self))}

    def _gist(self) -> str:
        outcomes = [decoding.outcome for decoding in self]
        still_open = f", and {outcomes.count('open'):,} open" if "open" in outcomes else ""
        return f"{outcomes.count('corrected'):,} of {counted(len(self), 'pattern')} corrected{still_open}"

    def _parts(self) -> list[Part]:
        rows = [
            [bit_list(decoding.bits), *decoding[1:3], "-" if told(decoding.iterations) is None else decoding.iterations]
            for decoding in self
        ]
        parts: list[Part] = [self.heading, "", Grid(["bits", "outcome", "stage", "iterations"], rows, left=2), ""]
        if self.on_every_codeword:
            parts.append("The decoder depends on the codeword. Here, corrected means on every codeword.")
            parts += [f"The first failure is on the codeword {each.codeword}" for each in self.failures[:1]]
        return [*parts, self._gist()]


def decode(
    code: CodeLike,
    *,
    patterns: Iterable[Iterable[int]],
    decoder: DecoderLike | None = None,
    codeword: CodewordLike | None = None,
) -> Decodings:
    """Decode each pattern, given by its bits in error or as a vector of zeros and ones, and say how each ended.

    >>> decode("tanner155", decoder="faid", patterns=[[0, 2], [0, 1, 13, 62, 100, 140]])[1]
    Decoding(bits=(0, 1, 13, 62, 100, 140), outcome='unconverged', stage=1, iterations=100)

    `codeword` is the one to send, as `verify` takes it. Without it, a pattern is corrected only if it is so on every
    codeword. Where that matters, a failure's `codeword` names one on which it fails.
    """
    matrix = load_code(code)
    definition = decoder_for(matrix, decoder)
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
