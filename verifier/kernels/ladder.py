"""Seeded patterns that end in every way, for the checks of a kernel."""

import numpy as np

from verifier.graph.code import Code
from verifier.graph.codewords import bits_of, some_in_hex
from verifier.support.types import Bits

RUNGS = 64


def rising_patterns(code: Code) -> list[Bits]:
    """From one error to half the bits."""
    rng = np.random.default_rng(0)
    weights = np.geomspace(1, max(code.sent // 2, 1), RUNGS).round().astype(int).tolist()
    return [tuple(np.sort(rng.choice(code.transmitted, weight, replace=False)).tolist()) for weight in weights]


def misleading_patterns(code: Code) -> list[Bits]:
    """A codeword, and the same less one bit. A decoder ends on that codeword, and so must be judged wrong."""
    codeword = code.solution.codeword
    if codeword and code.judged and not code.is_judged[list(codeword)].any():
        codeword = bits_of(some_in_hex(code, 1)[0])
    errors = tuple(sorted(set(codeword or ()) - {*code.punctured, *code.shortened}))
    return [errors, errors[1:] or errors] if errors else []
