"""The errors that the library raises, and the wording of its messages."""

import logging
from collections.abc import Iterable
from numbers import Integral

# Remarks on how an input was read, and on the state of a run.
log = logging.getLogger("verifier")


class InputError(ValueError):
    """An argument or a file is wrong. The message names the cause."""


class RunError(RuntimeError):
    """A run could not go on, so it proves nothing: a full disk, a lost cluster, or a failed self-check."""


class InternalError(RunError):
    """A self-check failed. This is a bug in the verifier."""


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` if it is an integer in low..high; otherwise say what was expected."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    expected = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {expected}, got {value!r}")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """One line, with its control characters spelt out, so that a name cannot forge a line or break XML."""
    return text if text.isprintable() else "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def text_block(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))
