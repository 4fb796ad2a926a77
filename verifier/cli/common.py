"""Options and output that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from verifier._documents import json_text
from verifier._errors import InputError, printable, text_block
from verifier._files import check_writable, write_atomically

if TYPE_CHECKING:
    from verifier.engine.result import Report
    from verifier.graph.code import Code

F = TypeVar("F", bound=Callable[..., Any])

EXIT_CODES = {"guaranteed": 0, "no-failure-found": 0, "failed": 1, "incomplete": 3}
OUTPUT_ROOT = Path("verify-out")
PATH = click.Path(path_type=Path)


def options(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


reading_options = options(
    click.option(
        "--format",
        metavar="NAME",
        help="The matrix file's format, if its content leaves that open: "
        "alist, qc, nr, dvb, rows, rows-header, pairs, edges, dense, mtx, octave, npy, npz, mat or pchk.",
    ),
    click.option("--transpose", is_flag=True, help="Swap the matrix's rows and columns."),
    click.option("--circulant", type=int, metavar="Z", help="The circulant size of exponents, or of a 5G table."),
    click.option("--variable", metavar="NAME", help="The matrix to take from a MATLAB, Octave or .npz file."),
    click.option("--base", type=int, metavar="0|1", help="The number of the first bit in row lists."),
    click.option("--index-column/--no-index-column", default=None, help="Whether the first column numbers the rows."),
    click.option("--length", type=int, metavar="N", help="The code length of a DVB-S2 address table."),
    click.option("--lifting-set", type=int, metavar="I", help="The set of a 5G table. [default: the set of Z]"),
)
code_option = click.option("--code", required=True, metavar="NAME|FILE", help="A built-in code or a matrix file.")
decoder_option = click.option(
    "--decoder", metavar="NAME|FILE", help="A built-in decoder or a decoder file. [default: the code's ADFAID]"
)
workers_option = click.option("--workers", type=int, metavar="N", help="Worker processes. [default: all usable cores]")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
one_based_option = click.option("--one-based", is_flag=True, help="Listed bits are numbered from 1, as in MATLAB.")


class Seconds(click.ParamType):  # type: ignore[type-arg]
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)\s*(s|m|min|h|d|)", str(value))
        if not match or not float(match[1]):
            self.fail(f"expected a positive time such as 90, 15m or 2h, got {value!r}", param, ctx)
        return float(match[1]) * {"m": 60, "h": 3600, "d": 86400}.get(match[2][:1], 1)


def time_limit_option(help_text: str, default: str | None = None) -> Callable[[F], F]:
    return click.option("--time-limit", type=Seconds(), default=default, show_default=True, help=help_text)


def read_code(source: str, given: dict[str, Any]) -> "Code":
    from verifier.graph.load import READ_OPTIONS, load_code

    return load_code(source, **{key: given[key] for key in READ_OPTIONS})


def show(*lines: str) -> None:
    click.echo(text_block(lines))


def show_json(document: object) -> None:
    click.echo(json_text(document))


def show_builtins(kind: str, descriptions: dict[str, str], as_json: bool) -> None:
    if as_json:
        show_json({kind: [{"name": name, "description": text} for name, text in descriptions.items()]})
    else:
        show(*(f"{name:12}{text}" for name, text in descriptions.items()))


def output_folder(given: Path | None, *parts: object) -> Path:
    """The given folder, or one named after the job in a root that git ignores."""
    if given is not None:
        return given
    check_writable(OUTPUT_ROOT)
    if not (OUTPUT_ROOT / ".gitignore").exists():
        write_atomically(OUTPUT_ROOT / ".gitignore", "*\n")
    return OUTPUT_ROOT / "-".join(re.sub(r"[^\w.]+", "-", str(part)).strip("-.")[:40] for part in parts if part)


def check_outputs(*paths: Path | None) -> None:
    """Refuse output files that cannot be written, before the work that would be lost."""
    for path in paths:
        if path is not None:
            if path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder")
            check_writable(path.parent)


def show_report(report: "Report", folder: Path, as_json: bool) -> int:
    """Print a saved report, and return the exit code of its verdict."""
    from verifier.report.document import report_to_json
    from verifier.report.text import headline, summary

    if as_json:
        show_json(report_to_json(report, folder))
    else:
        colour = {"guaranteed": "green", "failed": "red"}.get(report.verdict, "yellow")
        verdict = headline(report)
        for line in summary(report, folder):
            click.echo(click.style(line, fg=colour, bold=True) if line == verdict else printable(line))
    return 1 if report.failing_orbits else EXIT_CODES[report.verdict]
