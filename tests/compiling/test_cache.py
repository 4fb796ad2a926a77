"""Compiled code belongs to the source that runs, and a bad cache costs only time."""

import json
import os
import shutil
import subprocess
import sys
from collections import namedtuple
from enum import IntEnum
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

from verifier.compiling import cache as _cache
from verifier.compiling import jit as _jit
from verifier.compiling import machine_code
from verifier.compiling.fingerprint import fingerprint
from verifier.compiling.jit import helper, jit
from verifier.engine.cold_start import compiling_beside
from verifier.engine.execution import Execution
from verifier.engine.pool import process_context
from verifier.kernels.driver import loop as driver
from verifier.kernels.tracing import native
from verifier.kernels.tracing.numbers import constant
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.errors import InternalError

STEP = 1


@helper
def _stepped(value):
    return value + STEP


def _outer(value):
    return _stepped(value)


def _first(pair):
    return pair.a


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "ldpc-verifier"


def compiled(function, *args):
    """The result as in a fresh process, and whether its code came from the cache."""
    misses = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_jit, "compiling", lambda: misses.append(1))
        patch.setattr(machine_code, "_addresses", {})
        return jit(function)(*args), not misses


def test_a_constant_behind_a_helper_is_in_the_key(cache, monkeypatch):
    assert [compiled(_outer, 1), compiled(_outer, 1)] == [(2, False), (2, True)]
    monkeypatch.setitem(globals(), "STEP", 5)
    monkeypatch.setitem(globals(), "_stepped", helper(_stepped.function))
    assert compiled(_outer, 1) == (6, False)


def test_the_order_of_a_named_tuples_fields_is_in_the_key(cache):
    assert [compiled(_first, namedtuple("Pair", fields)(1, 2))[0] for fields in ("a b", "b a")] == [1, 2]


@pytest.mark.parametrize("change", ["sys.version", "numpy.__version__", "NUMBA_OPT"])
def test_the_tools_and_their_settings_are_in_the_key(cache, monkeypatch, change):
    compiled(_outer, 1)
    monkeypatch.setattr(change, "0.1") if "." in change else monkeypatch.setenv(change, "3")
    assert compiled(_outer, 1) == (2, False)


def test_a_global_that_no_key_covers_is_refused(monkeypatch):
    before = fingerprint(driver.decode_passes)
    monkeypatch.setattr(driver, "RECEIVED", 9)
    assert fingerprint(driver.decode_passes) != before
    monkeypatch.setattr(driver, "RECEIVED", np.zeros(3))
    with pytest.raises(TypeError, match="no cache key covers"):
        fingerprint(driver.decode_passes)


def storing(number):
    sweep = Sweep(32, "i8")
    sweep.store_number(sweep.place(np.zeros(1, int)), constant(sweep, number))
    return sweep.traced()


def test_a_sweep_for_another_processor_is_not_loaded(cache, monkeypatch):
    here = machine_code.processor()
    for features in (here.features, ""):
        monkeypatch.setattr(machine_code, "processor", lambda features=features: here._replace(features=f"{features},"))
        native.compile_loop(storing(99))
    assert len(list(cache.iterdir())) == 2


