"""Estimates of a run's time."""

import time

import numpy as np
import pytest

import verifier
from verifier.engine import timing
from verifier.kernels.kernel import Kernel
from verifier.runs import code_info


def test_estimates_stay_in_proportion_when_one_measurement_is_disturbed(tanner, monkeypatch):
    monkeypatch.setattr(timing, "_timed", lambda _, weight: (1e-6 * weight * (50 if weight == 5 else 1), weight))
    kernel = Kernel.compile(tanner, verifier.load_decoder("faid"))
    assert timing.seconds_a_pattern(kernel, range(1, 7)) == pytest.approx(np.arange(1, 7) * 1e-6)


def test_an_estimate_includes_the_start(monkeypatch):
    clock = iter(range(0, 10**6, 100))
    monkeypatch.setattr(code_info, "time", type("Clock", (), {"perf_counter": lambda: next(clock) + time.time()}))
    row = verifier.code_info("tanner155", decoder="faid", weight=1).weights[0]
    assert 150 < row.seconds < 250 < row.block_seconds < 350
