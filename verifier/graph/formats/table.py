"""A table of rows from text, with its heading, its labels and its decimal commas set apart."""

import re
from dataclasses import dataclass, field, replace

from verifier.graph.formats.lines import Line, LineError
from verifier.graph.formats.rows import Row, counts_up, first_column_counts_up, is_group, parse_cells, parse_line, terms
from verifier.graph.formats.tokens import tokenise
from verifier.support.abandon import interruptibly
from verifier.support.errors import InputError
from verifier.support.notes import note

_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=0+([eE][+-]?\d+)? *([;\t]|$))")
_MATRIX_SECTION = re.compile(r"\w*(base|matrix|shift|exponent)\w*:?", re.IGNORECASE)


def located(error: InputError, where: object) -> InputError:
    whole = InputError(f"{where}{',' if isinstance(error, LineError) else ':'} {error}")
    if error.advice:  # the same file is likely to be given to the command next
        whole.add_note(f"For the command: {error.advice}")
    return whole


@dataclass
class TextTable:
    rows: list[Row]
    # Title and header lines above the numbers.
    heading: list[Row] = field(default_factory=list)
    # Whether the rows are only the lines of one flat list.
    wrapped: bool = False

    @property
    def keywords(self) -> dict[str, int]:
        """The numbers that the heading names, with keys in lower case."""
        lines = [row.text.lower() for row in self.heading if row.is_keywords]
        pairs = [pair for line in lines for pair in re.findall(r"([a-z]\w*)[ =:]+(\d{1,18})(?!\S)", line)]
        return {key: int(value) for key, value in pairs}

    @property
    def column_names(self) -> list[str]:
        """The cells of the line right above the numbers."""
        return self.heading[-1].cells if self.heading else []


def skip_text(rows: list[Row], least: int = 2) -> None:
    """Leave out lines of text, in a format that has no count by which to miss a row of at least `least` entries."""
    for row in rows:
        if row.could_be_content(least):
            raise LineError(
                row.line, f"{row.text[:60]!r} could be a title or content; start it with #, or leave only its numbers"
            )
        if any(row.cells) and not row.is_keywords:
            note(f"line {row.line} is taken as text: {row.text[:60]}")


def _with_decimal_points(lines: list[Line]) -> list[Line]:
    """Between semicolons or tabs, `3,0` is the number 3 only if the whole table bears that out."""
    numeric = [line.text for line in lines if "," in line.text and not re.search(r"[^\W\deE]", line.text)]
    if not any(re.search(r"\d *[;\t]+ *-?\d", text) for text in numeric):
        return lines
    for text in numeric:
        cells = [cell.strip() for cell in re.split("[;\t]", _DECIMAL_COMMA.sub(".", text))]
        # The first cell may number the row.
        if any("," in cell for cell in cells) or any("." not in c and c not in ("", "0", "1", "-1") for c in cells[1:]):
            return lines
    return [line._replace(text=_DECIMAL_COMMA.sub(".", line.text)) for line in lines]


def _with_groups_between_tabs(line: Line) -> Line:
    """In `0,2 <tab> 1,5`, the commas bind more closely than the tabs."""
    cells = [cell.strip() for cell in line.text.split("\t")]
    if sum(map(bool, cells)) < 2 or not all(re.fullmatch(r"(-?\d+(, ?-?\d+)*|[-–—])?", cell) for cell in cells):
        return line
    grouped = (f"[{re.sub(', ?', '&', cell)}]" if "," in cell else cell for cell in cells)
    return line._replace(text="\t".join(grouped))


def _without_labels(rows: list[Row]) -> list[Row]:
    """Drop labels that end in a colon, if they are alike but for their numbers and run to the last row."""

    def shape(row: Row) -> str | None:
        start = None if row.numbers else row.after_label
        return re.sub(r"[\d\s]", "", "".join(row.cells[:start])) if start else None

    first = len(rows)
    while first and shape(rows[first - 1]) and shape(rows[first - 1]) == shape(rows[-1]):
        first -= 1
    if not all(row.is_text for row in rows[:first]):
        return rows
    return rows[:first] + [row.without_first(row.after_label or 0) for row in rows[first:]]


