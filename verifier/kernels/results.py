"""How a decoding ended, packed into one integer: iterations << 10 | stage << 2 | outcome."""

from dataclasses import dataclass

import numpy as np

from verifier.decoders.model import OUTCOMES, Decoding
from verifier.support.errors import InternalError
from verifier.support.types import Array, Bits

CORRECTED, MISCORRECTED, UNCONVERGED = range(3)
STAGE_SHIFT, ITERATION_SHIFT = 2, 10
OUTCOME_MASK, STAGE_MASK = (1 << STAGE_SHIFT) - 1, (1 << ITERATION_SHIFT - STAGE_SHIFT) - 1
UNDECIDED = -1
# Without errors, and with all bits transmitted, every decoder here stops after one iteration.
NO_ERRORS = 1 << ITERATION_SHIFT | 1 << STAGE_SHIFT | CORRECTED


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
        return np.asarray((self.packed != UNDECIDED) & ~self.corrected)


def unpack(bits: Bits, result: int) -> Decoding:
    if result & OUTCOME_MASK >= len(OUTCOMES):
        raise InternalError("the kernel and the reference decoder disagree: the kernel left a pattern undecided")
    return Decoding(
        bits, OUTCOMES[result & OUTCOME_MASK], result >> STAGE_SHIFT & STAGE_MASK, result >> ITERATION_SHIFT
    )
