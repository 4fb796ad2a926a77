"""Machine code for traced sweeps, from numba's LLVM, cached on disk."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
from numba.core.compiler_lock import global_compiler_lock

from verifier._cache import entry_name, load, store

_OPTIMISATION = 2
_lock = threading.RLock()
_addresses: dict[str, int] = {}


@contextmanager
def compilers_idle() -> Iterator[None]:
    """Keep other threads out of both compilers: a process forked while one is inside would wait for ever."""
    with global_compiler_lock, _lock:
        yield


@cache
def _target() -> tuple[Any, Any, str]:
    """The code generator for this CPU, the engine that holds loaded code, and a label for the cache."""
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
    machines = [target.create_target_machine(cpu=cpu, features=features, opt=_OPTIMISATION, jit=True) for _ in range(2)]
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machines[1])
    return machines[0], engine, f"{llvmlite.__version__} {triple} {cpu} {features} {_OPTIMISATION}"


def vector_bytes() -> int:
    """The width to trace for. Any width gives the same results on any processor; this one fills its registers."""
    return 64 if "+avx512bw" in _target()[2] else 32


def _object_code(name: str, source: str, machine: Any) -> bytes:
    if (stored := load(name)) is not None:
        return stored
    module = llvm.parse_assembly(source.replace("@sweep", f"@{name}"))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    code = bytes(machine.emit_object(module))
    store(name, code)
    return code


def compile_sweep(source: str) -> int:
    """The address of the machine code for `source`, valid for the life of this process."""
    with _lock:
        machine, engine, label = _target()
        name = entry_name("sweep", label, source)
        if name not in _addresses:
            engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code(name, source, machine)))
            engine.finalize_object()
            _addresses[name] = engine.get_function_address(name)
        return _addresses[name]
