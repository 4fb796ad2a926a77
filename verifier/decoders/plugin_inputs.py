"""What a plug-in is made of, beside the file that names it: its other modules, its libraries, and the data it reads.

Their hashes enter its fingerprint, so that no journal or shard from before an edit is taken for its work.
"""

import hashlib
import io
import os
import shutil
import site
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from verifier.decoders.plugin_process import Origin

# What lies there belongs to the machine, and may differ between the shards of one job.
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/lib64", "/usr/share", "/usr/bin", "/lib", "/lib64")
_MOST_BYTES = 1 << 30


def _installed_folders() -> list[Path]:
    python = [str(Path(os.__file__).parent), *site.getsitepackages(), site.getusersitepackages()]
    system = [*_SYSTEM, os.environ.get("SYSTEMROOT", _SYSTEM[0])]
    return [Path(__file__).resolve().parents[1], *(Path(folder).resolve() for folder in python + system)]


class _WithoutPlaces(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out the file and the line of a function, which change with each start of a notebook."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            constants = [sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in value.co_consts]
            return tuple, ((value.co_code, constants, value.co_names),)
        return super().reducer_override(value)


def hash_of_function(function: object) -> bytes:
    _WithoutPlaces(stream := io.BytesIO()).dump(function)
    return hashlib.sha256(stream.getvalue()).digest()


class InputWatch:
    """In the plug-in's process: notes the files that are read, loaded or run from now on."""

    def __init__(self, origin: Origin) -> None:
        self._origin, self._started = origin, time.time()
        self._paths: set[str] = set()
        self._modules_before = set(sys.modules)
        sys.addaudithook(self._on_event)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("open", "ctypes.dlopen", "subprocess.Popen") and isinstance(arguments[0], str | bytes | Path):
            path = os.fsdecode(arguments[0])
            if event != "open" or not arguments[2] & (os.O_WRONLY | os.O_RDWR):
                self._paths.add(shutil.which(path) or path if event == "subprocess.Popen" else path)

    def _files(self) -> set[Path]:
        modules = {
            name: getattr(sys.modules[name], "__file__", None) for name in sys.modules.keys() - self._modules_before
        }
        files = {name: Path(file).resolve() for name, file in modules.items() if isinstance(file, str)}
        paths, installed = (
            {*files.values(), *(Path(path).resolve() for path in list(self._paths))},
            _installed_folders(),
        )
        own = {
            path for path in paths if not any(map(path.is_relative_to, installed)) and "__pycache__" not in path.parts
        }
        if self._origin.text is not None:  # that text is in the fingerprint already
            return own - {Path(self._origin.place).resolve()}
        # The package that was named counts even if it is installed.
        package = self._origin.place.partition(".")[0]
        return own | {path for name, path in files.items() if name.partition(".")[0] == package}

    def hashes(self) -> list[bytes]:
        """Sorted, and without names, since paths differ between machines. Its own scratch files are left out."""
        found = set()
        for path in self._files():
            with suppress(OSError):
                facts = path.stat()
                if (
                    path.is_file()
                    and facts.st_size <= _MOST_BYTES
                    and not self._started < facts.st_mtime <= time.time()
                ):
                    with path.open("rb") as file:
                        found.add(hashlib.file_digest(file, "sha256").digest())
        return sorted(found)
