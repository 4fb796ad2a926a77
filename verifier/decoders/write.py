"""A decoder's full definition as a JSON document or a TOML file."""

import json
from fractions import Fraction
from typing import Any, Protocol

from verifier.support.types import Document

FORMAT = 1


class Defined(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def description(self) -> str: ...

    def definition(self) -> Document: ...


def plain(value: Any) -> Any:
    """`value` in the types that JSON and TOML have. A fraction stays exact."""
    if isinstance(value, Fraction):
        if value.denominator == 1:
            return int(value)
        return float(value) if Fraction(str(float(value))) == value else str(value)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    return [plain(item) for item in value] if isinstance(value, tuple | list) else value


def to_document(decoder: Defined) -> Document:
    return {"format": FORMAT, "name": decoder.name, "description": decoder.description, **decoder.definition()}


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignments(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)


def _assignments(table: Document) -> list[str]:
    lines = []
    for key, value in table.items():
        if key == "table" and isinstance(value, list):
            rows = (
                f"[{', '.join(f'{level:2d}' for level in row)}]" if isinstance(row, list) else _value(row)
                for row in value
            )
            lines += ["table = [", *(f"  {row}," for row in rows), "]"]
        elif value is not None:
            lines.append(f"{key} = {_value(value)}")
    return lines


def to_toml(decoder: Defined) -> str:
    document = to_document(decoder)
    stages = document.pop("stages", [])
    lines = _assignments(document)
    for number, stage in enumerate(stages, 1):
        decimation = stage.pop("decimation")
        stage["table"] = stage.pop("threshold", stage["table"])
        lines += ["", f"[[stages]]  # {number}", *_assignments(stage)]
        if decimation:
            lines += ["", "[stages.decimation]", *_assignments(decimation)]
    return "\n".join(lines) + "\n"
