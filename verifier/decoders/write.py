"""A decoder's full definition as a JSON document or a TOML file."""

import json
from dataclasses import asdict, fields
from fractions import Fraction
from typing import Any

from verifier._types import Document
from verifier.decoders.model import Decoder, Faid, Gallager, MinSum
from verifier.decoders.parse import FORMAT


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        if value.denominator == 1:
            return int(value)
        return float(value) if Fraction(str(float(value))) == value else str(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def definition(decoder: Decoder) -> Document:
    """All that decides the decoder's behaviour, and nothing else."""
    if isinstance(decoder, Faid):
        stages = [_plain(asdict(stage)) for stage in decoder.stages]
        for stage in stages:
            if stage["threshold"] is None:
                del stage["threshold"]
        decision = {"channel": decoder.channel_weight, "levels": list(decoder.level_weights)}
        return {"kind": "faid", "decision": decision, "stages": stages}
    values = {item.name: _plain(getattr(decoder, item.name)) for item in fields(decoder) if item.compare}
    if isinstance(decoder, Gallager):
        kind = f"gallager-{values.pop('variant')}"
    else:
        kind = "min-sum" if isinstance(decoder, MinSum) else "bp"
    return {"kind": kind, **{key: value for key, value in values.items() if value is not None}}


def to_document(decoder: Decoder) -> Document:
    return {"format": FORMAT, "name": decoder.name, "description": decoder.description, **definition(decoder)}


def _assignments(table: Document) -> list[str]:
    lines = []
    for key, value in table.items():
        if key == "table" and isinstance(value, list):
            rows = ("  [" + ", ".join(f"{level:2d}" for level in row) + "]," for row in value)
            lines += ["table = [", *rows, "]"]
        elif isinstance(value, dict):
            lines.append(f"{key} = {{ {', '.join(_assignments(value))} }}")
        elif value is not None:
            text = json.dumps(value, ensure_ascii=False)
            lines.append(f"{key} = " + "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text))
    return lines


def to_toml(decoder: Decoder) -> str:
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
