"""Documents of keys and values: strict reading of TOML and JSON, and JSON that diffs well."""

import difflib
import hashlib
import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any

from verifier.support.errors import InputError
from verifier.support.files import LegacyText
from verifier.support.notes import note

_NOT_UNICODE = "the file is not UTF-8, and was read as Windows-1252"


def _note_code_page(text: str) -> None:
    if isinstance(text, LegacyText) and not re.sub(r"(?m)^\s*#.*", "", text).isascii():
        note(f"{_NOT_UNICODE}, so names and paths may be garbled; save it as UTF-8")


def _invalid(text: str, where: object, kind: str, error: Exception) -> InputError:
    cause = f"; {_NOT_UNICODE}, which may be the cause: save it as UTF-8" if isinstance(text, LegacyText) else ""
    return InputError(f"{where}: not valid {kind}: {error}{cause}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(document := dict(pairs)) < len(pairs):
        raise ValueError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} is given twice")
    return document


def parse_json(text: str, where: object) -> dict[str, Any]:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise _invalid(text, where, "JSON", error) from None
    if not isinstance(document, dict):
        raise InputError(f"{where}: expected a JSON object")
    _note_code_page(text)
    return document


def _could_be_setting(line: str, keys: Collection[str]) -> bool:
    # A key before a value or a colon, or with one more word after it.
    suspects = re.findall(r"""([^\W\d]+)[\W_]*(?:\d|true|false|"|'|:)""", line.lower())
    suspects += line.lower().split()[:1] if len(line.split()) == 2 else []
    value = r"""[-+.\d][-+.\w/]*|true|false|".*"|'.*'"""
    return (
        "]" in line
        or any(difflib.get_close_matches(word, keys, cutoff=0.85) for word in suspects)
        or bool(re.fullmatch(rf"[\w.-]+\W+({value})\s*(#.*)?", line, re.IGNORECASE))
    )


def parse_toml(
    text: str, where: object, keys: Collection[str], parse_float: Callable[[str], Any] = float
) -> dict[str, Any]:
    """A first line that is not TOML is a title, unless it could be a mistyped setting, such as one of `keys`."""
    plain = str(text)
    if title := re.match(r"(\s*)([^\s#\[=][^=\[\n]*)\n", text):
        number, line = title[1].count("\n") + 1, title[2].strip()
        if _could_be_setting(line, keys):
            raise InputError(
                f"{where}, line {number}: {line[:60]!r} is not valid TOML; "
                "write a setting as key = value, or start a title with #"
            )
        note(f"line {number} is taken as a title: {line[:60]}")
        plain = f"{title[1]}#{text[title.start(2) :]}"
    try:
        document = tomllib.loads(plain, parse_float=parse_float)
    except (ValueError, RecursionError) as error:
        raise _invalid(text, where, "TOML", error) from None
    _note_code_page(text)
    return document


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
