"""Numbers and users' text, as they are shown."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60))
_IN_ASCII = {"≤": "<=", "≥": ">=", "×": "x", "…": "...", "±": "+-", "Λ": "Lambda", "Γ": "Gamma", "Ξ": "Xi", "ć": "c"}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def large(number: int, digits: int = 21) -> str:
    """In full if it has at most so many digits."""
    return f"{number:,}" if number < 10**digits else f"{Decimal(number):.2e}".replace("+", "")


def duration(seconds: float) -> str:
    name, size = next(((name, size) for name, size in _UNITS if seconds >= 2 * size), ("s", 1))
    value = seconds / size
    return f"{value:.2g} {name}" if value < 10 or value > 1e9 else f"{value:,.0f} {name}"


def bit_list(bits: Iterable[int]) -> str:
    return ",".join(map(str, bits))


def some_of(bits: Sequence[int], most: int) -> str:
    """As in `0,2,12,...`."""
    return bit_list(bits) if len(bits) <= most else f"{bit_list(bits[:most])},..."


def ranges(values: Iterable[int], separator: str = ", ") -> str:
    """As in `1, 4-9`."""
    members = set(values)
    starts = sorted(value for value in members if value - 1 not in members)
    ends = sorted(value for value in members if value + 1 not in members)
    spans = zip(starts, ends, strict=True)
    return separator.join(separator.join(map(str, range(a, b + 1))) if b - a < 4 else f"{a}-{b}" for a, b in spans)


def shortened(text: str, width: int) -> str:
    """Without its middle, if it is wider."""
    return text if len(text) <= width else f"{text[: width // 2]}…{text[len(text) - (width - 1) // 2 :]}"


def printable(text: str) -> str:
    """One line, with its control characters spelt out, so that a name cannot forge a line or break XML."""
    return text if text.isprintable() else "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def text_block(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))


def spelt_out(error: UnicodeError) -> tuple[str, int]:
    """A handler of encoding errors, for a terminal or a pipe that lacks the signs of the field."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(sign) or ascii(sign)[1:-1] for sign in lacking), error.end
