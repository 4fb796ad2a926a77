"""A row of a table: its cells, what separates them, and whether it is numbers or text."""

import re
from dataclasses import dataclass

from verifier.graph.formats.lines import Line, LineError

DASHES = ("-", "–", "—")
# As in `n = 7, m = 3`, `Z 27` or `nb_rows 12`.
KEYWORDS = re.compile(r"([a-z]\w* ?[=:] ?\d+ ?)+|[a-z]+(_[a-z]+)+ \S+|(z|zc|n|m|rows|cols|columns) \d+", re.IGNORECASE)
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|null|none|n/?a|#.*)", re.IGNORECASE)
_PLAIN = re.compile(r"[\d\s-]*", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d++\.?+\d*+|\.\d++)([eE][+-]?\d++)?", re.ASCII)
# Several numbers in one cell: a sum of circulants, or a group from the tokeniser.
_SEVERAL = re.compile(r"\d{1,18}([&+]\d{1,18})+|[\[({][^\[\](){}]*[\])}]", re.ASCII)
_TRUTH = {"true": "1", "false": "0"}


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]
    # None if a cell is not a whole number.
    numbers: list[int] | None
    # The cells with the separators around them, as the file has them.
    source: str = ""

    @property
    def values(self) -> list[int]:
        if self.numbers is None:
            position, cell = next((i, cell) for i, cell in enumerate(self.cells, 1) if whole(cell) is None)
            found = f"found {shown(cell)!r}" if cell else "found an empty cell"
            raise LineError(self.line, f"expected a whole number as entry {position}, {found}")
        return self.numbers

    @property
    def text(self) -> str:
        return " ".join(self.cells)

    @property
    def gaps(self) -> list[str]:
        """What stands between each cell and the next."""
        return re.findall(r"[\s,;]+", self.source.strip(" \t,;"))

    @property
    def separators(self) -> set[str]:
        """The kinds of separator between its cells. Spaces around another kind do not count."""
        return {next((kind for kind in ";,\t" if kind in gap), " ") for gap in set(self.gaps)}

    @property
    def _words(self) -> int:
        cells = (cell for cell in self.cells if not _MISSING.fullmatch(cell) and not _SEVERAL.fullmatch(cell))
        return sum(bool(re.search(r"[^\W\d]{2}|^[^\W\d]", cell)) for cell in cells)

    @property
    def _entries(self) -> int:
        dashes = sum(cell in DASHES for cell in self.cells) if len(self.cells) > 1 else 0
        return dashes + sum(bool(_NUMBER.fullmatch(cell) or _SEVERAL.fullmatch(cell)) for cell in self.cells)

    @property
    def is_keywords(self) -> bool:
        return bool(KEYWORDS.fullmatch(self.text))

    @property
    def is_text(self) -> bool:
        """Whether this is a title or prose. A row of numbers with a typo is not, so it is never skipped."""
        if self.numbers is not None or _MISSING.fullmatch(self.cells[0]):
            return False
        if self.is_keywords:
            return True
        if not self._entries:
            return self._words > 0 or not re.search(r"\d", self.text)
        return self._words > self._entries or bool(re.match(r"[^\W\d]{3}", self.cells[0]))

    @property
    def after_label(self) -> int | None:
        """Where the numbers start in a row such as `check 7: 1 5 9`."""
        start = next((index for index, cell in enumerate(self.cells[:-1], 1) if cell.endswith(":")), None)
        return start if start and parse_cells(self.line, self.cells[start:]).numbers else None

    def could_be_content(self, least: int) -> bool:
        """Whether a line of text could also be a row of at least so many entries, behind a label or with a typo."""
        if self.is_keywords:
            return False
        if len(self.cells) == 1:
            return len(re.findall("[01]", self.text)) >= max(least, 0.7 * len(self.text))
        grouped = sum(cell.count("&") for cell in self.cells if cell[:1] in "[{" and _SEVERAL.fullmatch(cell))
        entries = self._entries + grouped
        return entries >= least and (entries >= self._words or self.after_label is not None)

    def without_first(self, count: int = 1) -> "Row":
        source = self.source
        for _ in range(count):
            source = re.sub(r"^\s*[^\s,;]*(\s*[,;]| *\t|\s*)", "", source, count=1)
        return parse_cells(self.line, self.cells[count:], source)

    def replaced(self, numbers: list[int]) -> "Row":
        return Row(self.line, list(map(str, numbers)), numbers)


def shown(cell: str) -> str:
    """A cell as the user wrote it, more or less."""
    return (cell.replace("&", ",") if is_group(cell) else cell)[:40]


def is_group(cell: str) -> bool:
    return cell[:1] in ("(", "[", "{")


def terms(cell: str) -> list[str]:
    """The entries of a cell that may hold several."""
    if not _SEVERAL.fullmatch(cell):
        return [cell]
    return [term for term in re.split("[&+]", cell[1:-1] if is_group(cell) else cell) if term]


def whole(cell: str) -> int | None:
    if len(cell) > 40 or not _NUMBER.fullmatch(cell):
        return None
    value = float(cell)
    return int(value) if abs(value) < 2**53 and value.is_integer() else None


def parse_cells(line: int, cells: list[str], source: str = "") -> Row:
    numbers = [number for number in map(whole, cells) if number is not None]
    return Row(line, cells, numbers if len(numbers) == len(cells) else None, source)


def parse_line(line: Line) -> Row:
    if _PLAIN.fullmatch(line.text):
        cells = line.text.split()
        if max(map(len, cells), default=0) < 16:
            try:
                return Row(line.number, cells, list(map(int, cells)), line.text)
            except ValueError:
                pass
    text = re.sub(r"(?<![\w–—])[–—](?=\d)", "-", line.text)  # a word processor's minus sign
    text = re.sub(r"(?<=\d) ++\+ ++(?=\d)", "+", text)
    fields = re.split("[,;]", text.rstrip("; ,\t"))
    cells = [cell for part in fields for cell in part.split() or [""]] if text.strip("; ,\t") else []
    return parse_cells(line.number, [_TRUTH.get(cell.lower(), cell) for cell in cells], text)


def unpadded(row: Row, padding: int = 0) -> list[int]:
    entries = list(row.values)
    while entries and entries[-1] == padding:
        entries.pop()
    return entries


def counts_up(values: list[int]) -> bool:
    """Whether `values` are 0, 1, 2, ... or 1, 2, 3, ..., as in a header row or an index column."""
    return bool(values) and values[0] in (0, 1) and values == list(range(values[0], values[0] + len(values)))


def first_column_counts_up(rows: list[Row]) -> bool:
    firsts = [whole(row.cells[0]) for row in rows]
    return None not in firsts and counts_up([value or 0 for value in firsts])
