"""How a decoding ended, packed into one integer: iterations << 10 | stage << 2 | outcome.

A plug-in that does not tell its iterations has stage 0.
"""

from dataclasses import dataclass

import numpy as np

from verifier.decoders.model import OUTCOMES, UNTOLD, Decoding
from verifier.support.errors import InternalError
from verifier.support.types import Array, Bits

CORRECTED, MISCORRECTED, UNCONVERGED, OPEN = range(len(OUTCOMES))
STAGE_SHIFT, ITERATION_SHIFT = 2, 10
OUTCOME_MASK, STAGE_MASK = (1 << STAGE_SHIFT) - 1, (1 << ITERATION_SHIFT - STAGE_SHIFT) - 1
UNDECIDED = -1


@dataclass(frozen=True)
class Results:
    """The fields of an array of packed results."""

    packed: Array

    @property
    def outcomes(self) -> Array:
        return np.asarray(self.packed & OUTCOME_MASK)

    @property
    def stages(self) -> Array:
        return np.asarray(self.packed >> STAGE_SHIFT & STAGE_MASK)

    @property
    def iterations(self) -> Array:
        return np.asarray(self.packed >> ITERATION_SHIFT)

    @property
    def corrected(self) -> Array:
        return np.asarray(self.outcomes == CORRECTED)

    @property
    def failed(self) -> Array:
        return np.asarray((self.outcomes == MISCORRECTED) | (self.outcomes == UNCONVERGED))

    @property
    def open(self) -> Array:
        return np.asarray((self.packed != UNDECIDED) & (self.outcomes == OPEN))


def unpack(bits: Bits, result: int) -> Decoding:
    if result < 0:
        raise InternalError("the kernel and the reference decoder disagree: the kernel left a pattern undecided")
    outcome, stage = OUTCOMES[result & OUTCOME_MASK], result >> STAGE_SHIFT & STAGE_MASK
    return Decoding(bits, outcome, stage, result >> ITERATION_SHIFT) if stage else Decoding(bits, outcome, 1, UNTOLD)
