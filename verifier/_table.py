"""Rows of whole numbers from text, however a program, a spreadsheet or a person laid them out."""

import re
from dataclasses import dataclass, field

from verifier._errors import InputError
from verifier._lines import row_texts
from verifier._notes import note

_MISSING = re.compile(r"[+-]?(nan|inf|infinity|null|none|n/?a|#.*)", re.IGNORECASE)
_PLAIN = re.compile(r"[\d\s-]*", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SUM = re.compile(r"\d{1,18}(&\d{1,18})+", re.ASCII)
_WRAPPING = str.maketrans("", "", "\"'“”[](){}")
ASSIGNMENT = re.compile(r"^[ \t]*[\w.]+[ \t]*=[ \t]*(?:[\w.]+\()?(?=[\[{])", re.MULTILINE)
# As in `n = 7, m = 3`, `Z 27` or `nb_rows 12`.
_KEYWORDS = re.compile(r"([a-z]\w* ?[=:] ?\d+ ?)+|[a-z]+(_[a-z]+)+ \S+|(z|zc|n|m|rows|cols|columns) \d+", re.IGNORECASE)
DASHES = ("-", "–", "—")
_TRUTH = {"true": "1", "false": "0"}


class LineError(InputError):
    """A fault on a known line; the caller adds the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def located(error: InputError, where: object) -> InputError:
    whole = InputError(f"{where}{',' if isinstance(error, LineError) else ':'} {error}")
    if error.advice:  # the same file is likely to be given to the command next
        whole.add_note(f"For the command: {error.advice}")
    return whole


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
    def text(self) -> str:
        return " ".join(self.cells)

    @property
    def _words(self) -> int:
        return sum(bool(re.search(r"[^\W\d]{2}|^[^\W\d]", cell)) for cell in self.cells)

    @property
    def _entries(self) -> int:
        dashes = self.cells.count("-") if len(self.cells) > 1 else 0
        return dashes + sum(bool(_NUMBER.fullmatch(cell) or _SUM.fullmatch(cell)) for cell in self.cells)

    @property
    def is_text(self) -> bool:
        """Whether this is a title or prose. A row of numbers with a typo is not, so it is never skipped."""
        if self.numbers is not None or _MISSING.fullmatch(self.cells[0]):
            return False
        if _KEYWORDS.fullmatch(self.text):
            return True
        if not self._entries:
            return self._words > 0 or not re.search(r"\d", self.text)
        return self._words > self._entries or bool(re.match(r"[^\W\d]{3}", self.cells[0]))

    def could_be_content(self, least: int) -> bool:
        """Whether a line of text could also be a row of at least so many entries, behind a label or with a typo."""
        if _KEYWORDS.fullmatch(self.text):
            return False
        if len(self.cells) == 1:
            return len(re.findall("[01]", self.text)) >= max(least, 0.7 * len(self.text))
        return self._entries >= least and (self._entries >= self._words or _after_label(self) is not None)

    def without_first(self) -> "Row":
        return parse_cells(self.line, self.cells[1:])

    def replaced(self, numbers: list[int]) -> "Row":
        return Row(self.line, list(map(str, numbers)), numbers)


@dataclass
class Table:
    rows: list[Row]
    # Title and header lines above the numbers.
    heading: list[Row] = field(default_factory=list)

    @property
    def keywords(self) -> dict[str, int]:
        """The numbers that the heading names, with keys in lower case."""
        lines = [row.text.lower() for row in self.heading if _KEYWORDS.fullmatch(row.text)]
        pairs = [pair for line in lines for pair in re.findall(r"([a-z]\w*)[ =:]+(\d{1,18})(?!\S)", line)]
        return {key: int(value) for key, value in pairs}


def skip_text(rows: list[Row], least: int = 2) -> None:
    """Leave out lines of text, in a format that has no count by which to miss a row of at least `least` entries."""
    for row in rows:
        if row.could_be_content(least):
            raise LineError(
                row.line, f"{row.text[:60]!r} could be a title or content; start it with #, or leave only its numbers"
            )
        if any(row.cells):
            note(f"line {row.line} is taken as text: {row.text[:60]}")


def _whole(cell: str) -> int | None:
    if len(cell) > 40 or not _NUMBER.fullmatch(cell):
        return None
    value = float(cell)
    return int(value) if abs(value) < 2**53 and value.is_integer() else None


def parse_cells(line: int, cells: list[str]) -> Row:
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
    return parse_cells(line, _cells(ASSIGNMENT.sub("", text).translate(_WRAPPING)))


def _after_label(row: Row) -> int | None:
    """Where the numbers start in a row such as `check 7: 1 5 9`."""
    start = next((index for index, cell in enumerate(row.cells[:-1], 1) if cell.endswith(":")), None)
    return start if start and parse_cells(row.line, row.cells[start:]).numbers else None


def _without_labels(rows: list[Row]) -> list[Row]:
    """Drop labels that end in a colon, if they are alike but for their numbers and run to the last row."""

    def shape(row: Row) -> str | None:
        start = None if row.numbers else _after_label(row)
        return re.sub(r"[\d\s]", "", "".join(row.cells[:start])) if start else None

    first = len(rows)
    while first and shape(rows[first - 1]) and shape(rows[first - 1]) == shape(rows[-1]):
        first -= 1
    if not all(row.is_text for row in rows[:first]):
        return rows
    return rows[:first] + [parse_cells(row.line, row.cells[_after_label(row) :]) for row in rows[first:]]


def parse_table(text: str, *, wrapped_lists: bool = False) -> Table:
    """Split text into rows, without comments and blank lines, and set its heading apart."""
    parsed = (parse_line(*entry) for entry in row_texts(text, wrapped_lists=wrapped_lists))
    rows = _without_labels([row for row in parsed if row.cells])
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
    labelled = alike and rows[0].without_first().numbers and not _KEYWORDS.fullmatch(rows[0].text)
    return rows[0].is_text and not labelled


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
        names = Row(table.rows[0].line, [cell and f"column{cell}" for cell in table.rows[0].cells], None)
        return Table(table.rows[1:], [*table.heading, names])
    return table


def unpadded(row: Row, padding: int = 0) -> list[int]:
    entries = list(row.values)
    while entries and entries[-1] == padding:
        entries.pop()
    return entries
