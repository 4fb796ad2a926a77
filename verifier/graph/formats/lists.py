"""Matrices given as the bits of each check, or as a list of edges."""

import re

from verifier._errors import InputError, log
from verifier._table import LineError, Row, first_column_counts_up, parse_table
from verifier.graph.code import Code, check_size
from verifier.graph.formats.quasi_cyclic import note_punctured


def _code(rows: list[Row], lists: list[list[int]], n: int, base: int) -> Code:
    check_size(n, len(rows))
    for row, entries in zip(rows, lists, strict=True):
        for entry in entries:
            if not base <= entry < n + base:
                raise LineError(row.line, f"bit {entry} is outside {base} to {n - 1 + base}")
        if len(set(entries)) < len(entries):
            raise LineError(row.line, f"bit {max(entries, key=entries.count)} is listed twice")
    return Code.from_rows(n, [[entry - base for entry in entries] for entries in lists])


def _unpadded(row: Row) -> list[int]:
    entries = list(row.values)
    while entries and entries[-1] == 0:
        entries.pop()
    return entries


def _read_lists(rows: list[Row], n: int | None, base: int | None) -> tuple[Code, int]:
    lists = [row.values for row in rows]
    stripped = [_unpadded(row) for row in rows]
    # Zeros that only fill up rows of equal length are padding, unless they could all be bit 0.
    padded = len({len(entries) for entries in lists}) == 1 and not any(0 in entries for entries in stripped)
    if base is None:
        base = int(not any(0 in entries for entries in lists))
        if not base and padded:
            if n is None and not any(entries[-2:] == [0, 0] for entries in lists):
                raise InputError("a 0 at the end of a row could be padding or bit 0; say which with --base 1 or 0")
            base = int(n is None or any(n in entries for entries in lists))
    if base and padded:
        lists = stripped
    size = n or max((entry for entries in lists for entry in entries), default=0) + 1 - base
    return _code(rows, lists, size, base), base


def read_with_header(rows: list[Row], base: int | None) -> Code:
    if len(rows[0].values) != 2:
        raise LineError(rows[0].line, "expected the header `n m`")
    n, m = rows[0].values
    check_size(n, m)
    if len(rows) - 1 == n < m:
        n, m = m, n
    if len(rows) - 1 != m:
        raise LineError(
            rows[0].line,
            f"the header promises {m} row lists, but there are {len(rows) - 1}; "
            "if this line is no header, give --format rows",
        )
    return _read_lists(rows[1:], n, base)[0]


def _has_index(rows: list[Row]) -> bool:
    """Tell an index column from the identity part of a systematic matrix, or ask."""
    if len(rows) < 3 or not first_column_counts_up(rows):
        return False
    if any(row.values[0] in row.values[1:] for row in rows):
        return True
    others = {entry for row in rows for entry in row.values[1:]}
    if not others.issuperset(row.values[0] for row in rows[1:]):
        return False
    raise InputError(
        "the first column counts up, so it could be row numbers or bits; give --index-column or --no-index-column"
    )


def read_bare(rows: list[Row], where: str, base: int | None, index_column: bool | None, *, guessed: bool) -> Code:
    if index_column is None and _has_index(rows):
        rows = [row.without_first() for row in rows]
    code, base = _read_lists(rows, None, base)
    if guessed and not code.column_weights.all():
        raise InputError(
            f"the format is unclear: as row lists, the file would leave bit {code.column_weights.argmin() + base} "
            "in no check. For exponents without a header give --circulant Z; for row lists give --format rows"
        )
    log.warning(f"{where}: read as row lists numbered from {base}, with {code.m} checks and {code.n} bits")
    return code


def is_edge_list(text: str) -> bool:
    return all(re.search(rf"^\s*{key}\s*:", text[:4000], re.MULTILINE) for key in ("nc", "mc"))


def read_edge_list(text: str, where: str) -> Code:
    """libldpc's format: `key: value` lines, then a check and a bit on each line, numbered from 0."""
    keyed = re.compile(r"^[ \t]*([a-z]+)[ \t]*(?:\[\d+\])?[ \t]*:(.*)$", re.MULTILINE)
    header = {key: value.split() for key, value in keyed.findall(text)}
    try:
        n, m, edges = (int(header[key][0]) for key in ("nc", "mc", "nnz"))
    except (KeyError, IndexError, ValueError):
        raise InputError("an edge list needs the header lines `nc:`, `mc:` and `nnz:`, each with a number") from None
    check_size(n, m, edges)
    rows = parse_table(keyed.sub("", text)).rows
    for row in rows:
        if len(row.values) != 2 or not (0 <= row.values[0] < m and 0 <= row.values[1] < n):
            raise LineError(row.line, f"expected a check below {m} and a bit below {n}")
    if len(rows) != edges:
        raise InputError(f"the header promises {edges} edges, but there are {len(rows)}")
    note_punctured(where, len(header.get("puncture", ())))
    if header.get("shorten"):
        log.warning(f"{where}: columns marked as shortened are treated as transmitted, like the rest")
    return Code.from_edges(n, m, [row.values[0] for row in rows], [row.values[1] for row in rows])
