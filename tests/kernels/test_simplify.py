"""Smaller circuits for long runs."""

import re

import numpy as np
import pytest
from helpers import random_faid, random_patterns

from verifier import load_decoder
from verifier.kernels import kernel
from verifier.kernels.kernel import Kernel
from verifier.kernels.tracing import simplify
from verifier.kernels.tracing.network import Network
from verifier.support.errors import InternalError


def gates(source):
    """A negation mostly becomes part of the next instruction."""
    return len(re.findall(r"= (and|or|xor) .*%\w+$", source, re.MULTILINE))


@pytest.mark.parametrize("seed", [None, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3))])
def test_a_long_run_goes_on_with_other_code_and_the_same_results(tanner, monkeypatch, seed):
    monkeypatch.setattr(simplify, "_PASSES", 1)
    monkeypatch.setattr(kernel, "vector_bytes", lambda: 32)
    monkeypatch.setattr(kernel, "_LONG_RUN", 3000)
    compiled = Kernel.compile(tanner, load_decoder("faid") if seed is None else random_faid(seed))
    patterns = random_patterns(0, 155, 2000, 14)
    before, calls = compiled.decode(patterns), compiled.tables.calls.copy()
    assert compiled.decode(patterns) == compiled.decode(patterns) == before
    assert not np.array_equal(calls, compiled.tables.calls)


def test_a_circuit_shrinks_and_a_wrong_one_is_caught(tanner, monkeypatch):
    sources = Kernel.compile(tanner, load_decoder("faid")).program._sources.values()
    source = max((each for each in sources if simplify._parsed(each).network.inputs), key=gates)
    monkeypatch.setattr(simplify, "_PASSES", 1)
    assert gates(simplify.simplified(source)) < gates(source)
    monkeypatch.setattr(Network, "shrink", lambda self, passes: self.outputs.reverse())
    with pytest.raises(InternalError, match="differs from the one that was traced"):
        simplify.simplified(source)
