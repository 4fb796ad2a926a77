"""Remove each guard that stands between a run and `guaranteed` or `holds`, and see that a test fails.

python scripts/mutations.py            # all of scripts/mutations.toml
python scripts/mutations.py journal    # those with this in their name
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COPIED = ("verifier", "codes", "patterns", "reports", "tests", "pyproject.toml")


class Mutation(NamedTuple):
    name: str
    # Source text that occurs exactly once in the package, and what replaces it.
    old: str
    new: str
    # A part of the name of a test that must then fail.
    test: str

    def file(self) -> Path:
        sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "verifier").rglob("*.py")}
        places = [path for path, text in sources.items() for _ in range(text.count(self.old))]
        if len(places) != 1:
            raise ValueError(f"{self.name}: its text occurs {len(places)} times")
        return places[0].relative_to(ROOT)

    def test_files(self) -> list[str]:
        tests = sorted((ROOT / "tests").glob("test_*.py"))
        names = [f"tests/{path.name}" for path in tests if self.test in path.read_text(encoding="utf-8")]
        if not names:
            raise ValueError(f"{self.name}: no test is named {self.test}")
        return names


def read_mutations() -> list[Mutation]:
    table = tomllib.loads((ROOT / "scripts/mutations.toml").read_text(encoding="utf-8"))
    return [Mutation(name, *entry) for name, entry in table.items()]


def pytest_code(mutations: list[Mutation], cache: str, *, mutate: bool) -> int:
    """Run the mutations' tests on a copy of the project."""
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, Path(folder, name))
        for mutation in mutations if mutate else ():
            path = Path(folder, mutation.file())
            path.write_text(path.read_text(encoding="utf-8").replace(mutation.old, mutation.new), encoding="utf-8")
        files = sorted({name for mutation in mutations for name in mutation.test_files()})
        chosen = " or ".join(sorted({mutation.test for mutation in mutations}))
        environment = {**os.environ, "PYTHONPATH": folder, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-m", "pytest", "-x", "-q", "-k", chosen, *files]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True).returncode


def main() -> int:
    mutations = [each for each in read_mutations() if not sys.argv[1:] or any(w in each.name for w in sys.argv[1:])]
    with tempfile.TemporaryDirectory() as cache, ThreadPoolExecutor(2) as pool:
        if pytest_code(mutations, cache, mutate=False):
            print("the tests fail without any mutation")
            return 2
        survivors = 0
        codes = pool.map(lambda mutation: pytest_code([mutation], cache, mutate=True), mutations)
        for mutation, code in zip(mutations, codes, strict=True):
            # Only 1 is a failed test. Any other code means that the mutation broke the code, which shows nothing.
            print(f"{'caught' if code == 1 else 'SURVIVED' if code == 0 else 'BROKEN'}: {mutation.name}", flush=True)
            survivors += code != 1
    print(f"{len(mutations) - survivors} of {len(mutations)} mutations were caught")
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main())
