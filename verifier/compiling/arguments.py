"""A compiled function's arguments, as one row of 64-bit words.

An array becomes its address and its lengths, a number becomes one word, and a tuple becomes its members in turn.
The function is compiled once for each *form* of its arguments: their types, without their values.
"""

import struct
from typing import Any, NamedTuple

import numpy as np

# The first words of the row: whether the function has returned, and its result.
RETURNED, RESULT, FIRST_ARGUMENT = range(3)

Form = Any


class ArrayForm(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int


class TupleForm(NamedTuple):
    kind: type
    members: tuple[Form, ...]


def _as_word(code: str, number: Any) -> int:
    return int(struct.unpack("q", struct.pack(code, number))[0])


def lay_out(value: Any, words: list[int]) -> Form:
    """Append a value to `words`, and return its form. That of a number is the name of its type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous or value.ndim not in (1, 2) or not value.dtype.isnative:
            raise TypeError("compiled code takes contiguous arrays of one or two dimensions")
        words += (value.ctypes.data, *value.shape)
        return ArrayForm(value.dtype, value.ndim)
    if isinstance(value, tuple):
        return TupleForm(type(value), tuple([lay_out(member, words) for member in value]))
    if value is None:
        return "none"
    if isinstance(value, np.uint64):
        words.append(_as_word("Q", value))
        return "uint64"
    if isinstance(value, float):
        words.append(_as_word("d", value))
        return "float64"
    if not isinstance(value, int | np.integer | np.bool_):
        raise TypeError(f"compiled code cannot take {value!r}")
    words.append(int(value))
    return "boolean" if isinstance(value, bool | np.bool_) else "int64"


def form_in_words(form: Form) -> str:
    """For the cache's key. The order of a named tuple's fields is compiled in."""
    if isinstance(form, TupleForm):
        return f"{getattr(form.kind, '_fields', '')}({', '.join(map(form_in_words, form.members))})"
    return repr(form)
