"""The check that a kernel can fail: patterns whose outcome the reference decoder has settled, in every lane."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verifier.decoders.budget import affordable_decodings, affordable_iterations
from verifier.decoders.model import Decoder, Decoding, told
from verifier.decoders.reference import reference_decode
from verifier.display.words import some_of
from verifier.engine.premises import check_datapath
from verifier.engine.stop import Stop
from verifier.engine.tally import Tally
from verifier.graph.code import Code
from verifier.graph.codewords import bits_of, some_in_hex
from verifier.kernels.batch import EVERY, Batch, BatchDecoder
from verifier.kernels.kernel import Kernel
from verifier.kernels.ladder import RUNGS, misleading_patterns, rising_patterns
from verifier.kernels.results import unpack
from verifier.support.errors import InputError, InternalError, PluginError
from verifier.support.types import Bits

# A corrected probe may take so many iterations. The run's own slowest patterns are confirmed as they come.
_SLOW = 40
# If the kernel sees no failure to converge, the reference repeats so many of the heaviest patterns.
_SUSPECTS = 3
_SHOWN_BITS = 24
# About the iterations of a usual correction.
_QUICK = 3


def _disagreement(found: Decoding, expected: Decoding) -> InternalError:
    bits = sorted(set(expected.bits))
    listing = some_of(bits, _SHOWN_BITS)
    return InternalError(
        f"the kernel and the reference decoder disagree on the pattern {listing}: {found[1:]} against {expected[1:]}"
    )


def standing_for_all(code: Code, decoder: Decoder, bits: Bits) -> list[str | None]:
    """The codewords on which to confirm a result that holds for all: all zeros, and seeded ones if they matter.

    A long code gets only a seeded one.
    """
    if not decoder.codeword_dependence(code):
        return [None]
    return [None, *some_in_hex(code, 2, str(bits))][-affordable_decodings(code, _QUICK, 3) :]


def _confirm_cleared(code: Code, decoder: Decoder, decoding: Decoding, cutoff: int | None) -> None:
    """On intervals, the iterations are the most that any codeword may need."""
    for codeword in standing_for_all(code, decoder, decoding.bits):
        expected = reference_decode(code, decoder, decoding.bits, codeword=bits_of(codeword), cutoff=cutoff)
        if decoding.is_failure or expected.outcome != "corrected" or expected.iterations > decoding.iterations:
            raise _disagreement(decoding, expected)


def confirm(code: Code, decoder: Decoder, decoding: Decoding, cutoff: int | None = None) -> None:
    if decoding.outcome == "open":  # it claims nothing
        return
    if decoding.codeword is None and decoder.codeword_dependence(code):
        _confirm_cleared(code, decoder, decoding, cutoff)
        return
    expected = reference_decode(code, decoder, decoding.bits, codeword=bits_of(decoding.codeword), cutoff=cutoff)
    if expected != decoding and decoder.OPAQUE:
        raise PluginError(
            f"the plug-in {decoder.name} ends {len(decoding.bits)} errors as {decoding[1::2]} among other words, "
            f"and as {expected[1::2]} alone; its result must depend on nothing but the received word"
        )
    if expected != decoding:
        raise _disagreement(decoding, expected)


def confirm_all(code: Code, decoder: Decoder, decodings: Sequence[Decoding], stop: Stop) -> None:
    """The same without being deaf to a stop, however slow the reference decoder or the plug-in is."""

    def confirm_each() -> None:
        for decoding in decodings:
            confirm(code, decoder, decoding)

    if decodings:
        stop.wait_for(confirm_each, "confirming results")


def check_iteration_limits(kernel: BatchDecoder, decoder: Decoder) -> None:
    if kernel.iteration_limits != decoder.iteration_limits:  # probes under a cutoff would not show that
        raise InternalError("the kernel and the reference decoder disagree on the iteration limit")


def _check_punctured(code: Code, decoder: Decoder) -> None:
    is_lost = (code.is_punctured & code.is_judged & (code.column_weights == 0)).any()
    if is_lost or (code.punctured and reference_decode(code, decoder, ()).outcome != "corrected"):
        raise InputError(f"even without errors, {decoder.name} does not recover all punctured bits of {code.name}")


def spoils_clean_word(code: Code, decoder: Decoder, kernel: BatchDecoder) -> str | None:
    """A sentence, unless a word without errors is corrected. Formulas or a punctured bit's tie can spoil it."""
    if decoder.OPAQUE:  # its own tests have tried that
        return None
    if not decoder.codeword_dependence(code):
        _check_punctured(code, decoder)
    (decoding,) = kernel.decode([()])
    confirm(code, decoder, decoding)
    if decoding.outcome == "corrected":
        return None
    if decoding.outcome == "open":
        return f"even without errors, {decoder.name} is not shown to keep every codeword of {code.name}"
    return f"even without errors, {decoder.name} fails on a codeword of {code.name}"


