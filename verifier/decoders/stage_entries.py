"""A finite alphabet decoder's stages and decision, from the entries of its definition."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from verifier.decoders.entries import (
    by_iteration,
    check_closed,
    exact,
    nesting,
    read_table,
    read_threshold,
    read_triples,
    required,
    rising,
)
from verifier.decoders.model import MAX_STAGES, read_iterations
from verifier.decoders.stages import Decimation, Rule, Stage, Table, Threshold, closure, inputs_of, weakest
from verifier.support.documents import check_keys
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Document

_SCHEDULE = ("table", "first_after", "first_rule", "every", "max_rounds")
_ADAPTIVE = ("lambda", "gamma", "sizes")

TableReader = Callable[[Any, str], tuple[Table, Threshold | None]]


def _fault(read: Callable[[], object]) -> InputError | None:
    try:
        read()
    except InputError as error:
        return error
    return None


def _is_listed(entry: Any, where: str) -> bool:
    """Whether a `table` is a list with one for each iteration. A cube of numbers may be that or one table."""
    if not isinstance(entry, list) or not entry:
        return False
    if any(isinstance(item, str | dict) for item in entry) or nesting(entry) > 3:
        return True
    if nesting(entry) < 3 or len(entry) != len(entry[0]):
        return nesting(entry) == 3
    as_one, as_list = _fault(lambda: read_table(entry, where)), _fault(lambda: by_iteration(entry, read_table, where))
    if as_one and as_list:
        raise InputError(f"{as_one}, as a table for column weight 4; and {as_list}, as tables by iteration")
    if not as_one and not as_list:
        raise InputError(
            f"{where} may be one table for column weight 4, or {len(entry)} tables by iteration; "
            "write the one, or each of the others, as { rows = ... }"
        )
    return not as_list


def _bit_rules(entry: Document, read: TableReader, where: str) -> tuple[tuple[Table, Threshold | None], ...]:
    given, where = required(entry, "table", where), f"{where}: table"
    rules = by_iteration(given, read, where, listed=_is_listed(given, where))
    if len(sizes := sorted({len(table) for table, _ in rules})) > 1:
        raise InputError(f"{where}: messages are not reset, but the tables have {sizes[0]} and {sizes[1]} levels")
    return rules


def _adaptive_rules(entry: Document, s: int, where: str) -> list[Rule]:
    """The paper's sequence of rules: Λ and ever more of the ordered Γ."""
    base = closure(read_triples(required(entry, "lambda", where), s, f"{where}: lambda"), s)
    ordered = base + read_triples(required(entry, "gamma", where), s, f"{where}: gamma")
    for index, triple in enumerate(ordered):
        if triple in ordered[:index]:
            raise InputError(f"{where}: gamma lists {triple}, which lambda or an earlier entry already holds")
    sizes = required(entry, "sizes", where)
    if not isinstance(sizes, list) or not sizes:
        raise InputError(f"{where}: sizes must be a list of subset sizes, got {sizes!r}")
    smallest = len(base)
    for size in sizes:
        name = f"{where}: each of sizes (increasing; lambda has {len(base)} triples)"
        smallest = whole_number(name, size, smallest, len(ordered)) + 1
        check_closed(ordered[:size], s, f"{where}: the subset of size {size}")
    return [ordered[:size] for size in sizes]


def _decimations(entry: Any, s: int, read: TableReader, where: str) -> list[Decimation]:
    check_keys(entry, (*_SCHEDULE, "rule", *_ADAPTIVE), where)
    table, *later = (table for table, _ in _bit_rules(entry, read, where))
    if len(table) != 2 * s + 1:
        raise InputError(f"{where}: the table has {len(table)} levels, but the stage's has {2 * s + 1}")
    if not entry.keys() & set(_ADAPTIVE):
        rules = [read_triples(required(entry, "rule", where), s, f"{where}: rule")]
    elif "rule" in entry:
        raise InputError(f"{where}: give either rule, or lambda, gamma and sizes")
    else:
        rules = _adaptive_rules(entry, s, where)
    first_rule = weakest(read_triples(required(entry, "first_rule", where), s, f"{where}: first_rule"))
    first_after = whole_number(f"{where}: first_after", required(entry, "first_after", where), 1, 100)
    every = whole_number(f"{where}: every", required(entry, "every", where), 1, 100)
    rounds = entry.get("max_rounds")
    rounds = None if rounds is None else whole_number(f"{where}: max_rounds", rounds, 1, 10**6)
    return [Decimation(table, first_after, first_rule, every, weakest(rule), rounds, tuple(later)) for rule in rules]


def _stages(entry: Any, read: TableReader, where: str) -> list[Stage]:
    check_keys(entry, ("table", "iterations", "decimation", "threshold"), where)
    (table, threshold), *later = _bit_rules(entry, read, where)
    if entry.get("threshold") is not None:  # as `decoder show --json` prints it, beside its table
        threshold = read_threshold(entry["threshold"], f"{where}: threshold")
        if threshold.table() != table:
            raise InputError(f"{where}: the table is not the one that its threshold rule gives")
    stage = Stage(table, read_iterations(entry, f"{where}: "), None, threshold, tuple(later))
    if entry.get("decimation") is None:
        return [stage]
    decimations = _decimations(entry["decimation"], len(table) // 2, read, f"{where}, decimation")
    return [replace(stage, decimation=decimation) for decimation in decimations]


def read_decision(entry: Any, s: int) -> list[int]:
    check_keys(entry, ("channel", "levels"), "decision")
    weights = [exact(entry.get("channel", 1), "decision: channel")]
    weights += rising(entry.get("levels", list(range(1, s + 1))), "decision: levels")
    if weights[0] <= 0 or len(weights) != s + 1:
        raise InputError(f"decision needs a positive channel weight and {s} level weights")
    scale = math.lcm(*(weight.denominator for weight in weights))
    if max(weights) * scale > 10**9:
        raise InputError("decision: the weights may have at most nine digits")
    return [int(weight * scale) for weight in weights]


def read_stages(document: Document) -> tuple[Stage, ...]:
    named = document.get("tables", {})
    if not isinstance(named, dict):
        raise InputError("tables must hold named tables, as in [tables.NAME]")
    tables = {name: read_table(entry, f"table {name!r}") for name, entry in named.items()}

    def read(entry: Any, where: str) -> tuple[Table, Threshold | None]:
        if isinstance(entry, str) and entry not in tables:
            raise InputError(f"{where}: no table is named {entry!r}; there are: {', '.join(tables) or 'none'}")
        return tables[entry] if isinstance(entry, str) else read_table(entry, where)

    entries = document.get("stages")
    if not isinstance(entries, list) or not entries:
        raise InputError("there are no stages; a decoder needs at least one [[stages]] section")
    stages = [stage for index, entry in enumerate(entries, 1) for stage in _stages(entry, read, f"stage {index}")]
    whole_number("the number of stages", len(stages), 1, MAX_STAGES)
    decimating = [table for stage in stages if stage.decimation for table in stage.decimation.tables]
    inputs = {inputs_of(table) for table in [*decimating, *(table for stage in stages for table in stage.tables)]}
    if len(inputs) > 1 or (decimating and inputs != {2}):
        raise InputError("a table for column weight 4 cannot be combined with other kinds of table, or with decimation")
    return tuple(stages)
