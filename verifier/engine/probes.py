"""The check that a kernel can fail: patterns whose outcome the reference decoder has settled, in every lane."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verifier.decoders.model import Decoder, Decoding, told
from verifier.decoders.reference import reference_decode
from verifier.display.words import some_of
from verifier.engine.stop import Stop
from verifier.engine.tally import Tally
from verifier.graph.code import Code
from verifier.graph.codewords import bits_of, some_in_hex
from verifier.kernels.batch import EVERY, Batch, BatchDecoder
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import unpack
from verifier.support.errors import InputError, InternalError, PluginError
from verifier.support.types import Bits

_LADDER = 64
# A corrected probe may take so many iterations. The run's own slowest patterns are confirmed as they come.
_SLOW = 40
# If the kernel sees no failure to converge, the reference repeats so many of the heaviest patterns.
_SUSPECTS = 3
_SHOWN_BITS = 24


def _disagreement(found: Decoding, expected: Decoding) -> InternalError:
    bits = sorted(set(expected.bits))
    listing = some_of(bits, _SHOWN_BITS)
    return InternalError(
        f"the kernel and the reference decoder disagree on the pattern {listing}: {found[1:]} against {expected[1:]}"
    )


def standing_for_all(code: Code, decoder: Decoder, bits: Bits) -> list[str | None]:
    """The codewords on which to confirm a result that holds for all: all zeros, and seeded ones if they matter."""
    return [None, *some_in_hex(code, 2, str(bits))] if decoder.codeword_dependence(code) else [None]


def _confirm_cleared(code: Code, decoder: Decoder, decoding: Decoding) -> None:
    """On intervals, the iterations are the most that any codeword may need."""
    for codeword in standing_for_all(code, decoder, decoding.bits):
        expected = reference_decode(code, decoder, decoding.bits, codeword=bits_of(codeword))
        if decoding.is_failure or expected.outcome != "corrected" or expected.iterations > decoding.iterations:
            raise _disagreement(decoding, expected)


def confirm(code: Code, decoder: Decoder, decoding: Decoding) -> None:
    if decoding.outcome == "open":  # it claims nothing
        return
    if decoding.codeword is None and decoder.codeword_dependence(code):
        _confirm_cleared(code, decoder, decoding)
        return
    expected = reference_decode(code, decoder, decoding.bits, codeword=bits_of(decoding.codeword))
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


def _check_punctured(code: Code, decoder: Decoder) -> None:
    is_lost = (code.is_punctured & code.is_judged & (code.column_weights == 0)).any()
    if is_lost or (code.punctured and reference_decode(code, decoder, ()).outcome != "corrected"):
        raise InputError(f"even without errors, {decoder.name} does not recover all punctured bits of {code.name}")


def spoils_clean_word(code: Code, decoder: Decoder, kernel: BatchDecoder) -> str | None:
    """A sentence, unless a word without errors is corrected. Formulas or a punctured bit's tie can spoil it."""
    if not decoder.formulas_on(code) and not (code.punctured and decoder.codeword_dependence(code)):
        return None
    (decoding,) = kernel.decode([()])
    confirm(code, decoder, decoding)
    if decoding.outcome == "corrected":
        return None
    if decoding.outcome == "open":
        return f"even without errors, {decoder.name} is not shown to keep every codeword of {code.name}"
    return f"even without errors, {decoder.name} fails on a codeword of {code.name}"


@dataclass(frozen=True)
class Probes:
    """Patterns that end in different ways, quickest first, each with the reference decoder's result."""

    decodings: tuple[Decoding, ...]

    @classmethod
    def find(cls, code: Code, decoder: Decoder, kernel: BatchDecoder) -> "Probes":
        """The kernel suggests patterns from one error to half the bits, which saves the reference a search."""
        _check_punctured(code, decoder)
        rng = np.random.default_rng(0)
        weights = np.geomspace(1, max(code.sent // 2, 1), _LADDER).round().astype(int).tolist()
        ladder = [tuple(sorted(rng.choice(code.transmitted, weight, replace=False).tolist())) for weight in weights]
        if codeword := tuple(np.intersect1d(code.solution.codeword or (), code.transmitted).astype(int).tolist()):
            ladder += [codeword, codeword[1:] or codeword]
        batch = Batch.chosen(ladder, range(len(ladder)))
        claimed = kernel.decodings(batch, kernel.run(batch)[0], batch.owner, ladder)
        slow = [each for each in claimed if each.outcome == "corrected" and each.iterations <= _SLOW]
        stuck = [each for each in claimed if each.outcome == "unconverged"]
        # The heaviest one is slow whatever the kernel says of its iterations.
        chosen = [claimed[0], *slow[-1:], max(slow, key=lambda each: each.iterations, default=claimed[0])]
        chosen += [min(stuck, key=lambda each: each.iterations)] if stuck else claimed[_LADDER - _SUSPECTS : _LADDER]
        chosen += claimed[_LADDER:]
        chosen += [each for each in claimed if len(each.bits) > (decoder.acceptance_limit or code.n)][:1]
        decodings = sorted(dict.fromkeys(chosen), key=lambda each: each.iterations)
        for decoding in [*decodings, *kernel.on_real_codewords(claimed)]:
            confirm(code, decoder, decoding)
        return cls(tuple(decodings))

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
    probes.check_results(batch, kernel.run(batch)[0].tolist())
    return kernel
