import ast
import runpy

from helpers import ROOT

LAYERS = ["graph", "decoders", "kernels", "enumeration", "engine", "analysis", "report", "_runs", "_api", "cli"]


def test_imports_point_one_way():
    checked = 0
    for path in (ROOT / "verifier").rglob("*.py"):
        own = path.relative_to(ROOT / "verifier").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            parts = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
            if parts[:1] == ["verifier"] and parts[1:2] and parts[1] in LAYERS and not own.startswith("__"):
                assert own in LAYERS and LAYERS.index(parts[1]) <= LAYERS.index(own), f"{path} imports {node.module}"
                checked += 1
    assert checked > 100


def test_every_listed_mutation_still_applies():
    for mutation in runpy.run_path(ROOT / "scripts/mutations.py")["read_mutations"]():
        assert mutation.file() and mutation.test_files()
