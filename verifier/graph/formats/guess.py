"""Telling apart the formats that are just tables of numbers. A reading needs evidence; else the user is asked."""

import re
from dataclasses import replace
from typing import NoReturn

from verifier.graph.code import Code
from verifier.graph.formats import alist, dense, lists, pairs, quasi_cyclic, standards, triples
from verifier.graph.formats.options import FORMATS, ReadOptions
from verifier.graph.formats.rows import Row, unpadded
from verifier.graph.formats.shifts import has_shift_marks
from verifier.graph.formats.table import TextTable, has_index_heading, parse_table, skip_text, take_numbered_header
from verifier.support.errors import InputError, option
from verifier.support.notes import note

# The readings that no header bears out in full.
_NAMES = {"rows": "row lists", "rows-header": "row lists under a header", "pairs": "index pairs", "dense": "dense"}
# Up to this length, a code with one or two information bits is a textbook example, and no sign of a misreading.
_TOY_LENGTH = 7


def _ask(kind: str, doubt: str) -> NoReturn:
    choices = (
        [f"{option('transpose', True)} if each line is a bit"]
        if kind != "pairs"
        else [f"{option('transpose', True)} if the column comes first"]
    )
    if kind != "dense":
        choices += [f"{option('circulant', 'Z')} for exponents", f"{option('length', 'N')} for a DVB-S2 address table"]
    if kind == "pairs":
        choices += [f"{option('format', 'rows')} for checks of two bits"]
    if kind == "qc":
        choices = [f"{option('transpose', True)} if each line is a block column"]
    raise InputError(
        f"the format is unclear: read as {_NAMES.get(kind, 'exponents')}, {doubt}; "
        f"give {', '.join(choices)}, or {option('format', kind)} to take it as it is"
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
            f"the header fits both a table of exponents and row lists; give {option('format', 'qc')} or "
            f"{option('format', 'rows-header')}"
        )
    return "qc" if as_exponents else "rows-header" if as_lists else None


def _has_qc_header(rows: list[Row], size: int, options: ReadOptions) -> bool:
    return quasi_cyclic.has_header(rows) or quasi_cyclic.fitting_layout(rows, options.scale_from or size) is not None


def _guess(table: TextTable, options: ReadOptions) -> str:
    rows = table.rows
    if options.length is not None:
        return "dvb"
    if options.lifting_set is not None or standards.looks_like_nr(table):
        return "nr"
    if options.layers and alist.is_whole(rows):  # the circulant size is then that of a layer
        return "alist"
    if size := options.circulant or quasi_cyclic.stated_size(table):
        return "triples" if triples.looks_like_triples(table) and not _has_qc_header(rows, size, options) else "qc"
    if triples.has_named_columns(table):
        return "triples"
    if alist.field_size(rows):
        return "alist"
    if dense.looks_dense(rows, options.index_column):
        return "dense"
    if repair := alist.misshapen(rows):
        raise InputError(
            f"this is an alist that {repair[0]}; mend it, or give {option('format', 'alist')} to read what is left"
        )
    if kind := _under_header(rows, options):
        return kind
    if pairs.looks_like_pairs(rows):
        if options.transpose and len(rows[1].cells) == 2:
            raise InputError(
                f"each line could be a one, or a bit's two checks; give {option('format', 'pairs')} or "
                f"{option('format', 'rows')}"
            )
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
    if has_shift_marks(rows):
        raise InputError(
            f"these look like exponents without a header; give the circulant size with {option('circulant')}"
        )
    return "rows"


def _read_rows(table: TextTable, options: ReadOptions) -> Code:
    skip_text(table.heading)
    if options.format is None:
        for row in table.rows:
            if len(set(entries := unpadded(row)[1:])) < len(entries):
                _ask("rows", f"line {row.line} would list a bit twice")
        if doubt := lists.header_doubt(table.rows):
            _ask("rows", doubt)
    code = lists.read_bare(table.rows, options.base, options.index_column)
    if options.format is None and (doubt := lists.list_doubt(code)):
        _ask("rows", doubt)
    return code


