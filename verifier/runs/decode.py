"""Decoding listed patterns."""

from collections.abc import Iterable

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoding
from verifier.display.text import Displayed, Grid, Part
from verifier.display.words import bit_list, counted
from verifier.engine.probes import checked_kernel, confirm
from verifier.engine.tally import decoding_to_json
from verifier.graph.load import CodeLike, load_code
from verifier.support.child import owning_children
from verifier.support.errors import InputError
from verifier.support.types import Document

FORMAT = 1


class Decodings(Displayed, list[Decoding]):
    """A list with a `Decoding` for each pattern."""

    heading = ""

    @property
    def failures(self) -> list[Decoding]:
        return [decoding for decoding in self if decoding.outcome != "corrected"]

    def to_dict(self) -> Document:
        return {"format": FORMAT, "results": list(map(decoding_to_json, self))}

    def _gist(self) -> str:
        return f"{len(self) - len(self.failures):,} of {counted(len(self), 'pattern')} corrected"

    def _parts(self) -> list[Part]:
        rows = [[bit_list(decoding.bits), *decoding[1:3], decoding.iterations or "-"] for decoding in self]
        return [self.heading, "", Grid(["bits", "outcome", "stage", "iterations"], rows, left=2), "", self._gist()]


def decode(code: CodeLike, *, patterns: Iterable[Iterable[int]], decoder: DecoderLike | None = None) -> Decodings:
    """Decode each pattern, given by its bits in error or as a vector of zeros and ones, and say how each ended.

    >>> decode("tanner155", decoder="faid", patterns=[[0, 2], [0, 1, 13, 62, 100, 140]])[1]
    Decoding(bits=(0, 1, 13, 62, 100, 140), outcome='unconverged', stage=1, iterations=100)
    """
    matrix = load_code(code)
    definition = decoder_for(matrix, decoder)
    if isinstance(patterns, str) or not isinstance(patterns, Iterable):
        raise InputError(f"patterns must be a list of patterns, got {patterns!r}")
    errors = [matrix.check_transmitted(matrix.errors(pattern)) for pattern in patterns]
    with owning_children():
        results = Decodings(checked_kernel(matrix, definition).decode(errors))
        for result in {result.outcome: result for result in results}.values():
            confirm(matrix, definition, result)
    results.heading = matrix.heading
    return results
