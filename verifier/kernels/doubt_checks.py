"""A check that a kernel on every codeword doubts an iteration in which the real decoder may stop on a wrong codeword.

Few patterns meet that case, and only on a code with light codewords. So the check plants the decisions itself.
"""

from typing import NamedTuple

import numpy as np

from verifier.graph.code import Code
from verifier.graph.codewords import seeded_codewords, seeded_numbers
from verifier.kernels.batch import Batch, BatchDecoder
from verifier.kernels.layout import RECEIVED, UNSATISFIED
from verifier.kernels.program import Program
from verifier.kernels.results import Results
from verifier.support.errors import InternalError
from verifier.support.types import Array

# So many cases fill a byte of each plane, and are repeated over its lanes.
_CASES = 8


class _Planted(NamedTuple):
    """A row for each case: a codeword, the bits that may be wrong, and those of them that may also be right."""

    codewords: Array
    wrong: Array
    unsure: Array


def _planted(code: Code) -> _Planted:
    rng, in_graph = np.random.default_rng(0), np.flatnonzero(code.column_weights)
    codewords = seeded_codewords(code).words(seeded_numbers(_CASES)).astype(bool)
    codewords[::2] = False
    wrong, unsure = codewords.copy(), np.zeros_like(codewords)
    for case in range(2, _CASES):  # with one more bit, which is surely wrong in the last two cases
        bit = rng.choice(in_graph)
        wrong[case, bit], unsure[case, bit] = True, case < _CASES - 2
    return _Planted(codewords, wrong, unsure)


def _plainly(code: Code, wrong: Array, unsure: Array) -> tuple[bool, bool]:
    """Whether the real decoder may stop on such decisions, and whether it surely does."""
    has_unsure = np.bincount(code.edge_check, unsure[code.edge_bit], code.m) > 0
    may_stop = not (code.syndrome(wrong) & ~has_unsure).any()
    return may_stop, may_stop and not has_unsure.any()


def check_doubts(kernel: BatchDecoder, program: Program, work: Array) -> None:
    code, planted = program.code, _planted(program.code)

    def plane_bytes(offsets: Array) -> Array:
        return program.planes(work, offsets).view(np.uint8).reshape(len(offsets), -1)

    answers = np.arange(RECEIVED) * program.plane_bytes
    for offsets in (answers, program.received, program.syndrome):
        plane_bytes(offsets)[:] = 0
    plane_bytes(program.active)[:] = 0xFF
    for offsets, rows in ((program.flipped, planted.wrong), (program.undecided, planted.unsure)):
        plane_bytes(offsets)[:] = np.packbits(rows, axis=0, bitorder="little").T
    program.run_once(program.sweeps.stop_test, work)
    goes_on = plane_bytes(answers)[UNSATISFIED, 0] >> np.arange(_CASES) & 1
    for offsets in (program.flipped, program.undecided):
        plane_bytes(offsets)[:] = 0
    # The suspects stay in the workspace, so the next batch must leave their lanes open.
    with kernel.cut_off(1):
        is_open = Results(kernel.run(Batch.of(np.full((_CASES, 1), code.n)))[0]).open
    for case, (codeword, wrong, unsure) in enumerate(zip(*planted, strict=True)):
        may_stop, surely_stops = _plainly(code, wrong, unsure)
        if not surely_stops and not goes_on[case]:
            raise InternalError("the kernel ends a decoding that may go on for some codeword")
        if may_stop and not surely_stops and (codeword & code.is_judged).any() and not is_open[case]:
            raise InternalError("the kernel overlooks that the decoder may have stopped on a wrong codeword")
