"""`verify inspect`: explain one pattern."""

from pathlib import Path
from typing import Any

import click

from verifier._documents import digest
from verifier._errors import InputError, whole_number
from verifier._files import check_writable, write_atomically
from verifier._notes import heartbeat
from verifier._types import Bits
from verifier.analysis.inspection import inspect_pattern
from verifier.cli import common
from verifier.decoders.load import decoder_for
from verifier.decoders.model import Decoder
from verifier.enumeration.listed import read_family
from verifier.graph.code import Code
from verifier.graph.formats.patterns import parse_pattern
from verifier.report.diagnosis import diagnosis_lines, inspection_page, inspection_to_json, surroundings
from verifier.report.document import load_report
from verifier.report.drawing import svg


def _subject(given: dict[str, Any]) -> tuple[Code, Decoder, Bits]:
    if (given["code"] is None) == (given["report"] is None):
        raise InputError("give either --code with --pattern, or --report")
    if given["failure"] is not None and (given["pattern"] is not None or given["report"] is None):
        raise InputError("--failure picks from a --report, and cannot be combined with --pattern")
    saved = load_report(given["report"]) if given["report"] else None
    code = saved.code if saved else common.read_code(given["code"], given)
    decoder = decoder_for(code, saved.decoder if saved and given["decoder"] is None else given["decoder"])
    if given["pattern"] is not None:
        return code, decoder, parse_pattern(given["pattern"], code, one_based=given["one_based"])
    if saved is None or not saved.failures:
        raise InputError("--pattern is missing" + (", and the report lists no failure" if saved else ""))
    number = whole_number("--failure", 1 if given["failure"] is None else given["failure"], 1, len(saved.failures))
    return code, decoder, saved.failures[number - 1].bits


@click.command("inspect")
@click.option("--code", metavar="NAME|FILE", help="A built-in code or a matrix file.")
@common.decoder_option
@click.option("--pattern", metavar="BITS", help="The bits in error, as in 0,1,13.")
@common.one_based_option
@click.option("--report", type=common.PATH, help="Take the code, the decoder and a failure from this report.")
@click.option("--failure", type=int, metavar="K", help="Which of the report's failures, from 1. [default: 1]")
@click.option("--sets", type=common.PATH, metavar="FILE", help="Known trapping sets to look for around the pattern.")
@click.option("--out", type=common.PATH, metavar="DIR", help="The page's folder. [default: under verify-out/]")
@common.json_option
@common.reading_options
def command(**given: Any) -> int:
    """Diagnose what each stage does with a pattern, and write a page that steps through it.

    --json gives every message of every iteration. The exit code is 1 if the pattern fails.
    """
    code, decoder, bits = _subject(given)
    label = "-".join(map(str, bits)) if len(bits) <= 8 else digest(bits)[:12]
    folder = common.output_folder(given["out"], "inspect", Path(code.name).stem, decoder.name, label)
    check_writable(folder)
    known = list(read_family(given["sets"], code, one_based=given["one_based"])) if given["sets"] else None
    with heartbeat("tracing the decoder"):
        inspection = inspect_pattern(code, decoder, bits, known)
    layout = surroundings(inspection)
    drawing = svg(layout, bits)
    write_atomically(folder / "inspect.html", inspection_page(inspection, layout, drawing))
    write_atomically(folder / "pattern.svg", drawing)
    if given["as_json"]:
        common.show_json(inspection_to_json(inspection))
    else:
        common.show(*diagnosis_lines(inspection), "", f"Step through it in {folder / 'inspect.html'}")
    return int(inspection.outcome != "corrected")
