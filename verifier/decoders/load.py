"""Decoders from built-in names and files, and whether they fit a code."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from verifier.decoders.datapath.family import Datapath
from verifier.decoders.faid import PARAMETERS
from verifier.decoders.families import TOP_KEYS, from_document
from verifier.decoders.flipping import Flipping
from verifier.decoders.model import NO_PUNCTURED, Decoder
from verifier.decoders.plugin import PluginFunction, load_plugin
from verifier.decoders.write import plain
from verifier.graph.code import Code
from verifier.support.documents import parse_json, parse_toml
from verifier.support.errors import InputError
from verifier.support.files import PathLike, builtin_folder, read_text
from verifier.support.notes import note, notes_on
from verifier.support.types import Document

# Whatever stands for a decoder: a built-in name, a path, the keys of a decoder file, a decoder, or a plug-in.
DecoderLike = PathLike | Document | Decoder | PluginFunction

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


def _parameter(text: str) -> Any:
    """A number, a word, a truth value, or a list of numbers with or without its brackets."""
    if text in ("true", "false"):
        return text == "true"
    stack: list[list[Any]] = [[]]
    for token in re.findall(r"[][]|[^][,\s]+", text):
        if token == "[":
            stack[-1].append([])
            stack.append(stack[-1][-1])
        elif token != "]":
            stack[-1].append(int(token) if re.fullmatch(r"-?[0-9]{1,18}", token) else token)
        elif len(stack) > 1:
            stack.pop()
    if len(stack) != 1 or text.count("[") != text.count("]") or text.count("[") > 200 or re.search(r",\s*(,|$)", text):
        raise InputError(f"a list is written as in order=[0,2,1], got {text!r}")
    return stack[0][0] if len(stack[0]) == 1 else stack[0]


def parameters_in(text: str, form: str = "NAME:key=value") -> Document:
    parameters: Document = {}
    for item in re.split(r",(?=\s*(?:[A-Za-z_=]|$))", text):
        key, _, value = (part.strip() for part in item.partition("="))
        if not value or key in parameters:
            raise InputError(f"parameters are written {form},key=value, each key once, got {item!r}")
        parameters[key] = _parameter(value)
        # 0,75 is a decimal to some, and values by iteration to others.
        if key in ("scale", "offset", "threshold") and isinstance(parameters[key], list) and "[" not in value:
            raise InputError(f"write {key}=[{value}] for values by iteration, and a decimal with a point")
    return parameters


def _split(source: str, builtin: bool) -> tuple[str, str]:
    """A name or a path, and the parameters after it. A file's own name may hold a colon."""
    if builtin:
        name, _, parameters = source.partition(":")
        return name, parameters
    path, _, parameters = source.rpartition(":")
    return (path, parameters) if "=" in parameters and not os.path.lexists(source) and path else (source, "")


def load_decoder(source: DecoderLike) -> Decoder:
    """Load a decoder from a built-in name, a TOML or JSON file, or a dictionary with such a file's keys.

    A function is taken as a plug-in; see `load_plugin`.

    A name or a path takes parameters: `"min-sum:bits=5,offset=1"`, `"faid:schedule=row-layered,order=[0,2,1]"`.

    >>> load_decoder("adfaid").stage_count
    5
    >>> load_decoder({"kind": "min-sum", "bits": 5}) == load_decoder("min-sum:bits=5")
    True

    Raises:
        InputError: the name is unknown, or the definition breaks an assumption; the message names the entry.
    """
    if isinstance(source, Decoder):
        return source
    if callable(source):
        return load_plugin(source)
    if isinstance(source, dict):
        return from_document(plain(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a decoder must be a name, a path or a dictionary, got {source!r}")
    where = os.fspath(source)
    builtin = isinstance(source, str) and is_builtin(source)
    origin, parameters = _split(where, builtin)
    name = origin if builtin else Path(origin).stem
    if not builtin and not os.path.lexists(origin):
        known = ", ".join(builtin_decoders())
        raise InputError(f"unknown decoder {where!r}: no such file, and the built-ins are {known}")
    with notes_on(where) as notes:
        if builtin and Path(where).is_file():
            note(f"this is the built-in decoder; write .{os.sep}{where} for the file of that name")
        document = _read(builtin_decoders()[name] if builtin else Path(origin), origin)
    try:
        given = parameters_in(parameters) if parameters else {}
        if "stages" in document and given.keys() - set(PARAMETERS):
            raise InputError(
                f"{name} takes no parameters but {', '.join(PARAMETERS)}; "
                f"`verify decoder show {name} --toml` gives a file to edit"
            )
        if given:
            document |= {**given, "name": f"{name}:{parameters}"}
        decoder = from_document(document, name)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return replace(decoder, source=where if builtin else str(Path(where).absolute()), notes=tuple(notes))


def decoder_for(code: Code, source: DecoderLike | None = None) -> Decoder:
    """The decoder from `source`, or the code's default, if it fits the code's degrees."""
    decoder = load_decoder(_DEFAULTS.get(code.source or "", "adfaid") if source is None else source)
    decoder.check_fits(code)
    if reason := decoder.unmet_requirement(code):
        weights = ", ".join(map(str, sorted(set(code.column_weights[code.transmitted].tolist()))))
        has = f"{len(code.punctured):,} of them" if reason == NO_PUNCTURED else f"column weights {weights}"
        general_first = sorted(
            map(load_decoder, builtin_decoders()), key=lambda each: isinstance(each, Flipping | Datapath)
        )
        fitting = ", ".join(each.name for each in general_first if not each.unmet_requirement(code))
        raise InputError(
            f"decoder {decoder.name} {reason}, but {code.name} has {has}; "
            f"these decoders fit: {fitting}, or a file with a linear-threshold rule"
        )
    return decoder
