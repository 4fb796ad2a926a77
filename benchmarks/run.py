"""The benchmarks behind docs/performance.md. Run them on an otherwise idle machine.

python benchmarks/run.py              # all, in about half an hour
python benchmarks/run.py main peers   # some
"""

import platform
from functools import partial
from pathlib import Path

import click
import datapaths
import hardware
import long_codes
import release
import start
import tanner

from verifier.engine.pool import usable_cores

PARTS = {
    **tanner.PARTS,
    **hardware.PARTS,
    "length": long_codes.length,
    "block-memory": long_codes.block_memory,
    "datapaths": datapaths.iterations,
    "release": release.release,
    "numba": start.numba_shortcuts,
}
_MATRIX = click.Path(exists=True, dir_okay=False, path_type=Path)
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "blocks", "standards"]))
@click.option("--mackay", type=_MATRIX, help="For blocks: MacKay's (1008,504) code.")
@click.option("--matrices", type=_FOLDER, help="For standards: a folder that holds the files named in datapaths.py.")
def main(parts: tuple[str, ...], mackay: Path | None, matrices: Path | None) -> None:
    print(f"{platform.platform()}, Python {platform.python_version()}, {usable_cores()} cores")
    known = {**PARTS, "blocks": partial(long_codes.blocks, mackay), "standards": partial(datapaths.proofs, matrices)}
    for name in parts or known:
        print(f"\n# {name}", flush=True)
        known[name]()


if __name__ == "__main__":
    main()
