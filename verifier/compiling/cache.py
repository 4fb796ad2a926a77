"""Compiled code on disk. A missing, stale, damaged or unwritable entry costs a compilation and nothing else.

An entry's name is a hash of all that decides its content, so a stale one is never asked for. It starts with a
checksum of its name and content, so a damaged one is never loaded.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from verifier.support.errors import InputError
from verifier.support.files import write_atomically

_waiting: ContextVar[list[Callable[[], None]] | None] = ContextVar("waiting", default=None)


def cache_folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "ldpc-verifier"
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base) / "ldpc-verifier"


def entry_name(kind: str, *inputs: str) -> str:
    return f"{kind}_{hashlib.sha256(repr(inputs).encode()).hexdigest()[:40]}"


@contextmanager
def on_first_miss(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` once, when this block first asks for an entry that is not there."""
    token = _waiting.set([action])
    try:
        yield
    finally:
        _waiting.reset(token)


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def load(name: str) -> bytes | None:
    with suppress(OSError, RuntimeError):  # RuntimeError: there is no home folder
        path = cache_folder() / name
        stored = path.read_bytes() if path.is_file() else b""
        if stored[:32] == _seal(name, stored[32:]):
            return stored[32:]
    if actions := _waiting.get():
        actions.pop()()
    return None


def store(name: str, content: bytes) -> None:
    with suppress(InputError, OSError, RuntimeError):
        write_atomically(cache_folder() / name, _seal(name, content) + content, durable=False)
