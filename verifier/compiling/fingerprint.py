"""All that numba compiles into a function, as text: its code and every global that the code reaches.

It is read from the objects in memory, so it is right even if the files change under a running process.
"""

from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_CONSTANTS = (type(None), type(...), bool, int, float, complex, str, bytes, np.generic)
# Their versions are part of the cache's key.
_LIBRARIES = ("builtins", "math", "numpy", "typing")


class Helper:
    """A function that is compiled into its callers."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function


class Intrinsic(NamedTuple):
    """A function of `intrinsics.py`, by its name."""

    name: str


def _of_code(code: CodeType, scope: dict[str, Any], seen: set[int]) -> Iterator[str]:
    yield repr((code.co_code, code.co_names, code.co_varnames, code.co_argcount, code.co_exceptiontable))
    for constant in code.co_consts:
        yield from _of_code(constant, scope, seen) if isinstance(constant, CodeType) else _of(constant, seen)
    for name in code.co_names:  # the names of attributes are among them, which does no harm
        yield from _of(scope[name], seen) if name in scope else ["a built-in"]


def _of(value: Any, seen: set[int]) -> Iterator[str]:
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or ""
    if isinstance(value, _CONSTANTS):
        yield f"{type(value)} {value!r}"
    elif isinstance(value, slice):  # Python 3.14 keeps these among a function's constants
        yield "slice"
        yield from _of((value.start, value.stop, value.step), seen)
    elif isinstance(value, frozenset):
        yield f"frozenset {sorted(' '.join(_of(item, seen)) for item in value)}"
    elif isinstance(value, tuple):
        yield f"{getattr(value, '_fields', '')} {len(value)}"
        for item in value:
            yield from _of(item, seen)
    elif isinstance(value, type) and hasattr(value, "_fields"):  # a named tuple's class
        yield f"{home} {value.__qualname__} {value._fields}"
    elif isinstance(value, Helper):
        yield from _of(value.function, seen)
    elif home.partition(".")[0] in _LIBRARIES and hasattr(value, "__name__"):
        yield f"{home} {value.__name__}"
    elif isinstance(value, FunctionType):
        yield f"{home} {value.__qualname__}"
        if id(value) not in seen:
            seen.add(id(value))
            yield from _of((value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())), seen)
            yield from _of_code(value.__code__, value.__globals__, seen)
    else:
        raise TypeError(f"compiled code uses {value!r}, which no cache key covers")


def fingerprint(function: Any) -> str:
    return "\n".join(_of(function, set()))
