"""Compiling with numba, and the bit operations that kernels share.

A *kernel* is a compiled function that Python calls. A *helper* is one that only kernels call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from verifier.support.errors import InputError, log
from verifier.support.types import Array

F = TypeVar("F", bound=Callable[..., Any])

ZERO, ONE = np.uint64(0), np.uint64(1)

# The first and the last release of numba on which `shortcuts.py` was tested. Any other gets plain numba.
_TESTED = ((0, 62), (0, 68))
SHORTCUTS = _TESTED[0] <= numba.version_info.short <= _TESTED[1]
if SHORTCUTS:
    from verifier.compiling import shortcuts
else:
    # numba's own cache is no substitute: it misses a change to a helper in another file, and would run stale code.
    log.warning(f"numba {numba.__version__} is untested, so kernels are compiled anew for each run, which is slower")


def _refuse_uncompiled(*_arguments: object) -> None:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels run only as compiled code; unset it")


def jit(function: F) -> F:
    """Compile on first call. The GIL is released, so watchdogs and heartbeats run beside a kernel."""
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse_uncompiled)
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if SHORTCUTS:
        shortcuts.cache_kernel(dispatcher)
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """Compile a function that allocates nothing and is called only by kernels."""
    if numba.config.DISABLE_JIT:
        return function
    if SHORTCUTS:
        return cast(F, shortcuts.quick_helper(function))
    # Without wrappers, since a span cannot come from Python.
    return cast(F, numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function))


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


def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(context.make_helper(builder, signature.args[0], args[0]).data, [args[1]])
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(address, pointer), flag(0), flag(3), flag(1)])
        return args[1]

    return numba.int64(array, numba.int64), generate


# Ask for an entry of an array that will soon be read. An index beyond its end does no harm.
prefetch: Callable[[Array, int], int] = intrinsic(_prefetch)
# `min` of two integers; numba compiles its own anew for each pair of types.
lesser: Callable[[int, int], int] = intrinsic(_lesser)
# In a kernel, `int` keeps an unsigned value unsigned, and mixing those with signed ones gives floats.
signed = cast(Callable[[Any], int], np.int64)
trailing_zeros: Callable[[Any], int] = intrinsic(_trailing_zeros)
popcount: Callable[[Any], int] = intrinsic(_popcount)
