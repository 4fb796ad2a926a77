"""`verify merge`: join shards."""

from pathlib import Path

import click

from verifier._errors import InputError
from verifier.cli import common
from verifier.engine.journal import claimed
from verifier.engine.merge import merge_reports
from verifier.report.document import load_report, report_path
from verifier.report.folder import publish_report


@click.command("merge")
@click.argument("shards", metavar="DIR...", nargs=-1, required=True, type=common.PATH)
@click.option("--out", type=common.PATH, metavar="DIR", required=True, help="The merged report's folder.")
@common.json_option
def command(shards: tuple[Path, ...], out: Path, as_json: bool) -> int:
    """Join the reports of a run's shards. With one missing or unfinished, the result is incomplete."""
    killed = [shard for shard in shards if shard.is_dir() and not report_path(shard).exists()]
    reports = {str(shard): load_report(shard) for shard in shards if shard not in killed}
    for name, report in reports.items():
        if report_path(name).resolve().parent == out.resolve() and len(report.shards) == 1:
            raise InputError(f"--out {out} would replace the report of a shard; choose another folder")
    merged = merge_reports(reports, killed)
    with claimed(out):
        publish_report(merged, out)
    return common.show_report(merged, out, as_json)
