"""Seeded patterns on which decoders are likely to differ."""

import random

import numpy as np

from verifier.graph.code import Code
from verifier.kernels.batch import BatchDecoder
from verifier.support.types import Bits

_RUNGS, _A_RUNG = 12, 8
_MOST_CLUSTERED = 24


def scattered(code: Code, weight: int, rng: random.Random) -> Bits:
    return tuple(sorted(code.transmitted[rng.sample(range(code.sent), min(weight, code.sent))].tolist()))


def clustered(code: Code, weight: int, rng: random.Random) -> Bits:
    """Errors that share checks and close cycles, as those in a trapping set do."""
    bits = set(scattered(code, 1, rng))
    for _ in range(weight - 1):
        odd = {check for check, degree in code.check_degrees(bits).items() if degree % 2}
        near = [bit for check in sorted(odd) for bit in code.rows[check] if bit not in bits]
        if not near:
            break
        # A bit is listed once for each unsatisfied check that it would hide.
        bits.add(max(rng.sample(near, len(near)), key=lambda bit: len(odd.intersection(code.columns[bit]))))
    return tuple(sorted(bit for bit in bits if not code.is_punctured[bit]))


def breaking_weight(kernel: BatchDecoder, rng: random.Random) -> int:
    """About the weight from which most random patterns fail."""
    code = kernel.code
    for weight in np.unique(np.geomspace(1, max(code.sent // 2, 1), 2 * _RUNGS).round()).astype(int).tolist():
        decodings = kernel.decode([scattered(code, weight, rng) for _ in range(_A_RUNG)])
        if sum(decoding.outcome != "corrected" for decoding in decodings) > _A_RUNG * 3 // 4:
            break
    return int(weight)


def telling_patterns(kernel: BatchDecoder, count: int, seed: int) -> list[Bits]:
    """Lightest first: a third clustered, a third up to the weight that breaks the decoder, a third just below it."""
    code, rng = kernel.code, random.Random(seed)
    most = breaking_weight(kernel, rng)
    makers = (
        lambda: clustered(code, rng.randint(2, min(max(most, 2), _MOST_CLUSTERED)), rng),
        lambda: scattered(code, rng.randint(1, most), rng),
        lambda: scattered(code, rng.randint(most // 2 + 1, most), rng),
    )
    return sorted((makers[index % 3]() for index in range(count)), key=len)
