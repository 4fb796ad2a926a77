"""Reading text as people save it, and writing files atomically."""

import codecs
import hashlib
import json
import os
import re
import tomllib
import uuid
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from verifier._errors import InputError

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


def builtin_folder() -> Path:
    """The built-in codes and decoders: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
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


def decode_text(data: bytes, where: object) -> str:
    """Text with plain spaces and newlines, whatever encoding and line ends it was saved with."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) * 3 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{where}: the file is not text, or is damaged {encoding.upper()}") from None
        # Only comments and titles hold such bytes, so the choice of code page cannot change a number.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{where}: the file is not text (it holds NUL bytes)")
    return re.sub(r"\r+\n|\r", "\n", text.translate(_LOOKALIKES).rstrip("\x1a"))


def read_text(path: PathLike) -> str:
    return decode_text(read_bytes(path), path)


def parse_json(text: str, where: object) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{where}: expected a JSON object")
    return document


def parse_toml(text: str, where: object, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    # A first line that cannot be TOML is a title.
    text = re.sub(r"\A(\s*)([^\s#\[=][^=\[\n]*\n)", r"\1#\2", text)
    try:
        return tomllib.loads(text, parse_float=parse_float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: not valid TOML: {error}") from None


def check_format(document: Mapping[str, Any], newest: int, what: str) -> None:
    """Refuse a stored document whose `format` this release does not know."""
    version = document.get("format", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"format must be a whole number from 1, got {version!r}")
    if version > newest:
        raise InputError(
            f"this {what} has format {version}, newer than this release reads ({newest}); upgrade ldpc-verifier"
        )


def check_keys(table: object, allowed: Collection[str], where: str) -> dict[str, Any]:
    """Return `table` if it is one and has no stray key: a misspelt key must not fall back to a default."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table of keys and values, got {table!r}")
    for key in table:
        if key not in allowed:
            raise InputError(f"{where}: unknown key {key!r}; the keys are {', '.join(allowed)}")
    return table


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def json_text(value: object, indent: str = "") -> str:
    """JSON with a line for each record, so that stored reports read and diff well."""

    def flat(item: object) -> bool:
        return not isinstance(item, dict) and not (isinstance(item, list) and item and isinstance(item[0], dict))

    inner = indent + "  "
    if isinstance(value, dict) and not (indent and all(map(flat, value.values()))):
        lines = (f"{inner}{json.dumps(str(key))}: {json_text(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and not flat(value):
        return "[\n" + ",\n".join(inner + json_text(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new one."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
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
