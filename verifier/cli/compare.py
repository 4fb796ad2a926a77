"""`verify compare`: two decoders on the same patterns."""

from pathlib import Path
from typing import Any

import click

from verifier.cli import options, output
from verifier.decoders.load import DecoderLike
from verifier.graph.formats.patterns import read_patterns
from verifier.runs.compare import ASPECTS, compare_decoders
from verifier.support.errors import InputError


@click.command("compare", cls=options.Command)
@options.code
@click.option(
    "--decoder",
    multiple=True,
    metavar="NAME|FILE",
    help=f"A decoder. Give two, counting plug-ins. {options.PARAMETERS_HELP}",
)
@click.option("--plugin", multiple=True, metavar="FILE.py:NAME", help="Your own decoder, or MODULE:NAME.")
@click.option("--sample", type=options.COUNT, default=6000, show_default=True, metavar="N", help="Seeded patterns.")
@click.option("--seed", default=0, show_default=True, help="Their seed.")
@click.option("--patterns", type=options.PATH, metavar="FILE", help="Further patterns, one a line.")
@options.codeword("random ones, where that matters")
@options.one_based
@click.option("--ignore", type=click.Choice(ASPECTS), multiple=True, help="Do not compare this.")
@options.as_json
@options.workers
@options.reading
def command(
    code: str, patterns: Path | None, one_based: bool, as_json: bool, read: options.Reader, **given: Any
) -> int:
    """Decode the same patterns with two decoders, and show the lightest on which they differ.

    They are compared in outcome, in iterations, in the decoded word and in a plug-in's posteriors.
    The exit code is 1 if they differ.
    """
    if one_based and not patterns:
        raise InputError("--one-based needs --patterns")
    matrix = read(code)
    decoders: list[DecoderLike] = [*given.pop("decoder"), *options.plugins(given.pop("plugin"))]
    listed = read_patterns(patterns, matrix, one_based=one_based) if patterns else []
    agreement = compare_decoders(matrix, decoders, patterns=listed, **given)
    output.show(agreement, as_json)
    return int(not agreement)
