"""`verify code`: describe, convert and list codes."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from verifier._errors import InputError, counted, whole_number
from verifier._types import Document
from verifier.cli import common
from verifier.graph.formats.write import WRITABLE, write_code
from verifier.graph.load import builtin_codes, builtin_description


@click.group("code")
def command() -> None:
    """Describe, convert and list codes."""


def _large(number: int) -> str:
    return f"{number:,}" if number < 10**21 else f"{Decimal(number):.3e}"


def _info_lines(info: Document) -> list[str]:
    from verifier.engine.progress import duration
    from verifier.report.text import table

    def listing(counts: dict[str, int], form: str) -> str:
        return ", ".join(form.format(key, count) for key, count in counts.items())

    used = info["automorphisms_used"]
    facts = {
        "description": info["description"],
        "bits n": f"{info['n']:,}",
        "checks m": f"{info['m']:,}",
        "dimension k": "too large to compute" if info["k"] is None else f"{info['k']:,} (rank {info['rank']:,})",
        "edges": f"{info['edges']:,}",
        "column weights": listing(info["column_weights"], "{1:,} of weight {0}"),
        "row weights": listing(info["row_weights"], "{1:,} of weight {0}"),
        "girth": info["girth"] or "no cycles",
        "short cycles": listing(info["cycles"], "{1:,} of length {0}") or ("too many to count" if info["girth"] else 0),
        "automorphisms": _large(info["automorphisms"]) + f" (runs use {used:,})" * (used != info["automorphisms"]),
    }
    rows = [
        [
            row["weight"],
            _large(row["patterns"]),
            _large(row["orbits"]),
            duration(row["seconds"]) if row["seconds"] > 1 else "< 1 s",
        ]
        for row in info["weights"]
    ]
    estimate = f"time, estimated ({info['decoder']}, {counted(info['workers'], 'core')})"
    lines = [f"  {name:15} {value}" for name, value in facts.items() if value != ""]
    return [*lines, "", *table(["weight", "patterns", "orbits", estimate], rows)]


@command.command()
@click.argument("code", metavar="NAME|FILE")
@click.option("--decoder", metavar="NAME|FILE", help="Estimate for this decoder. [default: the ADFAID, or min-sum]")
@click.option("--weight", type=int, metavar="T", help="The last weight to list. [default: the first to take a year]")
@common.workers_option
@common.json_option
@common.reading_options
def info(code: str, **given: Any) -> None:
    """Print a code's parameters and symmetry, and the cost of verifying each weight."""
    from verifier.analysis.costs import describe_code
    from verifier.decoders.load import decoder_for
    from verifier.engine.pool import worker_count
    from verifier.report.text import code_line

    matrix = common.read_code(code, given)
    default = None if (matrix.column_weights == 3).all() else "min-sum"
    decoder = decoder_for(matrix, default if given["decoder"] is None else given["decoder"])
    weight = None if given["weight"] is None else whole_number("weight", given["weight"], 1, min(matrix.n, 50))
    document = describe_code(matrix, decoder, worker_count(given["workers"]), weight)
    if given["as_json"]:
        common.show_json(document)
    else:
        common.show(code_line(matrix), *_info_lines(document))


@command.command()
@click.argument("code", metavar="NAME|FILE")
@click.argument("out", type=common.PATH)
@click.option("--to", type=click.Choice(WRITABLE), help="The format to write. [default: from OUT's extension]")
@common.json_option
@common.reading_options
def convert(code: str, out: Path, **given: Any) -> None:
    """Write a code to OUT as alist, MatrixMarket or SciPy's sparse .npz."""
    matrix = common.read_code(code, given)
    if out.exists() and Path(code).exists() and out.samefile(code):
        raise InputError(f"{out} is the input; choose another name, so that the original is kept")
    write_code(matrix, out, given["to"])
    if given["as_json"]:
        common.show_json({"file": str(out), "n": matrix.n, "m": matrix.m, "sha256": matrix.sha256})
    else:
        common.show(f"Wrote {out}: {matrix.m:,} checks and {matrix.n:,} bits")


@command.command("list")
@common.json_option
def list_codes(as_json: bool) -> None:
    """List the built-in codes."""
    common.show_builtins("codes", {name: builtin_description(name) for name in builtin_codes()}, as_json)
