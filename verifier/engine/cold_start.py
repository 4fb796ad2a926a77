"""Compiling on two cores when the cache is empty."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from verifier._cache import on_first_miss
from verifier._errors import log
from verifier.engine.execution import Execution
from verifier.engine.pool import process_context
from verifier.kernels.native import compilers_idle

# A fork can inherit a lock that is never released. The work is then done without it.
_PATIENCE = 30


def _quietly(task: Callable[[], object]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    log.disabled = True
    with suppress(BaseException):  # the parent meets the same error, and reports it
        task()
    os._exit(0)


@contextmanager
def compiling_beside(task: Callable[[], object], execution: Execution) -> Iterator[None]:
    """If the block has to compile, a fork runs `task` meanwhile. Its only effect is to fill the cache."""
    forks: list[Any] = []

    def start() -> None:
        if execution.workers > 1 and (context := process_context(execution.start_method)).get_start_method() == "fork":
            with compilers_idle(), suppress(OSError, AssertionError):  # AssertionError: a daemon may have no children
                (fork := context.Process(target=_quietly, args=(task,), daemon=True)).start()
                forks.append(fork)

    try:
        with on_first_miss(start):
            yield
        for fork in forks:
            fork.join(_PATIENCE)
    finally:
        for fork in forks:
            fork.kill()
            fork.join()
