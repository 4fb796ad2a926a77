"""Error patterns and sets of bits in text: lists of bits, perhaps behind a label, or vectors of zeros and ones."""

import re
from collections import Counter

from verifier.graph.code import Code
from verifier.graph.formats.comments import uncommented
from verifier.graph.formats.evidence import check_one_separator
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.rows import Row, counts_up, first_column_counts_up
from verifier.graph.formats.table import (
    TextTable,
    has_index_heading,
    located,
    parse_table,
    skip_text,
    take_numbered_header,
)
from verifier.graph.formats.tokens import check_text_size
from verifier.support.errors import InputError, option
from verifier.support.files import PathLike, decode_text, read_bytes
from verifier.support.notes import note, notes_on
from verifier.support.types import Bits

# A set's class (a, b), with perhaps a name before it and a type after it.
_CLASS = (
    r"(?:[^\W\d]+[ _-]?)?[(\[] *(?P<a>[0-9]{1,9})[ \x22]*+[,;\t][ \t\x22]*+(?P<b>[0-9]{1,9}) *[)\]](?: *[^\W\d]+\b)?"
)
_BITS = r"[(\[{]?[ \t]*+\d[\d \t,;.]*+[)\]}]?"
_LABELLED = (
    re.compile(rf'[ \t"]*{_CLASS}[ \t",;:=-]*+(?P<bits>{_BITS})[ \t",;]*'),
    re.compile(rf'[ \t"]*(?P<bits>\d[\d \t,;.]*+)[ \t",;:=-]*+{_CLASS}[ \t",;]*'),
)
_LABEL_ALONE = re.compile(rf"[ \t]*{_CLASS}[ \t:]*")
_NUMBERED = "head that column `index` to skip it, or `bit` to read it"

# The class that a line's label gives.
Labels = dict[int, tuple[int, int]]


def _without_classes(text: str) -> tuple[str, Labels]:
    """Take (a, b) labels off their lines. A label on a line of its own stands for the plain lines below it."""
    # A type number, as in (8,4)#2, would start a comment and take the bits with it.
    source = uncommented(re.sub(r"(?<=\d\))#\d+\b", "", text))
    source.check_table()
    lines = source.text.split("\n")
    labels: Labels = {}
    plain = any(re.match(r"\s*\d", line) for line in lines)
    above = None
    for index, line in enumerate(lines):
        match = next(filter(None, (pattern.fullmatch(line) for pattern in _LABELLED)), None)
        # Two lists in the same brackets are two patterns, unless the first gives the second's size.
        alike = match and match["bits"][0] == line.strip()[0] in "(["
        if match and not (alike and (int(match["a"]) == 2 or len(re.findall(r"\d+", line)) != 2 + int(match["a"]))):
            lines[index], labels[index + 1] = match["bits"].rstrip(" \t,;"), (int(match["a"]), int(match["b"]))
        elif plain and (alone := _LABEL_ALONE.fullmatch(line)):
            lines[index], above = "", (int(alone["a"]), int(alone["b"]))
        elif above:
            labels[index + 1] = above
    return "\n".join(lines), labels


def _vector(code: Code, row: Row) -> Bits | None:
    """The ones of a row of zeros and ones that is too long, or repeats too much, to be a list of bits."""
    packed = len(row.cells) == 1 and len(row.cells[0]) > max(len(str(code.n)) + 2, 4)
    packed |= len(row.cells) == 1 and len(row.cells[0]) == code.n > 2
    entries = list(map(int, row.cells[0])) if packed and re.fullmatch("[01]+", row.cells[0]) else row.numbers or []
    if len(entries) < 3 or not set(entries) <= {0, 1}:
        return None
    if len(entries) != code.n:
        raise LineError(row.line, f"this is a vector of {len(entries)} zeros and ones, but the code has {code.n} bits")
    return tuple(bit for bit, entry in enumerate(entries) if entry)


def _pattern(code: Code, row: Row, one_based: bool) -> Bits:
    if (ones := _vector(code, row)) is not None:
        return ones
    # Read as one number, a spreadsheet's 1.000 or 1,000 would silently be bit 1.
    for cell in row.cells:
        if re.fullmatch(r"0\d\d|[1-9]\d{0,2}\.000", cell) and code.n > 1000 and ("." in cell or row.cells[0][0] != "0"):
            raise LineError(
                row.line, f"{cell!r} may be part of a number with a thousands separator; write plain digits"
            )
    for bit in row.values:
        if not one_based <= bit < code.n + one_based:
            hint = (
                f"; for bits numbered from 1, give {option('one_based', True)}"
                if bit == code.n and not one_based
                else ""
            )
            raise LineError(row.line, f"bit {bit} is outside {int(one_based)} to {code.n - 1 + one_based}{hint}")
    if len(set(row.values)) < len(row.values):
        raise LineError(row.line, f"bit {Counter(row.values).most_common(1)[0][0]} is listed twice")
    return tuple(bit - one_based for bit in row.values)


