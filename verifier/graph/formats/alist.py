"""MacKay's alist format, with its padded, rows-first and reduced dialects."""

from itertools import accumulate, pairwise

from verifier.graph.code import Code, check_size
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.rows import Row, unpadded
from verifier.support.errors import InputError
from verifier.support.notes import note

_NAMES = ("column", "row")
_ENTRIES = ("check", "bit")
# No other table of so many lines has an alist's shape by chance, so its lists need not be read twice.
_SURELY_ALIST = 100


def looks_like_alist(rows: list[Row]) -> bool:
    if len(rows) < 3 or any(len(row.numbers or ()) != 2 for row in rows[:2]):
        return False
    (first, second), maxima = rows[0].values, rows[1].values
    # Row lists under an `n m` header can start the same way, but have exactly one line for each check.
    return len(rows) - 1 != min(first, second) or (len(rows[2].cells) == first and max(maxima) < len(rows[2].cells))


def field_size(rows: list[Row]) -> int | None:
    """The q of a header `n m q`, followed by the two maxima and the two lines of weights."""
    if len(rows) < 5 or len(rows[0].numbers or ()) != 3:
        return None
    n, m, q = rows[0].values
    return q if [len(row.cells) for row in rows[1:4]] == [2, n, m] and q > 1 else None


def _without_values(rows: list[Row]) -> list[Row]:
    """An alist over GF(2) follows each index with the value 1, or with its exponent 0."""
    if (q := field_size(rows)) != 2:
        raise InputError(f"this is a non-binary alist, over GF({q}); only binary codes are supported")
    lists = [row for row in rows[4:] if not row.is_text]
    header = [rows[0].replaced(rows[0].values[:2]), *rows[1:4]]
    if max((len(row.cells) for row in lists), default=0) <= max(rows[1].values):
        return header + lists  # there is no room for values
    if sum(value != 0 for row in lists for value in row.values) == 2 * sum(rows[2].values) and not all(
        set(row.values[1::2]) == {0} for row in lists
    ):
        return header + lists  # there are no values after all
    values = set[int]()
    for row in lists:
        values.update(value for index, value in zip(row.values[::2], row.values[1::2], strict=False) if index)
        if len(row.values) % 2 or values not in ({0}, {1}, set()):
            raise LineError(row.line, "over GF(2), each index must be followed by the value 1")
    return header + [row.replaced(row.values[::2]) for row in lists]


def _reflowed(rows: list[Row]) -> list[Row] | None:
    """The usual lines of an alist whose numbers are all there, but not on their lines."""
    if len(rows[0].cells) < 4 or any(row.numbers is None for row in rows):
        return None
    numbers = [number for row in rows for number in row.values]
    n, m = numbers[:2]
    parts = [numbers[:2], numbers[2:4], numbers[4 : 4 + n], numbers[4 + n : 4 + n + m]]
    entries = [number for number in numbers[4 + n + m :] if number]
    if min(n, m) < 1 or not entries or not len(entries) == 2 * sum(parts[2]) == 2 * sum(parts[3]):
        return None
    parts += [entries[start:end] or [0] for start, end in pairwise([0, *accumulate(parts[2] + parts[3])])]
    return [rows[0].replaced(part) for part in parts]


def _headed(rows: list[Row]) -> list[Row] | None:
    """An alist that has lost its first line, its first two or its first four, with those lines restored."""
    if any(row.numbers is None for row in rows) or (len(rows) > 2 and len(rows[0].cells) == 2 == len(rows[1].cells)):
        return None
    if len(rows) > 4:
        for skip in (1, 0):
            first, second = rows[skip].values, rows[skip + 1].values
            if len(rows) - skip - 2 == len(first) + len(second) and sum(first) == sum(second):
                header = [[len(first), len(second)], [max(first), max(second)]]
                return [*map(rows[0].replaced, header), *rows[skip:]]
    lists = list(map(unpadded, rows))
    longer = max(max(entries, default=0) for entries in lists)
    if not 0 < longer < len(rows):
        return None
    for split in {longer, len(rows) - longer}:
        ones = {(node, entry) for node, entries in enumerate(lists[:split], 1) for entry in entries}
        if ones == {(entry, node) for node, entries in enumerate(lists[split:], 1) for entry in entries}:
            first, second = list(map(len, lists[:split])), list(map(len, lists[split:]))
            return [*map(rows[0].replaced, ([split, len(second)], [max(first), max(second)], first, second)), *rows]
    return None


def misshapen(rows: list[Row]) -> tuple[str, list[Row]] | None:
    """What is wrong with an alist that is whole but for its layout, and its rows as they should be."""
    if restored := _reflowed(rows):
        return "has lost its line breaks", restored
    if restored := _headed(rows):
        return "lacks its header", restored
    return None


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
    entries = unpadded(row)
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
    name, heaviest, lists = _NAMES[side], max(weights), []
    for node, weight in enumerate(weights, 1):
        if weight == 0 and (start == len(rows) or any(rows[start].values)):  # an empty list is a blank line
            lists.append((rows[start - 1].line, list[int]()))
            continue
        if start == len(rows):
            lacking = len(weights) - node + 1
            raise LineError(
                rows[-1].line, f"the file is cut short: the last {lacking} of {len(weights)} {name} lists are missing"
            )
        row = rows[start]
        # Some writers pad with 1. The lists of the other side must bear that out.
        if len(row.values) == heaviest and set(row.values[weight:]) == {1}:
            row = row.replaced(row.values[:weight])
        entries = _entries(row, f"{name} {node}", _ENTRIES[side], limit)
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


def read_alist(rows: list[Row]) -> Code:
    if field_size(rows):
        rows = _without_values(rows)
    elif repair := misshapen(rows):
        note(f"this alist {repair[0]}, and is read from what is left")
        rows = repair[1]
    code, side = _read(rows)
    if side:
        note(
            "the header's first number is the smaller, so it is read rows first, "
            f"as {code.m} checks and {code.n} bits; --transpose gives the other reading"
        )
    return code.read_as("alist, rows first") if side else code.transposed().read_as("alist")


def is_whole(rows: list[Row]) -> bool:
    if looks_like_alist(rows) and len(rows) > 4:
        sizes = rows[0].values
        if [len(rows[2].cells), len(rows[3].cells)] == sizes and len(rows) == 4 + sum(sizes) > _SURELY_ALIST:
            return True
    try:
        return looks_like_alist(rows) and bool(_read(rows))
    except InputError:
        return False


def _read(rows: list[Row]) -> tuple[Code, int]:
    """The matrix with the first lists as its rows, and whether they are the checks."""
    if len(rows) < 3 or any(len(row.values) != 2 for row in rows[:2]):
        raise InputError("an alist starts with a line `n m`, then a line with the two largest weights")
    sizes = rows[0].values
    check_size(max(sizes), min(sizes))
    side = int(sizes[0] < sizes[1])
    has_weights = len(rows[2].cells) > rows[1].values[0] or len(rows) > sizes[0] + 3
    lists = (_full if has_weights else _reduced)(rows, sizes, side)
    return Code.from_rows(sizes[1], [[entry - 1 for entry in entries] for entries in lists]), side


def alist_text(code: Code) -> str:
    widths = [int(code.column_weights.max()), int(code.row_weights.max())]
    lines = [[code.n, code.m], widths, code.column_weights.tolist(), code.row_weights.tolist()]
    for lists, width in zip((code.columns, code.rows), widths, strict=True):
        lines += [[entry + 1 for entry in entries] + [0] * (width - len(entries)) for entries in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
