"""Machine code in this process: each function is taken from the cache or compiled, and loaded once."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from verifier.compiling.cache import entry_name, load, store
from verifier.compiling.codegen import Processor, new_machine

_lock = threading.RLock()
_addresses: dict[str, int] = {}
_seconds: list[float] = []


class Compiled(NamedTuple):
    object_code: bytes
    # Whether another process can load it.
    stands_alone: bool = True


@contextmanager
def holding_compilers() -> Iterator[None]:
    """Keep other threads out of numba and LLVM: a process forked while one is inside would wait for ever."""
    with _lock:
        yield


def seconds_compiling() -> float:
    """What this process has spent so far on compiling and loading."""
    return sum(_seconds)


@cache
def processor() -> Processor:
    """This machine's, unless numba's settings name another."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        features = ""
        with suppress(RuntimeError):  # LLVM cannot list the features on some systems
            features = llvm.get_host_cpu_features().flatten()
    return Processor(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features)


@cache
def _engine() -> Any:
    """It holds the loaded code."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), new_machine(processor()))


def _read_compiler(folder: Path) -> str:
    paths = sorted({*folder.glob("*.py"), Path(__file__).with_name("codegen.py")})
    return entry_name("compiler", llvmlite.__version__, *(path.read_text(encoding="utf-8") for path in paths))


_compiler = cache(_read_compiler)


def address_of(kind: str, compiler: Path, inputs: list[str], compile_as: Callable[[str], Compiled]) -> int:
    """The address of a function's machine code, valid for the life of this process.

    Only its `inputs` and the source in the folder `compiler` may decide that code. `compile_as` gets its name.
    """
    name = entry_name(kind, _compiler(compiler), *processor(), *inputs)
    if name not in _addresses:
        start = time.perf_counter()
        if (code := load(name)) is None:
            code, stands_alone = compile_as(name)
            # A compiler is imported only when it is needed, and an upgrade may have changed it since it was hashed.
            if stands_alone and _read_compiler(compiler) == _compiler(compiler):
                store(name, code)
        with _lock:
            if name not in _addresses:  # another thread may have loaded it meanwhile
                _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
                _engine().finalize_object()
                _addresses[name] = _engine().get_function_address(name)
        _seconds.append(time.perf_counter() - start)
    return _addresses[name]
