"""The vector decoder of a code: batches of patterns in, outcomes out."""

from typing import cast

import numpy as np

from verifier.decoders.model import Decoder
from verifier.decoders.plugin import Plugin
from verifier.graph.code import Code
from verifier.kernels.batch import NOWHERE, Batch, BatchDecoder
from verifier.kernels.driver.acceptance import Acceptance
from verifier.kernels.driver.lanes import Lanes, Patterns
from verifier.kernels.driver.loop import decode_passes, new_meter
from verifier.kernels.families import KERNELS
from verifier.kernels.plugin import PluginKernel
from verifier.kernels.program import Program
from verifier.kernels.results import UNDECIDED
from verifier.support.types import Array


class Kernel(BatchDecoder):
    """A compiled decoder with its workspace."""

    def __init__(self, program: Program, accept_within: int | None = None) -> None:
        self.program, self.code, self.lanes = program, program.code, program.lanes
        self.tables, self.work = program.tables(), program.workspace()
        self._lanes = Lanes.of(self.lanes, self.work, program.planes(self.work, program.flipped))
        self._meter = new_meter()
        self._acceptance = Acceptance.of(accept_within, self.code.transmitted, self.lanes) if accept_within else None

    @classmethod
    def compile(cls, code: Code, decoder: Decoder, *, strict: bool = False) -> BatchDecoder:
        """While `strict`, a plug-in is tested on other codewords as it goes."""
        if build := KERNELS[type(decoder)]:
            return cls(build(code, decoder), decoder.acceptance_limit)
        return PluginKernel(code, cast(Plugin, decoder), strict=strict)

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        queue, results = np.arange(len(batch.last), dtype=np.int32), np.full(len(batch.last), UNDECIDED)
        patterns = Patterns._make(map(np.ascontiguousarray, (batch.prefixes, batch.owner, batch.last)))
        lanes = self._lanes._replace(results=results, wrong=wrong)
        left = decode_passes((self.tables, lanes, self._meter, self._acceptance, patterns, queue), self.code.n, finish)
        return results, queue[:left]
