import gc
import json
import logging
import signal
from contextlib import chdir, contextmanager
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from verifier import load_code
from verifier.blocks import audit
from verifier.blocks.bound import BOUNDS
from verifier.cli.main import exit_code
from verifier.compiling.jit import _Jitted
from verifier.engine import premises, probes
from verifier.engine.coordinator import Coordinator
from verifier.engine.pool import Inline, Pool
from verifier.graph import symmetry
from verifier.kernels import kernel
from verifier.kernels.families import KERNELS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # compiling makes many objects, and each full collection walks them all


@pytest.fixture(scope="session", autouse=True)
def _private_cache(pytestconfig):
    """Compiled code is kept for the next run of the tests, but stays out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(pytestconfig.cache.mkdir("compiled")))
        yield


@pytest.fixture(scope="session", autouse=True)
def _all_compiled_code_can_be_cached():
    compile_as = _Jitted._compile

    def checked(self, *args):
        compiled = compile_as(self, *args)
        if self.function.__module__.startswith("verifier."):
            assert compiled.stands_alone, f"{self.function.__name__} can raise, so every run would compile it"
        return compiled

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_Jitted, "_compile", checked)
        yield


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path):
    with chdir(tmp_path):
        yield


def shared(function, key):
    """The same function, but it works each result out once. A key of None asks for a fresh result."""
    known = {}

    def once(*args, **options):
        if (name := key(*args, **options)) is None:
            return function(*args, **options)
        if name not in known:
            known[name] = function(*args, **options)
        return known[name]

    return once


def _of_a_program(code, *others):
    return code.sha256, *others


def _of_intervals(code, circuits, ending):
    return code.sha256, circuits.arithmetic, circuits.tie, circuits.keeps_rest, ending


def _of_a_decoding(code, decoder, bits, codeword=(), cutoff=None, observe=None):
    return None if decoder.OPAQUE or observe else (code.sha256, decoder, tuple(bits), tuple(codeword), cutoff)


PROGRAMS = [
    (table, family, shared(build, _of_a_program))
    for table in (KERNELS, BOUNDS)
    for family, build in table.items()
    if build
]
DECODED = shared(probes.reference_decode, _of_a_decoding)
FUNCTIONS = [
    (probes, "reference_decode", DECODED),
    (audit, "reference_decode", DECODED),
    (audit, "reference_bound", shared(audit.reference_bound, _of_a_program)),
    (probes, "check_datapath", shared(probes.check_datapath, _of_a_program)),
    (premises, "_first_iterations", shared(premises._first_iterations, _of_a_program)),
    (kernel, "circuit_program", shared(kernel.circuit_program, _of_intervals)),
    (symmetry, "automorphisms", shared(symmetry.automorphisms, lambda *args, by_balls: repr(args))),
]


@pytest.fixture(autouse=True)
def _shared_work(request):
    """Tests share traced decoders and the plain decoders' results in the checks, unless they patch the source."""
    with pytest.MonkeyPatch.context() as patch:
        if "monkeypatch" not in request.fixturenames:
            for table, family, build in PROGRAMS:
                patch.setitem(table, family, build)
            for module, name, function in FUNCTIONS:
                patch.setattr(module, name, function)
        yield


@pytest.fixture(autouse=True)
def _in_this_process(request):
    """A job runs here, unless it names several workers or a start method, or its test is about processes."""

    def pool(function, size, start_method):
        return Inline(function) if size == 1 and start_method is None else Pool(function, size, start_method)

    with pytest.MonkeyPatch.context() as patch:
        if not any(map(request.node.get_closest_marker, ("slow", "processes"))):
            patch.setattr("verifier.engine.pool.usable_cores", lambda: 1)
            patch.setattr("verifier.engine.workers.Pool", pool)
        yield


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
