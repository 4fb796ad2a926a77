"""A plug-in in a kernel's place."""

import time

import numpy as np

from verifier.decoders.model import OUTCOMES
from verifier.decoders.plugin import Plugin, some_codewords
from verifier.display.words import some_of
from verifier.graph.code import Code
from verifier.kernels.batch import NOWHERE, Batch, BatchDecoder
from verifier.kernels.results import ITERATION_SHIFT, STAGE_SHIFT, Results
from verifier.support.errors import PluginError
from verifier.support.types import Array

# Of one batch in so many, a plug-in decodes one pattern in so many again on other codewords, and so many failures.
_RESENT = 8


class PluginKernel(BatchDecoder):
    """While `strict`, it objects to outcomes that depend on the codeword sent."""

    clock = staticmethod(time.perf_counter)

    def __init__(self, code: Code, plugin: Plugin, *, strict: bool = False) -> None:
        self.code, self.plugin, self.lanes, self.strict = code, plugin, 16, strict
        self._batches = 0

    def _packed(self, patterns: Array, wrong: Array = NOWHERE) -> Array:
        answer = self.plugin.process(self.code).decode(patterns, with_words=wrong.size > 0)
        if wrong.size:
            wrong[:] = answer.wrong
        return np.asarray(answer.iterations << ITERATION_SHIFT | 1 << STAGE_SHIFT | answer.outcomes)

    def _without_errors(self) -> int:
        return int(self._packed(np.full((1, 1), -1))[0])

    def resend(self, patterns: Array, outcomes: Array) -> None:
        """Raise unless the patterns end on random codewords as they did on the zero one."""
        again = self.plugin.process(self.code).decode(patterns, some_codewords(self.code)).outcomes
        differing = np.flatnonzero(again != outcomes)
        if len(differing):
            index = differing[0]
            bits = sorted(set(patterns[index].tolist()) - {-1})
            word = f"the pattern {some_of(bits, 24)}" if bits else "a word without errors"
            raise PluginError(
                f"the outcomes of the plug-in {self.plugin.name} depend on the codeword sent, or on chance, so nothing "
                f"can be guaranteed: {word} is {OUTCOMES[outcomes[index]]} on all zeros, and "
                f"{OUTCOMES[again[index]]} on another. A tie that is decided as 0 is the usual cause"
            )

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        if not len(batch.last):
            return np.zeros(0, np.int64), np.zeros(0, np.int32)
        results = self._packed(patterns := batch.rows, wrong)
        self._batches += 1
        if self.strict and (self._batches < _RESENT or self._batches % _RESENT == 0):
            outcomes = Results(results).outcomes
            chosen = np.union1d(np.arange(0, len(results), _RESENT), np.flatnonzero(outcomes)[:_RESENT])
            self.resend(patterns[chosen], outcomes[chosen])
        return results, np.zeros(0, np.int32)
