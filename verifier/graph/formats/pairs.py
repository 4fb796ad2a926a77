"""Matrices given as the row and the column of each one: plain pairs or triples, and libldpc's edge list."""

import re
from dataclasses import replace

from verifier.graph.code import Code, check_size
from verifier.graph.formats.evidence import check_one_separator
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.rows import Row
from verifier.graph.formats.table import TextTable, parse_table
from verifier.support.errors import InputError
from verifier.support.notes import note

_COLUMN_NAMES = re.compile(r"col|bit|var|vn|j$|v$", re.IGNORECASE)


def _are_triples(rows: list[Row]) -> bool:
    """As MATLAB's `spconvert` takes them, with perhaps a last line `m n 0` for the size."""
    if any(len(row.numbers or ()) != 3 for row in rows):
        return False
    return sum(row.values[2] in (0, 1) for row in rows) > 0.8 * len(rows)


def looks_like_pairs(rows: list[Row]) -> bool:
    body = rows[1:]
    return (
        len(body) > 1 and len(rows[0].cells) <= 3 and (all(len(row.cells) == 2 for row in body) or _are_triples(body))
    )


def _split_header(rows: list[Row]) -> tuple[list[int], list[Row]]:
    """The numbers of a first line that is no entry, and the entries."""
    first, rest = rows[0].values, [tuple(row.values[:2]) for row in rows[1:]]
    if len(rows) < 3 or any(len(pair) < 2 for pair in rest):
        return [], rows
    if len(first) != len(rows[1].cells) or first[2:] not in ([], [1]):
        if len(first) != 2 and first[-1] not in (len(rest), 0):
            raise LineError(rows[0].line, f"the header promises {first[-1]} entries, but there are {len(rest)}")
        return first[:2] if len(first) > 1 else [], rows[1:]
    tops = sorted(map(max, zip(*rest, strict=True)))
    if first[2:] or not all(a >= b for a, b in zip(sorted(first), tops, strict=True)):
        return [], rows
    in_order = rest == sorted(rest) or rest == sorted(rest, key=lambda pair: pair[::-1])
    if in_order or tuple(first) in rest or all(a > b for a, b in zip(sorted(first), tops, strict=True)):
        return first, rows[1:]
    raise LineError(
        rows[0].line, "this could be the matrix's size or its last entry; start a size with #, or move an entry down"
    )


def read_pairs(table: TextTable, base: int | None) -> Code:
    sizes, rows = _split_header(table.rows)
    check_one_separator(rows)
    width = len(rows[0].cells)
    for row in rows:
        if len(row.values) != width or width not in (2, 3) or min(row.values) < 0:
            raise LineError(row.line, "expected a row and a column, and perhaps the value 1")
        if row.values[2:] not in ([], [0], [1]):
            raise LineError(row.line, f"the value is {row.values[2]}, but a binary matrix holds only 0 and 1")
    names = table.column_names
    first = int(len(names) == width and bool(_COLUMN_NAMES.match(names[0])))
    if base is None:
        base = int(all(min(row.values[:2]) > 0 for row in rows))
    checks, bits = ([row.values[side] - base for row in rows] for side in (first, 1 - first))
    m, n = max(checks) + 1, max(bits) + 1
    if sizes:
        m, n = sorted(sizes, reverse=m > n)
    ones = [index for index, row in enumerate(rows) if row.values[2:] != [0]]
    code = Code.from_edges(n, m, [checks[index] for index in ones], [bits[index] for index in ones])
    order = "column, row" if first else "row, column"
    note(f"read as the ({order}) of each one, numbered from {base}, with {code.m} checks and {code.n} bits")
    return code.read_as(f"index pairs from {base}")


def is_edge_list(text: str) -> bool:
    return all(re.search(rf"^\s*{key}\s*:", text[:4000], re.MULTILINE) for key in ("nc", "mc"))


def read_edge_list(text: str) -> Code:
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
    marked = header.get("puncture", [])
    if not all(re.fullmatch(r"[0-9]{1,9}", bit) and int(bit) < n for bit in marked):
        raise InputError(f"the line `puncture:` must list bits below {n}")
    if header.get("shorten"):
        note("columns marked as shortened are treated as transmitted, unless --shortened lists them")
    code = Code.from_edges(n, m, [row.values[0] for row in rows], [row.values[1] for row in rows]).read_as("edge list")
    return replace(code, marked=tuple(sorted(set(map(int, marked)))))
