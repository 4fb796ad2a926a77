"""The ldpc package's BP+OSD as a plug-in. Run as a script, it writes the [[144,12,12]] code as hx.npy and hz.npy."""

from collections.abc import Callable
from typing import Any

import numpy as np


def make(h: Any) -> Callable[[Any], Any]:
    from ldpc import BpOsdDecoder

    settings = {"bp_method": "minimum_sum", "ms_scaling_factor": 0.625, "osd_method": "osd_cs", "osd_order": 7}
    decoder = BpOsdDecoder(h, error_rate=0.01, max_iter=100, **settings)

    def decode(received: Any) -> Any:
        decoded, iterations = received.copy(), np.zeros(len(received), int)
        for index, syndrome in enumerate((h @ received.T % 2).T.astype(np.uint8)):
            if syndrome.any():
                decoded[index] ^= decoder.decode(syndrome)
                iterations[index] = decoder.iter
        return decoded, iterations

    return decode


def bivariate_bicycle() -> tuple[Any, Any]:
    """The two matrices of Bravyi et al., arXiv:2308.07915, from x^3 + y + y^2 and y^3 + x + x^2."""
    x = np.kron(np.roll(np.eye(12, dtype=int), 1, axis=1), np.eye(6, dtype=int))
    y = np.kron(np.eye(12, dtype=int), np.roll(np.eye(6, dtype=int), 1, axis=1))
    a, b = x @ x @ x + y + y @ y, y @ y @ y + x + x @ x
    return np.hstack([a, b]), np.hstack([b.T, a.T])


if __name__ == "__main__":
    for name, matrix in zip(("hx", "hz"), bivariate_bicycle(), strict=True):
        np.save(name, matrix)
