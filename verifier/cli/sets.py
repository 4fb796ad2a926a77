"""`verify sets`: trapping sets and stopping sets."""

from pathlib import Path
from typing import Any

import click

from verifier.cli import options, output
from verifier.display.text import as_text
from verifier.engine.stop import read_in_time
from verifier.sets.find import find_sets
from verifier.support.files import check_outputs, check_writable


@click.command("sets", cls=options.Command)
@options.code
@click.option("--trapping", metavar="A,B", help="Leafless elementary trapping sets with a ≤ A and b ≤ B.")
@click.option("--stopping", type=int, metavar="S", help="Stopping sets of at most S bits.")
@click.option("--codewords", type=int, metavar="W", help="Only the codewords of weight at most W, which is faster.")
@click.option(
    "--read", "listed", type=options.PATH, metavar="FILE", help="Saved sets, or your own list with one set a line."
)
@options.one_based
@click.option("--types", "list_types", is_flag=True, help="List each isomorphism type, with an example.")
@click.option("--critical", metavar="DECODER", help="Also this decoder's critical number on each type.")
@click.option("--save", type=options.PATH, metavar="FILE", help="Save the sets: as a plain list if FILE ends in .txt.")
@click.option("--draw", type=options.PATH, metavar="DIR", help="Draw each type as SVG, and all on one page.")
@options.time_limit("Stop after this time, and report what was found.")
@options.workers
@options.as_json
@options.reading
def command(code: str, save: Path | None, draw: Path | None, as_json: bool, read: options.Reader, **given: Any) -> int:
    """Find all of a code's small trapping sets or stopping sets, and classify them."""
    check_outputs(save)
    if draw:
        check_writable(draw)
    with output.until_printed():
        matrix, list_types = read_in_time(lambda: read(code), given["time_limit"]), given.pop("list_types")
        sets = find_sets(matrix, read=given.pop("listed"), progress=True, **given)
        if save:
            sets.save(save)
        if draw:
            sets.draw(draw)
        output.show(sets, as_json)
        if list_types and given["critical"] is None and not as_json:
            click.echo(as_text(sets.type_parts()))
    return 0 if sets.complete else 3
