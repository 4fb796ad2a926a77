"""`verify decode`: listed patterns."""

from typing import Any

import click

from verifier._api import decode
from verifier._errors import InputError, counted
from verifier.cli import common
from verifier.engine.tally import decoding_to_json
from verifier.graph.formats.patterns import read_patterns
from verifier.report.text import bit_list, code_line, table


@click.command("decode")
@common.code_option
@common.decoder_option
@click.option("--patterns", type=common.PATH, metavar="FILE", required=True, help="One pattern a line; # comments.")
@common.one_based_option
@click.option("--numbered/--not-numbered", default=None, help="Whether each line starts with its own number.")
@common.json_option
@common.reading_options
def command(**given: Any) -> int:
    """Decode the patterns in a file, their bits separated by spaces or commas. Output numbers bits from 0."""
    code = common.read_code(given["code"], given)
    patterns = read_patterns(given["patterns"], code, one_based=given["one_based"], index_column=given["numbered"])
    if not patterns:
        raise InputError(f"{given['patterns']}: there are no patterns")
    results = decode(code, decoder=given["decoder"], patterns=patterns)
    failures = sum(result.outcome != "corrected" for result in results)
    if given["as_json"]:
        common.show_json({"format": 1, "results": list(map(decoding_to_json, results))})
    else:
        rows = [[bit_list(result.bits), *result[1:]] for result in results]
        common.show(code_line(code), "", *table(["bits", "outcome", "stage", "iterations"], rows, left=2))
        common.show("", f"{len(results) - failures:,} of {counted(len(results), 'pattern')} corrected")
    return int(failures > 0)
