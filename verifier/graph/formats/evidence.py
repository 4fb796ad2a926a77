"""Signs that a table without a header holds more than its entries. Each is read for what it is, or is a question."""

from verifier.graph.formats.lines import LineError
from verifier.graph.formats.rows import Row, unpadded
from verifier.support.errors import InputError, option
from verifier.support.notes import note

_SEPARATORS = {";": "semicolons", ",": "commas", "\t": "tabs", " ": "spaces"}


def check_one_separator(rows: list[Row]) -> None:
    """A second kind of separator may bind entries into groups, as in `0,2 1,5`."""
    for row in rows:
        if len(kinds := row.separators) > 1:
            names = " and ".join(name for kind, name in _SEPARATORS.items() if kind in kinds)
            raise LineError(
                row.line,
                f"both {names} separate the entries, so some may belong together; "
                "use one kind of separator, and write a sum of circulants as 0&2",
            )


def _counted(row: Row) -> list[int] | None:
    """The entries that a row's first number counts, if all that follows them is padding."""
    count, *rest = row.values
    return rest[:count] if 0 < count <= len(rest) and set(rest[count:]) in (set(), {0}, {-1}) else None


def without_counts(rows: list[Row]) -> list[Row] | None:
    """The rows without their leading counts and their padding, if every row has such a count."""
    if len(rows) < 3 or not all(row.numbers and _counted(row) for row in rows):
        return None
    note("each row's first number is taken as the count of its entries")
    return [row.replaced(_counted(row) or []) for row in rows]


def check_no_counts(rows: list[Row], entry: str) -> None:
    """Ask if every row could start with its own length, however that is counted."""

    def could_count(row: Row) -> bool:
        if not row.numbers:
            return row.cells[0] == str(len(row.cells) - 1)
        first, *rest = row.numbers
        lengths = (len(rest), len(unpadded(row)) - 1, sum(value >= 0 for value in rest))
        return first > 0 and (first in lengths or _counted(row) is not None)

    includes_itself = all(row.cells[0] == str(len(row.cells)) for row in rows)
    if len(rows) > 1 and (includes_itself or all(map(could_count, rows))):
        raise InputError(
            f"each row starts with the number of its other entries, which could be its weight or {entry}; "
            f"give {option('index_column', True)} to skip it, or {option('index_column', False)}"
        )


def constant_ending(rows: list[Row]) -> str | None:
    """The entry with which every row ends, if there is one. It may mark the end and be no entry."""
    endings = {row.cells[-1] for row in rows}
    return endings.pop() if len(rows) > 1 and len(endings) == 1 else None
