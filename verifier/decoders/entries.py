"""Validation of the tables, rules and numbers in a decoder's definition."""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise, permutations
from typing import Any, TypeVar

import numpy as np

from verifier.decoders.stages import Rule, Table, Threshold, as_table, closure, inputs_of, look
from verifier.support.documents import check_keys
from verifier.support.errors import InputError, whole_number

T = TypeVar("T")

MAX_LEVEL = 7
MAX_VALUES = 100


def by_iteration(entry: Any, read: Callable[[Any, str], T], where: str, *, listed: bool | None = None) -> tuple[T, ...]:
    """One value, or a list with one for each iteration. The last goes on for ever, so its repeats are dropped."""
    if not (isinstance(entry, list) if listed is None else listed):
        return (read(entry, where),)
    whole_number(f"{where}: the number of values by iteration", len(entry), 1, MAX_VALUES)
    values = [read(value, f"{where}, iteration {number}") for number, value in enumerate(entry, 1)]
    while len(values) > 1 and values[-1] == values[-2]:
        values.pop()
    return tuple(values)


def one_or_all(values: tuple[T, ...]) -> T | tuple[T, ...]:
    return values[0] if len(values) == 1 else values


def in_iteration(values: T | tuple[T, ...], index: int) -> T:
    return values[min(index, len(values) - 1)] if isinstance(values, tuple) else values


def nesting(entry: Any) -> int:
    """How many lists deep its first number lies."""
    depth = 0
    while isinstance(entry, list) and entry:
        depth, entry = depth + 1, entry[0]
    return depth


def exact(value: Any, where: str) -> Fraction:
    """A number as written: 1.1 is 11/10, not the nearest binary fraction."""
    text = str(value)
    try:
        if not isinstance(value, bool) and len(text) < 40 and abs(int(text.lower().partition("e")[2] or 0)) < 20:
            return Fraction(text)
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(f"{where} must be a number, got {value!r}")


def required(table: dict[str, Any], key: str, where: str) -> Any:
    if table.get(key) is None:
        raise InputError(f"{where}: {key} is missing")
    return table[key]


def rising(values: Any, where: str) -> tuple[Fraction, ...]:
    if not isinstance(values, list | tuple) or not 1 <= len(values) <= MAX_LEVEL:
        raise InputError(f"{where} must be a list of 1 to {MAX_LEVEL} numbers, got {values!r}")
    numbers = tuple(exact(value, where) for value in values)
    if any(a >= b for a, b in pairwise((Fraction(0), *numbers))):
        raise InputError(f"{where} must be positive and strictly increasing, got {', '.join(map(str, values))}")
    return numbers


def read_threshold(entry: Any, where: str) -> Threshold:
    check_keys(entry, ("channel", "levels", "thresholds"), where)
    channel = exact(required(entry, "channel", where), f"{where}: channel")
    levels = rising(required(entry, "levels", where), f"{where}: levels")
    thresholds = rising(required(entry, "thresholds", where), f"{where}: thresholds")
    if channel <= 0:
        raise InputError(f"{where}: channel must be positive, got {entry['channel']}")
    if len(levels) != len(thresholds):
        raise InputError(f"{where}: there are {len(levels)} levels but {len(thresholds)} thresholds")
    return Threshold(channel, levels, thresholds)


def _rows(rows: Any, where: str) -> Table:
    if not isinstance(rows, list | tuple) or len(rows) not in range(3, 2 * MAX_LEVEL + 2, 2):
        found = f"{len(rows)} rows" if isinstance(rows, list | tuple) else repr(rows)
        raise InputError(f"{where} must have an odd number of rows from 3 to {2 * MAX_LEVEL + 1}, got {found}")
    s, inputs = len(rows) // 2, 3 if nesting(rows) > 2 else 2

    def check(part: Any, at: tuple[int, ...]) -> None:
        if len(at) == inputs:
            whole_number(f"{where}: entry {at}", part, -s, s)
            return
        if not isinstance(part, list | tuple) or len(part) != len(rows):
            row = ", ".join(f"m{number} = {level}" for number, level in enumerate(at, 1))
            raise InputError(f"{where}: the row for {row} must have {len(rows)} entries, got {part!r}")
        for level, item in enumerate(part, -s):
            check(item, (*at, level))

    check(rows, ())
    table = np.array(rows)
    for axes in permutations(range(inputs)):
        unequal = np.argwhere(table != table.transpose(axes))
        if len(unequal):
            at = unequal[0]
            other = at[np.argsort(axes)]
            raise InputError(
                f"{where} is not symmetric: entry {tuple((at - s).tolist())} is {table[tuple(at)]}, "
                f"but entry {tuple((other - s).tolist())} is {table[tuple(other)]}"
            )
    return as_table(table)


def read_table(entry: Any, where: str) -> tuple[Table, Threshold | None]:
    """A table for +C, from rows, from `{y, rows}` or from a linear-threshold rule."""
    if isinstance(entry, dict) and entry.keys() & {"channel", "levels", "thresholds"}:
        threshold = read_threshold(entry, where)
        return threshold.table(), threshold
    given = check_keys(entry, ("y", "rows"), where) if isinstance(entry, dict) else {"rows": entry}
    table, y = _rows(required(given, "rows", where), where), given.get("y", "+C")
    if y not in ("+C", "-C"):
        raise InputError(f'{where}: y must be "+C" or "-C", got {y!r}')
    if y == "-C":
        table = as_table(-np.flip(table))
    if look(table, *(zero_message := (0,) * inputs_of(table))) < 0:
        other = "-C" if y == "+C" else "+C"
        raise InputError(
            f"{where}: entry {zero_message} has the sign opposite to y = {y}, so a bit would contradict the channel "
            f'unprompted; if the table is for {other}, say y = "{other}"'
        )
    return table, None


def read_triples(entry: Any, s: int, where: str) -> Rule:
    if not isinstance(entry, list | tuple):
        raise InputError(f"{where} must be a list of triples such as [[3, 0, 0]], got {entry!r}")
    triples = []
    for triple in entry:
        if not isinstance(triple, list | tuple) or len(triple) != 3:
            # The format has no place for a channel value or an outcome, which is how properties 1 and 2 hold.
            raise InputError(f"{where}: {triple!r} is not a triple of levels; a rule lists the messages for y = +C")
        levels = [whole_number(f"{where}: each level in {list(triple)}", level, -s, s) for level in triple]
        triples.append(tuple(sorted(levels, reverse=True)))
    return tuple(triples)


def check_closed(triples: Rule, s: int, where: str) -> None:
    """Property 3 of a decimation rule: stronger messages than a member's are a member's too."""
    for missing in closure(triples, s):
        if missing not in triples:
            member = next(triple for triple in triples if missing in closure((triple,), s))
            raise InputError(
                f"{where} breaks property 3 of a decimation rule: it holds {member} but not the stronger {missing}"
            )
