"""`verify check`: guard guarantees."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from verifier.claims.check import check_claims
from verifier.claims.outputs import is_free_for_results, write_failure
from verifier.cli import options, output
from verifier.support.errors import InputError


def _leave_no_pass(junit: Path | None, markdown: Path | None, cause: str) -> None:
    paths = [path if path and is_free_for_results(path) else None for path in (junit, markdown)]
    write_failure(paths[0], paths[1], cause)


class _Check(options.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A mistyped command must not leave an earlier pass in place, nor write over a file named by mistake."""
        words = [part for word in args for part in (word.split("=", 1) if word.startswith("--") else [word])]
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            named = {flag: Path(value) for flag, value in pairwise(words) if not value.startswith("-")}
            _leave_no_pass(named.get("--junit"), named.get("--markdown"), error.format_message())
            raise


@click.command("check", cls=_Check)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option("--junit", type=options.PATH, metavar="FILE", help="Write the results as JUnit XML.")
@click.option("--markdown", type=options.PATH, metavar="FILE", help="Write the results as Markdown.")
@click.option("--update", is_flag=True, help="Accept the fresh results as the new baselines.")
@options.as_json
@options.time_limit("Give up after this time; an unfinished claim does not pass.")
@options.workers
@options.plugin(multiple=True)
@options.plugin_symmetry
def command(plugin: tuple[str, ...], plugin_symmetry: str | None, as_json: bool, **given: Any) -> int:
    """Compute afresh what each saved report.json or TOML file of claims says, from today's code and decoder files.

    Exit code 0 means that every claim holds, 1 that one broke, and 3 that one is unfinished.
    """
    try:
        plugins = options.plugins(plugin, plugin_symmetry)
    except (InputError, click.UsageError) as error:
        _leave_no_pass(given["junit"], given["markdown"], str(error))
        raise
    with output.until_printed():
        result = check_claims(given.pop("files"), plugins=plugins, progress=True, **given)
        output.show(result, as_json)
    return 0 if result.passed else 1 if any(claim.status == "broken" for claim in result.claims) else 3
