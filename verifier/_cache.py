"""Compiled code on disk. A missing, stale, damaged or unwritable entry costs a compilation and nothing else.

An entry's name is a hash of all that decides its content, so a stale one is never asked for. It starts with a
checksum of its name and content, so a damaged one is never loaded.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from verifier._errors import InputError
from verifier._files import write_atomically


def cache_folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "ldpc-verifier"
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base) / "ldpc-verifier"


def entry_name(kind: str, *inputs: str) -> str:
    return f"{kind}_{hashlib.sha256(repr(inputs).encode()).hexdigest()[:40]}"


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def load(name: str) -> bytes | None:
    with suppress(OSError, RuntimeError):  # RuntimeError: there is no home folder
        path = cache_folder() / name
        stored = path.read_bytes() if path.is_file() else b""
        if stored[:32] == _seal(name, stored[32:]):
            return stored[32:]
    return None


def store(name: str, content: bytes) -> None:
    with suppress(InputError, OSError, RuntimeError):
        write_atomically(cache_folder() / name, _seal(name, content) + content, durable=False)
