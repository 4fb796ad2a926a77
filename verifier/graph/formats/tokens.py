"""The one tokeniser of matrix and pattern files: text in, a line of cells for each row out.

Brackets and quotes are structure. They may wrap the whole table or a whole row, and are then taken off. Anywhere else
they make a *group*, which stays one cell: `(0, 2)` becomes the cell `(0&2)`. No reader can take that cell for two
numbers, so a file whose structure is not understood is refused and never flattened.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from verifier.graph.formats.comments import Uncommented, uncommented
from verifier.graph.formats.lines import Line, LineError, blanked
from verifier.graph.formats.source import (
    SourceArray,
    check_entries,
    check_later_uses,
    chosen_array,
    find_arrays,
    plain_numbers,
)
from verifier.support.abandon import interruptibly
from verifier.support.errors import InputError, option
from verifier.support.notes import note

MAX_LINE_BYTES = 32 << 20
MAX_LINES = 12_000_000
_MOST_DEPTH = 20

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_QUOTED = re.compile(r"""(?<!\w)["“]([^"“”\n]*)["”](?!\w)|(?<![\w\])}])'([^'\n]*)'(?!\w)""")
_ENTRY = r"(?:[-+–—]?[\d.]++(?:[eE][-+]?\d++)?|(?i:nan|none|null))"
_ENTRIES = re.compile(rf"[\s,;]*+(?:{_ENTRY}(?:[\s,;]++{_ENTRY})*+[\s,;]*+)?")
_RECORD_FIELD = re.compile(r"([A-Za-z_]\w*)\s*[:=]\s*(-?\d+)")
_RECORD = re.compile(rf"\s*(?:{_RECORD_FIELD.pattern}\s*(?:,\s*|$)){{2,}}")

# Outside an array, such lines may belong to it: more rows, a header, or a size as in `Z = 11;`.
_NUMBERS_ALONE = re.compile(r"[-\s,;\[\](){}.]*+(?:\d++[-\s,;\[\](){}.]*+)++")
_SIZE = re.compile(r"[ \t]*+([A-Za-z]\w*+)[ \t]*+[=:][ \t]*+\d++[ \t;,]*+")


class Tokens(NamedTuple):
    lines: list[Line]
    # Whether the lines are those of one flat list, so that they need not be its rows.
    wrapped: bool = False


@dataclass(slots=True)
class _Group:
    opener: str
    line: int
    parts: list["str | _Group"] = field(default_factory=list)
    groups: list["_Group"] = field(default_factory=list)
    # How many line ends it holds.
    height: int = 0

    def add(self, part: "str | _Group") -> None:
        self.parts.append(part)
        if isinstance(part, str):
            self.height += part.count("\n")
        else:
            self.groups.append(part)
            self.height += part.height

    @property
    def bare(self) -> str:
        """The text between the groups inside it."""
        return "".join([part for part in self.parts if isinstance(part, str)])

    @property
    def is_only_wrapping(self) -> bool:
        """The parentheses of a call, as in np.array([...]), add no level. Nor do the double braces of std::array."""
        if len(groups := self.groups) != 1 or self.bare.strip():
            return False
        return self.opener == "(" or (self.opener == groups[0].opener == "{")

    @property
    def only_groups(self) -> bool:
        # A dash before a single group is an item of a YAML list.
        between = r"[\s,;]*" if len(self.groups) > 1 else r"(\s*- )?[\s,;]*"
        return bool(self.groups) and bool(re.fullmatch(between, self.bare))


def check_text_size(data: bytes) -> None:
    """Refuse at once what could only be refused after minutes. No readable matrix comes near these limits."""
    step = MAX_LINE_BYTES // 2
    for start in range(0, len(data) - MAX_LINE_BYTES, step):
        if all(data.find(end, start, start + MAX_LINE_BYTES) < 0 for end in (b"\n", b"\r")):
            raise InputError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
    if len(data) > MAX_LINES and max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise InputError(f"there are more lines than the limit of {MAX_LINES:,}")


def _unquoted(match: re.Match[str]) -> str:
    content = (match[1] or match[2] or "").strip()
    is_list = _ENTRIES.fullmatch(content) and re.search(r"[\s,;]", content)
    return f"[{content}]" if is_list else content


def _tree(text: str) -> _Group:
    """A bracket without a partner stays in the text, as in a title. Among numbers it is then a bad cell."""
    stack = [_Group("", 1)]
    line = 1
    for piece in interruptibly(re.split(r"([\[\](){}])", text)):
        if piece in _CLOSERS:
            if len(stack) > _MOST_DEPTH:
                raise LineError(line, f"more than {_MOST_DEPTH} brackets are open")
            stack.append(_Group(piece, line))
        elif piece == _CLOSERS.get(stack[-1].opener):
            closed = stack.pop()
            stack[-1].add(closed.groups[0] if closed.is_only_wrapping else closed)
        else:
            stack[-1].add(piece)
            line += piece.count("\n")
    while len(stack) > 1:
        unclosed = stack.pop()
        if not re.match(r"[ \t]*[^\W\d]", unclosed.bare):
            raise LineError(unclosed.line, f"this {unclosed.opener} is never closed, so the file may be cut short")
        for part in (unclosed.opener, *unclosed.parts):
            stack[-1].add(part)
    return stack[0]


