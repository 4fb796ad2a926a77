"""Stopping on a signal or a time limit, at a point where all state is consistent."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from enum import Enum
from numbers import Real
from typing import TypeVar

from verifier.support.abandon import TICK, abandoned, check_abandoned
from verifier.support.errors import InputError, InternalError, RunError, option
from verifier.support.notes import heartbeat

T = TypeVar("T")

# So that a very short time limit still gives an incomplete result.
_LEAST_READING_SECONDS = 3


class Ending(Enum):
    """Why a run ended. A report stores it as text: one of these values, and after a colon any detail."""

    FINISHED = None
    FIRST_FAILURE = "first failure"
    TIME_LIMIT = "time limit"
    SIGINT = "SIGINT"
    SIGTERM = "SIGTERM"
    UNFINISHED_SHARDS = "unfinished shards"
    ERROR = "error"
    INTERNAL_ERROR = "internal error"

    @classmethod
    def of(cls, reason: str | None) -> "Ending":
        return next((ending for ending in cls if ending.value == (reason and reason.partition(":")[0])), cls.ERROR)

    def reason(self, detail: object = None) -> str:
        return str(self.value) if detail is None else f"{self.value}: {detail}"

    @property
    def is_final(self) -> bool:
        """Whether the run did all that it was asked to."""
        return self in (Ending.FINISHED, Ending.FIRST_FAILURE)

    @property
    def is_signal(self) -> bool:
        return self in (Ending.SIGINT, Ending.SIGTERM)

    @property
    def is_interruption(self) -> bool:
        return self.is_signal or self is Ending.TIME_LIMIT


# The exit code of a worker that found itself running its parent's script.
UNGUARDED = 97


def leave_if_starting_worker() -> None:
    """A spawned worker imports the main script. If that has no guard, the worker arrives here, and must not go on."""
    module = sys.modules.get("multiprocess.process")
    if module and getattr(module.current_process(), "_inheriting", False):
        raise SystemExit(UNGUARDED)


class Stopped(Exception):
    """Raised by `Stop.check` once there is a reason to stop."""


@contextmanager
def keeping_what_is_done(note: Callable[[str], None]) -> Iterator[None]:
    """A stop or a lost worker ends the block, and `note` gets the reason. An internal error passes."""
    try:
        yield
    except Stopped as stopped:
        note(str(stopped))
    except InternalError:
        raise
    except RunError as error:
        note(Ending.ERROR.reason(error))


# The stop that holds the signals. A command holds them until it has printed what the library returned.
_holder: ContextVar["Stop | None"] = ContextVar("holder", default=None)


class Stop:
    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
            raise InputError(f"{option('time_limit')} must be a positive number of seconds, got {time_limit!r}")
        self._outer = _holder.get()
        self.started: float = self._outer.started if self._outer else time.monotonic()
        self.limit = math.inf if time_limit is None else time_limit
        self._signal: int | None = None

    @property
    def signal(self) -> int | None:
        return self._outer.signal if self._outer else self._signal

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def reason(self) -> str | None:
        if self.signal is not None:
            return signal.Signals(self.signal).name
        return Ending.TIME_LIMIT.reason() if self.elapsed >= self.limit else None

    def check(self) -> None:
        if reason := self.reason:
            raise Stopped(reason)

    def wait_for(self, function: Callable[[], T], activity: str | None = "preparing") -> T:
        """Call `function` on another thread, so that a long step cannot delay a stop. `activity` names it in notes."""
        future: Future[T] = Future()
        given_up = threading.Event()

        def work() -> None:
            abandoned.set(given_up)
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)

        thread = threading.Thread(target=copy_context().run, args=(work,))
        thread.start()
        try:
            with heartbeat(activity) if activity else nullcontext():
                while not wait([future], TICK).done:
                    check_abandoned()
                    self.check()
        finally:
            given_up.set()
            thread.join(2 * TICK)  # time for it to end its child processes
        return future.result()

    @contextmanager
    def on_signals(self) -> Iterator["Stop"]:
        """Turn SIGINT and SIGTERM into a reason to stop, and pass the signal on once the block has ended."""
        leave_if_starting_worker()
        if self._outer:
            yield self
            return

        def note(number: int, _frame: object) -> None:
            self._signal = self._signal or number

        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        # A handler from outside Python could not be put back, and an ignored signal is the caller's choice.
        taken = [number for number in numbers if signal.getsignal(number) not in (None, signal.SIG_IGN)]
        previous = {number: signal.signal(number, note) for number in taken}
        token = _holder.set(self)
        try:
            yield self
        finally:
            _holder.reset(token)
            for number, handler in previous.items():
                signal.signal(number, handler)
            if self.signal is not None:
                signal.raise_signal(self.signal)


def read_in_time(read: Callable[[], T], time_limit: float | None) -> T:
    """Read a command's inputs. Without them there is no result to give, so a stop is an error."""
    stop = Stop(time_limit)
    stop.limit = max(stop.limit, _LEAST_READING_SECONDS)
    try:
        return stop.wait_for(read, None)
    except Stopped as stopped:
        raise RunError(f"stopped while reading the inputs ({stopped})") from None
