"""The process that sees to it that a child process, and all that it starts, ends with its parent.

The child may be stuck in C code that holds the GIL, so it cannot watch for that itself.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from typing import NoReturn

_POLL_SECONDS = 0.05


def _end_group(leader: int) -> None:
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL)


def _exit_like(status: int) -> NoReturn:
    """End as the child did, so that the parent learns the cause."""
    code = os.waitstatus_to_exitcode(status)
    if code < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):  # SIGKILL has no handler to reset
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)


def guard(parent: int) -> None:
    """Fork, and return in the child, which leads a process group of its own. This process stays as its guardian."""
    if sys.platform == "win32":
        return
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    child = os.fork()
    with suppress(OSError):  # both call it, so it holds whichever runs first
        os.setpgid(child, child)
    if child:
        signal.signal(signal.SIGTERM, lambda *_: _end_group(child))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    if not child:
        return
    os.closerange(0, 3)
    while True:
        ended, status = os.waitpid(child, os.WNOHANG)
        if ended or os.getppid() != parent:
            _end_group(child)
        if ended:
            _exit_like(status)
        time.sleep(_POLL_SECONDS)
