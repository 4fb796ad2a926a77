"""Stopping on a signal or a time limit, at a point where all state is consistent."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from verifier._errors import InputError
from verifier._notes import heartbeat

T = TypeVar("T")

# How often waiting code looks for a reason to stop, in seconds.
TICK = 0.1
INTERRUPTIONS = ("SIGINT", "SIGTERM", "time limit")


# The exit code of a worker that found itself running its parent's script.
UNGUARDED = 97


def leave_if_starting_worker() -> None:
    """A spawned worker imports the main script. If that has no guard, the worker arrives here, and must not go on."""
    module = sys.modules.get("multiprocess.process")
    if module and getattr(module.current_process(), "_inheriting", False):
        raise SystemExit(UNGUARDED)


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

    def wait_for(self, function: Callable[[], T], activity: str = "preparing") -> T:
        """Call `function` on another thread, so that a long compilation cannot delay a stop."""
        future: Future[T] = Future()

        def work() -> None:
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)

        thread = threading.Thread(target=copy_context().run, args=(work,))
        thread.start()
        with heartbeat(activity):
            while not wait([future], TICK).done:
                self.check()
        thread.join()
        return future.result()

    @contextmanager
    def on_signals(self) -> Iterator["Stop"]:
        """Turn SIGINT and SIGTERM into a reason to stop, and pass the signal on once the block has ended."""
        leave_if_starting_worker()

        def note(number: int, _frame: object) -> None:
            self.signal = self.signal or number

        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        # A handler from outside Python could not be put back, and an ignored signal is the caller's choice.
        taken = [number for number in numbers if signal.getsignal(number) not in (None, signal.SIG_IGN)]
        previous = {number: signal.signal(number, note) for number in taken}
        try:
            yield self
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
        if self.signal is not None:
            signal.raise_signal(self.signal)
