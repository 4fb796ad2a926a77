"""Workers, and the process that starts them."""

import subprocess
import sys
from pathlib import Path

import pytest

import verifier
from verifier.engine import cluster


def script(text):
    Path("script.py").write_text(text)
    return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
@pytest.mark.slow
def test_a_script_without_a_main_guard_is_told_so(method):
    ending = script(f"import verifier\nverifier.verify('tanner155', weight=3, start_method='{method}', out='run')\n")
    assert ending.returncode == 1 and ending.stderr.count("Traceback") == 1
    assert 'if __name__ == "__main__":' in ending.stderr.splitlines()[-1]


def test_the_callers_process_is_left_as_it_was():
    ending = script("""
import logging, os, random, signal, sys, warnings
import multiprocess, numpy, tqdm
import verifier

def state():
    signals = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    loggers = [(logger.level, list(logger.handlers)) for logger in map(logging.getLogger, ("", "verifier"))]
    seeds = (random.getstate(), numpy.random.get_state()[1].tolist())
    start = multiprocess.get_start_method(allow_none=True)
    return signals, loggers, seeds, start, tqdm.tqdm.monitor_interval, sys.get_int_max_str_digits(), os.getcwd()

before = state()
sys.stderr.isatty = lambda: True
verifier.verify("tanner155", decoder="gallager-a", weight=5, out="run", progress=True)
assert state() == before and None not in sys.modules.values()
import igraph
from matplotlib.figure import Figure
igraph.plot(igraph.Graph.Ring(4), target=Figure().subplots())
""")
    assert ending.returncode == 0, ending.stderr


def test_a_worker_of_another_release_is_refused():
    with pytest.raises(verifier.RunError, match="a worker runs"):
        cluster._call("name", "0.0.1", b"", [1])
