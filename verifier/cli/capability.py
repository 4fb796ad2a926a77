"""`verify capability`: how many errors are guaranteed."""

from pathlib import Path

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
def command(
    code: str,
    decoder: str | None,
    out: Path | None,
    seed: int,
    as_json: bool,
    time_limit: float,
    fresh: bool,
    workers: int | None,
    plugin: str | None,
    plugin_symmetry: str | None,
    read: options.Reader,
) -> None:
    """Find how many errors a decoder guarantees. It proves from below and searches from above, until the ends meet."""
    with output.until_printed():
        from verifier.runs.capability import find_capability

        chosen = options.chosen_decoder(decoder, plugin, plugin_symmetry)
        matrix, definition = options.inputs(read, code, chosen, time_limit)
        folder = output.output_folder(out, Path(matrix.name).stem, definition.name, "capability")
        found = find_capability(
            matrix,
            definition,
            time_limit=time_limit,
            out=folder,
            fresh=fresh,
            seed=seed,
            workers=workers,
            progress=True,
        )
        output.show(found, as_json)
        output.raise_if_error(found.beyond.stopped if found.beyond else None)
