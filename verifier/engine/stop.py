"""Stopping on a signal or a time limit, at a point where all state is consistent."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

from verifier._errors import InputError

T = TypeVar("T")

# How often waiting code looks for a reason to stop, in seconds.
TICK = 0.1
INTERRUPTIONS = ("SIGINT", "SIGTERM", "time limit")


class Stopped(Exception):
    """Raised by `Stop.check` once there is a reason to stop."""


class Stop:
    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit > 0):
            raise InputError(f"the time limit must be a positive number of seconds, got {time_limit!r}")
        self.started = time.monotonic()
        self.limit = math.inf if time_limit is None else time_limit
        self.signal: int | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def reason(self) -> str | None:
        if self.signal is not None:
            return signal.Signals(self.signal).name
        return "time limit" if self.elapsed >= self.limit else None

    def check(self) -> None:
        if reason := self.reason:
            raise Stopped(reason)

    def wait_for(self, function: Callable[[], T]) -> T:
        """Call `function` on another thread, so that a long compilation cannot delay a stop."""
        future: Future[T] = Future()

        def work() -> None:
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)

        thread = threading.Thread(target=work)
        thread.start()
        while not wait([future], TICK).done:
            self.check()
        thread.join()
        return future.result()

    @contextmanager
    def on_signals(self) -> Iterator["Stop"]:
        """Turn SIGINT and SIGTERM into a reason to stop, and pass the signal on once the block has ended."""

        def note(number: int, _frame: object) -> None:
            self.signal = self.signal or number

        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, note) for number in numbers}
        try:
            yield self
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if self.signal is not None:
            signal.raise_signal(self.signal)
