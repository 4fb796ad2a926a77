"""A plug-in in a kernel's place."""

import time

import numpy as np

from verifier.decoders.model import OUTCOMES
from verifier.decoders.plugin import DependsOnCodeword, Plugin
from verifier.decoders.plugin_process import Answer
from verifier.display.words import some_of
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of, seeded_codewords, seeded_numbers
from verifier.kernels.batch import EVERY, NOWHERE, RANDOM, Batch, BatchDecoder
from verifier.kernels.results import CORRECTED, ITERATION_SHIFT, STAGE_SHIFT, Results
from verifier.support.types import Array

# Of one batch in so many, a plug-in decodes one pattern in so many again on other codewords, and so many failures.
_RESENT = 8
_RESENT_CODEWORDS = 15
# Where whole words travel to the plug-in or back, they have at most so many bits at a time.
_MOST_BITS = 1 << 22


class PluginKernel(BatchDecoder):
    """All zeros stand for every codeword, unless the plug-in is known to depend on it. Then random ones are sent.

    While `strict`, it objects to a dependence that was not known.
    """

    clock = staticmethod(time.perf_counter)

    def __init__(self, code: Code, plugin: Plugin, *, codeword: str = EVERY, strict: bool = False) -> None:
        self.code, self.plugin, self.lanes = code, plugin, 16
        if codeword != EVERY or plugin.dependence:
            self.codeword = RANDOM if codeword == EVERY else codeword
        self.strict = strict and self.codeword is None
        self._batches = 0

    def answer(self, patterns: Array, codewords: Array | None = None, *, with_words: bool = False) -> Answer:
        """The plug-in's own, with the outcomes as the code judges them."""
        code = self.code
        judges = bool(code.judged or code.stabilizers)
        rows = np.where(patterns == code.n, -1, patterns)
        answer = self.plugin.process(code).decode(rows, codewords, with_words=with_words or judges)
        if judges and len(failed := np.flatnonzero(answer.outcomes)):
            answer.outcomes[failed[code.counts_as_corrected(answer.wrong[failed])]] = CORRECTED
        return answer

    def differing(self, outcomes: Array, others: Array) -> Array:
        """A plug-in need not fill in bits that are not judged. Its failures then cannot be told apart."""
        if self.code.judged:
            return np.flatnonzero((outcomes == CORRECTED) != (others == CORRECTED))
        return np.flatnonzero(outcomes != others)

    def resend(self, patterns: Array, outcomes: Array) -> None:
        """Raise unless the patterns end on random codewords as they did on the zero one."""
        again = self.answer(patterns, seeded_codewords(self.code).words(seeded_numbers(_RESENT_CODEWORDS))).outcomes
        differing = self.differing(again, outcomes)
        if len(differing):
            index = differing[0]
            bits = sorted(set(patterns[index].tolist()) - {self.code.n})
            word = f"the pattern {some_of(bits, 24)}" if bits else "a word without errors"
            raise DependsOnCodeword(
                f"the outcomes of the plug-in {self.plugin.name} depend on the codeword sent, or on chance: {word} is "
                f"{OUTCOMES[outcomes[index]]} on all zeros, and {OUTCOMES[again[index]]} on another"
            )

    def _sent(self, batch: Batch) -> Array | None:
        if self.codeword == RANDOM:
            return seeded_codewords(self.code).words(batch.codeword_numbers())
        return as_word(self.code, bits_of(self.codeword))[None].astype(np.uint8) if self.codeword else None

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        code, count = self.code, len(batch.last)
        results, has_words = np.zeros(count, np.int64), self.codeword == RANDOM or code.judged or code.stabilizers
        step = max(_MOST_BITS // code.n if has_words else count, 1)
        for start in range(0, count, step):
            part = batch.subset(indices := np.arange(start, min(start + step, count)))
            answer = self.answer(part.rows, self._sent(part), with_words=wrong.size > 0)
            if wrong.size:
                wrong[indices] = answer.wrong
            stages = (answer.iterations > 0).astype(np.int64)
            results[indices] = answer.iterations << ITERATION_SHIFT | stages << STAGE_SHIFT | answer.outcomes
        self._batches += count > 0
        if count and self.strict and (self._batches < _RESENT or self._batches % _RESENT == 0):
            outcomes = Results(results).outcomes
            chosen = np.union1d(np.arange(0, count, _RESENT), np.flatnonzero(outcomes)[:_RESENT])
            self.resend(batch.patterns(chosen), outcomes[chosen])
        return results, np.zeros(0, np.int32)
