"""Decoders from built-in names and files, and whether they fit a code."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from verifier._documents import parse_json, parse_toml
from verifier._errors import InputError
from verifier._files import builtin_folder, read_text
from verifier._notes import note, notes_on
from verifier._types import Document
from verifier.decoders.families import TOP_KEYS, from_document
from verifier.decoders.model import Decoder
from verifier.decoders.write import plain
from verifier.graph.code import Code

_DEFAULTS = {"latin732": "adfaid-732"}


def builtin_decoders() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in (builtin_folder() / "decoders").glob("*.toml")))


def is_builtin(source: str) -> bool:
    return source.partition(":")[0] in builtin_decoders()


def _read(path: Path, where: str) -> Document:
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return parse_json(text, where)
    # Decimals stay text until they become exact fractions.
    return parse_toml(text, where, TOP_KEYS, parse_float=lambda number: number.replace("_", ""))


def _parameters(text: str) -> Document:
    parameters: Document = {}
    for item in text.split(","):
        key, _, value = (part.strip() for part in item.partition("="))
        if not value or key in parameters:
            raise InputError(f"parameters are written NAME:key=value,key=value, each key once, got {item!r}")
        parameters[key] = int(value) if re.fullmatch(r"-?[0-9]{1,18}", value) else value
    return parameters


def load_decoder(source: Any) -> Decoder:
    """Load a decoder from a built-in name, a TOML or JSON file, or a dictionary with such a file's keys.

    A classical decoder's name takes parameters: `"bp:p=0.01"`, `"min-sum:bits=5,offset=1"`.

    >>> load_decoder("adfaid").stage_count
    5
    >>> load_decoder({"kind": "min-sum", "bits": 5}) == load_decoder("min-sum:bits=5")
    True

    Raises:
        InputError: the name is unknown, or the definition breaks an assumption; the message names the entry.
    """
    if isinstance(source, Decoder):
        return source
    if isinstance(source, dict):
        return from_document(plain(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a decoder must be a name, a path or a dictionary, got {source!r}")
    where = os.fspath(source)
    builtin = isinstance(source, str) and is_builtin(source)
    name, _, parameters = where.partition(":") if builtin else (Path(where).stem, "", "")
    if not builtin and not os.path.lexists(where):
        known = ", ".join(builtin_decoders())
        raise InputError(f"unknown decoder {where!r}: no such file, and the built-ins are {known}")
    with notes_on(where) as notes:
        if builtin and Path(where).is_file():
            note(f"this is the built-in decoder; write .{os.sep}{where} for the file of that name")
        document = _read(builtin_decoders()[name] if builtin else Path(where), where)
    try:
        if parameters and "stages" in document:
            raise InputError(f"{name} takes no parameters; `verify decoder show {name} --toml` gives a file to edit")
        if parameters:
            document |= {**_parameters(parameters), "name": where}
        decoder = from_document(document, name)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return replace(decoder, source=where if builtin else str(Path(where).absolute()), notes=tuple(notes))


def decoder_for(code: Code, source: Any = None) -> Decoder:
    """The decoder from `source`, or the code's default, if it fits the code's degrees."""
    decoder = load_decoder(_DEFAULTS.get(code.source or "", "adfaid") if source is None else source)
    if reason := decoder.misfit(code):
        weights = ", ".join(map(str, sorted(set(code.column_weights.tolist()))))
        fitting = ", ".join(name for name in builtin_decoders() if not load_decoder(name).misfit(code))
        raise InputError(
            f"decoder {decoder.name} {reason}, but {code.name} has column weights {weights}; "
            f"these decoders fit: {fitting}, or a file with a linear-threshold rule"
        )
    return decoder
