"""Compiling a function with numba. Only a run that misses the cache imports this file."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from verifier.compiling import intrinsics
from verifier.compiling.arguments import FIRST_ARGUMENT, RESULT, RETURNED, Form
from verifier.compiling.codegen import emitted, optimise, parsed
from verifier.compiling.fingerprint import Helper, Intrinsic
from verifier.compiling.machine_code import Compiled, processor
from verifier.compiling.spans import Span
from verifier.support.errors import InputError, log

# The first and the last release of numba on which `shortcuts.py` was tested. Any other gets plain numba.
_TESTED = ((0, 62), (0, 68))
SHORTCUTS = _TESTED[0] <= numba.version_info.short <= _TESTED[1]
if SHORTCUTS:
    from verifier.compiling import shortcuts
else:
    log.warning(f"numba {numba.__version__} is untested, so compiling takes longer")

# Code that calls such a function runs only where numba is loaded.
_RUNTIME = ("numba_", "NRT_", "Py", "_Py")


def _options() -> dict[str, Any]:
    return {"error_model": "numpy", **(shortcuts.options() if SHORTCUTS else {})}


@cache
def _for_numba(callee: Helper | Intrinsic) -> Any:
    if isinstance(callee, Intrinsic):
        return intrinsic(getattr(intrinsics, callee.name))
    function = callee.function
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(other := scope.get(name), Helper | Intrinsic) and other is not callee:
            scope[name] = _for_numba(other)
    twin = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, function.__closure__)
    # Without wrappers, since a span cannot come from Python.
    dispatcher = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_options())(twin)
    return shortcuts.with_one_signature(dispatcher) if SHORTCUTS else dispatcher


def _type_of(form: Form) -> Any:
    if isinstance(form, str):
        return getattr(types, form)
    if isinstance(form[0], type):
        kind, members = form
        return types.BaseTuple.from_types(list(map(_type_of, members)), kind)
    element, dimensions = form
    if dimensions not in (1, 2) or not np.dtype(element).isnative:
        raise TypeError("compiled code takes arrays of one or two dimensions, in this machine's byte order")
    return Span(numba.from_dtype(element), dimensions)


def _value(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """The reverse of `lay_out`."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_value(context, builder, each, words) for each in kind])
    if isinstance(kind, Span):
        data = builder.inttoptr(next(words), context.get_value_type(types.CPointer(kind.dtype)))
        return cgutils.make_anonymous_struct(builder, [data, *(next(words) for _ in range(kind.ndim))])
    if kind == types.none:
        return context.get_dummy_value()
    convert = builder.trunc if kind == types.boolean else builder.bitcast
    return convert(next(words), context.get_value_type(kind))


def _result_as_word(_typing: Any, result: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        if result == types.none:
            return context.get_constant(types.int64, 0)
        return context.cast(builder, args[0], result, types.int64)

    return types.int64(result), generate


_as_word = intrinsic(_result_as_word)


def _entry(callee: Any, kind: Any) -> Callable[[Any], None]:
    """A function of the row of words, which calls `callee` with arguments of this kind."""

    def unpack(_typing: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            words = (builder.load(cgutils.gep(builder, args[0], index)) for index in count(FIRST_ARGUMENT))
            return _value(context, builder, kind, words)

        return kind(row), generate

    arguments = intrinsic(unpack)

    def entry(row: Any) -> None:
        row[RESULT] = _as_word(callee(*arguments(row)))
        row[RETURNED] = 1

    return entry


def _with_room(function: Callable[[Any], Any], argument: Any) -> Any:
    return function(argument)


# CPython maps and unmaps memory each time that a recursion crosses the end of a 16 KB piece of its stack, which can be
# a tenth of numba's time. A large frame gets a large piece, with room behind it.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 16)


def compile_entry(function: Helper, form: Form, name: str) -> Compiled:
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but the kernels run only as compiled code; unset it")
    compiler = numba.cfunc(types.void(types.CPointer(types.int64)), **_options())
    entry = _with_room(compiler, _entry(_for_numba(function), _type_of(form)))
    module = parsed(entry.inspect_llvm(), processor())
    for value in (*module.functions, *module.global_variables):
        if value.name == entry.native_name:
            value.name, value.linkage = name, "external"
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"
    optimise(module, processor())
    needs_numba = any(each.is_declaration and each.name.startswith(_RUNTIME) for each in module.functions)
    return Compiled(emitted(module, processor()), stands_alone=not needs_numba)
