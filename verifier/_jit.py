"""numba compilation with a disk cache, and the bit operations that kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

ONE = np.uint64(1)


def jit(function: F) -> F:
    """Compile on first call. The GIL is released, so watchdogs and heartbeats run beside a kernel."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no writable cache folder anywhere
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def helper(function: F) -> F:
    """Compile a function that allocates nothing and is called only by kernels, without reference counting."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", forceinline=True, **options)(function))


def _trailing_zeros(_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), generate


def _popcount(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return numba.int64(numba.uint64), generate


# In a kernel, `int` keeps an unsigned value unsigned, and mixing those with signed ones gives floats.
signed = cast(Callable[[Any], int], np.int64)
trailing_zeros: Callable[[Any], int] = intrinsic(_trailing_zeros)
popcount: Callable[[Any], int] = intrinsic(_popcount)
