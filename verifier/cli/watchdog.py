"""Ending the command on a signal even while its main thread cannot hear one, as inside a long kernel call."""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

from verifier.support.abandon import TICK

# Set while a command has progress to save. It then gets this many seconds to do so.
saving = threading.Event()
_SAVING_SECONDS = 20.0
_PLAIN_SECONDS = 0.5
_SILENT_SECONDS = 2.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def _watch(signals: socket.socket, _writing_end: socket.socket) -> None:
    while (number := signals.recv(1)[0]) not in _SIGNALS:
        pass
    started, said = time.monotonic(), False
    signals.settimeout(TICK)
    while time.monotonic() - started < (_SAVING_SECONDS if saving.is_set() else _PLAIN_SECONDS):
        with suppress(TimeoutError):
            # A signal may arrive twice at once, from a terminal and from a wrapper such as `timeout`.
            if signals.recv(1)[0] in _SIGNALS and said:
                break
        if not said and time.monotonic() - started > _SILENT_SECONDS:
            said = True
            with suppress(OSError):
                print("note: saving what is done; Ctrl-C again quits at once", file=sys.stderr, flush=True)
    os._exit(128 + number)


def start_watchdog() -> None:
    """Python runs signal handlers on the main thread only, but tells of each signal on a socket at once."""
    reading_end, writing_end = socket.socketpair()
    writing_end.setblocking(False)
    signal.set_wakeup_fd(writing_end.fileno(), warn_on_full_buffer=False)
    if hasattr(os, "register_at_fork"):  # a worker's signals are not the command's
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
    threading.Thread(target=_watch, args=(reading_end, writing_end), daemon=True).start()