def _split(group: _Group, ends: str) -> list[_Group]:
    """The content of a group, cut at these characters, without empty pieces."""
    line = group.line
    pieces = [_Group("", line)]
    for part in interruptibly(group.parts):
        if isinstance(part, _Group):
            pieces[-1].add(part)
            line += part.height
            continue
        for text in re.split(rf"((?<=[\d;,] )\.\.\. *\n|(?<=[\d;,])\.\.\. *\n|[{ends}])", part):
            line += text.endswith("\n")
            if text.startswith("...") and text.endswith("\n"):  # MATLAB continues the row
                pieces[-1].add(" ")
            elif text and text in ends:
                pieces.append(_Group("", line))
            else:
                pieces[-1].add(text)
    return [piece for piece in pieces if piece.groups or piece.bare.strip(" \t\n,;")]


def _cell(group: _Group) -> str:
    if group.groups or _ENTRIES.fullmatch(group.bare):
        return group.opener + "&".join(re.findall(r"[^\s,;]+", _text(group))) + _CLOSERS[group.opener]
    return _text(group)  # words in brackets are prose


def _text(row: _Group) -> str:
    """A row on one line, with each group in it as one cell."""
    if len(row.groups) == 1 and re.fullmatch(r"[^:]*:[\s,;]*", row.bare):  # a label, and then the row
        return row.bare.partition(":")[0] + ": " + _text(row.groups[0])
    text = "".join(part if isinstance(part, str) else _cell(part) for part in row.parts)
    return re.sub(r"(?<!\s)\s++", lambda gap: " " if "\n" in gap[0] else gap[0], text) if "\n" in text else text


def _with_records(rows: list[_Group]) -> list[Line]:
    """Records such as {row: 0, col: 3} become rows of values under a line of their names."""
    lines: list[Line] = []
    names: list[str] = []
    for row in interruptibly(rows):
        if not row.opener or row.groups or not _RECORD.fullmatch(row.bare):
            lines.append(Line(row.line, _text(row)))
            continue
        fields = _RECORD_FIELD.findall(row.bare)
        if not names:
            names = [name for name, _ in fields]
            lines.append(Line(row.line, " ".join(names)))
        if sorted(name for name, _ in fields) != sorted(set(names)):
            raise LineError(row.line, f"expected the fields {', '.join(names)}, each once")
        lines.append(Line(row.line, " ".join(dict(fields)[name] for name in names)))
    return lines


def _rows(pieces: list[_Group], *, lists: bool) -> list[_Group]:
    """A line of groups holds several rows if commas join it to the next one. Otherwise its groups are cells."""
    grouped = [piece for piece in pieces if piece.only_groups]
    one_list = all(str(piece.parts[-1]).rstrip().endswith(",") for piece in grouped[:-1])
    mixed = any(re.search(r"\d", piece.bare) and piece.groups for piece in pieces)
    rows = []
    for piece in pieces:
        if piece.only_groups and (lists or len(piece.groups) == 1 or (one_list and not mixed)):
            rows += piece.groups
        else:
            rows.append(piece)
    return rows


def _declared_shape(sizes: str) -> list[int]:
    """The rows and the columns that a declaration gives as numbers."""
    if re.search(r"[A-Za-z_:]", re.sub(r"\[\s*[\w<>]+\s*;", "[", sizes)):
        return []
    shape = [int(size) for size in re.findall(r"\b\d{1,9}\b", sizes)]
    return shape[::-1] if ";" in sizes and "*" not in sizes else shape


def _flat_literal(literal: _Group, shape: list[int], *, lists: bool) -> Tokens:
    """One pair of brackets around numbers: a MATLAB matrix, or a list that may be wrapped over lines."""
    lines = [Line(piece.line, _text(piece)) for piece in _split(literal, ";\n")]
    entries = [re.findall(r"[^\s,]+", line.text) for line in lines]
    flat = [entry for each in entries for entry in each]
    if len(shape) == 2 and math.prod(shape) == len(flat) > 0:
        return Tokens([Line(literal.line, " ".join(flat[at : at + shape[1]])) for at in range(0, len(flat), shape[1])])
    wrapped = ";" not in literal.bare and len(lines) > 1 and lines[0].text.rstrip().endswith(",")
    if len(flat) == len(lines) or (wrapped and lists):
        return Tokens(
            [Line(literal.line, " ".join(flat))], wrapped=1 < len({line.number for line in lines}) < len(lines)
        )
    return Tokens(lines, wrapped)


