"""Telling apart the formats that are just tables of numbers. A reading needs evidence; else the user is asked."""

import re
from typing import NoReturn

from verifier._errors import InputError
from verifier._lines import without_comments
from verifier._notes import note
from verifier._table import (
    ASSIGNMENT,
    Row,
    Table,
    has_index_heading,
    parse_table,
    skip_text,
    take_numbered_header,
    unpadded,
)
from verifier.graph.code import Code
from verifier.graph.formats import alist, dense, lists, pairs, quasi_cyclic, standards
from verifier.graph.formats.options import FORMATS, ReadOptions

_NAMES = {"rows": "row lists", "rows-header": "row lists under a header", "pairs": "index pairs", "dense": "dense"}


def _ask(kind: str, doubt: str) -> NoReturn:
    choices = ["--transpose if each line is a bit"] if kind != "pairs" else ["--transpose if the column comes first"]
    if kind != "dense":
        choices += ["--circulant Z for exponents", "--length N for a DVB-S2 address table"]
    if kind == "pairs":
        choices += ["--format rows for checks of two bits"]
    raise InputError(
        f"the format is unclear: read as {_NAMES[kind]}, {doubt}; "
        f"give {', '.join(choices)}, or --format {kind} to take it as it is"
    )


def _bounds(header: list[int], rows: list[Row]) -> bool:
    """Whether a first line of two numbers is more like a header than like a check of two bits."""
    within = sum(max(row.numbers or [0]) <= max(header) for row in rows[1:])
    return min(header) > 0 and within >= 0.8 * (len(rows) - 1)


def _under_header(rows: list[Row], options: ReadOptions) -> str | None:
    """The format whose header the rest of the table bears out."""
    if alist.is_whole(rows):
        return "alist"
    as_exponents, as_lists = quasi_cyclic.fitting_layout(rows), lists.explaining_header(rows, options.base)
    if as_exponents and as_lists:
        raise InputError(
            "the header fits both a table of exponents and row lists; give --format qc or --format rows-header"
        )
    return "qc" if as_exponents else "rows-header" if as_lists else None


def _guess(table: Table, options: ReadOptions) -> str:
    rows = table.rows
    if options.length is not None:
        return "dvb"
    if options.lifting_set is not None or standards.looks_like_nr(table):
        return "nr"
    if options.circulant is not None or quasi_cyclic.stated_size(table):
        return "qc"
    if alist.field_size(rows):
        return "alist"
    if dense.looks_dense(rows, options.index_column):
        return "dense"
    if repair := alist.misshapen(rows):
        raise InputError(f"this is an alist that {repair[0]}; mend it, or give --format alist to read what is left")
    if kind := _under_header(rows, options):
        return kind
    if pairs.looks_like_pairs(rows):
        if options.transpose and len(rows[1].cells) == 2:
            raise InputError("each line could be a one, or a bit's two checks; give --format pairs or --format rows")
        return "pairs"
    # What follows is damaged, or has no header. The likeliest reader names the fault.
    if quasi_cyclic.has_header(rows):
        return "qc"
    header = rows[0].numbers or []
    if len(header) == 2:
        if alist.looks_like_alist(rows) and _bounds(header, rows):
            return "alist"
        if len(rows) - 1 in header or _bounds(header, rows):
            return "rows-header"
    if quasi_cyclic.has_exponent_marks(rows):
        raise InputError("these look like exponents without a header; give the circulant size with --circulant")
    return "rows"


def _read_rows(table: Table, options: ReadOptions, index_column: bool | None) -> Code:
    skip_text(table.heading)
    if options.format is None:
        for row in table.rows:
            if len(set(entries := unpadded(row)[1:])) < len(entries):
                _ask("rows", f"line {row.line} would list a bit twice")
        if doubt := lists.header_doubt(table.rows):
            _ask("rows", doubt)
    code = lists.read_bare(table.rows, options.base, index_column)
    if options.format is None and (doubt := lists.list_doubt(code)):
        _ask("rows", doubt)
    return code


def _read(kind: str, table: Table, options: ReadOptions, index_column: bool | None) -> Code:
    rows = table.rows
    if kind == "alist":
        return alist.read_alist(rows)
    if kind == "dense":
        return dense.read_dense(table, index_column)
    if kind == "rows-header":
        return lists.read_with_header(rows, options.base)
    if kind == "rows":
        return _read_rows(table, options, index_column)
    if kind == "pairs":
        skip_text(table.heading)
        return pairs.read_pairs(table, options.base)
    if kind == "nr":
        return standards.read_nr(table, options.circulant, options.lifting_set)
    if kind == "dvb":
        return standards.read_dvb(table, options.length, options.circulant)
    size = options.circulant or quasi_cyclic.stated_size(table)
    if size is None or quasi_cyclic.has_header(rows) or quasi_cyclic.fitting_layout(rows, size):
        return quasi_cyclic.read_with_header(rows, size)
    return quasi_cyclic.read_bare(table, size, index_column)


def _doubt(kind: str, table: Table, code: Code, transposed: bool) -> str | None:
    """What speaks against a reading that was only guessed."""
    if table.keywords.get("n", code.n) not in (code.n, code.m):
        return f"it would have {code.n} bits, but its heading says n = {table.keywords['n']}"
    if transposed:
        code = code.transposed()
    elif code.m > code.n:
        return f"it would have more checks ({code.m}) than bits ({code.n})"
    if code.m == 1:
        return "it would have a single check"
    if (code.row_weights == 1).any():
        return f"check {(code.row_weights == 1).argmax()} (from 0) would have a single bit"
    if kind == "pairs" and not (code.row_weights.all() and code.column_weights.all()):
        return "it would have an empty row or column"
    return None


def read_table(text: str, options: ReadOptions) -> Code:
    if len(ASSIGNMENT.findall(without_comments(text))) > 1:
        raise InputError("the file assigns several arrays; keep only the parity-check matrix")
    table = take_numbered_header(parse_table(text))
    index_column = options.index_column
    if index_column or (index_column is None and has_index_heading(table)):
        rows = [row.without_first() for row in table.rows if len(row.cells) > 1]
        heading = (
            [*table.heading[:-1], table.heading[-1].without_first()] if has_index_heading(table) else table.heading
        )
        table, index_column = Table(rows, heading), False
    if not table.rows:
        raise InputError(f"no matrix found; the supported formats are {', '.join(FORMATS)}")
    kind = options.format or _guess(table, options)
    options.check_apply_to(kind)
    code = _read(kind, table, options, index_column)
    filled = [line.rstrip(" ") for line in without_comments(text).split("\n") if line.strip()]
    if kind in ("qc", "dense") and all(line.endswith((",", ";")) for line in filled) and not re.search(r"[\[({]", text):
        note("every line ends with a separator; if a last column was left blank, it is not part of the matrix")
    if options.format is None and kind in _NAMES and (doubt := _doubt(kind, table, code, options.transpose)):
        _ask(kind, doubt)
    return code
