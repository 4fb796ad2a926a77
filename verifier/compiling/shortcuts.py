"""Every use of numba's private parts. They only shorten the start of a run.

`jit.py` imports this file on the tested versions of numba alone. `benchmarks/start.py` measures what each part saves.
"""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from verifier.compiling.cache import entry_name, load, store
from verifier.compiling.fingerprint import fingerprint, type_fingerprint
from verifier.compiling.spans import LOWERINGS
from verifier.support.notes import compiling


class _KernelCache(NullCache):  # type: ignore[misc]
    """Stands in for numba's cache, which looks only at the function's own file and trusts whatever it reads."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def _name(self, signature: Any) -> str:
        settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
        return entry_name(
            "kernel",
            fingerprint((self.dispatcher, LOWERINGS)),
            *map(type_fingerprint, signature),
            repr((sys.version, numba.__version__, llvmlite.__version__, np.__version__)),
            repr(self.dispatcher.targetctx.codegen().magic_tuple()),
            repr([item for item in settings if item[0] != "NUMBA_CACHE_DIR"]),
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (stored := load(self._name(signature))) is not None:
            rtsys.initialize(context)  # all that loaded code needs; numba's own cache sets up the whole compiler
            with suppress(Exception):  # an entry can name a class that has moved since
                return CompileResult._rebuild(context, *pickle.loads(stored))
        compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses are valid in this process only
            store(self._name(signature), dumps(result._reduce()))


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """numba would optimise and translate a helper by itself, and again in every caller up to the kernel."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for linked, own in zip(self._shared_module.functions, self._final_module.functions, strict=True):
            if not own.is_declaration:
                linked.linkage, own.linkage = "linkonce_odr", "available_externally"


class _HelperCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def _with_room(function: Callable[[Any], Any], argument: Any) -> Any:
    return function(argument)


# CPython maps and unmaps memory each time that a recursion crosses the end of a 16 KB piece of its stack, which can be
# a tenth of numba's time. A large frame gets a large piece, with room behind it.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 16)


def _widened(kind: Any) -> Any:
    """numba would compile a helper again for each constant that it is called with, and each width of integer."""
    plain = numba.types.unliteral(kind)
    return numba.int64 if plain in numba.types.signed_domain else plain


def cache_kernel(dispatcher: Any) -> None:
    dispatcher._cache = _KernelCache(dispatcher)
    dispatcher.compile = partial(_with_room, dispatcher.compile)


def quick_helper(function: Callable[..., Any]) -> Any:
    """A helper without reference counting or wrappers, which is optimised only inside its kernel."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _HelperCompiler}
    dispatcher = numba.njit(error_model="numpy", forceinline=True, **options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(_widened, args)), keywords)
    return dispatcher
