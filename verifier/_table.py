"""Rows of whole numbers from text, however a program, a spreadsheet or a person laid them out."""

import re
from dataclasses import dataclass, field

from verifier._errors import InputError

# A spreadsheet's #N/A or #DIV/0! is a bad cell, not the start of a comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|(?<!\d)%|//")
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|null|none|n/?a|#.*)", re.IGNORECASE)
_PLAIN = re.compile(r"[\d\s-]*", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SUM = re.compile(r"\d{1,18}(&\d{1,18})+", re.ASCII)
_WRAPPING = str.maketrans("", "", "\"'“”[](){}")
_ASSIGNMENT = re.compile(r"^\s*\w+\s*=\s*(?=\[)")
_TRUTH = {"true": "1", "false": "0"}


class LineError(InputError):
    """A fault on a known line; the caller adds the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def located(error: InputError, where: object) -> InputError:
    return InputError(f"{where}{',' if isinstance(error, LineError) else ':'} {error}")


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]
    # None if a cell is not a whole number.
    numbers: list[int] | None

    @property
    def values(self) -> list[int]:
        if self.numbers is None:
            position, cell = next((i, cell) for i, cell in enumerate(self.cells, 1) if _whole(cell) is None)
            found = f"found {cell[:40]!r}" if cell else "found an empty cell"
            raise LineError(self.line, f"expected a whole number as entry {position}, {found}")
        return self.numbers

    @property
    def is_text(self) -> bool:
        """Whether this is a title or prose. A row of numbers with a typo is not, so it is never skipped."""
        if self.numbers is not None or _MISSING.fullmatch(self.cells[0]):
            return False
        words = sum(bool(re.search(r"[^\W\d]{2}|^[^\W\d]", cell)) for cell in self.cells)
        numbers = sum(bool(_NUMBER.fullmatch(cell) or _SUM.fullmatch(cell)) for cell in self.cells)
        if not numbers:
            return words > 0 or not re.search(r"\d", "".join(self.cells))
        return words > numbers or bool(re.match(r"[^\W\d]{3}", self.cells[0]) and re.search("[^\\W\\d]", self.cells[0]))

    def without_first(self) -> "Row":
        return _row(self.line, self.cells[1:])


@dataclass
class Table:
    rows: list[Row]
    # Title and header lines above the numbers.
    heading: list[Row] = field(default_factory=list)


def _whole(cell: str) -> int | None:
    if len(cell) > 40 or not _NUMBER.fullmatch(cell):
        return None
    value = float(cell)
    return int(value) if abs(value) < 2**53 and value.is_integer() else None


def _row(line: int, cells: list[str]) -> Row:
    numbers = [_whole(cell) for cell in cells]
    whole = [number for number in numbers if number is not None]
    return Row(line, cells, whole if len(whole) == len(cells) else None)


def _cells(text: str) -> list[str]:
    text = text.rstrip("; ,\t")
    if ";" in text:  # a comma is then a decimal mark
        fields = [re.sub(r"^(\s*-?\d+),(0+([eE][+-]?\d+)?\s*)$", r"\1.\2", part) for part in text.split(";")]
        fields = [part for whole in fields for part in whole.split(",")]
    else:
        fields = text.split(",")
    cells = [cell for part in fields for cell in part.split() or [""]] if text.strip() else []
    return [_TRUTH.get(cell.lower(), cell) for cell in cells]


def parse_line(line: int, text: str) -> Row:
    if _PLAIN.fullmatch(text):
        cells = text.split()
        if max(map(len, cells), default=0) < 16:
            try:
                return Row(line, cells, list(map(int, cells)))
            except ValueError:
                pass
    return _row(line, _cells(_ASSIGNMENT.sub("", text).translate(_WRAPPING)))


def parse_table(text: str) -> Table:
    """Split text into rows, without comments and blank lines, and set its heading apart."""
    rows = []
    for line, content in enumerate(text.split("\n"), 1):
        content = _COMMENT.split(content, maxsplit=1)[0]
        # Inside brackets, as MATLAB and Python write matrices, one line can hold several rows.
        parts = re.split(r";|\]\s*,?\s*\[", content) if "[" in content and "]" in content else [content]
        rows += [row for row in (parse_line(line, part) for part in parts) if row.cells]
    start = next((index for index in range(len(rows)) if not _is_heading(rows[index : index + 3])), len(rows))
    heading, rows = rows[:start], rows[start:]
    # A spreadsheet whose data starts in a later column leaves empty cells before every row, and before its header.
    while rows and all(row.cells[0] == "" for row in rows) and not _names_first_column(heading, rows[0]):
        heading = [row.without_first() if row.cells[0] == "" else row for row in heading]
        rows = [row.without_first() for row in rows]
    return Table(rows, heading)


def _is_heading(rows: list[Row]) -> bool:
    """Whether the first row is text, and not a row like the next two with a word at its start."""
    alike = len(rows) > 1 and {len(rows[0].cells) - len(row.cells) for row in rows[1:]} in ({0}, {1})
    return rows[0].is_text and not (alike and rows[0].without_first().numbers)


def _names_first_column(heading: list[Row], row: Row) -> bool:
    return bool(heading) and heading[-1].cells[0] != "" and len(heading[-1].cells) == len(row.cells)


def counts_up(values: list[int]) -> bool:
    """Whether `values` are 0, 1, 2, ... or 1, 2, 3, ..., as in a header row or an index column."""
    return bool(values) and values[0] in (0, 1) and values == list(range(values[0], values[0] + len(values)))


def first_column_counts_up(rows: list[Row]) -> bool:
    firsts = [_whole(row.cells[0]) for row in rows]
    return None not in firsts and counts_up([value or 0 for value in firsts])


def has_index_heading(table: Table) -> bool:
    """Whether the header row says that the first column only numbers the rows."""
    names = ("", "index", "idx", "id", "no", "no.", "nr", "row", "check", "pattern", "set", "unnamed:")
    header = table.heading[-1].cells if table.heading else []
    return len(header) > 1 and header[0].lower() in names and first_column_counts_up(table.rows)


def take_numbered_header(table: Table) -> Table:
    """Move a first row such as `,0,1,2`, which pandas writes above an index column, to the heading."""
    numbered = table.rows and table.rows[0].cells[0] == "" and counts_up(table.rows[0].without_first().numbers or [])
    if numbered and first_column_counts_up(table.rows[1:]):
        return Table(table.rows[1:], [*table.heading, table.rows[0]])
    return table
