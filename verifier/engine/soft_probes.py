"""The check of a kernel on soft words: from clean words to hopeless ones, it must end as the reference decoder does."""

import numpy as np

from verifier.decoders.budget import affordable_decodings, affordable_iterations
from verifier.decoders.model import Decoder
from verifier.decoders.reference import reference_decode
from verifier.decoders.soft import as_taken, errors_of
from verifier.engine.premises import check_datapath
from verifier.engine.probes import check_iteration_limits
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of, seeded_numbers
from verifier.kernels.batch import Batch, tiled
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import unpack
from verifier.support.errors import InternalError
from verifier.support.types import Array

# The noise of each probe, as a share of its signal. A long code gets only the first few.
_NOISES = (1.5, 0.4, 0.7, 0.55)
_MOST_ITERATIONS = 12
# The largest LLR of the probes of `bp`.
_BELIEF_LIMIT = 8


def confirm_soft(
    code: Code, decoder: Decoder, word: Array, codeword: str | None, result: int, cutoff: int | None = None
) -> None:
    """Raise unless the reference decoder ends a soft word as the kernel's packed result says."""
    claimed, sent = unpack(errors_of(word), result), bits_of(codeword)
    due = reference_decode(code, decoder, claimed.bits, codeword=sent, magnitudes=np.abs(word), cutoff=cutoff)
    if claimed != due:
        raise InternalError(
            f"the kernel and the reference decoder disagree on a soft word: {claimed[1:]} against {due[1:]}"
        )


def check_soft_kernel(kernel: Kernel, decoder: Decoder) -> None:
    code, limit, rng = kernel.code, decoder.channel_llr or _BELIEF_LIMIT, np.random.default_rng(0)
    check_iteration_limits(kernel, decoder)
    cutoff = min(affordable_iterations(code), _MOST_ITERATIONS)
    count = max(affordable_decodings(code, cutoff, len(_NOISES)), 2)
    noisy = np.round((limit + 1) / 2 * (1 + np.array(_NOISES)[:count, None] * rng.standard_normal((count, code.n))))
    llrs = np.where(as_word(code, code.shortened), 1, np.clip(noisy, -limit, limit) * ~code.is_punctured)
    # Each probe takes a turn in many lanes, and the last batch is not full.
    choice = np.arange(kernel.lanes + count) % count
    batch = Batch.of_soft(tiled(as_taken(decoder, llrs)[choice]), len(choice), seeded_numbers(count)[choice])
    with kernel.cut_off(cutoff):
        results = kernel.run(batch)[0]
    codewords = kernel.codewords(batch, results, np.arange(count))
    for word, codeword, result in zip(batch.words(np.arange(count)), codewords, results.tolist(), strict=False):
        confirm_soft(code, decoder, word, codeword, result, cutoff)
    if (results != results[choice]).any():
        raise InternalError("the kernel ends a soft word differently in different lanes")
    check_datapath(code, decoder, errors_of(llrs[0]))


def checked_soft_kernel(code: Code, decoder: Decoder, codeword: str) -> Kernel:
    kernel = Kernel.on_soft_words(code, decoder, codeword)
    check_soft_kernel(kernel, decoder)
    return kernel
