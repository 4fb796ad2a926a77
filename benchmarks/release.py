"""This checkout against the last release, which is taken from the git history."""

import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from long_codes import MIN_SUM, quasi_cyclic, regular
from measuring import measure, path_under

import verifier

RELEASE = "410414f"


def _counts(document: dict[str, Any]) -> list[object]:
    """All but the work that blocks took."""
    work = ("blocks", "tests", "decodings", "work", "identities")
    rows = [{key: value for key, value in row.items() if key not in work} for row in document["weights"]]
    return [document["verdict"], document["failures"], rows]


def _compare(job: str, weight: int, release: str, rounds: int, **how: bool) -> None:
    """The two take turns, and swap their order, so that a change in the machine's speed meets both."""
    for source in (None, release):  # compiles
        measure(f"{job} --weight {weight} --time-limit 15", source=source, avx2=how.get("avx2", False))
    ratios, seconds = [], []
    for number in range(rounds):
        order = (None, release) if number % 2 else (release, None)
        results = {source: measure(f"{job} --weight {weight}", source=source, **how) for source in order}
        now, then = results[None], results[release]
        assert now.document["version"] != then.document["version"] and _counts(now.document) == _counts(then.document)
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
        yield folder


def release() -> None:
    with checkout() as folder:
        _compare("--code tanner155", 6, folder, 9)
        _compare("--code tanner155", 6, folder, 7, cold=True)
        _compare("--code tanner155", 7, folder, 5)
        _compare("--code tanner155", 7, folder, 5, avx2=True)


def by_blocks(matrices: Path | None) -> None:
    with checkout() as folder:
        verifier.save_code(quasi_cyclic(256), high_rate := Path(folder, "4x36.alist"))
        verifier.save_code(regular(64_800), long := Path(folder, "64800.alist"))
        _compare(f"--code {high_rate} --decoder {MIN_SUM} --method blocks", 3, folder, 3)
        if mackay := path_under(matrices, "MACKAY_504_1008.alist"):
            for decoder in ("faid", "adfaid"):
                _compare(f"--code {mackay} --decoder {decoder} --method blocks", 5, folder, 3)
        _compare(f"--code {long} --decoder faid --method blocks", 4, folder, 3)
