"""Break the source in known ways, and see that each break is noticed.

python scripts/mutations.py            # all of them
python scripts/mutations.py journal    # those with this in their name

`mutations.toml` removes each guard that stands between a run and `guaranteed` or `holds`. A test must then fail.
`broken_runs.toml` breaks the method of blocks, `broken_intervals.toml` the decoding on every codeword, and
`broken_premises.toml` the facts that a proof leans on. The run's own checks must then end it with an internal error.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COPIED = ("verifier", "codes", "patterns", "reports", "scripts", "tests", "pyproject.toml")
# Both jobs have failures: one with symmetry and small blocks, and one without either.
BLOCK_JOBS = (
    "--code tanner155 --decoder gallager-a --weight 3 --method blocks",
    "--code tests/matrices/random1008.alist --decoder faid --weight 4 --method blocks",
)
# These have failures too. The first two run on intervals, and in the third only ties depend on the codeword.
INTERVAL_JOBS = (
    "--code tanner155 --decoder xdsopl:channel=40 --weight 4",
    "--code tanner155 --decoder xdsopl:channel=40 --weight 4 --method blocks",
    "--code tanner155 --decoder min-sum:schedule=row-layered,bits=4,posterior_bits=4,channel=1,tie=zero --weight 3",
)
JOBS = {"broken_runs.toml": BLOCK_JOBS, "broken_intervals.toml": INTERVAL_JOBS}


@cache
def _texts(folder: str, names: str) -> dict[Path, str]:
    return {path: path.read_text(encoding="utf-8") for path in sorted((ROOT / folder).rglob(names))}


class Mutation(NamedTuple):
    name: str
    # Source text that occurs exactly once in the package, and what replaces it.
    old: str
    new: str
    # A part of the name of a test that must then fail. Without one, a run of these jobs must notice.
    test: str = ""
    jobs: tuple[str, ...] = ()

    def file(self) -> Path:
        places = [path for path, text in _texts("verifier", "*.py").items() for _ in range(text.count(self.old))]
        if len(places) != 1:
            raise ValueError(f"{self.name}: its text occurs {len(places)} times")
        return places[0].relative_to(ROOT)

    def test_files(self) -> list[str]:
        tests = _texts("tests", "test_*.py")
        names = [path.relative_to(ROOT).as_posix() for path, text in tests.items() if self.test in text]
        if not names:
            raise ValueError(f"{self.name}: no test is named {self.test}")
        return names


def _entries(file: str) -> Iterable[tuple[str, list[str]]]:
    return tomllib.loads((ROOT / "scripts" / file).read_text(encoding="utf-8")).items()


def read_mutations() -> list[Mutation]:
    mutations = [Mutation(name, *entry) for name, entry in _entries("mutations.toml")]
    mutations += [Mutation(name, *entry, jobs=jobs) for file, jobs in JOBS.items() for name, entry in _entries(file)]
    mutations += [Mutation(name, old, new, jobs=(job,)) for name, (old, new, job) in _entries("broken_premises.toml")]
    return mutations


@contextmanager
def project_with(mutation: Mutation | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, Path(folder, name))
        if mutation:
            path = Path(folder, mutation.file())
            path.write_text(path.read_text(encoding="utf-8").replace(mutation.old, mutation.new), encoding="utf-8")
        yield Path(folder)


def run_module(folder: Path, compiled: str, *words: str) -> "subprocess.CompletedProcess[str]":
    environment = {**os.environ, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": compiled}
    return subprocess.run([sys.executable, "-m", *words], cwd=folder, env=environment, capture_output=True, text=True)


def pytest_code(folder: Path, compiled: str, mutations: list[Mutation]) -> int:
    files = sorted({name for mutation in mutations for name in mutation.test_files()})
    chosen = " or ".join(sorted({mutation.test for mutation in mutations}))
    return run_module(folder, compiled, "pytest", "-x", "-q", "-k", chosen, *files).returncode


def runs(folder: Path, compiled: str, jobs: Iterable[str]) -> list["subprocess.CompletedProcess[str]"]:
    return [run_module(folder, compiled, "verifier", *job.split(), "--time-limit", "5m") for job in jobs]


def table_of(ending: "subprocess.CompletedProcess[str]") -> list[str]:
    """The verdict, and the failing patterns behind it."""
    return [line for line in ending.stdout.splitlines() if line.startswith(("failed", "guaranteed", "  every"))]


def outcome(mutation: Mutation, compiled: str, right: dict[str, list[str]]) -> str:
    with project_with(mutation) as folder:
        if mutation.test:
            # Only 1 is a failed test. Any other code means that the mutation broke the code, which shows nothing.
            return {0: "SURVIVED", 1: "caught"}.get(pytest_code(folder, compiled, [mutation]), "BROKEN")
        endings = runs(folder, compiled, mutation.jobs)
    # A fault that one job never meets leaves its result right.
    errors = [ending.stderr.splitlines()[-1] for ending in endings if "internal error" in ending.stderr]
    if any("Error: " in error for error in errors):
        return "BROKEN"
    wrong = any(
        "internal error" not in e.stderr and table_of(e) != right[job]
        for e, job in zip(endings, mutation.jobs, strict=True)
    )
    return "caught" if errors and not wrong else "SURVIVED"


def main() -> int:
    mutations = [each for each in read_mutations() if not sys.argv[1:] or any(w in each.name for w in sys.argv[1:])]
    tested = [mutation for mutation in mutations if mutation.test]
    with tempfile.TemporaryDirectory() as compiled, ThreadPoolExecutor(2) as pool:
        with project_with(None) as folder:
            jobs = sorted({job for mutation in mutations for job in mutation.jobs})
            endings = runs(folder, compiled, jobs)
            wrong = [job for job, ending in zip(jobs, endings, strict=True) if ending.returncode != 1]
            if wrong or (tested and pytest_code(folder, compiled, tested)):
                print(f"without any mutation, {wrong[0] if wrong else 'a test'} goes wrong")
                return 2
        right, caught = dict(zip(jobs, map(table_of, endings), strict=True)), 0
        for mutation, found in zip(mutations, pool.map(lambda m: outcome(m, compiled, right), mutations), strict=True):
            print(f"{found}: {mutation.name}", flush=True)
            caught += found == "caught"
    print(f"{caught} of {len(mutations)} mutations were caught")
    return int(caught < len(mutations))


if __name__ == "__main__":
    sys.exit(main())
