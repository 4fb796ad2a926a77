"""The errors that the library raises, worded for whoever called it.

A message names an option with `option`. The command then shows `--circulant Z`, and Python shows `circulant=Z`.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

# Remarks on how an input was read, and on the state of a run.
log = logging.getLogger("verifier")

_in_command: ContextVar[bool] = ContextVar("in_command", default=False)
# Two of Unicode's noncharacters set an option off from the text around it. No name or path has them.
_START, _END = "\ufdd0", "\ufdd1"
_LONGEST_MESSAGE = 1200
_MARKED = re.compile(f"{_START}([^{_END}]*){_END}")


def option(name: str, value: str | int | None = None, *, flag: str | None = None) -> str:
    """An option for a message, by its name in Python. True and False mark a switch, and capitals a placeholder."""
    flag = flag or name.replace("_", "-")
    if value is None:
        in_command, in_python = f"--{flag}", name
    elif isinstance(value, bool):
        in_command, in_python = f"--{flag}" if value else f"--no-{flag}", f"{name}={value}"
    else:
        in_command = f"--{flag} {value}"
        in_python = f"{name}={value!r}" if str(value).islower() else f"{name}={value}"
    return f"{_START}{in_command}|{in_python}{_END}"


@contextmanager
def naming_flags(flags: bool = True) -> Iterator[None]:
    """Within it, messages name options as the command does."""
    token = _in_command.set(flags)
    try:
        yield
    finally:
        _in_command.reset(token)


def _worded(message: str, *, for_command: bool) -> str:
    return _MARKED.sub(lambda marked: marked[1].partition("|")[0 if for_command else 2], message)


def in_callers_words(message: str) -> str:
    return _worded(message, for_command=_in_command.get())


def _word_record(record: logging.LogRecord) -> bool:
    if isinstance(record.msg, str):
        record.msg = in_callers_words(record.msg)
    return True


log.addFilter(_word_record)


def abridged(message: str) -> str:
    """A message that quotes a huge input keeps its start and its end, which name the cause."""
    if len(message) <= _LONGEST_MESSAGE:
        return message
    return f"{message[: _LONGEST_MESSAGE // 2]} … {message[-_LONGEST_MESSAGE // 2 :]}"


class InputError(ValueError):
    """An argument or a file is wrong. The message names the cause."""

    def __init__(self, message: object = "", *args: object) -> None:
        super().__init__(abridged(in_callers_words(message)) if isinstance(message, str) else message, *args)
        # For a caller in Python: the clauses that name options, as the command would word them.
        clauses = [] if _in_command.get() else [clause for clause in str(message).split(";") if _START in clause]
        self.advice = _worded(";".join(clauses), for_command=True).strip()


class PluginError(InputError):
    """A plug-in misbehaved, so nothing that it decoded can be trusted."""


class RunError(RuntimeError):
    """A run could not go on, so it proves nothing: a full disk, a lost cluster, or a failed self-check."""


class InternalError(RunError):
    """A self-check failed. This is a bug in the verifier."""


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` if it is an integer from `low` to `high`. Otherwise say what was expected."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    expected = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {expected}, got {value!r}")
