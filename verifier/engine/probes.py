"""The check that a kernel can fail: patterns whose outcome the reference decoder has settled, in every lane."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verifier.decoders.model import Decoder, Decoding
from verifier.decoders.reference import reference_decode
from verifier.display.words import some_of
from verifier.engine.stop import Stop
from verifier.engine.tally import Tally
from verifier.graph.code import Code
from verifier.kernels.batch import Batch, BatchDecoder
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import unpack
from verifier.support.errors import InputError, InternalError, PluginError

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


def confirm(code: Code, decoder: Decoder, decoding: Decoding) -> None:
    expected = reference_decode(code, decoder, decoding.bits)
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


@dataclass(frozen=True)
class Probes:
    """Patterns that end in different ways, quickest first, each with the reference decoder's result."""

    decodings: tuple[Decoding, ...]

    @classmethod
    def find(cls, code: Code, decoder: Decoder, kernel: BatchDecoder) -> "Probes":
        """The kernel suggests patterns from one error to half the bits, which saves the reference a search."""
        if code.punctured and reference_decode(code, decoder, ()).outcome != "corrected":
            raise InputError(f"even without errors, {decoder.name} does not recover all punctured bits of {code.name}")
        rng = np.random.default_rng(0)
        weights = np.geomspace(1, max(code.sent // 2, 1), _LADDER).round().astype(int).tolist()
        ladder = [tuple(sorted(rng.choice(code.transmitted, weight, replace=False).tolist())) for weight in weights]
        if codeword := tuple(np.intersect1d(code.solution.codeword or (), code.transmitted).astype(int).tolist()):
            ladder += [codeword, codeword[1:] or codeword]
        claimed = list(map(unpack, ladder, kernel.run(Batch.chosen(ladder, range(len(ladder))))[0].tolist()))
        slow = [each for each in claimed if each.outcome == "corrected" and each.iterations <= _SLOW]
        stuck = [each for each in claimed if each.outcome == "unconverged"]
        # The heaviest one is slow whatever the kernel says of its iterations.
        chosen = [claimed[0], *slow[-1:], max(slow, key=lambda each: each.iterations, default=claimed[0])]
        chosen += [min(stuck, key=lambda each: each.iterations)] if stuck else claimed[_LADDER - _SUSPECTS : _LADDER]
        chosen += claimed[_LADDER:]
        chosen += [each for each in claimed if len(each.bits) > (decoder.acceptance_limit or code.n)][:1]
        decodings = sorted(dict.fromkeys(chosen), key=lambda each: each.iterations)
        for decoding in decodings:
            confirm(code, decoder, decoding)
        return cls(tuple(decodings))

    @property
    def failures(self) -> list[Decoding]:
        return [decoding for decoding in self.decodings if decoding.outcome != "corrected"]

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
        iterations = Counter(decoding.iterations for decoding in due if decoding.outcome == "corrected")
        del iterations[0]  # a plug-in's that are unknown
        expected = (len(due), len(due) - outcomes["corrected"], outcomes["miscorrected"], dict(iterations))
        found = (tally.orbits, tally.failing_orbits, tally.miscorrected_orbits, dict(tally.orbits_by_iterations))
        if found != expected:
            raise InternalError(
                "the kernel and the reference decoder disagree on the probes: decoded, failing, miscorrected and "
                f"by iterations are {found} against {expected}"
            )


def checked_kernel(code: Code, decoder: Decoder) -> BatchDecoder:
    """A kernel that has agreed with the reference decoder on the probes."""
    kernel = Kernel.compile(code, decoder)
    probes = Probes.find(code, decoder, kernel)
    batch = probes.batch(kernel.lanes)
    probes.check_results(batch, kernel.run(batch)[0].tolist())
    return kernel
