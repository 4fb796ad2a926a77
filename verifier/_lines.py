"""Cutting text into the lines that each hold one row, whatever brackets a language put around them."""

import re
from collections import Counter
from collections.abc import Iterator

from verifier._errors import InputError

MAX_LINE_BYTES = 32 << 20
MAX_LINES = 12_000_000

# A spreadsheet's #N/A or #DIV/0! is a bad cell, not the start of a comment.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|(?<!\d)%|//).*")
_OTHER_LINE_ENDS = re.compile("[\x0b\x0c\x1c-\x1e\x85\u2028\u2029]")
_INNERMOST = re.compile(r"[\[({][^\[\](){}]*[\])}]")
_BETWEEN_GROUPS = re.compile(r"(?<=[\])}])[ \t]*[,;]?[ \t]*(?=[\[({])")
_ONE_CELL = re.compile(r"[\s,\[\](){}]*[^\s,]*[\s,\[\](){}]*")
# Ends a row without starting a line, so that line numbers stay right.
_ROW_END = "\x1e"


def check_text_size(data: bytes) -> None:
    """Refuse at once what could only be refused after minutes. No readable matrix comes near these limits."""
    step = MAX_LINE_BYTES // 2
    for start in range(0, len(data) - MAX_LINE_BYTES, step):
        if all(data.find(end, start, start + MAX_LINE_BYTES) < 0 for end in (b"\n", b"\r")):
            raise InputError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
    if len(data) > MAX_LINES and max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise InputError(f"there are more lines than the limit of {MAX_LINES:,}")


def without_comments(text: str) -> str:
    return _COMMENT.sub("", _OTHER_LINE_ENDS.sub("\n", text))


def _regrouped(text: str, wrapped_lists: bool) -> str:
    kinds = Counter(group[0] for group in _INNERMOST.findall(text))

    def regroup(match: re.Match[str]) -> str:
        group = match[0]
        if "\n" not in group and ";" not in group:
            return group
        pieces = re.split("[;\n]", group)
        one_list = all(map(_ONE_CELL.fullmatch, pieces))
        if ";" not in group:  # then lines are rows only in a lone MATLAB matrix
            one_list |= kinds[group[0]] > 1 or (wrapped_lists and pieces[0].rstrip().endswith(","))
        if one_list:
            return " ".join(pieces) + "\n" * group.count("\n")
        return group.replace(";", _ROW_END)

    return _BETWEEN_GROUPS.sub(_ROW_END, _INNERMOST.sub(regroup, text))


def row_texts(text: str, *, wrapped_lists: bool = False) -> Iterator[tuple[int, str]]:
    """Each row's line number and text. With `wrapped_lists`, a comma at a line's end continues a bracketed list."""
    text = without_comments(text)
    if re.search(r"[\[({]", text):
        text = _regrouped(text, wrapped_lists)
    for number, line in enumerate(text.split("\n"), 1):
        for part in line.split(_ROW_END):
            yield number, part
