"""A datapath's formulas: which there are, what each may use, and how they are read."""

import keyword
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from verifier.decoders.schedule import Schedule
from verifier.formulas.expression import LARGEST, Expression
from verifier.formulas.parse import FUNCTIONS, parse
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Document

MOST_TABLE_ENTRIES = 1024
_MOST_TABLES = 64
# The variables that do not change their sign with the bit's value.
UNSIGNED = ("degree", "iteration")
_OF_THE_BIT = ("received", *UNSIGNED)


class _Role(NamedTuple):
    default: str
    variables: tuple[str, ...]


_COMMON = {
    "to_check": _Role("posterior - old", ("posterior", "old", "last", *_OF_THE_BIT)),
    "combine": _Role("min(a, b)", ("a", "b", "iteration")),
    "to_bit": _Role("message", ("message", "old", *_OF_THE_BIT)),
}
# By the kind of schedule, and then by the formula's key.
ROLES = {
    "row-layered": {**_COMMON, "posterior": _Role("sent + new", ("sent", "new", "posterior", "old", *_OF_THE_BIT))},
    "flooding": {
        **_COMMON,
        "add": _Role("total + new", ("total", "new", "iteration")),
        "posterior": _Role("total", ("total", *_OF_THE_BIT)),
    },
}
FORMULA_KEYS = tuple(ROLES["flooding"])
VARIABLES = tuple(dict.fromkeys(name for roles in ROLES.values() for role in roles.values() for name in role.variables))


def _tables(entry: Any) -> dict[str, tuple[int, ...]]:
    if not isinstance(entry, dict) or len(entry) > _MOST_TABLES:
        raise InputError(f"tables must hold up to {_MOST_TABLES} named lists, as in [tables] t = [2, 1, 0]")
    tables = {}
    for name, entries in entry.items():
        if not re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", str(name)) or keyword.iskeyword(name):
            raise InputError(f"a table's name must be a word of letters, digits and _, got {name!r}")
        if name in (*VARIABLES, *FUNCTIONS, *FORMULA_KEYS):
            raise InputError(
                f"a table cannot be named {name}, which has a meaning already; formulas must stand before [tables]"
            )
        if not isinstance(entries, list) or not 1 <= len(entries) <= MOST_TABLE_ENTRIES:
            raise InputError(
                f"the table {name} must list 1 to {MOST_TABLE_ENTRIES:,} whole numbers; "
                "other keys must stand before [tables]"
            )
        tables[name] = tuple(whole_number(f"each entry of {name}", value, -LARGEST, LARGEST) for value in entries)
    return tables


@dataclass(frozen=True)
class Arithmetic:
    """All that decides a datapath's messages and posteriors."""

    schedule: Schedule
    channel: int
    iterations: int
    # Pairs of a key and its text, for every formula of the schedule; and pairs of a name and its entries.
    formulas: tuple[tuple[str, str], ...]
    tables: tuple[tuple[str, tuple[int, ...]], ...] = ()
    # The magnitude that a check node of degree 1 folds. Only min-sum defines one.
    empty_fold: int | None = None

    @classmethod
    def read(cls, entries: Document, iterations: int) -> Self:
        schedule = Schedule.read(entries)
        if schedule.kind not in ROLES:
            raise InputError(f"a datapath's schedule must be {' or '.join(ROLES)}, got {schedule.kind}")
        if "add" in entries and "add" not in ROLES[schedule.kind]:
            raise InputError("add needs schedule = flooding; a row-layered decoder adds in its formula posterior")
        tables, texts = _tables(entries.get("tables", {})), {}
        for key, role in ROLES[schedule.kind].items():
            text = entries.get(key, role.default)
            if not isinstance(text, str):
                raise InputError(f'{key} must be a formula in quotes, such as "{role.default}", got {text!r}')
            texts[key] = " ".join(text.split())
        if "channel" not in entries:
            raise InputError("channel is missing; it is the magnitude of a received bit's LLR")
        channel = whole_number("channel", entries["channel"], 1, LARGEST)
        arithmetic = cls(schedule, channel, iterations, tuple(texts.items()), tuple(tables.items()))
        assert arithmetic.expressions  # a mistake shows now, and not at the first use
        return arithmetic

    @cached_property
    def expressions(self) -> dict[str, Expression]:
        parsed = {}
        for key, text in self.formulas:
            try:
                parsed[key] = parse(text, ROLES[self.schedule.kind][key].variables, dict(self.tables))
            except InputError as error:
                raise InputError(f"the formula {key}: {error}") from None
        return parsed

    def __getstate__(self) -> Document:
        """Another process parses the text again."""
        return {key: value for key, value in vars(self).items() if key != "expressions"}

    def entries(self) -> Document:
        """As a decoder file has them."""
        tables = {"tables": {name: list(entries) for name, entries in self.tables}} if self.tables else {}
        numbers = {"channel": self.channel, "iterations": self.iterations}
        return {"schedule": self.schedule.kind, **self.schedule.entries(), **numbers, **dict(self.formulas), **tables}
