"""What the library says beside its results: notes on inputs, and signs of life during long steps."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from verifier.support.errors import in_callers_words, log

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)
# Seconds of silence before the first sign of life.
_FIRST_SIGN_SECONDS = 3.0


def note(message: str) -> None:
    """Say how an input was read. Results that rest on the input carry the note."""
    message = in_callers_words(message)
    if (notes := _collector.get()) is None:
        log.warning(message)
    else:
        notes.append(message)


@contextmanager
def notes_on(where: object) -> Iterator[list[str]]:
    """Hold back the notes on an input until it is read, then say them under its name. The list keeps them."""
    notes: list[str] = []
    token = _collector.set(notes)
    try:
        yield notes
    finally:
        _collector.reset(token)
    notes[:] = [f"{where}: {message}" for message in dict.fromkeys(notes)]
    for message in notes:
        note(message)


@contextmanager
def notes_withheld() -> Iterator[None]:
    """For a reading that is only tried."""
    token = _collector.set([])
    try:
        yield
    finally:
        _collector.reset(token)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return bool(ipython) and hasattr(ipython and ipython.get_ipython(), "kernel")


def _show_life(message: str) -> None:
    """The command shows these, and so does a notebook. A script does only if it asks the logger for them."""
    log.log(logging.WARNING if in_notebook() else logging.INFO, message)


@cache
def compiling() -> None:
    _show_life("compiling for this machine; later runs start faster")


@contextmanager
def heartbeat(activity: str) -> Iterator[None]:
    """Say now and then that a step without a measure of progress is still going."""
    ended, started = threading.Event(), time.monotonic()

    def beat() -> None:
        interval = _FIRST_SIGN_SECONDS
        while not ended.wait(interval):
            _show_life(f"still {activity}, after {time.monotonic() - started:.0f} s")
            interval = min(interval * 1.5, 300)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
