"""A compiled function's arguments, as one row of 64-bit words.

An array becomes its address and its lengths, a number becomes one word, and a tuple becomes its members in turn.
The function is compiled once for each *form* of its arguments: their types, without their values.
"""

import ctypes
import struct
from typing import Any

import numpy as np

# The first words of the row: whether the function has returned, and its result.
RETURNED, RESULT, FIRST_ARGUMENT = range(3)

# That of a number is the name of its type. That of an array is its element and its dimensions, and that of a tuple is
# its class and its members' forms. These are plain tuples, since every call makes and hashes them.
Form = Any


def _as_word(code: str, number: Any) -> int:
    return int(struct.unpack("q", struct.pack(code, number))[0])


def _address(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # four times as quick as asking NumPy
    except (TypeError, ValueError):  # it is empty, read-only or not contiguous
        if not array.flags.c_contiguous:
            raise TypeError("compiled code takes contiguous arrays") from None
        return int(array.ctypes.data)


def lay_out(value: Any, words: list[int]) -> Form:
    """Append a value to `words`, and return its form."""
    if isinstance(value, np.ndarray):
        words.append(_address(value))
        words += value.shape
        return value.dtype, value.ndim
    if type(value) is int:
        words.append(value)
        return "int64"
    if isinstance(value, tuple):
        return type(value), tuple([lay_out(member, words) for member in value])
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
    if isinstance(form, str) or isinstance(form[0], np.dtype):
        return repr(form)
    kind, members = form
    return f"{getattr(kind, '_fields', '')}({', '.join(map(form_in_words, members))})"
