"""What the designer knows, saved after every step so that it can resume."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path

from verifier.decoders.faid import Faid
from verifier.decoders.families import from_document
from verifier.decoders.stages import Stage
from verifier.support.documents import check_format, parse_json
from verifier.support.errors import InputError, option
from verifier.support.files import read_text, write_atomically
from verifier.support.types import Bits

FORMAT = 1
_STAGE_LISTS = ("head", "tail", "best")


@dataclass
class DesignState:
    key: str
    # The stages that stay, and the patterns on which they fail; None until some are known.
    head: list[Stage]
    hard: list[Bits] | None = None
    # Whether `hard` is all of them.
    exact: bool = False
    # The stages that follow the head, as they are now and at their best, and the patterns that the best leave.
    tail: list[Stage] = field(default_factory=list)
    best: list[Stage] = field(default_factory=list)
    left: list[Bits] = field(default_factory=list)
    worth: list[int] = field(default_factory=list)
    rounds: int = 0
    improved_at: int = 0
    seconds: float = 0.0
    # How long the last exhaustive run took.
    run_seconds: float = 0.0

    def save(self, path: Path, template: Faid) -> None:
        document = {"format": FORMAT, **vars(self)}
        for name in _STAGE_LISTS:
            document[name] = replace(template, stages=tuple(getattr(self, name))).definition()
        write_atomically(path, json.dumps(document))

    @classmethod
    def load(cls, path: Path) -> "DesignState":
        document = parse_json(read_text(path), path)
        try:
            check_format(document, FORMAT, "design state")
            del document["format"]
            for name in _STAGE_LISTS:
                decoder = from_document(document[name]) if document[name]["stages"] else None
                document[name] = list(decoder.stages) if isinstance(decoder, Faid) else []
            for name in ("hard", "left"):
                document[name] = document[name] and list(map(tuple, document[name]))
            return cls(**document)
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"{path}: cannot resume ({error}); {option('fresh', True)} starts over") from None
