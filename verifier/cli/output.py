"""Printing a command's result, and where its files go by default."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import click

from verifier.cli.watchdog import saving
from verifier.engine.stop import Ending, Stop
from verifier.support.documents import json_text
from verifier.support.errors import RunError
from verifier.support.files import check_writable, write_atomically
from verifier.support.types import Document

if TYPE_CHECKING:
    from verifier.report.report import Report

EXIT_CODES = {"guaranteed": 0, "no-failure-found": 0, "failed": 1, "incomplete": 3}
_COLOURS = {
    "capability": "cyan",
    "guaranteed": "green",
    "no-failure-found": "yellow",
    "failed": "red",
    "incomplete": "yellow",
}
_OUTPUT_ROOT = Path("verify-out")


class Result(Protocol):
    def to_dict(self) -> Document: ...


@contextmanager
def until_printed() -> Iterator[Stop]:
    """Within it, a signal stops the library's work, and ends the command only after it has printed the result."""
    with Stop().on_signals() as stop:
        saving.set()
        yield stop


def show_json(document: object) -> None:
    click.echo(json_text(document))


def show(result: Result, as_json: bool) -> None:
    if as_json:
        show_json(result.to_dict())
        return
    lines = str(result).split("\n")
    colours = (_COLOURS.get(line.partition(":")[0]) for line in lines)
    styled = (
        click.style(line, fg=colour, bold=True) if colour else line for line, colour in zip(lines, colours, strict=True)
    )
    click.echo("\n".join(styled))


def show_report(report: "Report", as_json: bool) -> int:
    """Print a report, and return the exit code of its verdict."""
    show(report, as_json)
    if report.failing_orbits:
        return 1
    return EXIT_CODES["incomplete" if report.open_patterns else report.verdict]


def raise_if_error(stopped: str | None) -> None:
    """After a result is printed: end with the error that cut it short, if one did."""
    if Ending.of(stopped) is Ending.ERROR:
        raise RunError(str(stopped).partition(": ")[2])


def output_folder(given: Path | None, *parts: object) -> Path:
    """The given folder, or one named after the job in a root that git ignores."""
    if given is not None:
        return given
    check_writable(_OUTPUT_ROOT)
    if not (_OUTPUT_ROOT / ".gitignore").exists():
        write_atomically(_OUTPUT_ROOT / ".gitignore", "*\n")
    return _OUTPUT_ROOT / "-".join(re.sub(r"[^\w.]+", "-", str(part)).strip("-.")[:40] for part in parts if part)