def _telling(claimed: list[Decoding], acceptance_limit: int) -> list[Decoding]:
    """Of the ladder's patterns, a few that end in different ways. The quickest come first."""
    slow = [each for each in claimed if each.outcome == "corrected" and each.iterations <= _SLOW]
    stuck = [each for each in claimed if each.outcome == "unconverged"]
    # The heaviest one is slow whatever the kernel says of its iterations.
    chosen = [claimed[0], *slow[-1:], max(slow, key=lambda each: each.iterations, default=claimed[0])]
    chosen += [min(stuck, key=lambda each: each.iterations)] if stuck else claimed[RUNGS - _SUSPECTS : RUNGS]
    chosen += claimed[RUNGS:]
    chosen += [each for each in claimed if len(each.bits) > acceptance_limit][:1]
    settled = [each for each in dict.fromkeys(chosen) if each.outcome != "open"]
    if not settled:
        raise InternalError("the kernel leaves every probe open")
    return sorted(settled, key=lambda each: each.iterations)


@dataclass(frozen=True)
class Probes:
    """Patterns that end in different ways, quickest first, each with the reference decoder's result."""

    decodings: tuple[Decoding, ...]
    # They end so only under this cutoff, which keeps them cheap.
    cutoff: int

    @classmethod
    def find(cls, code: Code, decoder: Decoder, kernel: BatchDecoder) -> "Probes":
        """The kernel suggests patterns from one error to half the bits, which saves the reference a search."""
        _check_punctured(code, decoder)
        check_iteration_limits(kernel, decoder)
        # What a hasty kernel does not leave open, a patient one ends alike.
        cutoff, kernel = affordable_iterations(code, decoder.stage_count), kernel.hasty()
        ladder = [*rising_patterns(code), *misleading_patterns(code)]
        batch = Batch.chosen(ladder, range(len(ladder)))
        with kernel.cut_off(cutoff):
            results = kernel.run(batch)[0]
            claimed = [unpack(bits, result) for bits, result in zip(ladder, results.tolist(), strict=True)]
            chosen = np.array([claimed.index(each) for each in _telling(claimed, decoder.acceptance_limit or code.n)])
            decodings = kernel.decodings(batch, results, chosen, [ladder[index] for index in chosen])
            for decoding in [*decodings, *kernel.on_real_codewords(claimed)]:
                confirm(code, decoder, decoding, cutoff)
        probes = cls(tuple(decodings), cutoff)
        check_datapath(code, decoder, probes.hardest)
        return probes

    @property
    def hardest(self) -> Bits:
        return self.decodings[-1].bits

    @property
    def failures(self) -> list[Decoding]:
        return [decoding for decoding in self.decodings if decoding.is_failure]

    def batch(self, lanes: int) -> Batch:
        """Every probe once in every lane, among the others, and then a batch that is not full."""
        count = len(self.decodings)
        choice = [(lane + turn) % count for turn in range(count) for lane in range(lanes)]
        return Batch.chosen([decoding.bits for decoding in self.decodings], [*choice, *range(max(count - 1, 1))])

    def check_results(self, batch: Batch, results: Sequence[int]) -> None:
        """Raise unless each packed result is its probe's."""
        if len(results) != len(batch.owner):
            raise InternalError(f"the kernel gave {len(results)} results for {len(batch.owner)} probes")
        for index, result in sorted(set(zip(batch.owner.tolist(), results, strict=True))):
            expected = self.decodings[index]
            if (found := unpack(expected.bits, result)) != expected:
                raise _disagreement(found, expected)

    def check_tally(self, batch: Batch, tally: Tally) -> None:
        """Raise unless the tally counts each probe as it ends."""
        due = [self.decodings[index] for index in batch.owner.tolist()]
        outcomes = Counter(decoding.outcome for decoding in due)
        iterations = Counter(told(decoding.iterations) for decoding in due if decoding.outcome == "corrected")
        del iterations[None]
        failing = outcomes["miscorrected"] + outcomes["unconverged"]
        expected = (len(due), failing, outcomes["miscorrected"], dict(iterations))
        found = (tally.orbits, tally.failing_orbits, tally.miscorrected_orbits, dict(tally.orbits_by_iterations))
        if found != expected:
            raise InternalError(
                "the kernel and the reference decoder disagree on the probes: decoded, failing, miscorrected and "
                f"by iterations are {found} against {expected}"
            )


def checked_kernel(code: Code, decoder: Decoder, codeword: str = EVERY) -> BatchDecoder:
    """A kernel that has agreed with the reference decoder on the probes."""
    kernel = Kernel.compile(code, decoder, codeword=codeword)
    probes = Probes.find(code, decoder, kernel)
    batch = probes.batch(kernel.lanes)
    with kernel.cut_off(probes.cutoff):
        probes.check_results(batch, kernel.run(batch)[0].tolist())
    return kernel
