"""SplitMix64, which gives compiled functions random numbers, and stirs bits for hashes."""

import numpy as np

from verifier.compiling.jit import helper, uncompiled

# What it adds to its state for each number.
STEP = np.uint64(0x9E3779B97F4A7C15)


@helper
def mix(word: np.uint64) -> np.uint64:
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


# The same on arrays, for Python.
mixed = uncompiled(mix)
