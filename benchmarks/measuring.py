"""Timing `verify` as a whole process."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import verifier

# The settings that make numba, and with it the kernels, generate code for a processor without AVX-512.
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt"}


class Measure(NamedTuple):
    seconds: float
    # The peak resident memory of the parent and of its largest worker, in MB.
    parent: float
    worker: float
    document: Any

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s; peak memory {self.parent:.0f} MB in the parent, {self.worker:.0f} MB in a worker"


def measure(args: str, *, cold: bool = False, source: str | None = None, avx2: bool = False) -> Measure:
    """Run `verify` as a whole process, in an empty folder; with `source`, from the checkout there."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        environment = {**os.environ, **({"NUMBA_CACHE_DIR": folder} if cold else {})}
        environment |= {"PYTHONPATH": source} if source else {}
        environment |= _AVX2 if avx2 else {}
        command = [sys.executable, "-m", "verifier", *args.split(), "--json"]
        peaks, start = [0, 0], time.perf_counter()
        child = psutil.Popen(command, cwd=folder, env=environment, stdout=output, stderr=subprocess.DEVNULL)
        polls = 0
        while child.poll() is None:
            polls += 1
            try:
                if polls % 50 == 25:
                    for member in [child, *child.children()]:
                        peaks[member is not child] = max(peaks[member is not child], member.memory_info().rss)
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        output.seek(0)
        return Measure(seconds, peaks[0] / 1e6, peaks[1] / 1e6, json.load(output))


def median(args: str, runs: int = 5) -> Measure:
    measure(args)
    return statistics.median_low(sorted((measure(args) for _ in range(runs)), key=lambda each: each.seconds))


def in_turns(runs: list[Callable[[], Measure]], rounds: int) -> list[Measure]:
    """The median of each. They take turns, so that a change in the machine's speed meets all of them."""
    results = [[run() for run in runs] for _ in range(rounds)]
    return [sorted(column, key=lambda each: each.seconds)[rounds // 2] for column in zip(*results, strict=True)]


def path_under(matrices: Path | None, name: str) -> Path | None:
    path = next(matrices.resolve().rglob(name), None) if matrices else None
    if path is None:
        print(f"{name} is not under --matrices, so its job is left out")
    return path


def code_from(matrices: Path | None, name: str, **options: Any) -> verifier.Code | None:
    """A built-in code, or a file under `matrices`."""
    source = path_under(matrices, name) if "." in name else name
    return verifier.load_code(source, **options) if source else None
