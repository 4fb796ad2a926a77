"""This checkout against the last release, which is taken from the git history."""

import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from measuring import measure

import verifier

RELEASE = "410414f"


def _compare(job: str, release: str, rounds: int, *, cold: bool = False) -> None:
    """The two take turns, and swap their order, so that a change in the machine's speed meets both."""
    ratios = []
    for number in range(rounds):
        order = (None, release) if number % 2 else (release, None)
        results = {source: measure(job, cold=cold, source=source) for source in order}
        now, then = results[None], results[release]
        assert now.document["version"] != then.document["version"]
        assert all(now.document[key] == then.document[key] for key in ("verdict", "failures"))
        ratios.append(now.seconds / then.seconds)
    spread = f"{min(ratios):.2f} to {max(ratios):.2f} in {rounds} pairs"
    name = f"{job}, with an empty cache" if cold else job
    print(f"{name}: {statistics.median(ratios):.2f} times as long as {RELEASE} ({spread})", flush=True)


@contextmanager
def checkout() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", RELEASE]
        tree = subprocess.run(archive, cwd=Path(__file__).parents[1], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=tree.stdout, check=True)
        yield folder


def release() -> None:
    with checkout() as folder:
        verifier.save_code("margulis2640", margulis := Path(folder, "margulis.alist"))
        by_blocks = f"--code {margulis} --decoder faid --method blocks"
        for source in (None, folder):  # compiles
            measure("--code tanner155 --weight 5", source=source)
            measure(f"{by_blocks} --weight 3", source=source)
        _compare("--code tanner155 --weight 6", folder, 9)
        _compare("--code tanner155 --weight 6", folder, 7, cold=True)
        _compare("--code tanner155 --weight 7", folder, 3)
        _compare(f"{by_blocks} --weight 6", folder, 3)
