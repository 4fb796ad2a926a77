"""`verify [run]`: the main job."""

from pathlib import Path
from typing import Any

import click

from verifier.cli import options, output
from verifier.support.errors import log

_subset = options.grouped("Only some of the patterns, which proves nothing")
_spread = options.grouped("On several machines")


def _job_in_words(given: dict[str, Any]) -> list[str | None]:
    """For the name of its folder."""
    within, codeword, shard, seed = given["within"], given["codeword"], given["shard"], given["seed"] or 0
    return [
        f"w{given['weight']}",
        within and Path(within).name + ("-wide" if given["widen"] else ""),
        given["sample"] and f"sample-{seed}",
        given["search"] and f"search-{seed}",
        codeword and f"on-{codeword[:12]}",
        shard and f"shard-{shard.replace('/', '-of-')}",
    ]


@click.command("run", cls=options.Command)
@options.code
@click.option("--weight", type=int, required=True, metavar="T", help="Cover all patterns of 1 to T errors.")
@options.decoder
@options.method("auto takes the faster of the two. [default: orbits, up to a core-day]")
@options.codeword("every one")
@options.out
@click.option(
    "--max-failures",
    type=options.COUNT,
    metavar="N",
    default=10_000,
    show_default=True,
    help="Failures listed for each weight.",
)
@options.as_json
@options.workers
@options.running("--stop-at-first", is_flag=True, help="End the run once a failing pattern is found.")
@options.time_limit("Stop after this time (90, 15m, 2h) and save progress.")
@options.running("--fresh", is_flag=True, help="Start over instead of resuming an unfinished run.")
@options.running("--no-symmetry", is_flag=True, help="Make no use of the code's symmetry.")
@options.running("--start-method", metavar="NAME", help="How workers start: fork, spawn or forkserver.")
@_subset("--search", is_flag=True, help="Look for the lightest failure, of up to T errors.")
@_subset("--effort", type=options.COUNT, metavar="N", help="Let the search do N times its usual work.")
@_subset("--within", metavar="SETS", help="Only patterns inside trapping:A,B, stopping:S or a FILE's sets.")
@_subset("--widen", is_flag=True, help="Add to each set the bits that share a check with it.")
@_subset("--one-based", is_flag=True, help="The file's bits are numbered from 1, as in MATLAB.")
@_subset("--sample", type=options.COUNT, metavar="N", help="Only N random patterns of T errors, such as 1e6.")
@_subset("--seed", type=int, metavar="S", help="The seed of the search or the sample. [default: 0]")
@_spread("--shard", metavar="I/N", help="Run share I of N, from 1; `verify merge` joins them.")
@options.scheduler
@options.plugin()
@options.plugin_symmetry
@options.reading
def command(out: Path | None, no_symmetry: bool, as_json: bool, read: options.Reader, **given: Any) -> int:
    """Cover every error pattern up to a weight, and report what is guaranteed."""
    with output.until_printed():
        from verifier.runs.verify import verify

        if given["scheduler"] and (given["workers"] or given["start_method"]):
            log.warning("the cluster decodes; --workers and --start-method apply only to a search for sets")
        code, decoder = options.inputs(read, given)
        folder = output.output_folder(out, Path(code.name).stem, decoder.name, *_job_in_words(given))
        report = verify(code, decoder=decoder, out=folder, symmetry=not no_symmetry, progress=True, **given)
        exit_code = output.show_report(report, as_json)
        if report.verdict != "failed":
            output.raise_if_error(report.stopped)
        return exit_code
