"""`verify merge`: join shards."""

from pathlib import Path

import click

from verifier.cli import options, output
from verifier.runs.verify import merge_reports


@click.command("merge", cls=options.Command)
@click.argument("shards", metavar="DIR...", nargs=-1, required=True, type=options.PATH)
@click.option("--out", type=options.PATH, metavar="DIR", required=True, help="The merged report's folder.")
@options.as_json
def command(shards: tuple[Path, ...], out: Path, as_json: bool) -> int:
    """Join the reports of a run's shards. With one missing or unfinished, the result is incomplete."""
    return output.show_report(merge_reports(shards, out=out), as_json)