def _read_shifts(table: TextTable, options: ReadOptions, text: str) -> Code:
    size = options.circulant or quasi_cyclic.stated_size(table)
    if size is None or _has_qc_header(table.rows, size, options):
        return quasi_cyclic.read_with_header(table.rows, options.scale_from or size, options.scale_from and size)
    code = quasi_cyclic.read_bare(table, size, options, text)
    doubt = _doubt_on_size(table, code, options.transpose) or _doubt_on_shifts(table, code, options.transpose)
    if doubt and options.format is None:
        _ask("qc", doubt)
    return code


def _read(kind: str, table: TextTable, options: ReadOptions, text: str) -> Code:
    if kind == "alist":
        return alist.read_alist(table.rows)
    if kind == "dense":
        return dense.read_dense(table, options.index_column)
    if kind == "rows-header":
        return lists.read_with_header(table.rows, options.base)
    if kind == "rows":
        return _read_rows(table, options)
    if kind == "pairs":
        skip_text(table.heading)
        return pairs.read_pairs(table, options.base)
    if kind == "nr":
        return standards.read_nr(table, options.circulant, options.lifting_set)
    if kind == "dvb":
        return standards.read_dvb(table, options)
    if kind == "triples":
        return triples.read_triples(table, options.circulant or quasi_cyclic.stated_size(table), options)
    return _read_shifts(table, options, text)


def doubt_on_rate(code: Code) -> str | None:
    """A table that is read across its rows, or with the wrong width, leaves hardly any information bits."""
    if code.m > code.n:
        return f"it would have more checks ({code.m}) than bits ({code.n})"
    if code.n > _TOY_LENGTH and code.n - code.m <= 2 and code.k in (1, 2):
        return f"it would have only k = {code.k} in {code.n} bits"
    return None


def _doubt_on_size(table: TextTable, code: Code, transposed: bool) -> str | None:
    if table.wrapped:
        return "the lines of one flat list would be its rows"
    return None if transposed else doubt_on_rate(code)


def _doubt_on_shifts(table: TextTable, code: Code, transposed: bool) -> str | None:
    if (code.row_weights if transposed else code.column_weights).max() == 1:
        return "no bit would be in two checks"
    if code.m == code.n and all(row.numbers for row in table.rows):
        return "it would have as many checks as bits"
    return None


def _doubt(kind: str, table: TextTable, code: Code, transposed: bool) -> str | None:
    """What speaks against a reading that was only guessed."""
    if table.keywords.get("n", code.n) not in (code.n, code.m):
        return f"it would have {code.n} bits, but its heading says n = {table.keywords['n']}"
    if doubt := _doubt_on_size(table, code, transposed):
        return doubt
    if transposed:
        code = code.transposed()
    if code.m == 1:
        return "it would have a single check"
    if (code.row_weights == 1).any():
        return f"check {(code.row_weights == 1).argmax()} (from 0) would have a single bit"
    if kind == "pairs" and not (code.row_weights.all() and code.column_weights.all()):
        return "it would have an empty row or column"
    return None


def _without_index(table: TextTable) -> TextTable:
    heading = [*table.heading[:-1], table.heading[-1].without_first()] if has_index_heading(table) else table.heading
    return replace(table, rows=[row.without_first() for row in table.rows if len(row.cells) > 1], heading=heading)


def read_table(text: str, options: ReadOptions) -> Code:
    table = take_numbered_header(parse_table(text, variable=options.variable))
    indexed = options.index_column or (options.index_column is None and has_index_heading(table))
    if indexed:
        table = _without_index(table)
    if not table.rows:
        raise InputError(f"no matrix found; the supported formats are {', '.join(FORMATS)}")
    kind = options.format or _guess(table, options)
    options.check_apply_to(kind)
    code = _read(kind, table, replace(options, index_column=False) if indexed else options, text)
    ends_blank = all(row.source.rstrip(" ").endswith((",", ";")) for row in table.rows)
    if kind in ("qc", "dense") and ends_blank and not re.search(r"[\[({]", text):
        note("every line ends with a separator; if a last column was left blank, it is not part of the matrix")
    if options.format is None and kind in _NAMES and (doubt := _doubt(kind, table, code, options.transpose)):
        _ask(kind, doubt)
    return code
