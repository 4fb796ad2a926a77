"""Comparing two decoders, pattern by pattern."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoder, Decoding
from verifier.display.text import Displayed, Part
from verifier.display.words import bit_list, counted, some_of
from verifier.engine.pool import Executor, Inline, Pool, in_order, worker_count
from verifier.engine.probes import checked_kernel
from verifier.engine.stop import Stop
from verifier.engine.tally import decoding_to_json
from verifier.enumeration.testing import telling_patterns
from verifier.graph.code import Code
from verifier.graph.load import CodeLike, load_code
from verifier.kernels.batch import BatchDecoder
from verifier.kernels.kernel import Kernel
from verifier.support.child import owning_children
from verifier.support.errors import InputError, whole_number
from verifier.support.notes import heartbeat
from verifier.support.types import Bits, Document

FORMAT = 1
ASPECTS = ("iterations", "words")
_CHUNK_BITS = 1 << 24
_LISTED = 12
# Workers repay their start once one iteration of every pattern takes a quarter of a second.
_PICOSECONDS_ALONE = 25 * 10**10


class Difference(NamedTuple):
    # The first of outcome, iterations and words in which they differ.
    aspect: str
    decodings: tuple[Decoding, Decoding]
    # The bits that each decoder left wrong.
    wrong: tuple[Bits, Bits]

    @property
    def bits(self) -> Bits:
        return self.decodings[0].bits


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

    def __bool__(self) -> bool:
        return not self.differences

    def to_dict(self) -> Document:
        first = None
        if self.differences:
            difference = self.differences[0]
            endings = zip(difference.decodings, difference.wrong, strict=True)
            results = [{**decoding_to_json(decoding), "wrong": list(wrong)} for decoding, wrong in endings]
            first = {"bits": list(difference.bits), "aspect": difference.aspect, "results": results}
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
        parts.append(f"Compared: {', '.join(self.aspects)}.")
        if self.differences:
            lightest = self.differences[0]
            parts += ["", f"The lightest differs in its {lightest.aspect}: {bit_list(lightest.bits)}"]
            for name, decoding, wrong in zip(names, lightest.decodings, lightest.wrong, strict=True):
                parts += [f"  {name}", f"    {_ending_in_words(decoding, wrong)}"]
        return parts


def _ending_in_words(decoding: Decoding, wrong: Bits) -> str:
    words: str = decoding.outcome
    if decoding.iterations:  # a plug-in need not count them
        words += f" after {counted(decoding.iterations, 'iteration')}"
    if wrong:
        words += f"; left wrong: {some_of(wrong, _LISTED)}"
    return words


class _Ending(NamedTuple):
    decoding: Decoding
    wrong: Bits


def _endings(kernel: BatchDecoder, patterns: Sequence[Bits]) -> list[_Ending]:
    decodings = kernel.decode(patterns)
    failed = [each.bits for each in decodings if each.outcome != "corrected" and each.bits]
    wrong = dict(zip(failed, kernel.left_wrong(failed) if failed else (), strict=True))
    return [_Ending(each, wrong.get(each.bits, ())) for each in decodings]


@dataclass
class _BothDecoders:
    """Decodes a chunk of patterns with both decoders, here or in a worker."""

    code: Code
    decoders: tuple[Decoder, Decoder]

    @cached_property
    def kernels(self) -> list[BatchDecoder]:
        # A plug-in is what is under test here, so it need not pass any test first.
        return [(Kernel.compile if each.OPAQUE else checked_kernel)(self.code, each) for each in self.decoders]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _BothDecoders, (self.code, self.decoders)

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
        executor: Executor[list[Bits], list[tuple[_Ending, _Ending]]]
        executor = Pool(self, workers) if workers > 1 else Inline(self)
        with closing(executor):
            results = in_order(executor, chunks, Stop())
        return (results[index % count][index // count] for index in range(len(patterns)))


def _first_difference(a: _Ending, b: _Ending, aspects: list[str]) -> str | None:
    if a.decoding.outcome != b.decoding.outcome:
        return "outcome"
    if "iterations" in aspects and a.decoding.iterations != b.decoding.iterations:
        return "iterations"
    if "words" in aspects and a.wrong != b.wrong:
        return "words"
    return None


def compare_decoders(
    code: CodeLike,
    decoders: Sequence[DecoderLike],
    *,
    sample: int = 6000,
    seed: int = 0,
    patterns: Iterable[Iterable[int]] = (),
    ignore: Sequence[str] = (),
    workers: int | None = None,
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
        ignore: "iterations", or "words" for the bits that a failed decoding leaves wrong. Outcomes always count.
        workers: worker processes; by default all usable cores, unless the comparison is quick.
    """
    matrix, ignored = load_code(code), [ignore] if isinstance(ignore, str) else list(ignore)
    if not isinstance(decoders, list | tuple) or len(decoders) != 2:
        raise InputError("give exactly two decoders, either of which may be a plug-in")
    if unknown := [aspect for aspect in ignored if aspect not in ASPECTS]:
        raise InputError(f"only {' and '.join(ASPECTS)} can be ignored, got {unknown[0]!r}")
    pair = (decoder_for(matrix, decoders[0]), decoder_for(matrix, decoders[1]))
    listed = [matrix.check_transmitted(matrix.errors(pattern)) for pattern in patterns]
    count, seed = whole_number("sample", sample, 0 if listed else 1, 10**7), whole_number("seed", seed, 0)
    aspects = ["outcome", *(each for each in ASPECTS if each not in ignored)]
    both, processes = _BothDecoders(matrix, pair), worker_count(workers)
    failing, differences = 0, []
    with heartbeat("comparing the decoders"), owning_children():
        quicker = both.kernels[1] if pair[0].OPAQUE else both.kernels[0]
        listed = sorted([*listed, *telling_patterns(quicker, count, seed)], key=len)
        if workers is None and not both.worth_workers(len(listed)):
            processes = 1
        for a, b in both.endings(listed, processes):
            if 0 in (a.decoding.iterations, b.decoding.iterations) and "iterations" in aspects:
                aspects.remove("iterations")
            if "corrected" not in (a.decoding.outcome, b.decoding.outcome):
                failing += 1
            if aspect := _first_difference(a, b, aspects):
                differences.append(Difference(aspect, (a.decoding, b.decoding), (a.wrong, b.wrong)))
    return Agreement(matrix, pair, tuple(aspects), len(listed), failing, differences)