def _is_heading(rows: list[Row]) -> bool:
    """Whether the first row is text, and not a row like the next two with a word at its start."""
    alike = len(rows) > 1 and {len(rows[0].cells) - len(row.cells) for row in rows[1:]} in ({0}, {1})
    labelled = alike and rows[0].without_first().numbers and not rows[0].is_keywords
    return rows[0].is_text and not labelled


def _names_first_column(heading: list[Row], row: Row) -> bool:
    return bool(heading) and heading[-1].cells[0] != "" and len(heading[-1].cells) == len(row.cells)


def _opened(rows: list[Row], *, lists: bool) -> list[Row]:
    """Open the groups of two known layouts: a row's number before its list, and MATLAB's `(row,column) value`."""
    if not rows or any(len(row.cells) != 2 for row in rows):
        return rows
    numbered = all(is_group(row.cells[1]) for row in rows) and (lists or first_column_counts_up(rows))
    sparse = not lists and all(
        re.fullmatch(r"\(\d+&\d+\)", row.cells[0]) and not is_group(row.cells[1]) for row in rows
    )
    if not numbered and not sparse:
        return rows
    return [parse_cells(row.line, [*terms(row.cells[0]), *terms(row.cells[1])]) for row in rows]


def _matrix_section(table: TextTable) -> TextTable:
    """Of a file in sections, each under a keyword on a line of its own, the one that is named like a matrix."""
    rows = table.heading + table.rows
    starts = [at for at, row in enumerate(rows) if re.fullmatch(r"[A-Za-z]+(_\w+)+:?", row.text)]
    named = [at for at in starts if _MATRIX_SECTION.fullmatch(rows[at].text)]
    if len(named) != 1 or starts[0] >= len(table.heading) or starts[-1] < len(table.heading):
        return table
    end = next((at for at in starts if at > named[0]), len(rows))
    note(f"only the section {rows[named[0]].text} is read")
    keywords = [row for row in rows[len(table.heading) :] if row.is_keywords]
    return TextTable([row for row in rows[named[0] + 1 : end] if not row.is_keywords], table.heading + keywords)


def parse_table(text: str, *, lists: bool = False, variable: str | None = None) -> TextTable:
    """Split text into rows, without comments and blank lines, and set its heading apart.

    With `lists`, the file holds lists of bits and no matrix. `variable` chooses among the arrays of source code.
    """
    tokens = tokenise(text, lists=lists, variable=variable)
    lines = _with_decimal_points(tokens.lines)
    if not lists:
        lines = [_with_groups_between_tabs(line) if "," in line.text else line for line in lines]
    rows = _without_labels([row for row in map(parse_line, interruptibly(lines)) if row.cells])
    start = next((index for index in range(len(rows)) if not _is_heading(rows[index : index + 3])), len(rows))
    heading, rows = rows[:start], rows[start:]
    # A spreadsheet whose data starts in a later column leaves empty cells before every row, and before its header.
    while rows and all(row.cells[0] == "" for row in rows) and not _names_first_column(heading, rows[0]):
        heading = [row.without_first() if row.cells[0] == "" else row for row in heading]
        rows = [row.without_first() for row in rows]
    table = TextTable(_opened(rows, lists=lists), heading, tokens.wrapped)
    return _matrix_section(table) if heading and not lists else table


def has_index_heading(table: TextTable) -> bool:
    """Whether the header row says that the first column only numbers the rows."""
    names = ("", "index", "idx", "id", "no", "no.", "nr", "row", "check", "pattern", "set", "unnamed:")
    header = table.column_names
    return len(header) > 1 and header[0].lower() in names and first_column_counts_up(table.rows)


def take_numbered_header(table: TextTable) -> TextTable:
    """Move a first row such as `,0,1,2`, which pandas writes above an index column, to the heading."""
    if not table.rows or table.rows[0].cells[0] != "":
        return table
    first, *rest = table.rows
    if counts_up(first.without_first().numbers or []) and first_column_counts_up(rest):
        names = Row(first.line, [cell and f"column{cell}" for cell in first.cells], None)
        return replace(table, rows=rest, heading=[*table.heading, names])
    return table
