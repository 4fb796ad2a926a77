"""Compiling, with and without the shortcuts through numba's private parts."""

import os
import re
import subprocess
import sys
import threading

import pytest
from helpers import ROOT, process

from verifier.compiling import with_numba
from verifier.compiling.jit import jit
from verifier.compiling.machine_code import holding_compilers


def test_without_the_compiler_the_cause_is_named():
    ending = process("--code", "tanner155", "--weight", 1, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    assert (ending.returncode, "NUMBA_DISABLE_JIT is set" in ending.stderr) == (2, True)


ON_ANOTHER_NUMBA = """
import sys, numba
numba.version_info = numba.version_info._replace(short=(9, 9))
import verifier
print(verifier.verify("tanner155", decoder="gallager-a", weight=3, workers=1).failing_patterns)
print("verifier.compiling.shortcuts" in sys.modules)
"""


@pytest.mark.slow
def test_an_untested_numba_gets_no_shortcuts():
    environment = {**os.environ, "NUMBA_CACHE_DIR": "empty"}
    ending = subprocess.run([sys.executable, "-c", ON_ANOTHER_NUMBA], capture_output=True, text=True, env=environment)
    assert ending.stdout.split() == ["155", "False"], ending.stderr
    assert "is untested" in ending.stderr


def test_no_other_file_uses_the_private_parts_of_numba():
    documented = {"cgutils"}
    for path in ROOT.glob("verifier/**/*.py"):
        used = re.findall(r"from numba\.(?:core|np)(?:\.| import )(\w+)", path.read_text(encoding="utf-8"))
        assert path.name == "shortcuts.py" or documented.issuperset(used), path


def test_a_run_with_everything_compiled_imports_no_numba():
    job = ["--code", "tanner155", "--weight", "2"]
    assert process(*job).returncode == 0
    ending = process(*job, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert ending.returncode == 0 and " numpy\n" in ending.stderr and " numba\n" not in ending.stderr


def test_no_fork_starts_while_numba_compiles(monkeypatch):
    inside, go_on, idle = threading.Event(), threading.Event(), threading.Event()
    compile_entry = with_numba.compile_entry

    def slowly(*arguments):
        inside.set()
        go_on.wait(30)
        return compile_entry(*arguments)

    def fork():
        with holding_compilers():
            idle.set()

    monkeypatch.setenv("NUMBA_CACHE_DIR", "empty")
    monkeypatch.setattr(with_numba, "compile_entry", slowly)
    (compiler := threading.Thread(target=jit(lambda: 7))).start()
    inside.wait(30)
    threading.Thread(target=fork).start()
    too_early = idle.wait(0.1)
    go_on.set()
    compiler.join()
    assert not too_early and idle.wait(30)
