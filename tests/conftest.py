import gc
import json
import logging
import os
import signal
from contextlib import contextmanager
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from verifier import load_code
from verifier.cli.main import exit_code
from verifier.engine.coordinator import Coordinator

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # compiling makes many objects, and each full collection walks them all


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Circuits for random tables stay out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        base = tmp_path_factory.getbasetemp()
        shared_by_all_processes = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        patch.setenv("XDG_CACHE_HOME", str(shared_by_all_processes / "cache"))
        yield


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def tanner():
    return load_code("tanner155")


class Ending(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, caplog):
    """Runs a command in this process. Notes are added to what it wrote on standard error."""

    def run(*args):
        caplog.clear()
        before = signal.getsignal(signal.SIGINT)
        with caplog.at_level(logging.WARNING, "verifier"):
            code = exit_code([str(word) for arg in args for word in (arg.split() if isinstance(arg, str) else [arg])])
        assert signal.getsignal(signal.SIGINT) == before
        out, err = capsys.readouterr()
        return Ending(code, out, err + "".join(f"note: {message}\n" for message in caplog.messages))

    return run


@pytest.fixture
def stop_after():
    """Within it, a run reaches its time limit after so many units."""

    @contextmanager
    def patched(units):
        accept = Coordinator._accept

        def counting(self, *args):
            accept(self, *args)
            if self.report.units >= units:
                self.execution.stop.limit = 0

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Coordinator, "_accept", counting)
            yield

    return patched
