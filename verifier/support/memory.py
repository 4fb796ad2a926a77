"""Sparing a process of our own the cost of fresh memory."""

import numpy as np

_LARGE_BLOCK = 30 << 20


def keep_freed_memory() -> None:
    """Freeing one large block makes glibc keep smaller ones, instead of mapping each temporary array afresh."""
    np.empty(_LARGE_BLOCK, np.uint8)
