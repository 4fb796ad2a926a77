"""Machine code for traced sweeps, from numba's LLVM, cached on disk."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numba
from numba.core import event

from verifier.compiling.cache import entry_name, load, store
from verifier.kernels.tracing.simplify import simplified
from verifier.kernels.tracing.ternary import with_ternary_logic

_OPTIMISATION = 2
_REWRITERS = ("body.py", "ternary.py", "simplify.py", "network.py")
_lock = threading.RLock()
_addresses: dict[str, int] = {}


class _WhileNumbaCompiles(event.Listener):  # type: ignore[misc]
    """Holds the lock for as long as numba holds its own."""

    def on_start(self, _event: object) -> None:
        _lock.acquire()

    def on_end(self, _event: object) -> None:
        with suppress(RuntimeError):  # another thread was compiling when this module was imported
            _lock.release()


event.register("numba:compiler_lock", _WhileNumbaCompiles())


@contextmanager
def compilers_idle() -> Iterator[None]:
    """Keep other threads out of both compilers: a process forked while one is inside would wait for ever."""
    with _lock:
        yield


class _Target(NamedTuple):
    # The code generator for this processor, and the engine that holds loaded code.
    machine: Any
    engine: Any
    # All that decides the code beside its source, for the cache.
    label: str


@cache
def _target() -> _Target:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    if features is None:
        features = ""
        with suppress(RuntimeError):  # LLVM cannot list the features on some systems
            features = llvm.get_host_cpu_features().flatten()
    triple = llvm.get_process_triple()
    target = llvm.Target.from_triple(triple)
    new_machine = partial(target.create_target_machine, cpu=cpu, features=features, opt=_OPTIMISATION, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), new_machine())  # which takes that machine over
    rewriting = entry_name(
        "rewriting", *(Path(__file__).with_name(name).read_text(encoding="utf-8") for name in _REWRITERS)
    )
    return _Target(
        new_machine(), engine, f"{llvmlite.__version__} {triple} {cpu} {features} {_OPTIMISATION} {rewriting}"
    )


def vector_bytes() -> int:
    """The width to trace for. Any width gives the same results on any processor; this one fills its registers."""
    return 64 if "+avx512bw" in _target().label else 32


def _object_code(name: str, source: str, machine: Any, simplify: bool) -> bytes:
    if (stored := load(name)) is not None:
        return stored
    if simplify:
        source = simplified(source)
    if "+avx512vl" in _target().label:
        source = with_ternary_logic(source)
    module = llvm.parse_assembly(source.replace("@sweep", f"@{name}"))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    code = bytes(machine.emit_object(module))
    store(name, code)
    return code


def compile_sweep(source: str, *, simplify: bool = False) -> int:
    """The address of the machine code for `source`, valid for the life of this process.

    To `simplify` its Boolean circuits can take a second, unless the result is in the cache.
    """
    with _lock:
        machine, engine, label = _target()
        name = entry_name("simplified" if simplify else "sweep", label, source)
        if name not in _addresses:
            engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code(name, source, machine, simplify)))
            engine.finalize_object()
            _addresses[name] = engine.get_function_address(name)
        return _addresses[name]
