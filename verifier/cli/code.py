"""`verify code`: describe, convert and list codes."""

from pathlib import Path
from typing import Any

import click

from verifier.cli import options, output
from verifier.cli.suggest import Suggesting
from verifier.display.text import as_text
from verifier.display.words import printable
from verifier.graph.builtin import builtin_codes
from verifier.graph.formats.write import WRITABLE
from verifier.graph.load import save_code
from verifier.support.errors import InputError

_named = click.option("--code", "named", metavar="NAME|FILE", help="The code, as the other commands take it.")


@click.group("code", cls=Suggesting)
def command() -> None:
    """Describe, convert and list codes."""


@command.command(cls=options.Command)
@click.argument("code", metavar="NAME|FILE", required=False)
@_named
@click.option("--decoder", metavar="NAME|FILE", help="Estimate for this decoder. [default: the ADFAID, or min-sum]")
@click.option("--weight", type=int, metavar="T", help="The last weight to list. [default: the first to take a year]")
@options.as_json
@options.workers
@options.plugin()
@options.plugin_symmetry
@options.reading
def info(code: str | None, named: str | None, as_json: bool, read: options.Reader, **given: Any) -> None:
    """Print a code's parameters and symmetry, and the cost of verifying each weight."""
    from verifier.runs.code_info import code_info

    decoder = options.chosen_decoder(given)
    output.show(code_info(read(options.once("code", code, named)), decoder=decoder, **given), as_json)


@command.command(cls=options.Command)
@click.argument("names", metavar="NAME|FILE OUT", nargs=-1, required=True)
@_named
@click.option("--to", type=click.Choice(WRITABLE), help="The format to write. [default: from OUT's extension]")
@options.as_json
@options.reading
def convert(names: tuple[str, ...], named: str | None, to: str | None, as_json: bool, read: options.Reader) -> None:
    """Write a code to OUT as alist, MatrixMarket or SciPy's sparse .npz."""
    if len(names) + (named is not None) != 2:
        raise InputError("give one code, and then the file to write")
    matrix = save_code(read(names[0] if named is None else named), out := names[-1], format=to)
    if as_json:
        output.show_json({"file": str(Path(out)), "n": matrix.n, "m": matrix.m, "sha256": matrix.sha256})
    else:
        click.echo(f"{matrix}\n{printable(f'Wrote {out}: {matrix.m:,} checks and {matrix.n:,} bits')}")


@command.command("list", cls=options.Command)
@options.as_json
def list_codes(as_json: bool) -> None:
    """List the built-in codes."""
    codes = builtin_codes()
    if as_json:
        output.show_json({"codes": [{"name": name, "description": code.description} for name, code in codes.items()]})
    else:
        click.echo(as_text([f"{name}: {code.description}" for name, code in codes.items()]))
