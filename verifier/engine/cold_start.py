"""Compiling on two cores when the cache is empty."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from verifier.compiling.cache import on_first_miss
from verifier.compiling.machine_code import holding_compilers
from verifier.engine.execution import Execution
from verifier.engine.pool import process_context
from verifier.support.abandon import TICK, check_abandoned
from verifier.support.errors import log

# A fork can inherit a lock that is never released. The work is then done without it.
_MOST_WAIT_SECONDS = 30


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(TICK)
    os._exit(0)


def _quietly(task: Callable[[], object], parent: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    log.disabled = True
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    with suppress(BaseException):  # the parent meets the same error, and reports it
        task()
    os._exit(0)


@contextmanager
def compiling_beside(task: Callable[[], object], execution: Execution) -> Iterator[None]:
    """If the block has to compile, a fork runs `task` meanwhile. Its only effect is to fill the cache."""
    forks: list[Any] = []

    def start() -> None:
        if execution.workers > 1 and (context := process_context(execution.start_method)).get_start_method() == "fork":
            with (
                holding_compilers(),
                suppress(OSError, AssertionError),
            ):  # AssertionError: a daemon may have no children
                (fork := context.Process(target=_quietly, args=(task, os.getpid()), daemon=True)).start()
                forks.append(fork)

    try:
        with on_first_miss(start):
            yield
        for fork in forks:
            for _ in range(int(_MOST_WAIT_SECONDS / TICK)):
                check_abandoned()
                fork.join(TICK)
    finally:
        for fork in forks:
            fork.kill()
            fork.join()
