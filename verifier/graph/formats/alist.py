"""MacKay's alist format, with its padded, rows-first and reduced dialects."""

from verifier._errors import InputError, log
from verifier._table import LineError, Row
from verifier.graph.code import Code, check_size

_NAMES = ("column", "row")
_ENTRIES = ("check", "bit")


def looks_like_alist(rows: list[Row]) -> bool:
    if len(rows) < 3 or any(len(row.numbers or ()) != 2 for row in rows[:2]):
        return False
    (first, second), maxima = rows[0].values, rows[1].values
    # Row lists under an `n m` header can start the same way, but have exactly one line for each check.
    return len(rows) - 1 != min(first, second) or (len(rows[2].cells) == first and max(maxima) < len(rows[2].cells))


def is_non_binary(rows: list[Row]) -> bool:
    """Whether the header is `n m q`, followed by the two maxima and the two lines of weights."""
    if len(rows) < 5 or len(rows[0].numbers or ()) != 3:
        return False
    return [len(row.cells) for row in rows[1:4]] == [2, *rows[0].values[:2]] and rows[0].values[2] > 2


def _weights(rows: list[Row], start: int, count: int, name: str) -> tuple[list[int], int]:
    """The `count` weights from row `start` on, which may be wrapped over lines, and the next row."""
    weights: list[int] = []
    end = start
    while len(weights) < count and end < len(rows):
        weights += rows[end].values
        end += 1
    if len(weights) != count:
        if start >= len(rows):
            raise InputError(f"the file ends before the {name} weights")
        found = len(rows[start].cells)
        raise LineError(rows[start].line, f"the header promises {count} {name} weights, but there are {found}")
    return weights, end


def _entries(row: Row, label: str, entry: str, limit: int) -> list[int]:
    entries = list(row.values)
    while entries and entries[-1] == 0:
        entries.pop()
    for value in entries:
        if value < 1:
            raise LineError(row.line, f"{label} lists {entry} {value}, but an alist numbers from 1")
        if value > limit:
            raise LineError(row.line, f"{label} lists {entry} {value}, but the header says there are {limit} {entry}s")
    if len(set(entries)) < len(entries):
        raise LineError(row.line, f"{label} lists {entry} {max(entries, key=entries.count)} twice")
    return entries


def _lists(
    rows: list[Row], start: int, weights: list[int], side: int, limit: int
) -> tuple[list[tuple[int, list[int]]], int]:
    """Each node's line number and entries, checked against its weight, and the next row."""
    name, lists = _NAMES[side], []
    for node, weight in enumerate(weights, 1):
        if weight == 0 and (start == len(rows) or any(rows[start].values)):  # an empty list is a blank line
            lists.append((rows[start - 1].line, list[int]()))
            continue
        if start == len(rows):
            lacking = len(weights) - node + 1
            raise LineError(
                rows[-1].line, f"the file is cut short: the last {lacking} of {len(weights)} {name} lists are missing"
            )
        entries = _entries(rows[start], f"{name} {node}", _ENTRIES[side], limit)
        if len(entries) != weight:
            message = f"{name} {node} lists {len(entries)} {_ENTRIES[side]}s, but its weight is given as {weight}"
            raise LineError(rows[start].line, message)
        lists.append((rows[start].line, entries))
        start += 1
    return lists, start


def _full(rows: list[Row], sizes: list[int], side: int) -> list[list[int]]:
    first_weights, at = _weights(rows, 2, sizes[0], _NAMES[side])
    second_weights, at = _weights(rows, at, sizes[1], _NAMES[1 - side])
    for weights, maximum, name in zip(
        (first_weights, second_weights), rows[1].values, (_NAMES[side], _NAMES[1 - side]), strict=True
    ):
        if max(weights) > maximum:
            message = f"the largest {name} weight is given as {maximum}, but one {name} has weight {max(weights)}"
            raise LineError(rows[1].line, message)
    first, at = _lists(rows, at, first_weights, side, sizes[1])
    second, at = _lists(rows, at, second_weights, 1 - side, sizes[0])
    for row in rows[at:]:
        if not row.is_text:
            raise LineError(row.line, "there are more lists than the header promises")
    for own, other, which in ((first, second, side), (second, first, 1 - side)):
        listed = [set(entries) for _, entries in other]
        for node, (line, entries) in enumerate(own, 1):
            for entry in entries:
                if node not in listed[entry - 1]:
                    raise LineError(
                        line,
                        f"{_NAMES[which]} {node} lists {_ENTRIES[which]} {entry}, but {_NAMES[1 - which]} {entry} "
                        f"(line {other[entry - 1][0]}) does not list {_ENTRIES[1 - which]} {node}",
                    )
    return [entries for _, entries in first]


def _reduced(rows: list[Row], sizes: list[int], side: int) -> list[list[int]]:
    name = _NAMES[side]
    if len(rows) - 2 != sizes[0]:
        raise LineError(rows[0].line, f"the header promises {sizes[0]} {name} lists, but there are {len(rows) - 2}")
    lists = [_entries(row, f"{name} {node}", _ENTRIES[side], sizes[1]) for node, row in enumerate(rows[2:], 1)]
    uses = [0] * (sizes[1] + 1)
    for entries in lists:
        for entry in entries:
            uses[entry] += 1
    found = [max(map(len, lists)), max(uses)]
    if found != rows[1].values:
        raise LineError(rows[1].line, f"the largest weights are given as {rows[1].values}, but the lists have {found}")
    return lists


def read_alist(rows: list[Row], where: str) -> Code:
    if len(rows) < 3 or any(len(row.values) != 2 for row in rows[:2]):
        raise InputError("an alist starts with a line `n m`, then a line with the two largest weights")
    sizes = rows[0].values
    check_size(max(sizes), min(sizes))
    side = int(sizes[0] < sizes[1])
    has_weights = len(rows[2].cells) > rows[1].values[0] or len(rows) > sizes[0] + 3
    lists = (_full if has_weights else _reduced)(rows, sizes, side)
    code = Code.from_rows(sizes[1], [[entry - 1 for entry in entries] for entries in lists])
    if side:
        log.warning(
            f"{where}: the header's first number is the smaller, so it is read rows first, "
            f"as {code.m} checks and {code.n} bits; --transpose gives the other reading"
        )
    return code if side else code.transposed()


def alist_text(code: Code) -> str:
    widths = [int(code.column_weights.max()), int(code.row_weights.max())]
    lines = [[code.n, code.m], widths, code.column_weights.tolist(), code.row_weights.tolist()]
    for lists, width in zip((code.columns, code.rows), widths, strict=True):
        lines += [[entry + 1 for entry in entries] + [0] * (width - len(entries)) for entries in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
