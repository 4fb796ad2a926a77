"""The table of decoder families, and a decoder from the keys and values of its definition."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.datapath.family import Datapath
from verifier.decoders.faid import Faid
from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, read_ending
from verifier.decoders.plugin import Plugin
from verifier.decoders.write import FORMAT
from verifier.support.documents import check_format, check_keys
from verifier.support.errors import InputError
from verifier.support.types import Document

T = TypeVar("T")

FAMILIES: tuple[type[Decoder], ...] = (
    Faid,
    MinSum,
    Gallager,
    BeliefPropagation,
    BitFlipping,
    GradientDescent,
    Datapath,
    Plugin,
)

_BY_KIND = {kind: family for family in FAMILIES for kind in family.KINDS}
_COMMON = ("format", "kind", "name", "description")
_WORD_KEYS = ("kind", "schedule", "tie", "stop")
TOP_KEYS = {*_COMMON, *(key for family in FAMILIES for keys in family.KINDS.values() for key in keys)}


def _defined(base: Any) -> Iterator[type[Decoder]]:
    for family in base.__subclasses__():
        if not inspect.isabstract(family) or "KINDS" in vars(family):
            yield family
        yield from _defined(family)


def for_every_family(what: str, table: dict[type[Decoder], T]) -> dict[type[Decoder], T]:
    """Return `table`, or fail on import if a family that is defined is missing from it or from FAMILIES."""
    for family in _defined(Decoder):
        if inspect.isabstract(family):
            raise TypeError(
                f"the decoder family {family.__name__} lacks {', '.join(sorted(family.__abstractmethods__))}"
            )
        if family not in FAMILIES or family not in table:
            raise TypeError(
                f"the decoder family {family.__name__} has no {what if family in FAMILIES else 'line in FAMILIES'}"
            )
    return table


def _spelt_plainly(word: Any) -> Any:
    """`Row_Layered` can only mean `row-layered`."""
    return re.sub("[ _]", "-", word.strip().lower()) if isinstance(word, str) else word


def from_document(document: Document, name: str = "decoder") -> Decoder:
    check_format(document, FORMAT, "decoder")
    for key in ("kind", "name", "description"):
        if not isinstance(document.get(key, ""), str):
            raise InputError(f"{key} must be text, got {document[key]!r}")
    document = {key: _spelt_plainly(value) if key in _WORD_KEYS else value for key, value in document.items()}
    kind = document.get("kind", "faid")
    if kind not in _BY_KIND:
        raise InputError(f"kind must be one of {', '.join(_BY_KIND)}, got {kind!r}")
    family = _BY_KIND[kind]
    decoder = family.read(kind, check_keys(document, (*_COMMON, *family.KINDS[kind]), kind))
    labels = {"name": document.get("name", name), "description": document.get("description", "")}
    return replace(decoder, **labels, **read_ending(document))
