"""`verify decode`: listed patterns or soft words."""

from typing import Any

import click

from verifier.cli import options, output
from verifier.graph.formats.llrs import read_llrs
from verifier.graph.formats.patterns import read_patterns
from verifier.runs.decode import decode
from verifier.support.errors import InputError


@click.command("decode", cls=options.Command)
@options.code
@options.decoder
@click.option("--patterns", type=options.PATH, metavar="FILE", help="One pattern a line; # comments.")
@options.llrs
@options.limit
@options.codeword("every one; with --llrs, zero")
@options.one_based
@click.option("--numbered/--not-numbered", default=None, help="Whether each line starts with its own number.")
@options.as_json
@options.plugin()
@options.reading
def command(code: str, one_based: bool, as_json: bool, read: options.Reader, **given: Any) -> int:
    """Decode the patterns in a file, their bits separated by spaces or commas. Output numbers bits from 0."""
    patterns, llrs, numbered = given["patterns"], given["llrs"], given.pop("numbered")
    if (patterns is None) == (llrs is None):
        raise InputError("give either --patterns or --llrs")
    if llrs and (one_based or numbered is not None):
        raise InputError("--one-based and --numbered need --patterns")
    matrix = read(code)
    if llrs:
        given["llrs"] = read_llrs(llrs, matrix.n)
    else:
        given["patterns"] = read_patterns(patterns, matrix, one_based=one_based, index_column=numbered)
        if not given["patterns"]:
            raise InputError(f"{patterns}: there are no patterns")
    results = decode(matrix, decoder=options.chosen_decoder(given), **given)
    output.show(results, as_json)
    if results.failures:
        return 1
    return 3 if any(result.outcome == "open" for result in results) else 0
