"""Reading text as people save it, and writing files atomically."""

import codecs
import os
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from verifier.support.errors import InputError

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 512 << 20

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u3000": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""})
_FENCE = re.compile(r"^[ \t]*(?:`{3,}+|~{3,}+)[ \t]*+[\w+#-]*+[ \t]*+$", re.MULTILINE)


class LegacyText(str):
    """Text that was not Unicode, so that its letters beyond ASCII are a guess."""


def builtin_folder() -> Path:
    """The built-in codes and decoders: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "codes" if (package / "codes").is_dir() else package.parent / "codes"


def read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data


def _without_fence(text: str) -> str:
    """Text that was pasted with its Markdown fence. Line numbers stay as they are."""
    fences = list(_FENCE.finditer(text)) if "```" in text or "~~~" in text else []
    # Behind a setting, a fence is part of a text in TOML or JSON.
    if len(fences) != 2 or re.search("[=:] *[\"']", text[: fences[0].start()]):
        return text
    return _FENCE.sub("", text)


def decode_text(data: bytes, where: object) -> str:
    """Text with plain spaces and newlines, whatever encoding and line ends it was saved with."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head, legacy = data[:200], False
    if encoding == "utf-8" and head.count(0) * 3 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{where}: the file is not text, or is damaged {encoding.upper()}") from None
        # Only names, comments and titles hold such bytes, so the choice of code page cannot change a number.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        legacy = True
    if "\0" in text:
        raise InputError(f"{where}: the file is not text (it holds NUL bytes)")
    text = re.sub(r"(?<!\r)\r++\n|\r", "\n", text.translate(_LOOKALIKES).rstrip("\x1a"))
    text = _without_fence(text)
    return LegacyText(text) if legacy else text


def read_text(path: PathLike) -> str:
    return decode_text(read_bytes(path), path)


def write_atomically(path: PathLike, content: str | bytes, *, durable: bool = True) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new one."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_writable(folder: PathLike) -> None:
    """Create `folder` and prove that it takes a file, before any work depends on it."""
    probe = Path(folder) / f".{uuid.uuid4().hex}.tmp"
    try:
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(bytes(512))
    except OSError as error:
        reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write in the folder {folder}: {reason}") from None
    finally:
        with suppress(OSError):
            probe.unlink()


def check_outputs(*paths: PathLike | None) -> None:
    """Refuse output files that cannot be written, before the work that would be lost."""
    for path in (Path(path) for path in paths if path is not None):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        check_writable(path.parent)


def path_list(name: str, given: Any, other: type = Path) -> list[Any]:
    """One or several paths, each as a `Path`. An instance of `other` may stand in for one."""
    entries = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for entry in entries:
        if not isinstance(entry, str | os.PathLike | other):
            raise InputError(f"{name} must be a list of paths, got {entry!r}")
    return [entry if isinstance(entry, other) else Path(entry) for entry in entries]
