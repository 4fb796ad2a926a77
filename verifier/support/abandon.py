"""Letting a long step notice that nobody waits for it any more.

`Stop.wait_for` runs a step on a thread of its own, and returns as soon as there is a reason to stop. A thread cannot
be killed, so the step's loops call `check_abandoned` now and then.
"""

import threading
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# How often waiting code looks for a reason to stop, in seconds.
TICK = 0.1
_ITEMS_A_CHECK = 1000

abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Abandoned(BaseException):
    """Ends a step whose result will never be read."""


def check_abandoned() -> None:
    event = abandoned.get()
    if event is not None and event.is_set():
        raise Abandoned


def interruptibly(items: Iterable[T]) -> Iterator[T]:
    """For a long loop over cheap items."""
    for count, item in enumerate(items):
        if not count % _ITEMS_A_CHECK:
            check_abandoned()
        yield item
