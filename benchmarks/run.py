"""The benchmarks behind docs/performance.md. Run them on an otherwise idle machine.

python benchmarks/run.py              # all, in about two hours
python benchmarks/run.py main peers   # some
"""

import platform
from functools import partial
from pathlib import Path

import click
import datapaths
import floors
import hardware
import long_codes
import release
import searches
import soft_input
import start
import tanner

from verifier.engine.pool import usable_cores

PARTS = {
    **tanner.PARTS,
    **hardware.PARTS,
    "length": long_codes.length,
    "block-memory": long_codes.block_memory,
    "datapaths": datapaths.iterations,
    "exactness": searches.exactness,
    "release": release.release,
    "numba": start.numba_shortcuts,
}
# These read the standards' files, and those of other people's codes.
WITH_MATRICES = {
    "blocks": long_codes.blocks,
    "release-blocks": release.by_blocks,
    "standards": datapaths.proofs,
    "searches": searches.searches,
    "floors": floors.floors,
    "soft-speed": soft_input.speed,
    "soft-rates": soft_input.known_rates,
}
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, *WITH_MATRICES]))
@click.option("--matrices", type=_FOLDER, help="A folder that holds the matrix files that the benchmarks name.")
def main(parts: tuple[str, ...], matrices: Path | None) -> None:
    print(f"{platform.platform()}, Python {platform.python_version()}, {usable_cores()} cores")
    known = PARTS | {name: partial(part, matrices) for name, part in WITH_MATRICES.items()}
    for name in parts or known:
        print(f"\n# {name}", flush=True)
        known[name]()


if __name__ == "__main__":
    main()
