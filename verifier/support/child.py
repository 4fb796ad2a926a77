"""A Python process that answers questions, for work that could crash, hang or hold the GIL.

Questions and answers are pickles on its standard input and output.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NoReturn

from verifier.support.abandon import TICK, check_abandoned

_owned: ContextVar["list[Child] | None"] = ContextVar("owned", default=None)


class Crashed(Exception):
    """The child ended before it answered. The message says how."""


def _end(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() != owner:  # a fork has only a copy of this object
        return
    process.terminate()  # the guardian then kills all that the child has started
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


class Child:
    """Runs `main` of a module, which must call `serve`."""

    def __init__(self, module: str) -> None:
        home = str(Path(__file__).parents[2])
        start = (
            f"import sys; sys.path.insert(0, {home!r}); from verifier.support.guardian import guard; "
            f"guard({os.getpid()}); "
            f"from {module} import main; main()"
        )
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", start], stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self._lock = threading.Lock()
        self.close = weakref.finalize(self, _end, self._process, os.getpid())
        if (owned := _owned.get()) is not None:
            owned.append(self)

    def _exchange(self, question: object, answer: Future[Any]) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(question, self._process.stdin)
            self._process.stdin.flush()
            answer.set_result(pickle.load(self._process.stdout))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            code = self._process.wait()
            answer.set_exception(Crashed(signal.strsignal(-code) if code < 0 else f"exit code {code}"))
        except Exception as error:
            answer.set_exception(error)

    def ask(self, *question: object) -> Any:
        answer: Future[Any] = Future()
        with self._lock:
            try:
                threading.Thread(target=self._exchange, args=(question, answer), daemon=True).start()
                while not wait([answer], TICK).done:
                    check_abandoned()
                return answer.result()
            except BaseException:  # its answer would be taken for the next question's
                self.close()
                raise


@contextmanager
def owning_children(owned: list[Child] | None = None) -> Iterator[None]:
    """End each child that is started in this block when the block ends. With `owned`, only list them there."""
    started: list[Child] = [] if owned is None else owned
    token = _owned.set(started)
    try:
        yield
    finally:
        _owned.reset(token)
        if owned is None:
            for child in started:
                child.close()


def serve(answer: Callable[..., object]) -> NoReturn:
    """In the child: answer each question. Whatever else it prints goes to standard error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if hasattr(os, "register_at_fork"):  # a fork that kept the pipe open would hide a crash
        os.register_at_fork(after_in_child=lambda: os.dup2(0, answers.fileno(), inheritable=False))
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                waiting.put(pickle.load(questions))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(answer(*waiting.get()), answers)
        answers.flush()
