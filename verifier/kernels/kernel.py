"""The vector decoder of a code: batches of patterns in, outcomes out."""

from typing import cast

import numpy as np

from verifier._types import Array
from verifier.decoders.model import Decoder
from verifier.decoders.plugin import Plugin
from verifier.graph.code import Code
from verifier.kernels.acceptance import Acceptance
from verifier.kernels.batch import NOWHERE, Batch, BatchDecoder
from verifier.kernels.driver import decode_passes
from verifier.kernels.families import KERNELS
from verifier.kernels.lanes import Lanes, Output
from verifier.kernels.plugin import PluginKernel
from verifier.kernels.program import Program
from verifier.kernels.results import UNDECIDED


class Kernel(BatchDecoder):
    """A compiled decoder with its workspace."""

    def __init__(self, program: Program, accept_within: int | None = None) -> None:
        self.program, self.code, self.lanes = program, program.code, program.lanes
        self.work = program.workspace()
        self.arrays = program.arrays()
        self._lanes = Lanes.of(self.lanes)
        self._acceptance = Acceptance.of(accept_within, self.code.transmitted, self.lanes) if accept_within else None
        self._flipped = self.work[program.flipped[0] // 8 :]

    @classmethod
    def compile(cls, code: Code, decoder: Decoder, *, strict: bool = False) -> BatchDecoder:
        """While `strict`, a plug-in is tested on other codewords as it goes."""
        if build := KERNELS[type(decoder)]:
            return cls(build(code, decoder), decoder.acceptance_limit)
        return PluginKernel(code, cast(Plugin, decoder), strict=strict)

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        queue, results = np.arange(len(batch.last), dtype=np.int32), np.full(len(batch.last), UNDECIDED)
        patterns, output = tuple(map(np.ascontiguousarray, batch[:3])), Output(results, wrong, self._flipped)
        arguments = (self.arrays, output, self._lanes, self._acceptance, self.work, queue, patterns)
        left = decode_passes(arguments, self.code.n, finish)
        return results, queue[:left]
