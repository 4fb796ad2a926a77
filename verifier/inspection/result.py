"""Inspecting one pattern."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import MOST_LLR, Decoder
from verifier.decoders.soft import errors_of, soft_words
from verifier.display.text import Displayed, Part
from verifier.engine.tally import Failure
from verifier.graph.code import Code
from verifier.graph.codewords import CodewordLike, read_codeword
from verifier.graph.drawing import svg
from verifier.graph.load import CodeLike, load_code
from verifier.graph.subgraph import Subgraph
from verifier.inspection.diagnosis import Diagnosis, diagnose
from verifier.inspection.page import inspection_page, surroundings
from verifier.inspection.text import diagnosis_lines, some_bits
from verifier.inspection.trace import inspection_to_json
from verifier.kernels.kernel import Kernel
from verifier.report.report import Report
from verifier.sets.enclosing import smallest_trapping_set
from verifier.support.errors import InputError, option, whole_number
from verifier.support.files import PathLike, write_atomically
from verifier.support.notes import heartbeat
from verifier.support.types import Bits, Document


@dataclass(frozen=True, repr=False)
class Inspection(Diagnosis, Displayed):
    """What the decoder did with one pattern. `stages` has a diagnosis, with the trace, for each stage entered."""

    def to_dict(self) -> Document:
        return inspection_to_json(self)

    def _pages(self) -> tuple[str, str]:
        if not self.suspects:
            raise InputError("the pattern is empty, so there is nothing to draw")
        layout = surroundings(self)
        drawing = svg(layout, self.decoding.bits)
        return inspection_page(self, layout, drawing), drawing

    def save(self, folder: PathLike) -> None:
        """Write `inspect.html`, which steps through the decoding, and `pattern.svg`."""
        for name, content in zip(("inspect.html", "pattern.svg"), self._pages(), strict=True):
            write_atomically(Path(folder, name), content)

    def _gist(self) -> str:
        return f"{self.code.name}, {self.decoder.name}, pattern {some_bits(self.decoding.bits)}: {self.outcome}"

    def _parts(self) -> list[Part]:
        return [*diagnosis_lines(self)]

    def _repr_html_(self) -> str:
        if not self.suspects:
            return super()._repr_html_()
        # A frame of its own keeps the page's script, styles and keys apart from the notebook's.
        frame = 'title="Stepper" sandbox="allow-scripts allow-downloads" style="width:100%;height:720px;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self._pages()[0])}"></iframe>'


def _listed_failure(report: Report, number: int | None) -> Failure:
    if not (failures := report.known_failures):
        raise InputError(f"{option('pattern')} is missing, and the report lists no failure")
    number = whole_number(option("failure"), 1 if number is None else number, 1, len(failures))
    return failures[number - 1]


def chosen_pattern(source: CodeLike | Report, pattern: Iterable[int] | None, failure: int | None) -> Iterable[int]:
    """The given pattern, or else a failure that the report lists."""
    if failure is not None and (pattern is not None or not isinstance(source, Report)):
        raise InputError(f"{option('failure')} picks from a report, and cannot be combined with {option('pattern')}")
    if pattern is not None:
        return pattern
    if not isinstance(source, Report):
        raise InputError(f"{option('pattern')} is missing; give the bits in error, or a report that lists a failure")
    return _listed_failure(source, failure)


def _codeword(code: Code, decoder: Decoder, bits: Bits, known: CodewordLike | None) -> tuple[str | None, bool]:
    """The codeword to send, and whether the pattern is open.

    That is the given one. Or else, where the codeword matters, it is one on which the pattern fails, if there is one.
    """
    if known is not None:
        return read_codeword(code, known), False
    if decoder.OPAQUE or not decoder.codeword_dependence(code):
        return None, False
    (decoding,) = Kernel.compile(code, decoder).decode([bits])
    return decoding.codeword or "0", decoding.outcome == "open"


def _inspect_soft(code: Code, decoder: Decoder, llrs: ArrayLike, codeword: str, limit: int | None) -> Inspection:
    ready, words = soft_words(code, decoder, llrs, codeword, limit)
    if len(words) > 1:
        raise InputError(f"{option('llrs')} has {len(words):,} words, and only one can be inspected")
    with heartbeat("tracing the decoder"):
        decoding, stages = diagnose(code, ready, errors_of(words[0]), codeword, np.abs(words[0]))
    given = np.clip(np.ravel(llrs), -MOST_LLR, MOST_LLR).astype(np.int64)
    return Inspection(code, decoder, decoding, stages, None, llrs=given)


def inspect(
    code: CodeLike | Report,
    *,
    pattern: Iterable[int] | None = None,
    decoder: DecoderLike | None = None,
    sets: Iterable[Iterable[int]] | None = None,
    failure: int | None = None,
    codeword: CodewordLike | None = None,
    llrs: ArrayLike | None = None,
    limit: int | None = None,
) -> Inspection:
    """Trace the reference decoder on one pattern, such as a report's failure, and diagnose each stage.

    >>> inspection = inspect("tanner155", decoder="gallager-a", pattern=[0, 2, 12])
    >>> inspection.outcome, inspection.stages[0].ending, inspection.trapping_set.ab
    ('unconverged', 'oscillation', (5, 3))
    >>> inspect(verify("tanner155", decoder="gallager-a", weight=3)).decoding.bits
    (0, 2, 12)

    Args:
        code: a `Code`, or anything that `load_code` takes. A `Report` gives the code, the decoder and the pattern.
        pattern: the bits in error, or a vector of n zeros and ones.
        decoder: a `Decoder`, or anything that `load_decoder` takes; by default the report's, or the code's ADFAID.
        sets: known trapping sets to look for around the pattern, beside those that a short search finds.
        failure: which of the report's failures, from 1; by default the first.
        codeword: the one to send, as `verify` takes it. By default it is the failure's own. A decoder that depends on
            the codeword is otherwise sent one on which the pattern fails, or all zeros if none is found.
        llrs: a soft word in place of the pattern, as `decode` takes it.
        limit: the largest magnitude allowed in `llrs`.
    """
    if llrs is not None:
        if any(each is not None for each in (pattern, failure, sets)):
            others = f"{option('pattern')}, {option('failure')} or {option('sets')}"
            raise InputError(f"{option('llrs')} cannot be combined with {others}")
        if isinstance(code, Report):
            decoder = code.decoder if decoder is None else decoder
            code = code.code
        matrix = load_code(code)
        sent_word = "0" if codeword is None else read_codeword(matrix, codeword)
        return _inspect_soft(matrix, decoder_for(matrix, decoder), llrs, sent_word, limit)
    if limit is not None:
        raise InputError(f"{option('limit')} needs {option('llrs')}")
    pattern = chosen_pattern(code, pattern, failure)
    if codeword is None and isinstance(pattern, Failure):
        codeword = pattern.codeword
    if isinstance(code, Report):
        if codeword is None:
            codeword = code.scope.codeword
        if decoder is None:
            decoder = code.decoder
        code = code.code
    matrix = load_code(code)
    definition, bits = decoder_for(matrix, decoder), matrix.check_transmitted(matrix.errors(pattern))
    with heartbeat("tracing the decoder"):
        sent, is_open = _codeword(matrix, definition, bits, codeword)
        decoding, stages = diagnose(matrix, definition, bits, sent)
        known = (tuple(members) for members in (() if sets is None else sets))
        around = [Subgraph(matrix, matrix.pattern(members)) for members in known if set(bits) <= set(members)]
        around += filter(None, [smallest_trapping_set(matrix, bits)])
    smallest = min(around, key=lambda found: found.ab, default=None)
    return Inspection(matrix, definition, decoding, stages, smallest, is_open)
