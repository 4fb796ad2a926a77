"""Compiling, with and without the shortcuts through numba's private parts."""

import os
import re
import subprocess
import sys
import threading

import pytest
from helpers import ROOT, process
from numba.core.compiler_lock import global_compiler_lock

from verifier.kernels.tracing.native import compilers_idle


def test_without_the_compiler_the_cause_is_named():
    ending = process("--code", "tanner155", "--weight", 1, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    assert (ending.returncode, "NUMBA_DISABLE_JIT is set" in ending.stderr) == (2, True)


ON_ANOTHER_NUMBA = """
import sys, numba
numba.version_info = numba.version_info._replace(short=(9, 9))
import verifier
for method in ("orbits", "blocks"):
    print(verifier.verify("tanner155", decoder="gallager-a", weight=3, method=method, workers=1).failing_patterns)
print(len(verifier.find_sets("tanner155", trapping=(5, 3), workers=1)))
print("verifier.compiling.shortcuts" in sys.modules)
"""


@pytest.mark.slow
def test_an_untested_numba_gets_no_shortcuts():
    ending = subprocess.run([sys.executable, "-c", ON_ANOTHER_NUMBA], capture_output=True, text=True)
    assert ending.stdout.split() == ["155", "155", "155", "False"], ending.stderr
    assert "is untested" in ending.stderr


def test_no_other_file_uses_the_private_parts_of_numba():
    documented = {"cgutils", "event"}
    for path in ROOT.glob("verifier/**/*.py"):
        used = re.findall(r"from numba\.(?:core|np)(?:\.| import )(\w+)", path.read_text(encoding="utf-8"))
        assert path.name == "shortcuts.py" or documented.issuperset(used), path


def test_no_fork_starts_while_numba_compiles():
    inside, go_on, idle = threading.Event(), threading.Event(), threading.Event()

    def compile_something():
        with global_compiler_lock:
            inside.set()
            go_on.wait(30)

    def fork():
        with compilers_idle():
            idle.set()

    threading.Thread(target=compile_something).start()
    inside.wait(30)
    threading.Thread(target=fork).start()
    too_early = idle.wait(0.1)
    go_on.set()
    assert not too_early and idle.wait(30)
