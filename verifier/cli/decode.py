"""`verify decode`: listed patterns."""

from pathlib import Path
from typing import Any

import click

from verifier.cli import options, output
from verifier.graph.formats.patterns import read_patterns
from verifier.runs.decode import decode
from verifier.support.errors import InputError


@click.command("decode", cls=options.Command)
@options.code
@options.decoder
@click.option("--patterns", type=options.PATH, metavar="FILE", required=True, help="One pattern a line; # comments.")
@options.codeword("every one")
@options.one_based
@click.option("--numbered/--not-numbered", default=None, help="Whether each line starts with its own number.")
@options.as_json
@options.plugin()
@options.reading
def command(code: str, patterns: Path, one_based: bool, as_json: bool, read: options.Reader, **given: Any) -> int:
    """Decode the patterns in a file, their bits separated by spaces or commas. Output numbers bits from 0."""
    matrix = read(code)
    if not (listed := read_patterns(patterns, matrix, one_based=one_based, index_column=given.pop("numbered"))):
        raise InputError(f"{patterns}: there are no patterns")
    results = decode(matrix, decoder=options.chosen_decoder(given), patterns=listed, **given)
    output.show(results, as_json)
    if results.failures:
        return 1
    return 3 if any(result.outcome == "open" for result in results) else 0