def _has_index(table: TextTable, code: Code) -> bool:
    if has_index_heading(table):
        return True
    rows = table.rows
    if any(len(row.cells) < 2 for row in rows) or all(len(row.cells) == code.n > 2 for row in rows):
        return False
    if table.heading and re.fullmatch(r"(bit|b|v|e|error|pos)[\w ]*", table.heading[-1].cells[0], re.IGNORECASE):
        return False
    _refuse_leading_counts([row.values for row in rows if row.numbers], code)
    if len(rows) < 3 or not first_column_counts_up(rows):
        return False
    # Patterns made by shifting one, such as 0 5, 1 6, 2 7, count up in every column or at least in the first two.
    if all(row.numbers for row in rows) and counts_up([row.values[1] - rows[0].values[1] for row in rows]):
        return False
    if len(rows) < 6 and not table.heading:
        note("the first column counts up, and is read as bits; `verify decode --numbered` skips it")
        return False
    raise InputError(f"the first column counts up, so it could be line numbers or bits; {_NUMBERED}")


def _refuse_leading_counts(lists: list[list[int]], code: Code) -> None:
    """A set is often printed behind its size, or behind its a and b, with no brackets to tell them from bits."""

    def has_class(entries: list[int]) -> bool:
        bits = entries[2:]
        shifted = ([bit - base for bit in bits] for base in (0, 1) if base <= min(bits) and max(bits) < code.n + base)
        return any(sum(degree % 2 for degree in code.check_degrees(each).values()) == entries[1] for each in shifted)

    # Sorted lists that all start with the same bit could look so by chance.
    if sum(map(len, lists)) < 4 or (all(each == sorted(set(each)) for each in lists) and len(set(map(len, lists))) < 2):
        return
    if all(entries[0] == len(entries) - 1 for entries in lists):
        raise InputError(f"each line starts with the number of its other entries, a size or a bit; {_NUMBERED}")
    if all(entries[0] == len(entries) - 2 > 0 and has_class(entries) for entries in lists):
        raise InputError(
            "each line starts with the a and b of its other entries; write a label as (a, b), or head the column `bit`"
        )


def _as_vectors(table: TextTable, code: Code) -> TextTable:
    """Join a vector that stands in a column, and set apart a line that numbers the columns of vectors."""
    rows = table.rows
    if len(rows) > 2 and all(row.numbers in ([0], [1]) for row in rows):
        return TextTable([rows[0].replaced([row.values[0] for row in rows])], table.heading)
    numbered = len(rows) > 1 and len(rows[0].cells) == code.n > 2 and counts_up(rows[0].numbers or [])
    return TextTable(rows[1:], table.heading) if numbered and _vector(code, rows[1]) is not None else table


def _check_label(code: Code, row: Row, bits: Bits, label: tuple[int, int]) -> None:
    if len(bits) != label[0]:
        raise LineError(row.line, f"the label {label} promises {label[0]} bits, but there are {len(bits)}")
    if sum(degree % 2 for degree in code.check_degrees(bits).values()) != label[1]:
        note(f"not every set labelled {label} has that class in this code; check the matrix, and --one-based")


def parse_patterns(text: str, code: Code, *, one_based: bool = False, index_column: bool | None = None) -> list[Bits]:
    text, labels = _without_classes(text)
    table = _as_vectors(take_numbered_header(parse_table(text, lists=True)), code)
    if table.heading and not table.rows:
        raise LineError(table.heading[0].line, "expected bit numbers separated by spaces or commas")
    skip_text(table.heading)
    indexed = not labels and _has_index(table, code) if index_column is None else index_column
    rows = [row for row in ([row.without_first() for row in table.rows] if indexed else table.rows) if row.cells]
    check_one_separator([row for row in rows if ";" in row.separators])
    patterns = [_pattern(code, row, one_based) for row in rows]
    for row, bits in zip(rows, patterns, strict=True):
        if row.line in labels:
            _check_label(code, row, bits, labels[row.line])
    return patterns


def parse_pattern(text: str, code: Code, *, one_based: bool = False) -> Bits:
    """One pattern, as typed on a command line."""
    try:
        plain, labels = _without_classes(" ".join(text.split()))
        table = parse_table(plain if labels else " ".join(text.split()), lists=True)
        rows = table.heading + table.rows
        if len(rows) > 1:
            raise LineError(1, "expected one list of bits")
        row = rows[0] if rows else Row(1, [], [])
        bits = _pattern(code, row, one_based)
        if labels:
            _check_label(code, row, bits, labels[1])
    except LineError as error:
        raise InputError(f"pattern {text[:60]!r}: {str(error).partition(': ')[2]}") from None
    if not bits:
        raise InputError("the pattern is empty; list its bits, as in 0,1,13")
    return bits


def read_listing(path: PathLike) -> str:
    data = read_bytes(path)
    try:
        check_text_size(data)
    except InputError as error:
        raise located(error, path) from None
    return decode_text(data, path)


def read_patterns(
    path: PathLike, code: Code, *, one_based: bool = False, index_column: bool | None = None
) -> list[Bits]:
    """One pattern a line."""
    text = read_listing(path)
    with notes_on(path):
        try:
            return parse_patterns(text, code, one_based=one_based, index_column=index_column)
        except InputError as error:
            flags = "; --numbered and --not-numbered say the same" if "`bit`" in str(error) else ""
            raise InputError(f"{located(error, path)}{flags}") from None
