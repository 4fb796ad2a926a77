"""The first lines of a table, as the numbers of a header."""

from collections.abc import Iterator
from typing import NamedTuple

from verifier.graph.formats.rows import Row, unpadded

_MOST_NUMBERS = 5


class Header(NamedTuple):
    numbers: list[int]
    body: list[Row]


def possible_headers(rows: list[Row]) -> Iterator[Header]:
    """Each way to take a few positive numbers, on one line or several and perhaps padded, off the top."""
    numbers: list[int] = []
    for count, row in enumerate(rows[: min(_MOST_NUMBERS, len(rows) - 1)], 1):
        entries = unpadded(row) if row.numbers else []
        numbers = numbers + entries
        if not entries or min(entries) < 1 or len(numbers) > _MOST_NUMBERS:
            return
        yield Header(numbers, rows[count:])