def test_sweeps_that_differ_in_one_constant_are_two(cache):
    assert len({native.compile_loop(storing(value)) for value in (1, 2)}) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:-900] + bytes(300) + data[-600:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_entry_is_compiled_again(cache, damage):
    compiled(_outer, 1)
    (entry,) = cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert _cache.load(entry.name) is None
    assert [compiled(_outer, 1), compiled(_outer, 1)] == [(2, False), (2, True)]


def test_a_full_disk_costs_only_the_compilation(cache, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    assert [compiled(_outer, 1), compiled(_outer, 1)] == [(2, False), (2, False)]
    assert list(cache.iterdir()) == []


@pytest.mark.slow
def test_an_upgrade_over_a_used_cache_still_finds_the_failures(cache, monkeypatch):
    def failures():
        job = ["--code", "tanner155", "--decoder", "gallager-a", "--weight", "3", "--json"]
        # The copy in the working folder comes first on the path.
        ending = subprocess.run([sys.executable, "-B", "-m", "verifier", *job], capture_output=True, env=os.environ)
        return json.loads(ending.stdout)["weights"][2]["failing_patterns"]

    for folder in ("verifier", "codes"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    assert failures() == 155
    shutil.copytree(_cache.cache_folder(), cache, ignore=shutil.ignore_patterns("*.tmp"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache.parent))
    before, layout = set(cache.iterdir()), Path("verifier/kernels/layout.py")
    layout.write_text(layout.read_text().replace("RECEIVED = range(6)", "SPARE, RECEIVED = range(7)"))
    assert failures() == 155
    assert set(cache.iterdir()) > before


def test_numba_and_the_compilers_source_are_in_the_key(cache, monkeypatch):
    compiled(_outer, 1)
    monkeypatch.setattr(_jit, "_numba_version", lambda: "another")
    assert compiled(_outer, 1) == (2, False)
    for name in ("_compiler", "_read_compiler"):
        monkeypatch.setattr(machine_code, name, lambda folder: "another")
    assert [compiled(_outer, 1), compiled(_outer, 1)] == [(2, False), (2, True)]
    with pytest.raises(TypeError, match="no cache key covers"):
        fingerprint(IntEnum("Level", "LOW HIGH"))


def test_nothing_is_stored_once_the_compiler_has_changed_under_the_process(cache, monkeypatch):
    monkeypatch.setattr(machine_code, "_read_compiler", lambda folder: "upgraded")
    assert [compiled(_outer, 1), compiled(_outer, 1)] == [(2, False), (2, False)]


def _stepping(step):
    return len(range(0, 6, step))


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_code_that_can_raise_is_not_stored_and_its_exception_is_no_result(cache):
    assert [compiled(_stepping, 2), compiled(_stepping, 3)] == [(3, False), (2, False)]
    with pytest.raises(InternalError, match="raised an exception"):
        compiled(_stepping, 0)


def _light(table, row, numbers):
    table[0] = row[1]
    table[1][1:3] = len(row[2:99]) + len(table[1:]) + table[2, 3]
    row[:] = table[1:][1][0]
    return int(numbers[0] * 4) + int(numbers[1] >> np.uint64(60)) * numbers[2] - numbers[3]


def test_spans_and_numbers_act_as_in_python(cache):
    plain, light = ((np.arange(12).reshape(3, 4), np.arange(50, 55, dtype=np.uint8)) for _ in range(2))
    numbers = (2.25, np.uint64(15 << 60), True, np.int32(-3))
    assert jit(_light)(*light, numbers) == _light(*plain, numbers) == 27
    assert [each.tolist() for each in light] == [each.tolist() for each in plain]
    with pytest.raises(TypeError, match="contiguous"):
        jit(_light)(light[0].T, light[1], numbers)


@pytest.mark.skipif(process_context(None).get_start_method() != "fork", reason="only a fork helps")
def test_a_fork_shares_the_compiling_only_if_there_is_any(cache):
    def task():
        Path(f"ran-{os.getpid()}").touch()
        compiled(_first, namedtuple("Pair", "a b")(1, 2))
        raise RuntimeError("the parent would meet this too")

    for _ in range(2):
        with compiling_beside(task, Execution(workers=2)):
            compiled(_outer, 1)
    (ran,) = Path().glob("ran-*")
    assert (ran.name != f"ran-{os.getpid()}", len(list(cache.iterdir()))) == (True, 2)


def test_the_constants_of_python_3_14_are_in_a_kernels_key():
    def with_constant(constant):
        def kernel():
            pass

        kernel.__code__ = kernel.__code__.replace(co_consts=(None, constant))
        return fingerprint(kernel)

    constants = [slice(None), slice(1, None), slice(None, 1), frozenset({1}), frozenset({1, 2}), (slice(None), 0)]
    assert len(set(map(with_constant, constants))) == len(constants)
