"""The one tokeniser of matrix and pattern files: text in, a line of cells for each row out.

Brackets and quotes are structure. They may wrap the whole table or a whole row, and are then taken off. Anywhere else
they make a *group*, which stays one cell: `(0, 2)` becomes the cell `(0&2)`. No reader can take that cell for two
numbers, so a file whose structure is not understood is refused and never flattened.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from verifier.support.errors import InputError

MAX_LINE_BYTES = 32 << 20
MAX_LINES = 12_000_000
_MOST_DEPTH = 20

# A spreadsheet's #N/A or #DIV/0! is a bad cell, not the start of a comment.
_COMMENT = re.compile(r"/\*(?s:.*?)\*/|(#(?!N/A|[A-Z/0]+[!?])|(?<!\d)%|//).*")
_OTHER_LINE_ENDS = re.compile("[\x0b\x0c\x1c-\x1e\x85\u2028\u2029]")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_QUOTED = re.compile(r"""(?<!\w)["“]([^"“”\n]*)["”](?!\w)|(?<![\w\])}])'([^'\n]*)'(?!\w)""")
_ENTRY = r"(?:[-+–—]?[\d.]+(?:[eE][-+]?\d+)?|(?i:nan|none|null))"
_ENTRIES = re.compile(rf"[\s,;]*(?:{_ENTRY}(?:[\s,;]+{_ENTRY})*[\s,;]*)?")
_RECORD_FIELD = re.compile(r"([A-Za-z_]\w*)\s*[:=]\s*(-?\d+)")
_RECORD = re.compile(rf"\s*(?:{_RECORD_FIELD.pattern}\s*(?:,\s*|$)){{2,}}")

# What languages put around an array without changing its entries.
_CONSTRUCTOR = re.compile(
    r"(?:\b(?:\w+\.)*(?:array|asarray|matrix|mat|tensor|arr2|sparse|logical|double|u?int\d+|cs[rc]_\w+)(?=\(\s*&?\[)"
    r"|\bvec!|&)(?=\s*[\[(])|,\s*dtype\s*=\s*[\w.]+"
)
_TYPED_NUMBER = re.compile(r"\bSome\((\d+)\)|\b(\d+)(?:_?[iu](?:8|16|32|64|size)|[uUL]{1,3})\b")
# As in `static const int h[3][6] =` and `const H: [[i8; 6]; 3] =`.
_DECLARATION = re.compile(
    r"^[ \t]*[A-Za-z_](?:[\w:<>*&., \t]|\(crate\))*+(?P<sizes>(?:\[[\w*+;&<>\[\] \t]*\])?)[ \t]*(?:[A-Z_]+[ \t]*)?="
    r"(?=\s*(?:[\[{]|\(\s*[\[(]))",
    re.MULTILINE,
)


class LineError(InputError):
    """A fault on a known line. The caller adds the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


class Line(NamedTuple):
    """A row's cells with their separators, and where it starts in the file."""

    number: int
    text: str


class Tokens(NamedTuple):
    lines: list[Line]
    # Whether the lines are those of one flat list, so that they need not be its rows.
    wrapped: bool = False


@dataclass
class _Group:
    opener: str
    line: int
    parts: list["str | _Group"] = field(default_factory=list)

    @property
    def groups(self) -> list["_Group"]:
        return [part for part in self.parts if isinstance(part, _Group)]

    @property
    def bare(self) -> str:
        """The text between the groups inside it."""
        return "".join(part for part in self.parts if isinstance(part, str))

    @property
    def height(self) -> int:
        """How many line ends it holds."""
        return self.bare.count("\n") + sum(group.height for group in self.groups)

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


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), _OTHER_LINE_ENDS.sub("\n", text))


def _unquoted(match: re.Match[str]) -> str:
    content = (match[1] or match[2] or "").strip()
    is_list = _ENTRIES.fullmatch(content) and re.search(r"[\s,;]", content)
    return f"[{content}]" if is_list else content


