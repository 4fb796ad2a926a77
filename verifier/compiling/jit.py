"""Functions that numba compiles, and the bit operations that they share.

Python calls a function that is marked `jit`. Only compiled functions call one that is marked `helper`. Neither
allocates anything, and each sees its arrays as spans (`spans.py`). So their machine code needs nothing of numba, and
a run that finds it in the cache saves importing numba. Code that could raise an exception, even by a `range` whose
step is a variable, does need numba, and is compiled anew in every run.
"""

import ctypes
import os
import sys
from array import array
from collections.abc import Callable
from functools import cache, partial, update_wrapper
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from verifier.compiling.arguments import FIRST_ARGUMENT, RESULT, RETURNED, Form, form_in_words, lay_out
from verifier.compiling.fingerprint import Helper, Intrinsic, fingerprint
from verifier.compiling.machine_code import Compiled, address_of, holding_compilers
from verifier.support.errors import InternalError
from verifier.support.notes import compiling
from verifier.support.types import Array

F = TypeVar("F", bound=Callable[..., Any])

ZERO, ONE = np.uint64(0), np.uint64(1)
# A call releases the GIL, so watchdogs and heartbeats run beside it.
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


@cache
def _numba_version() -> str:
    """The file that states it, which is far quicker to read than numba is to import."""
    spec = find_spec("numba")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("numba is not installed")
    return Path(spec.origin).with_name("_version.py").read_text(encoding="utf-8")


def _tools() -> str:
    settings = [item for item in os.environ.items() if item[0].startswith("NUMBA_") and item[0] != "NUMBA_CACHE_DIR"]
    return repr((sys.version, _numba_version(), np.__version__, sorted(settings)))


class _Jitted(Helper):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        update_wrapper(self, function)
        self._entries: dict[Form, Callable[[int], None]] = {}

    def _compile(self, form: Form, name: str) -> Compiled:
        compiling()
        with holding_compilers():
            from verifier.compiling.with_numba import compile_entry

            return compile_entry(self, form, name)

    def __call__(self, *arguments: Any) -> int:
        words = [0] * FIRST_ARGUMENT
        form = lay_out(arguments, words)
        if (entry := self._entries.get(form)) is None:
            inputs = [fingerprint(self), form_in_words(form), _tools()]
            address = address_of("function", Path(__file__).parent, inputs, partial(self._compile, form))
            entry = self._entries[form] = _ENTRY(address)
        row = array("q", words)
        entry(row.buffer_info()[0])
        if not row[RETURNED]:
            raise InternalError(f"the compiled function {self.function.__name__} raised an exception")
        return row[RESULT]


def jit(function: F) -> F:
    """It takes arrays, numbers, None and tuples of these, by position. It returns a whole number or nothing."""
    return cast(F, _Jitted(function))


def helper(function: F) -> F:
    return cast(F, Helper(function))


def uncompiled(function: F) -> Callable[..., Any]:
    """A helper as Python runs it."""
    return cast(Helper, function).function


def _intrinsic(name: str) -> Any:
    return Intrinsic(name)


# Ask for an entry of an array that will soon be read. An index beyond its end does no harm.
prefetch: Callable[[Array, int], int] = _intrinsic("prefetch")
# `min` of two integers; numba compiles its own anew for each pair of types.
lesser: Callable[[int, int], int] = _intrinsic("lesser")
trailing_zeros: Callable[[Any], int] = _intrinsic("trailing_zeros")
popcount: Callable[[Any], int] = _intrinsic("popcount")
# Call the traced loop at an address, with a workspace, the address of its table, and its turns.
call_sweep: Callable[[int, Array, int, int], int] = _intrinsic("call_sweep")
# In compiled code, `int` keeps an unsigned value unsigned, and mixing those with signed ones gives floats.
signed = cast(Callable[[Any], int], np.int64)
