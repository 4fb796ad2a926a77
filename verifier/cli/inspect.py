"""`verify inspect`: explain one pattern."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np

from verifier.cli import options, output
from verifier.decoders.load import decoder_for
from verifier.display.text import as_text
from verifier.graph.code import Code
from verifier.graph.formats.llrs import read_llrs
from verifier.graph.formats.patterns import parse_pattern
from verifier.inspection.result import chosen_pattern, inspect
from verifier.report.report import load_report
from verifier.sets.files import read_family
from verifier.support.documents import digest
from verifier.support.errors import InputError, whole_number
from verifier.support.files import check_writable
from verifier.support.types import Array


def _soft_word(path: Path | None, number: int | None, code: Code) -> Array | None:
    if path is None:
        if number is not None:
            raise InputError("--word needs --llrs")
        return None
    words = np.atleast_2d(read_llrs(path, code.n))
    if number is None and len(words) != 1:
        raise InputError(f"{path} has {len(words):,} soft words; choose one with --word K")
    return np.asarray(words[whole_number("--word", 1 if number is None else number, 1, len(words)) - 1])


@click.command("inspect", cls=options.Command)
@click.option("--code", metavar="NAME|FILE", help="A built-in code or a matrix file.")
@options.decoder
@click.option("--pattern", metavar="BITS", multiple=True, help="The bits in error, as in 0,1,13.")
@options.llrs
@click.option("--word", type=int, metavar="K", help="Which of the file's soft words, from 1.")
@options.limit
@options.codeword("one on which it fails; with --llrs, zero")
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
        raise InputError("give either --code with --pattern or --llrs, or --report")
    if report:
        read.refuse_options()
    if one_based and not pattern and not sets:
        raise InputError("--one-based needs --pattern or --sets")
    saved = load_report(report) if report else None
    matrix = saved.code if saved else read(code or "")
    definition = decoder_for(matrix, saved.decoder if saved and decoder is None else decoder)
    listed = (bit for text in pattern for bit in parse_pattern(text, matrix, one_based=one_based))
    chosen: Iterable[int] | None = tuple(dict.fromkeys(listed)) or None
    word = _soft_word(given["llrs"], given["word"], matrix)
    if word is None:
        bits = tuple(chosen := chosen_pattern(saved or matrix, chosen, given.pop("failure")))
        label = "-".join(map(str, bits)) if len(bits) <= 8 else digest(bits)[:12]
    else:
        label = digest(str(word.tolist()))[:12]
    check_writable(folder := output.output_folder(out, "inspect", Path(matrix.name).stem, definition.name, label))
    known = read_family(sets, matrix, one_based=one_based) if sets else None
    rest = {key: given.get(key) for key in ("codeword", "limit", "failure")}
    inspection = inspect(saved or matrix, pattern=chosen, decoder=definition, sets=known, llrs=word, **rest)
    inspection.save(folder)
    output.show(inspection, as_json)
    if not as_json:
        click.echo(as_text(["", f"Step through it in {folder / 'inspect.html'}"]))
    return int(inspection.outcome != "corrected")
