"""The vector decoder of a code: batches of patterns in, outcomes out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verifier._errors import InternalError
from verifier._types import Array, Bits
from verifier.decoders.model import OUTCOMES, BeliefPropagation, Decoder, Decoding, Faid, Gallager, MinSum
from verifier.graph.code import Code
from verifier.kernels import arithmetic, bitsliced
from verifier.kernels.belief import BeliefKernel
from verifier.kernels.driver import ITERATION_SHIFT, STAGE_SHIFT, decode_passes
from verifier.kernels.program import Program

UNDECIDED = -1


class Batch(NamedTuple):
    """Patterns of one weight. Pattern i is `prefixes[owner[i]]` followed by `last[i]`; all are int32."""

    prefixes: Array
    owner: Array
    last: Array
    # How many group elements fix each pattern.
    stabilisers: Array

    @classmethod
    def of(cls, patterns: Array, stabilisers: Array | None = None) -> "Batch":
        count = len(patterns)
        prefixes, last = (np.array(part, np.int32, order="C") for part in (patterns[:, :-1], patterns[:, -1]))
        fixing = np.ones(count, np.int32) if stabilisers is None else stabilisers
        return cls(prefixes, np.arange(count, dtype=np.int32), last, fixing)

    def patterns(self, indices: Array | list[int]) -> Array:
        return np.column_stack([self.prefixes[self.owner[indices]], self.last[indices]])


def unpack(bits: Bits, result: int) -> Decoding:
    if result & 3 == 3:
        raise InternalError("the kernel and the reference decoder disagree: the kernel left a pattern undecided")
    return Decoding(bits, OUTCOMES[result & 3], result >> STAGE_SHIFT & 255, result >> ITERATION_SHIFT)


def _build(code: Code, decoder: Decoder) -> Program:
    if isinstance(decoder, Faid) and np.all(code.column_weights == 3):
        return bitsliced.build(code, decoder)
    program = Program(code, arithmetic.LANES)
    if isinstance(decoder, Faid):
        for number, stage in enumerate(decoder.stages, 1):
            assert stage.threshold and not stage.decimation
            arithmetic.ThresholdKernel(program, decoder, stage.threshold).add_stage(number, stage.iterations)
    elif isinstance(decoder, MinSum):
        arithmetic.MinSumKernel(program, decoder).add_stage(1, decoder.iterations)
    elif isinstance(decoder, Gallager):
        arithmetic.GallagerKernel(program, decoder).add_stage(1, decoder.iterations)
    else:
        assert isinstance(decoder, BeliefPropagation)
        BeliefKernel(program, decoder).add_stage(1, decoder.iterations)
    return program


class Kernel:
    """A compiled decoder with its workspace. One thread may use it at a time."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.work = program.workspace()
        self.arrays = program.arrays()
        self._state = np.zeros((2, program.lanes // 64), np.uint64)
        self._skipped = np.zeros(program.lanes, np.int64)

    @classmethod
    def compile(cls, code: Code, decoder: Decoder) -> "Kernel":
        return cls(_build(code, decoder))

    def run(self, batch: Batch, *, finish: bool = True) -> tuple[Array, Array]:
        """Each pattern's packed result, and the indices of the slow ones left `UNDECIDED` without `finish`."""
        queue, results = np.empty(len(batch.last), np.int32), np.full(len(batch.last), UNDECIDED)
        patterns = (batch.prefixes, batch.owner, batch.last)
        scratch = (queue, results, self._state, self._skipped)
        left = decode_passes(self.arrays, self.work, self.program.code.n, *patterns, *scratch, finish)
        return results, queue[:left]

    def decode(self, patterns: Sequence[Bits]) -> list[Decoding]:
        """Decode valid patterns of any weights, in order."""
        by_weight: dict[int, list[int]] = {}
        for index, bits in enumerate(patterns):
            by_weight.setdefault(len(bits), []).append(index)
        # Without errors, every decoder here stops after one iteration.
        results = np.full(len(patterns), 1 << ITERATION_SHIFT | 1 << STAGE_SHIFT)
        for weight, indices in by_weight.items():
            if weight:
                results[indices] = self.run(Batch.of(np.array([patterns[index] for index in indices])))[0]
        return list(map(unpack, patterns, results.tolist()))
