"""Comparing two decoders, pattern by pattern."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from verifier._child import owning_children
from verifier._display import Block, Displayed, Grid
from verifier._errors import InputError, whole_number
from verifier._notes import heartbeat
from verifier._types import Bits, Document
from verifier._words import bit_list, counted
from verifier.decoders.load import decoder_for
from verifier.decoders.model import Decoder, Decoding
from verifier.engine.probes import checked_kernel
from verifier.engine.tally import decoding_to_json
from verifier.enumeration.testing import telling_patterns
from verifier.graph.code import Code
from verifier.graph.load import load_code
from verifier.kernels.batch import BatchDecoder
from verifier.kernels.kernel import Kernel

FORMAT = 1
ASPECTS = ("iterations", "words")
_CHUNK_BITS = 1 << 24
_LISTED = 12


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
        for difference in self.differences[:1]:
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

    def _blocks(self) -> list[Block]:
        names = [decoder.name for decoder in self.decoders]
        blocks: list[Block] = [self.code.heading, f"Decoders {' and '.join(names)}", "", self._gist()]
        blocks.append(f"Compared: {', '.join(self.aspects)}.")
        for first in self.differences[:1]:
            rows = [
                [
                    label,
                    each.outcome,
                    each.iterations or "-",
                    bit_list(wrong[:_LISTED]) + ",..." * (len(wrong) > _LISTED),
                ]
                for label, each, wrong in zip(("first", "second"), first.decodings, first.wrong, strict=True)
            ]
            blocks += ["", f"The lightest differs in its {first.aspect}: {bit_list(first.bits)}"]
            blocks.append(Grid(["decoder", "outcome", "iterations", "left wrong"], rows, left=2))
        return blocks


def _endings(kernel: BatchDecoder, patterns: Sequence[Bits]) -> list[tuple[Decoding, Bits]]:
    decodings = kernel.decode(patterns)
    failed = [each.bits for each in decodings if each.outcome != "corrected" and each.bits]
    wrong = dict(zip(failed, kernel.left_wrong(failed) if failed else (), strict=True))
    return [(each, wrong.get(each.bits, ())) for each in decodings]


def compare_decoders(
    code: Any,
    decoders: Sequence[Any],
    *,
    sample: int = 6000,
    seed: int = 0,
    patterns: Iterable[Iterable[int]] = (),
    ignore: Sequence[str] = (),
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
    """
    matrix, ignored = load_code(code), [ignore] if isinstance(ignore, str) else list(ignore)
    if not isinstance(decoders, list | tuple) or len(decoders) != 2:
        raise InputError("give exactly two decoders, either of which may be a plug-in")
    for aspect in set(ignored) - set(ASPECTS):
        raise InputError(f"only {' and '.join(ASPECTS)} can be ignored, got {aspect!r}")
    pair = (decoder_for(matrix, decoders[0]), decoder_for(matrix, decoders[1]))
    listed = [matrix.check_transmitted(matrix.errors(pattern)) for pattern in patterns]
    count, seed = whole_number("sample", sample, 0 if listed else 1, 10**7), whole_number("seed", seed, 0)
    aspects, failing, differences = ["outcome", *(each for each in ASPECTS if each not in ignored)], 0, []
    with heartbeat("comparing the decoders"), owning_children():
        kernels = [(Kernel.compile if each.OPAQUE else checked_kernel)(matrix, each) for each in pair]
        quicker = kernels[pair[0].OPAQUE]
        listed, step = sorted([*listed, *telling_patterns(quicker, count, seed)], key=len), _CHUNK_BITS // matrix.n
        for start in range(0, len(listed), step):
            endings = (_endings(kernel, listed[start : start + step]) for kernel in kernels)
            for (a, left_a), (b, left_b) in zip(*endings, strict=True):
                if 0 in (a.iterations, b.iterations) and "iterations" in aspects:
                    aspects.remove("iterations")
                same = {
                    "outcome": a.outcome == b.outcome,
                    "iterations": a.iterations == b.iterations,
                    "words": left_a == left_b,
                }
                failing += "corrected" not in (a.outcome, b.outcome)
                if aspect := next((each for each in aspects if not same[each]), ""):
                    differences.append(Difference(aspect, (a, b), (left_a, left_b)))
    return Agreement(matrix, pair, tuple(aspects), len(listed), failing, differences)