def _tree(text: str) -> _Group:
    """A bracket without a partner stays in the text, as in a title. Among numbers it is then a bad cell."""
    stack = [_Group("", 1)]
    line = 1
    for piece in re.split(r"([\[\](){}])", text):
        if piece in _CLOSERS:
            if len(stack) > _MOST_DEPTH:
                raise LineError(line, f"more than {_MOST_DEPTH} brackets are open")
            stack.append(_Group(piece, line))
        elif piece == _CLOSERS.get(stack[-1].opener):
            closed = stack.pop()
            # The parentheses of a call, such as np.array([...]), add no level.
            is_call = closed.opener == "(" and len(closed.groups) == 1 and not closed.bare.strip(" ")
            stack[-1].parts.append(closed.groups[0] if is_call else closed)
        else:
            stack[-1].parts.append(piece)
            line += piece.count("\n")
    while len(stack) > 1:
        unclosed = stack.pop()
        if not re.match(r"[ \t]*[^\W\d]", unclosed.bare):
            raise LineError(unclosed.line, f"this {unclosed.opener} is never closed, so the file may be cut short")
        stack[-1].parts += [unclosed.opener, *unclosed.parts]
    return stack[0]


def _split(group: _Group, ends: str) -> list[_Group]:
    """The content of a group, cut at these characters, without empty pieces."""
    line = group.line
    pieces = [_Group("", line)]
    for part in group.parts:
        if isinstance(part, _Group):
            pieces[-1].parts.append(part)
            line += part.height
            continue
        for text in re.split(rf"((?<=[\d;,] )\.\.\. *\n|(?<=[\d;,])\.\.\. *\n|[{ends}])", part):
            line += text.endswith("\n")
            if text.startswith("...") and text.endswith("\n"):  # MATLAB continues the row
                pieces[-1].parts.append(" ")
            elif text and text in ends:
                pieces.append(_Group("", line))
            else:
                pieces[-1].parts.append(text)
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
    return re.sub(r"\s*\n\s*", " ", text)


def _with_records(rows: list[_Group]) -> list[Line]:
    """Records such as {row: 0, col: 3} become rows of values under a line of their names."""
    lines: list[Line] = []
    names: list[str] = []
    for row in rows:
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
    if re.search(r"[A-Za-z_]", re.sub(r"\[\s*[\w<>]+\s*;", "[", sizes)):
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
    return Tokens(lines)


def _check_whole(pieces: list[_Group]) -> None:
    """Whatever is done to an array, such as transposing it or subtracting 1, would be lost."""
    for piece in pieces:
        if any(group.height or group.groups or ";" in group.bare for group in piece.groups):
            rest = piece.bare.strip(" \t,;")
            if not piece.only_groups and not rest.endswith(":") and not re.search(r"[^\W\d]{2,} [^\W\d]{2}", rest):
                raise LineError(
                    piece.line, f"an array is read as it stands, so {rest[:40]!r} beside it is not understood"
                )


def tokenise(text: str, *, lists: bool = False) -> Tokens:
    """With `lists`, the file holds lists of bits and no matrix: a group is then a list of its own."""
    text = without_comments(text)
    if not re.search(r"""[\[\](){}"'“”]""", text):
        return Tokens([Line(*entry) for entry in enumerate(text.split("\n"), 1)])
    text = _CONSTRUCTOR.sub("", _QUOTED.sub(_unquoted, text))
    text = _TYPED_NUMBER.sub(lambda number: number[1] or number[2], text)
    declared = [declaration["sizes"] for declaration in _DECLARATION.finditer(text)]
    if len(declared) > 1 and not lists:
        raise InputError("the file assigns several arrays; keep only the parity-check matrix")
    pieces = _split(_tree(_DECLARATION.sub("", text)), "\n")
    _check_whole(pieces)
    rows = _rows([piece for piece in pieces if piece.groups or piece.bare.strip(" \t;,)]}")], lists=lists)
    bracketed = [row for row in rows if row.opener]
    if len(bracketed) > 1 and not lists:
        return Tokens(_with_records(rows))
    shape = _declared_shape(declared[0]) if len(declared) == 1 else []
    lines, wrapped = [], False
    for row in rows:
        if row.opener and (len(bracketed) == 1 or row.groups or ";" in row.bare):
            tokens = _literal(row, shape, lists=lists)
            lines += tokens.lines
            wrapped |= tokens.wrapped
        else:
            lines.append(Line(row.line, _text(row)))
    return Tokens(lines, wrapped)
