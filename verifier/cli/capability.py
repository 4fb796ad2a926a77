"""`verify capability`: how many errors are guaranteed."""

from pathlib import Path
from typing import Any

import click

from verifier.cli import options, output


@click.command("capability", cls=options.Command)
@options.code
@options.decoder
@options.out
@click.option("--seed", type=int, default=0, show_default=True, help="The search's seed.")
@options.as_json
@options.time_limit("End after this time (90, 15m, 2h), and save progress.", "1m")
@options.running("--fresh", is_flag=True, help="Start over instead of resuming.")
@options.workers
@options.plugin()
@options.plugin_symmetry
@options.reading
def command(out: Path | None, as_json: bool, read: options.Reader, **given: Any) -> None:
    """Find how many errors a decoder guarantees. It proves from below and searches from above, until the ends meet."""
    with output.until_printed():
        from verifier.runs.capability import find_capability

        code, decoder = options.inputs(read, given)
        folder = output.output_folder(out, Path(code.name).stem, decoder.name, "capability")
        found = find_capability(code, decoder, out=folder, progress=True, **given)
        output.show(found, as_json)
        output.raise_if_error(found.beyond.stopped if found.beyond else None)
