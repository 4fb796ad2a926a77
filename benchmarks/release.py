"""This checkout against the last release, which is taken from the git history."""

import compileall
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from long_codes import MIN_SUM
from measuring import measure, path_under

SCHEDULES = ("flooding", "row-layered", "column-layered")
RELEASE = "4f1095d"


def _counts(document: dict[str, Any]) -> list[object]:
    """All but the work that blocks took."""
    work = ("blocks", "tests", "decodings", "work", "identities")
    rows = [{key: value for key, value in row.items() if key not in work} for row in document["weights"]]
    return [document["verdict"], document["failures"], rows]


def _compare(job: str, weight: int, release: str, rounds: int, **how: bool) -> None:
    """The two take turns, and swap their order, so that a change in the machine's speed meets both."""
    for source in () if how.get("cold") else (None, release):  # compiles
        measure(f"{job} --weight {weight} --time-limit 8", source=source)
    ratios, seconds = [], []
    for number in range(rounds):
        order = (None, release) if number % 2 else (release, None)
        results = {source: measure(f"{job} --weight {weight}", source=source, **how) for source in order}
        now, then = results[None], results[release]
        assert _counts(now.document) == _counts(then.document)
        ratios.append(then.seconds / now.seconds)
        seconds.append(now.seconds)
    spread = f"{min(ratios):.2f} to {max(ratios):.2f} in {rounds} pairs; {statistics.median(seconds):.1f} s"
    print(
        f"{job}, weight {weight}",
        *how,
        f"is {statistics.median(ratios):.2f} times as fast as {RELEASE} ({spread})",
        flush=True,
    )


@contextmanager
def checkout() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", RELEASE]
        tree = subprocess.run(archive, cwd=Path(__file__).parents[1], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=tree.stdout, check=True)
        for package in (Path(folder), Path(__file__).parents[1]):  # as an installed package has its bytecode
            compileall.compile_dir(package / "verifier", quiet=1)
        yield folder


def release() -> None:
    with checkout() as folder:
        _compare("--code tanner155", 6, folder, 9)
        _compare("--code tanner155", 6, folder, 3, cold=True)
        _compare("--code tanner155", 7, folder, 1)
        for schedule in SCHEDULES:
            _compare(f"--code tanner155 --decoder {MIN_SUM},schedule={schedule} --max-failures 9", 6, folder, 3)
        _compare("--code tanner155 --decoder xdsopl --max-failures 9", 6, folder, 3)


def by_blocks(matrices: Path | None) -> None:
    with checkout() as folder:
        if wifi := path_under(matrices, "wifi_N648_R12.qc"):
            for schedule in SCHEDULES:
                _compare(f"--code {wifi} --decoder {MIN_SUM},schedule={schedule} --method blocks", 4, folder, 3)
        if wifi := path_under(matrices, "N1944_R12.qc"):
            _compare(f"--code {wifi} --decoder xdsopl --method blocks", 4, folder, 3)
        if peg := path_under(matrices, "PEGReg504x1008.pchk"):
            _compare(f"--code {peg} --decoder faid --method blocks", 5, folder, 1)
