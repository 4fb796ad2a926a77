"""Matrices given as the bits of each check.

Any table of whole numbers is such a list, so without a header this reading needs every other one ruled out.
"""

from collections import Counter
from typing import NamedTuple

from verifier.graph.code import Code, check_size
from verifier.graph.formats.evidence import check_no_counts, check_one_separator, constant_ending, without_counts
from verifier.graph.formats.headers import Header, possible_headers
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.rows import Row, first_column_counts_up, unpadded
from verifier.support.errors import InputError, option
from verifier.support.notes import note


def _code(rows: list[Row], lists: list[list[int]], n: int, base: int) -> Code:
    check_size(n, len(rows))
    for row, entries in zip(rows, lists, strict=True):
        for entry in entries:
            if not base <= entry < n + base:
                raise LineError(row.line, f"bit {entry} is outside {base} to {n - 1 + base}")
        if len(set(entries)) < len(entries):
            raise LineError(row.line, f"bit {Counter(entries).most_common(1)[0][0]} is listed twice")
    code = Code.from_rows(n, [[entry - base for entry in entries] for entries in lists])
    return code.read_as(f"row lists from {base}")


def _read_lists(rows: list[Row], n: int | None, base: int | None) -> Code:
    lists = [unpadded(row, -1) for row in rows]
    stripped = [unpadded(row) for row in rows]
    # Zeros that only fill up rows of equal length, or that end every row, are padding, unless they could all be bit 0.
    equal = len({len(entries) for entries in lists}) == 1
    terminated = constant_ending(rows) == "0"
    padded = (equal or terminated) and not any(0 in entries for entries in stripped)
    if base is None:
        base = int(not any(0 in entries for entries in lists))
        if not base and padded:
            if n is None and equal and not any(entries[-2:] == [0, 0] for entries in lists):
                raise InputError(
                    f"a 0 at the end of a row could be padding or bit 0; say which with {option('base', 1)} or 0"
                )
            base = int(n is None or terminated or any(n in entries for entries in lists))
    if base and padded:
        lists = stripped
    size = n or max((entry for entries in lists for entry in entries), default=0) + 1 - base
    return _code(rows, lists, size, base)


def _top(rows: list[Row]) -> int:
    return max(max(row.numbers or [0]) for row in rows)


class Sizes(NamedTuple):
    """What a header says of the lists below it."""

    header: Header
    limit: int


def _explains(header: Header, limit: int, base: int | None) -> bool:
    """Whether the lists fill 1..limit, and every other number of the header is one of their facts."""
    try:
        code = _read_lists(header.body, limit, base)
    except InputError:
        return False
    rest = Counter(header.numbers) - Counter([limit, code.m])
    facts = {code.edges, code.n - code.m, len(header.body[0].cells), code.row_weights.max(), code.column_weights.max()}
    return facts.issuperset(rest) and (code.column_weights > 0).mean() > 0.9


def explaining_header(rows: list[Row], base: int | None) -> Sizes | None:
    """The longest header that gives the number of lists and their largest entry, and nothing unexplained."""
    for header in reversed(list(possible_headers(rows))):
        others = list((Counter(header.numbers) - Counter([len(header.body)])).elements())
        if len(others) == len(header.numbers):  # it does not give the number of lists
            continue
        top = _top(header.body)
        for limit in sorted({top, top + 1}.intersection(others)):
            if _explains(header, limit, base):
                return Sizes(header, limit)
    return None


def _two_numbers(rows: list[Row]) -> Sizes:
    header = next((header for header in possible_headers(rows) if len(header.numbers) == 2), None)
    if header is None:
        raise LineError(rows[0].line, "expected the header `n m` or `n m width`, and as many lists as it says")
    check_size(*header.numbers)
    if len(header.body) not in header.numbers:
        raise LineError(
            rows[0].line,
            f"the header promises {min(header.numbers)} row lists, but there are {len(header.body)}; "
            f"if this line is no header, give {option('format', 'rows')}",
        )
    return Sizes(header, sum(header.numbers) - len(header.body))


def read_with_header(rows: list[Row], base: int | None) -> Code:
    header, limit = explaining_header(rows, base) or _two_numbers(rows)
    code = _read_lists(without_counts(header.body) or header.body, limit, base)
    if code.m <= code.n:
        return code.read_as(f"{code.reading} under a header")
    note(f"there are more lists than entries, so each is read as one of {code.m} bits; --transpose swaps them")
    return code.transposed().read_as(f"{code.reading} under a header".replace("row", "column"))


def _has_index(rows: list[Row]) -> bool:
    """Tell row numbers or weights from bits, such as the identity part of a systematic matrix, or ask."""
    check_no_counts(rows, "a bit")
    if len(rows) < 2 or not first_column_counts_up(rows):
        return False
    if len(rows) > 2 and any(row.values[0] in row.values[1:] for row in rows):
        return True
    others = {entry for row in rows for entry in row.values[1:]}
    if not others.issuperset(row.values[0] for row in rows[rows[0].values[0] == 0 :]):
        return False
    raise InputError(
        f"the first column counts up, so it could be row numbers or bits; give {option('index_column', True)} or "
        f"{option('index_column', False)}"
    )


def header_doubt(rows: list[Row]) -> str | None:
    """Why the first line could be a header, although no header fits in full."""
    for numbers, body in possible_headers(rows):
        lists = [unpadded(row) for row in body]
        uses = Counter(entry for entries in lists for entry in entries)
        if sorted(numbers) == sorted([max(map(len, lists)), max(uses.values(), default=0)]):
            return "its first numbers could be the largest weights"
        odd_one = len(numbers) not in map(len, lists) or (
            numbers != sorted(numbers) and all(entries == sorted(entries) for entries in lists)
        )
        first_line = len(body) == len(rows) - 1
        if max(numbers) >= _top(body) and (len(body) in numbers or (first_line and odd_one and len(numbers) < 5)):
            return f"its first numbers, {' '.join(map(str, numbers))}, could be a header that does not fit the rest"
    return None


def list_doubt(code: Code) -> str | None:
    """Why bare lists are more likely some other table."""
    if not code.column_weights.all():
        return f"it would leave bit {code.column_weights.argmin()} (from 0) in no check"
    if code.m > 2 and code.column_weights[-1] == code.m > code.column_weights[:-1].max(initial=0):
        return "its last bit would be in every check, as a mark for the end of a row would be"
    if len(set(map(tuple, code.rows))) < code.m:
        return "two checks would be the same"
    if len(set(code.row_weights.tolist())) == 1 and code.edges < 1.5 * code.n:
        return "most bits would be in one check only"
    return None


def read_bare(rows: list[Row], base: int | None, index_column: bool | None) -> Code:
    if index_column is None and _has_index(rows):
        note("the first column is taken as row numbers; --no-index-column reads it as bits")
        rows = [row.without_first() for row in rows]
    check_one_separator(rows)
    code = _read_lists(rows, None, base)
    note(f"read as {code.reading}, with {code.m} checks and {code.n} bits")
    return code
