"""Machine code for traced sweeps, from numba's LLVM, cached on disk."""

import hashlib
import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba

from verifier._errors import InputError
from verifier._files import write_atomically

_lock = threading.Lock()
_addresses: dict[str, int] = {}


def cache_folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "ldpc-verifier"
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base) / "ldpc-verifier"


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
    machines = [target.create_target_machine(cpu=cpu, features=features, opt=2, jit=True) for _ in range(2)]
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machines[1])
    return machines[0], engine, f"{llvmlite.__version__} {triple} {cpu} {features}"


def _seal(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _object_code(name: str, source: str, machine: Any) -> bytes:
    # The cache is a convenience: a missing, damaged or unwritable one only costs the time to compile.
    with suppress(OSError, RuntimeError):
        stored = (cache_folder() / name).read_bytes()
        if stored[:32] == _seal(name, stored[32:]):
            return stored[32:]
    module = llvm.parse_assembly(source.replace("@sweep", f"@{name}"))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    code = bytes(machine.emit_object(module))
    with suppress(InputError, OSError, RuntimeError):
        write_atomically(cache_folder() / name, _seal(name, code) + code)
    return code


def compile_sweep(source: str) -> int:
    """The address of the machine code for `source`, valid for the life of this process."""
    with _lock:
        machine, engine, label = _target()
        name = "sweep_" + hashlib.sha256((label + source).encode()).hexdigest()[:40]
        if name not in _addresses:
            engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code(name, source, machine)))
            engine.finalize_object()
            _addresses[name] = engine.get_function_address(name)
        return _addresses[name]
