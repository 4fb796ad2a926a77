"""Comparing two decoders, pattern by pattern."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoder, Decoding, told
from verifier.display.text import Command, Displayed, Part
from verifier.display.words import bit_list, counted, some_of
from verifier.engine.execution import Execution
from verifier.engine.pool import in_order, worker_count
from verifier.engine.probes import checked_kernel
from verifier.engine.tally import decoding_to_json
from verifier.engine.workers import open_workers
from verifier.enumeration.testing import telling_patterns
from verifier.graph.code import Code
from verifier.graph.codewords import CodewordLike, read_codeword
from verifier.graph.load import CodeLike, load_code
from verifier.kernels.batch import RANDOM, BatchDecoder
from verifier.kernels.kernel import Kernel
from verifier.runs.parting import Parting, parting, posteriors_of, tell_every_iteration
from verifier.support.child import owning_children
from verifier.support.errors import InputError, whole_number
from verifier.support.notes import heartbeat
from verifier.support.types import Bits, Document

FORMAT = 1
ASPECTS = ("iterations", "words", "posteriors")
# So many patterns are decoded again, one at a time, to compare a plug-in's posteriors.
_TRACED = 60
_CHUNK_BITS = 1 << 24
_LISTED = 12
# Workers repay their start once one iteration of every pattern takes a quarter of a second.
_PICOSECONDS_ALONE = 25 * 10**10


class Difference(NamedTuple):
    # The first of outcome, iterations, words and posteriors in which they differ.
    aspect: str
    decodings: tuple[Decoding, Decoding]
    # The bits that each decoder left wrong.
    wrong: tuple[Bits, Bits]

    @property
    def bits(self) -> Bits:
        return self.decodings[0].bits

    @property
    def codeword(self) -> str | None:
        """The one that was sent, in hexadecimal. None if it does not matter."""
        return self.decodings[0].codeword or self.decodings[1].codeword


@dataclass(frozen=True, repr=False)
class Agreement(Displayed):
    """In `differences`, each pattern on which the decoders differ, lightest first. It is true if there is none."""

    code: Code
    decoders: tuple[Decoder, Decoder]
    aspects: tuple[str, ...]
    patterns: int
    # The patterns that both fail on: without any, a sample says little.
    failing: int
    differences: list[Difference]
    # Where the posteriors part on the lightest difference, if both decoders tell them.
    parting: Parting | None = None
    # Whether a decoder tells only its last posteriors, so that they may have parted earlier.
    may_part_earlier: bool = False

    def __bool__(self) -> bool:
        return not self.differences

    def to_dict(self) -> Document:
        first: Document | None = None
        if self.differences:
            difference = self.differences[0]
            endings = zip(difference.decodings, difference.wrong, strict=True)
            results = [{**decoding_to_json(decoding), "wrong": list(wrong)} for decoding, wrong in endings]
            first = {"bits": list(difference.bits), "aspect": difference.aspect, "results": results}
            first |= {"codeword": difference.codeword or "0", "parting": self.parting and self.parting._asdict()}
        return {
            "format": FORMAT,
            "decoders": [decoder.name for decoder in self.decoders],
            "compared": list(self.aspects),
            "patterns": self.patterns,
            "failing_in_both": self.failing,
            "differing": len(self.differences),
            "first_difference": first,
        }

    def _gist(self) -> str:
        if self.differences:
            return f"they differ on {len(self.differences):,} of {counted(self.patterns, 'pattern')}"
        return f"they agree on all {counted(self.patterns, 'pattern')}, of which {self.failing:,} fail"

    def _parts(self) -> list[Part]:
        names = [decoder.name for decoder in self.decoders]
        parts: list[Part] = [self.code.heading, f"Decoders {' and '.join(names)}", "", self._gist()]
        parts.append(f"Compared: {', '.join(self.aspects)}{', on the judged bits' if self.code.judged else ''}.")
        if self.differences:
            lightest = self.differences[0]
            parts += ["", f"The lightest differs in its {lightest.aspect}: {bit_list(lightest.bits)}"]
            for name, decoding, wrong in zip(names, lightest.decodings, lightest.wrong, strict=True):
                parts += [f"  {name}", f"    {_ending_in_words(decoding, wrong)}"]
            if lightest.codeword:
                parts += ["The codeword that was sent:", Command([lightest.codeword])]
            if place := self.parting:
                when = f"by iteration {place.iteration}" if self.may_part_earlier else f"in iteration {place.iteration}"
                parts.append(
                    f"The posteriors part {when}, at bit {place.bit}: {place.posteriors[0]} against "
                    f"{place.posteriors[1]}. They then differ at {counted(place.bits, 'bit')}."
                )
        return parts


def _ending_in_words(decoding: Decoding, wrong: Bits) -> str:
    words: str = decoding.outcome
    if told(decoding.iterations) is not None:  # a plug-in need not count them
        words += f" after {counted(decoding.iterations, 'iteration')}"
    if wrong:
        words += f"; left wrong: {some_of(wrong, _LISTED)}"
    return words


class _Ending(NamedTuple):
    decoding: Decoding
    wrong: Bits


def _endings(kernel: BatchDecoder, patterns: Sequence[Bits]) -> list[_Ending]:
    decodings, is_judged = kernel.decode(patterns), kernel.code.is_judged
    # A correction may end on a stabilizer.
    failed = [each.bits for each in decodings if each.outcome != "corrected" or kernel.code.stabilizers]
    wrong = dict(zip(failed, kernel.left_wrong(failed) if failed else (), strict=True))
    return [_Ending(each, tuple(bit for bit in wrong.get(each.bits, ()) if is_judged[bit])) for each in decodings]


@dataclass
class _BothDecoders:
    """Decodes a chunk of patterns with both decoders, here or in a worker."""

    code: Code
    decoders: tuple[Decoder, Decoder]
    # RANDOM gives a pattern the same codeword in every kernel.
    codeword: str

    @cached_property
    def kernels(self) -> list[BatchDecoder]:
        # A plug-in is what is under test here, so it need not pass any test first.
        return [
            (Kernel.compile if each.OPAQUE else checked_kernel)(self.code, each, codeword=self.codeword)
            for each in self.decoders
        ]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _BothDecoders, (self.code, self.decoders, self.codeword)

    def __call__(self, patterns: list[Bits]) -> list[tuple[_Ending, _Ending]]:
        first, second = (_endings(kernel, patterns) for kernel in self.kernels)
        return list(zip(first, second, strict=True))

    def worth_workers(self, patterns: int) -> bool:
        an_iteration = sum(each.picoseconds_an_edge(self.code) for each in self.decoders) * self.code.edges
        return patterns * an_iteration > _PICOSECONDS_ALONE

    def endings(self, patterns: list[Bits], workers: int) -> Iterator[tuple[_Ending, _Ending]]:
        size = max(1, min(_CHUNK_BITS // self.code.n, -(-len(patterns) // (4 * workers))))
        # Dealt out in turn, every chunk gets light and heavy patterns alike, and so takes about as long.
        count = -(-len(patterns) // size)
        chunks = [patterns[start::count] for start in range(count)]
        execution = Execution(workers=workers)
        with open_workers(self, execution, is_brief=workers == 1) as executor:
            results = in_order(executor, chunks, execution.stop)
        return (results[index % count][index // count] for index in range(len(patterns)))


def _first_difference(both: _BothDecoders, a: _Ending, b: _Ending, aspects: list[str]) -> str | None:
    has_plugin = any(each.OPAQUE for each in both.decoders)
    # A plug-in need not fill in the other bits, and only those tell a wrong codeword from no codeword.
    fail_alike = has_plugin and bool(both.code.judged) and a.decoding.is_failure and b.decoding.is_failure
    if a.decoding.outcome != b.decoding.outcome and not fail_alike:
        return "outcome"
    least_iterations = int(has_plugin)  # a plug-in's count of 0 is read as 1
    if "iterations" in aspects and len({max(each.decoding.iterations, least_iterations) for each in (a, b)}) > 1:
        return "iterations"
    if "words" in aspects and a.wrong != b.wrong:
        return "words"
    return None


def _in_posteriors(both: _BothDecoders, agreeing: list[Difference]) -> list[Difference] | None:
    """Of some patterns that end alike, those on which a plug-in's posteriors differ. None if it tells none."""
    traced = agreeing[:: len(agreeing) // _TRACED + 1]
    if not traced or not any(each.OPAQUE for each in both.decoders):
        return None
    if not all(posteriors_of(both.code, each, traced[-1].bits, traced[-1].codeword) for each in both.decoders):
        return None
    return [each for each in traced if parting(both.code, both.decoders, each.bits, each.codeword)]


def compare_decoders(
    code: CodeLike,
    decoders: Sequence[DecoderLike],
    *,
    sample: int = 6000,
    seed: int = 0,
    patterns: Iterable[Iterable[int]] = (),
    ignore: Sequence[str] = (),
    workers: int | None = None,
    codeword: CodewordLike | None = None,
) -> Agreement:
    """Decode the same seeded patterns, hard ones included, with two decoders, and find where they differ.

    >>> compare_decoders("tanner155", ["gallager-a", "gallager-b"], sample=300).differences
    []
    >>> bool(compare_decoders("tanner155", ["min-sum", "min-sum:tie=flip"], sample=300))
    False

    Args:
        code: a `Code`, or anything that `load_code` takes.
        decoders: two decoders, each as `load_decoder` takes it. Either may be a plug-in.
        sample: the number of seeded patterns.
        seed: their seed.
        patterns: further patterns, such as a report's failures.
        ignore: "iterations", "words" for the bits that a decoding leaves wrong, or "posteriors". Outcomes always count.
        workers: worker processes; by default all usable cores, unless the comparison is quick.
        codeword: the one to send, as `verify` takes it. By default each pattern gets a random one, if that can matter.
    """
    matrix, ignored = load_code(code), [ignore] if isinstance(ignore, str) else list(ignore)
    if not isinstance(decoders, list | tuple) or len(decoders) != 2:
        raise InputError("give exactly two decoders, either of which may be a plug-in")
    if unknown := [aspect for aspect in ignored if aspect not in ASPECTS]:
        raise InputError(f"only iterations and words can be ignored, and a plug-in's posteriors, got {unknown[0]!r}")
    pair = (decoder_for(matrix, decoders[0]), decoder_for(matrix, decoders[1]))
    listed = [matrix.check_transmitted(matrix.errors(pattern)) for pattern in patterns]
    count, seed = whole_number("sample", sample, 0 if listed else 1, 10**7), whole_number("seed", seed, 0)
    aspects = ["outcome", *(each for each in ("iterations", "words") if each not in ignored)]
    both = _BothDecoders(matrix, pair, RANDOM if codeword is None else read_codeword(matrix, codeword))
    processes, may_part_earlier = worker_count(workers), False
    failing, differences, agreeing, place = 0, list[Difference](), list[Difference](), None
    with heartbeat("comparing the decoders"), owning_children():
        quicker = both.kernels[1] if pair[0].OPAQUE else both.kernels[0]
        listed = sorted([*listed, *telling_patterns(quicker, count, seed)], key=len)
        if workers is None and not both.worth_workers(len(listed)):
            processes = 1
        for a, b in both.endings(listed, processes):
            if None in (told(a.decoding.iterations), told(b.decoding.iterations)) and "iterations" in aspects:
                aspects.remove("iterations")
            if "corrected" not in (a.decoding.outcome, b.decoding.outcome):
                failing += 1
            aspect = _first_difference(both, a, b, aspects)
            (differences if aspect else agreeing).append(
                Difference(aspect or "posteriors", (a.decoding, b.decoding), (a.wrong, b.wrong))
            )
        if "posteriors" not in ignored:
            if (further := _in_posteriors(both, agreeing)) is not None:
                aspects.append("posteriors")
                differences = sorted(differences + further, key=lambda difference: len(difference.bits))
            if differences:
                lightest = (matrix, pair, differences[0].bits, differences[0].codeword)
                place, may_part_earlier = parting(*lightest), not tell_every_iteration(*lightest)
    return Agreement(matrix, pair, tuple(aspects), len(listed), failing, differences, place, may_part_earlier)