def _literal(literal: _Group, shape: list[int], *, lists: bool) -> Tokens:
    if not literal.groups and not _RECORD.fullmatch(literal.bare):
        return _flat_literal(literal, shape, lists=lists)
    lines = _with_records(_rows(_split(literal, ";\n"), lists=lists) if literal.groups else [literal])
    if len(shape) > 1 and shape[0] != len(lines):
        raise LineError(literal.line, f"the array is declared with {shape[0]} rows, but has {len(lines)}")
    widths = {len(re.findall(r"[^\s,;]+", line.text)) for line in lines}
    if len(shape) > 1 and len(widths) == 1 and widths != {shape[1]}:  # a compiler would fill the rows with zeros
        raise LineError(literal.line, f"the array is declared with {shape[1]} columns, but has {widths.pop()}")
    return Tokens(lines)


def _check_whole(pieces: list[_Group]) -> None:
    """Whatever is done to an array, such as transposing it or subtracting 1, would be lost."""
    for piece in pieces:
        if any(group.height or group.groups or ";" in group.bare for group in piece.groups):
            rest = piece.bare.strip(" \t,;")
            if not piece.only_groups and not rest.endswith(":") and not re.search(r"[^\W\d]{2} [^\W\d]{2}", rest):
                raise LineError(
                    piece.line, f"an array is read as it stands, so {rest[:40]!r} beside it is not understood"
                )


def _check_only_array(value: str, line: int) -> None:
    """Nothing but the array may be left of an assigned value."""
    root = _tree(value)
    if len(root.groups) != 1 or root.bare.strip(" \t\n.\\"):
        rest = " ".join(root.bare.split()) or "another array"
        raise LineError(line, f"an array is read as it stands, so {rest[:40]!r} beside it is not understood")


def _beside(text: str, array: SourceArray) -> tuple[str, str]:
    """What counts of the text before a single array, and of that after it. A size counts only if it is set once."""
    before, after = text[: array.declared].split("\n"), text[array.end :].split("\n")
    sizes = [found for line in before + after if (found := _SIZE.fullmatch(line))]
    counts = Counter(size[1].lower() for size in sizes)
    stated = {size[0] for size in sizes if counts[size[1].lower()] == 1}
    if any(re.search(r"[^\W\d]", line) and line not in stated for line in before + after):
        note(f"only the array from line {array.line} on is read")
    kept = (
        ["" if line not in stated and not _NUMBERS_ALONE.fullmatch(line) else line for line in part]
        for part in (before, after)
    )
    return "\n".join(next(kept)), "\n".join(next(kept))


def _only_array(source: Uncommented, arrays: list[SourceArray], variable: str | None) -> tuple[str, SourceArray]:
    """The text without the code around one array. Each line keeps its number."""
    text, array = source.text, chosen_array(arrays, variable)
    source.check_lines(array.line, array.line + text.count("\n", array.start, array.end))
    check_entries(text, array)
    check_later_uses(text, array, was_named=variable is not None)
    value = _QUOTED.sub(_unquoted, plain_numbers(text[array.start : array.end]))
    _check_only_array(value, array.line)
    before, after = _beside(text, array) if variable is None else (blanked(text[: array.declared]), "")
    return before + blanked(text[array.declared : array.start]) + value + after, array


def _without_declarations(text: str, arrays: list[SourceArray]) -> str:
    pieces, at = [], 0
    for array in arrays:
        pieces += [text[at : array.declared], blanked(text[array.declared : array.start])]
        at = array.start
    return _QUOTED.sub(_unquoted, plain_numbers("".join([*pieces, text[at:]])))


def tokenise(text: str, *, lists: bool = False, variable: str | None = None) -> Tokens:
    """With `lists`, the file holds lists of bits and no matrix: a group is then a list of its own.

    `variable` chooses among the arrays of source code.
    """
    source = uncommented(text)
    text, array = source.text, None
    has_structure = re.search(r"""[\[\](){}"'“”]""", text)
    arrays = find_arrays(text, small_too=lists) if has_structure else []
    if variable is not None and not arrays:
        raise InputError(f"{option('variable')} does not apply, since the file assigns no array")
    if arrays and not lists:
        text, array = _only_array(source, arrays, variable)
    else:
        source.check_table()
        if not has_structure:
            return Tokens([Line(*entry) for entry in enumerate(text.split("\n"), 1)])
        text = _without_declarations(text, arrays)
    return _structured(text, _declared_shape(array.sizes) if array else [], lists=lists)


def _structured(text: str, shape: list[int], *, lists: bool) -> Tokens:
    pieces = _split(_tree(text), "\n")
    _check_whole(pieces)
    rows = _rows([piece for piece in pieces if piece.groups or piece.bare.strip(" \t;,)]}")], lists=lists)
    bracketed = [row for row in rows if row.opener]
    if len(bracketed) > 1 and not lists:
        return Tokens(_with_records(rows))
    lines, wrapped = [], False
    for row in rows:
        if row.opener and (len(bracketed) == 1 or row.groups or ";" in row.bare):
            tokens = _literal(row, shape, lists=lists)
            lines += tokens.lines
            wrapped |= tokens.wrapped
        else:
            lines.append(Line(row.line, _text(row)))
    return Tokens(lines, wrapped)
