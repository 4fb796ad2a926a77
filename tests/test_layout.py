"""The package's layers, its families of decoders, and the list of mutations."""

import ast
import graphlib
import runpy
import subprocess
import sys
from functools import cache

import pytest
from helpers import ROOT

LAYERS = [
    "support",
    "compiling",
    "display",
    "formulas",
    "graph",
    "decoders",
    "kernels",
    "enumeration",
    "engine",
    "blocks",
]
LAYERS += ["search", "sets", "report", "runs"]
LAYERS += ["inspection", "rates", "design", "claims", "cli"]


@cache
def imports():
    """Each module's imports from the package, wherever they stand and whatever they are for."""
    names = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("verifier/**/*.py")}
    found = {name: set() for name in names}
    for name, path in names.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("verifier"):
                targets = (f"{node.module}.{alias.name}" for alias in node.names)
                found[name] |= {target if target in names else node.module for target in targets}
    return found


def test_no_import_cycle():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) > 100


def test_imports_point_one_way():
    def layer(name):
        package = name.split(".")[1]
        return len(LAYERS) if package.startswith("__") else -1 if package.startswith("_") else LAYERS.index(package)

    assert [(name, other) for name, others in imports().items() for other in others if layer(other) > layer(name)] == []


@pytest.mark.parametrize(
    ("body", "listed", "module", "message"),
    [
        (
            "(Decoder): KINDS = {}",
            False,
            "decoders.reference",
            "New lacks picoseconds_an_edge, read, reason_against_bound, symmetry, unmet_requirement",
        ),
        ("(MinSum): pass", False, "decoders.reference", "New has no line in FAMILIES"),
        ("(MinSum): pass", True, "decoders.reference", "New has no reference rule"),
        ("(MinSum): pass", True, "kernels.kernel", "New has no kernel"),
    ],
)
def test_a_family_that_lacks_a_part_is_an_error_on_import(body, listed, module, message):
    lines = ["from verifier.decoders import families", "from verifier.decoders.families import Decoder, MinSum"]
    lines += [f"class New{body}", "families.FAMILIES += (New,)" * listed, f"import verifier.{module}"]
    assert message in subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True).stderr


def test_every_listed_mutation_still_applies():
    for mutation in runpy.run_path(ROOT / "scripts/mutations.py")["read_mutations"]():
        assert mutation.file() and mutation.test_files()


def test_the_fast_decoders_take_no_node_rule_from_the_plain_ones():
    users = {name for name, others in imports().items() if "verifier.decoders.nodes" in others}
    assert users and not [name for name in users if name.startswith(("verifier.kernels", "verifier.blocks.bound"))]
