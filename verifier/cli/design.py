"""`verify design`: search for a decoder that corrects more errors."""

from typing import Any

import click

from verifier.cli import options, output
from verifier.design.run import design_decoder
from verifier.engine.stop import read_in_time


@click.command("design", cls=options.Command)
@options.code
@click.option("--weight", type=int, required=True, metavar="T", help="The number of errors to guarantee.")
@click.option("--out", type=options.PATH, required=True, metavar="FILE", help="The decoder file to write.")
@click.option("--from", "start", metavar="NAME|FILE", help="The decoder to start from. [default: the code's ADFAID]")
@click.option("--report", type=options.PATH, help="Start from this saved run: keep its decoder, mend its failures.")
@click.option("--stages", type=int, metavar="N", help="Go on until at most N stages do the job.")
@click.option("--accept-within", type=int, metavar="N", help="Stages accept a codeword only within N bits.")
@options.method("How its runs settle the patterns. [default: as for --report]")
@click.option("--seed", type=int, default=0, show_default=True, help="The search's seed.")
@options.as_json
@options.time_limit("Stop after this time and write the best decoder so far.", "1h")
@options.running("--fresh", is_flag=True, help="Start over instead of resuming.")
@options.workers
@options.reading
def command(code: str, as_json: bool, read: options.Reader, **given: Any) -> int:
    """Search for stages that correct every pattern up to a weight, then verify the decoder from scratch.

    The report, the patterns left and the search's state go to a folder beside FILE: for a.toml, a-design.
    """
    with output.until_printed():
        matrix = read_in_time(lambda: read(code), given["time_limit"])
        design = design_decoder(matrix, progress=True, **given)
        output.show(design, as_json)
    return output.EXIT_CODES[design.verdict]
