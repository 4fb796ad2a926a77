"""Nothing outlives a run, and no command is deaf to a signal or to its time limit."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from helpers import VERIFY

import verifier

PLUGINS = """
import ctypes, multiprocessing, os, time
from concurrent.futures import ProcessPoolExecutor

def _mark():
    with open("pids", "a") as file:
        print(os.getpid(), file=file)

def pooled(h):
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), initializer=_mark)
    pool.submit(int).result()
    return lambda received: pool.submit(received.copy).result()

def stuck(h):
    def decode(received):
        _mark()
        ctypes.PyDLL(None).sleep(600)  # which keeps the GIL
    return decode

def crashing(h):
    def decode(received):
        _mark()
        if not os.fork():
            _mark()
            time.sleep(600)
        os.abort()
    return decode
"""
COMMANDS = {
    "run": "--code tanner155 --weight 1",
    "fer": "fer --code tanner155 --p 0.01",
    "check": "check claims.toml",
    "decode": "decode --code tanner155 --patterns patterns.txt",
    "compare": "compare --code tanner155 --decoder faid",
    "code info": "code info tanner155",
}
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="signals and process groups are POSIX's")


@pytest.fixture(autouse=True)
def _files(_scratch_folder):
    Path("mine.py").write_text(PLUGINS)
    Path("patterns.txt").write_text("1 2\n")
    Path("claims.toml").write_text('[[claims]]\ncode = "tanner155"\nplugin = "stuck"\nweight = 1\nguaranteed = true\n')


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def marked():
    return list(map(int, Path("pids").read_text().split())) if Path("pids").exists() else []


def none_is_left():
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return bool(marked()) and not any(map(alive, marked()))


def test_the_processes_of_a_plug_in_end_with_the_run():
    report = verifier.verify("tanner155", decoder=verifier.load_plugin("mine.py:pooled"), weight=1, workers=1)
    assert report.failing_patterns == 155
    eventually(none_is_left)


def test_a_plug_in_that_forks_and_crashes_is_an_error(cli):
    ending = cli(f"{COMMANDS['run']} --plugin mine.py:crashing")
    assert (ending.code, "it crashed (Aborted" in ending.err) == (2, True)
    eventually(none_is_left)


@pytest.mark.parametrize("command", ["run", "fer", "check"])
@pytest.mark.slow
def test_a_time_limit_ends_a_plug_in_that_hangs(cli, command):
    ending = cli(f"{COMMANDS[command]} --plugin mine.py:stuck --time-limit 2")
    assert "time limit" in ending.out
    eventually(lambda: not psutil.Process().children() or not marked() or none_is_left())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name"), [*zip(COMMANDS, ["SIGINT", "SIGTERM"] * 3, strict=True), ("fer", "SIGINT"), ("run", "SIGKILL")]
)
def test_a_signal_ends_a_plug_in_that_hangs(command, name):
    words, number = [*VERIFY, *COMMANDS[command].split(), "--plugin", "mine.py:stuck"], getattr(signal, name)
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as running:
        eventually(marked)
        running.send_signal(number)
        _, err = running.communicate(timeout=15)  # which also waits for all that hold its pipes
    assert (running.returncode, "Traceback" in err) == (-number if name == "SIGKILL" else 128 + number, False)
    eventually(none_is_left)


@pytest.mark.slow
def test_a_signal_is_heard_inside_a_call_that_never_returns():
    script = """
import ctypes, pathlib, signal
from verifier.cli import main

def stuck(_):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])  # as a kernel would, the call goes on
    pathlib.Path("pids").write_text("1")
    ctypes.CDLL(None).sleep(600)

main.exit_code = stuck
main.main()
"""
    with subprocess.Popen([sys.executable, "-c", script]) as running:
        eventually(marked)
        running.terminate()
        assert running.wait(timeout=15) == 143
