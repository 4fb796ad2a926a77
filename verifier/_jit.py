"""numba compilation with a disk cache, and the bit operations that kernels share."""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import intrinsic

from verifier._cache import entry_name, load, store
from verifier._errors import InputError
from verifier._fingerprint import fingerprint, type_fingerprint
from verifier._imports import import_without
from verifier._notes import compiling
from verifier._spans import LOWERINGS

F = TypeVar("F", bound=Callable[..., Any])

ZERO, ONE = np.uint64(0), np.uint64(1)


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
        # numba loads scipy.linalg to see whether there is a BLAS, which no kernel here uses.
        import_without("numba.np.arraymath", "scipy.linalg")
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


def _refuse_uncompiled(*_arguments: object) -> None:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels run only as compiled code; unset it")


def jit(function: F) -> F:
    """Compile on first call. The GIL is released, so watchdogs and heartbeats run beside a kernel."""
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse_uncompiled)
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = _KernelCache(dispatcher)
    dispatcher.compile = partial(_with_room, dispatcher.compile)
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """Compile a function that allocates nothing and is called only by kernels, without reference counting."""
    if numba.config.DISABLE_JIT:
        return function
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _HelperCompiler}
    dispatcher = numba.njit(error_model="numpy", forceinline=True, **options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(_widened, args)), keywords)
    return cast(F, dispatcher)


def uncompiled(function: F) -> Callable[..., Any]:
    """A helper as Python runs it."""
    return cast(Callable[..., Any], getattr(function, "py_func", function))


def _trailing_zeros(_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), generate


def _popcount(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return numba.int64(numba.uint64), generate


def _lesser(_context: Any, _a: Any, _b: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *args), *args)

    return numba.int64(numba.int64, numba.int64), generate


# `min` of two integers; numba compiles its own anew for each pair of types.
lesser: Callable[[int, int], int] = intrinsic(_lesser)
# In a kernel, `int` keeps an unsigned value unsigned, and mixing those with signed ones gives floats.
signed = cast(Callable[[Any], int], np.int64)
trailing_zeros: Callable[[Any], int] = intrinsic(_trailing_zeros)
popcount: Callable[[Any], int] = intrinsic(_popcount)
