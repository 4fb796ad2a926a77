"""Machine code for traced loops: the passes, LLVM, and the cache on disk."""

import json
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
from numba.core import event

from verifier.compiling.cache import entry_name, load, store
from verifier.kernels.tracing.codegen import Processor, new_machine, object_code
from verifier.kernels.tracing.instructions import Loop
from verifier.support.child import Child, Crashed
from verifier.support.errors import RunError

# LLVM cannot be interrupted, and takes about a second for so many instructions. Larger loops get a process.
_MOST_IN_PROCESS = 8000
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


@cache
def processor() -> Processor:
    features = numba.config.CPU_FEATURES
    if features is None:
        features = ""
        with suppress(RuntimeError):  # LLVM cannot list the features on some systems
            features = llvm.get_host_cpu_features().flatten()
    return Processor(llvm.get_process_triple(), numba.config.CPU_NAME or llvm.get_host_cpu_name(), features)


@cache
def _engine() -> Any:
    """It holds the loaded code."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), new_machine(processor()))


@cache
def _compiler() -> str:
    """All that decides a loop's machine code, beside the loop and the processor."""
    texts = (path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.py")))
    return entry_name("compiler", llvmlite.__version__, *texts)


@cache
def vector_bytes() -> int:
    """The width to trace for. Any width gives the same results on any processor; this one fills its registers."""
    return 64 if "avx512bw" in processor().has else 32


def _after_passes(loop: Loop, simplify: bool) -> Loop:
    from verifier.kernels.tracing.shuffles import with_shuffles
    from verifier.kernels.tracing.simplify import simplified
    from verifier.kernels.tracing.ternary import with_ternary_logic

    if simplify:
        loop = simplified(loop)
    if any(instruction.operation == "look_up" for instruction in loop.instructions):
        loop = with_shuffles(loop, processor().has)
    return with_ternary_logic(loop) if "avx512vl" in processor().has else loop


def _compiled(name: str, loop: Loop, simplify: bool) -> bytes:
    from verifier.kernels.tracing.printer import printed  # a run that finds all in the cache needs none of these

    loop = _after_passes(loop, simplify)
    source = printed(loop, name)
    if len(loop.instructions) <= _MOST_IN_PROCESS:
        with _lock:
            return object_code(source, processor())
    with closing(Child("verifier.kernels.tracing.codegen")) as compiler:
        try:
            return bytes(compiler.ask(source, processor()))
        except Crashed as error:
            raise RunError(f"compiling the decoder failed ({error})") from None


def compile_loop(loop: Loop, *, simplify: bool = False) -> int:
    """The address of a loop's machine code, valid for the life of this process.

    To `simplify` its Boolean circuits can take a second, unless the result is in the cache.
    """
    name = entry_name("simplified" if simplify else "sweep", _compiler(), *processor(), json.dumps(loop))
    if name not in _addresses:
        if (code := load(name)) is None:
            store(name, code := _compiled(name, loop, simplify))
        with _lock:
            if name not in _addresses:  # another thread may have loaded it meanwhile
                _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
                _engine().finalize_object()
                _addresses[name] = _engine().get_function_address(name)
    return _addresses[name]
