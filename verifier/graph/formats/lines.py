"""Lines of text, and faults that name one."""

from typing import NamedTuple

from verifier.support.errors import InputError


class LineError(InputError):
    """A fault on a known line. The caller adds the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


class Line(NamedTuple):
    """A row's cells with their separators, and where it starts in the file."""

    number: int
    text: str


def blanked(text: str) -> str:
    """Only its line ends, so that later lines keep their numbers."""
    return "\n" * text.count("\n")
