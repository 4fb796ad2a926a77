"""`verify inspect`: explain one pattern."""

from pathlib import Path
from typing import Any

import click

from verifier.cli import options, output
from verifier.decoders.load import decoder_for
from verifier.display.text import as_text
from verifier.graph.formats.patterns import parse_pattern
from verifier.inspection.result import chosen_pattern, inspect
from verifier.report.report import load_report
from verifier.sets.files import read_family
from verifier.support.documents import digest
from verifier.support.errors import InputError
from verifier.support.files import check_writable


@click.command("inspect", cls=options.Command)
@click.option("--code", metavar="NAME|FILE", help="A built-in code or a matrix file.")
@options.decoder
@click.option("--pattern", metavar="BITS", multiple=True, help="The bits in error, as in 0,1,13.")
@options.codeword("one on which it fails")
@options.one_based
@click.option("--report", type=options.PATH, help="Take the code, the decoder and a failure from this report.")
@click.option("--failure", type=int, metavar="K", help="Which of the report's failures, from 1. [default: 1]")
@click.option("--sets", type=options.PATH, metavar="FILE", help="Known trapping sets to look for around the pattern.")
@click.option("--out", type=options.PATH, metavar="DIR", help="The page's folder. [default: under verify-out/]")
@options.as_json
@click.option("--plugin", hidden=True)
@options.reading
def command(
    code: str | None, report: Path | None, one_based: bool, as_json: bool, read: options.Reader, **given: Any
) -> int:
    """Diagnose what the decoder does with a pattern, and write a page that steps through it.

    --json gives every message of every iteration. The exit code is 1 if the pattern fails.
    """
    pattern, sets, out, decoder = given["pattern"], given["sets"], given["out"], options.chosen_decoder(given)
    if (code is None) == (report is None):
        raise InputError("give either --code with --pattern, or --report")
    if report:
        read.refuse_options()
    if one_based and not pattern and not sets:
        raise InputError("--one-based needs --pattern or --sets")
    saved = load_report(report) if report else None
    matrix = saved.code if saved else read(code or "")
    definition = decoder_for(matrix, saved.decoder if saved and decoder is None else decoder)
    listed = (bit for text in pattern for bit in parse_pattern(text, matrix, one_based=one_based))
    bits = tuple(chosen := chosen_pattern(saved or matrix, tuple(dict.fromkeys(listed)) or None, given["failure"]))
    label = "-".join(map(str, bits)) if len(bits) <= 8 else digest(bits)[:12]
    check_writable(folder := output.output_folder(out, "inspect", Path(matrix.name).stem, definition.name, label))
    known = read_family(sets, matrix, one_based=one_based) if sets else None
    inspection = inspect(saved or matrix, pattern=chosen, decoder=definition, sets=known, codeword=given["codeword"])
    inspection.save(folder)
    output.show(inspection, as_json)
    if not as_json:
        click.echo(as_text(["", f"Step through it in {folder / 'inspect.html'}"]))
    return int(inspection.outcome != "corrected")
