"""The errors that the library raises, worded for whoever called it.

Messages are written with the command's flags. Outside a command, each flag becomes the Python argument.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

# Remarks on how an input was read, and on the state of a run.
log = logging.getLogger("verifier")

_flags: ContextVar[bool] = ContextVar("flags", default=False)
_SWITCHES = "transpose|index-column|widen|one-based|fresh|true-p|update|symmetry"
_VALUED = (
    "format|method|circulant|variable|base|length|lifting-set|within|sample|seed|out|scheduler|time-limit|shard|to|"
    "trapping|stopping|codewords|read|start-method|max-failures|punctured|shortened|plugin-symmetry|layers|scale-from"
)
_VALUE = r"[A-Z]0?(?:,[A-Z])?|\d+|(?:(?<=format )|(?<=-method ))(?!to\b|must\b)[a-z-]+|(?<=-punctured )file"
_FLAG = re.compile(rf"(?<![\w/.-])--(?:(no-)?({_SWITCHES})|({_VALUED})(?: ({_VALUE})\b)?)(?![\w-])")


@contextmanager
def naming_flags(flags: bool = True) -> Iterator[None]:
    token = _flags.set(flags)
    try:
        yield
    finally:
        _flags.reset(token)


def _argument(match: re.Match[str]) -> str:
    negated, switch, name, value = match.groups()
    if switch:
        return f"{switch.replace('-', '_')}={not negated}"
    name = "format" if name == "to" else name.replace("-", "_")
    return f"{name}={value!r}" if value and value.islower() else f"{name}={value}" if value else name


def in_callers_words(message: str) -> str:
    return message if _flags.get() else _FLAG.sub(_argument, message)


class InputError(ValueError):
    """An argument or a file is wrong. The message names the cause."""

    def __init__(self, message: object = "", *args: object) -> None:
        super().__init__(in_callers_words(message) if isinstance(message, str) else message, *args)
        # The part of the message that names flags, as the command would word it.
        self.advice = "" if _flags.get() else ";".join(filter(_FLAG.search, str(message).split(";"))).strip()


class PluginError(InputError):
    """A plug-in misbehaved, so nothing that it decoded can be trusted."""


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
