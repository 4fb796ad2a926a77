"""Results as a list of parts, from which come both the terminal's summary and a notebook's display."""

import html
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from verifier.display import shell
from verifier.display.words import large, printable, text_block

WIDTH = 80


@dataclass(frozen=True)
class Grid:
    """A table. A heading may have several lines. The first `left` columns align to the left."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    left: int = 0

    def _cells(self, digits: int) -> list[list[str]]:
        return [
            [large(cell, digits) if type(cell) is int else printable(str(cell)) for cell in row] for row in self.rows
        ]

    def _lines(self, digits: int) -> list[str]:
        headings = [heading.split("\n") for heading in self.header]
        height = max(map(len, headings))
        cells = [*zip(*([""] * (height - len(parts)) + parts for parts in headings), strict=True), *self._cells(digits)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        justify = [str.ljust if index < self.left else str.rjust for index in range(len(widths))]
        rows = ("  ".join(fit(cell, n) for fit, cell, n in zip(justify, row, widths, strict=True)) for row in cells)
        return [row.rstrip() for row in rows]

    def lines(self) -> list[str]:
        """Numbers are given in full as far as the width allows."""
        fitting = (
            lines for digits in (30, 21, 18, 15, 12, 9, 7) if max(map(len, lines := self._lines(digits))) <= WIDTH
        )
        return next(fitting, None) or self._lines(15)

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        head = row("th", [heading.replace("\n", " ") for heading in self.header])
        return (
            f"<table><thead>{head}</thead><tbody>{''.join(row('td', each) for each in self._cells(21))}</tbody></table>"
        )


def _pieces(argument: str) -> list[str]:
    """An argument, quoted. Only one that is wider than a line is parted, and only after a separator."""
    pieces = [""]
    for word in re.split(r"(?<=[-/,])", argument):
        if pieces[-1] and len(shell.quoted(pieces[-1] + word)) > WIDTH - 6:
            pieces.append("")
        pieces[-1] += word
    return [shell.quoted(piece) for piece in pieces]


@dataclass(frozen=True)
class Command:
    """A command to paste into a shell."""

    words: Sequence[str]

    @property
    def quoted(self) -> list[str]:
        return [shell.quoted(word) for word in self.words]

    def __str__(self) -> str:
        return " ".join(self.quoted)

    def lines(self) -> list[str]:
        if len(str(self)) <= WIDTH - 2 or shell.ON_WINDOWS:  # its shells differ in how a line is continued
            return [f"  {self}"]
        lines = [" "]
        for word in self.words:
            first, *rest = _pieces(word)
            if len(lines[-1]) + len(first) + 3 > WIDTH and lines[-1].strip():
                lines[-1] += " \\"
                lines.append("   ")
            lines[-1] += f" {first}"
            for piece in rest:  # the shell joins pieces that only an escaped line end parts
                lines[-1] += "\\"
                lines.append(piece)
        return lines

    @property
    def is_parted(self) -> bool:
        """Whether one of its arguments is too wide for a line."""
        return any(len(_pieces(word)) > 1 for word in self.words)

    def html(self) -> str:
        return f"<pre>{html.escape(printable(str(self)))}</pre>"


# Text is a paragraph; an empty one is a blank line.
Part = str | Grid | Command


def wrapped(text: str) -> list[str]:
    """Later lines are indented, so that no part of a name can start a line."""
    indent = " " * (len(text) - len(text.lstrip(" ")) + 2)
    return textwrap.wrap(printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False) or [""]


def as_text(parts: Sequence[Part]) -> str:
    return text_block(line for each in parts for line in (wrapped(each) if isinstance(each, str) else each.lines()))


def as_html(parts: Sequence[Part]) -> str:
    tags = (
        f"<p>{html.escape(printable(each))}</p>" if isinstance(each, str) else each.html() for each in parts if each
    )
    # The class keeps a notebook from reading dollar signs in names as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(tags)}</div>'


class Displayed(ABC):
    """`repr` is one line, `str` is what the command prints, and a notebook shows the same with real tables."""

    @abstractmethod
    def _gist(self) -> str: ...

    @abstractmethod
    def _parts(self) -> list[Part]: ...

    def __repr__(self) -> str:
        return printable(f"<{type(self).__name__} {self._gist()}>")

    def __str__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())
