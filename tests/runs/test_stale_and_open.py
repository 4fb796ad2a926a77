"""Nothing stale or open is reported as a result, and what is done is kept."""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, array_code

import verifier
from verifier import Code, RunError
from verifier.engine import plugin_tests
from verifier.engine.coordinator import Coordinator
from verifier.engine.stop import Stopped
from verifier.kernels.ending import Ending
from verifier.kernels.layout import UNSATISFIED
from verifier.kernels.program import Program
from verifier.rates.sampler import Sampler
from verifier.runs import capability
from verifier.search.searcher import Searcher

REPETITION = Code.from_rows(7, [(bit, bit + 1) for bit in range(6)])
MAJORITY = """
import numpy as np

def decode(words):
    decided = np.repeat(words.sum(axis=1, keepdims=True) > 3, 7, axis=1).astype(np.uint8)
    return decided  # as it is
"""
ONE_PAIR_BROKEN = "np.where((words[:, :2] != decided[:, :2]).all(axis=1, keepdims=True), words, decided)"


def test_a_plug_in_is_proven_afresh_after_a_module_behind_it_changes(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    verifier.save_code(REPETITION, "seven.alist")
    Path("mine.py").write_text("import rule\n\ndef majority(h):\n    return rule.decode\n")
    found = []
    broken = MAJORITY.replace("decided  # as it is", ONE_PAIR_BROKEN)
    for text in (MAJORITY, broken, broken):
        Path("rule.py").write_text(text)
        ending = cli("capability --code seven.alist --plugin mine:majority --out run --workers 1 --json")
        found.append((ending.json["guaranteed_weight"], ending.json["exact"], "resuming" in ending.err))
    assert found == [(3, True, False), (1, True, False), (1, True, False)]


def test_a_module_behind_a_plug_in_is_in_its_fingerprint():
    Path("mine.py").write_text("import rule\n\ndef majority(h):\n    return rule.decode\n")
    fingerprints = set()
    for text in (MAJORITY, MAJORITY + "# the same results\n"):
        Path("rule.py").write_text(text)
        fingerprints.add(plugin_tests.tested_plugin(REPETITION, verifier.load_plugin("mine.py:majority")).fingerprint)
    assert len(fingerprints) == 2


def test_another_codes_result_does_not_stand_in_the_folder(cli, monkeypatch):
    assert cli("capability --code tanner155 --decoder gallager-a --out run --workers 1 --json").json["exact"]

    def stopped(*_):
        raise Stopped("time limit")

    monkeypatch.setattr(capability, "usable_group", stopped)
    verifier.save_code(array_code(5), "other.alist")
    assert "earlier report is kept" in cli("capability --code other.alist --decoder gallager-a --out run").err
    stored = json.loads(Path("run/report.json").read_text())
    assert (stored["code"]["n"], stored["exact"]) == (25, False)


def test_a_failure_that_has_become_open_is_not_called_corrected(cli):
    text = (ROOT / "tests/formats/4f1095d/open.toml").read_text()
    Path("d.toml").write_text(text.replace("-8", "-7"))
    found = cli("capability --code tanner155 --decoder d.toml --out run --workers 1 --json").json
    Path("d.toml").write_text(text)
    bits = ",".join(map(str, found["lightest_failure"]["bits"]))
    assert cli("inspect --code tanner155 --decoder d.toml --json --pattern", bits).json["open"]
    out = cli("check run --workers 1").out
    assert "open" in out and "now corrected" not in out


def toric(size):
    """The checks and the stabilizers of the toric code."""
    one = np.eye(size, dtype=int)
    ring = one + np.roll(one, 1, axis=1)
    checks = np.hstack([np.kron(ring, one), np.kron(one, ring.T)])
    return verifier.load_code(checks), verifier.load_code(np.hstack([np.kron(one, ring), np.kron(ring.T, one)]))


def test_a_stabilizer_is_no_codeword(cli):
    for name, matrix in zip(("x.alist", "z.alist"), toric(5), strict=True):
        verifier.save_code(matrix, name)
    code = "--code x.alist --stabilizers z.alist"
    assert "Minimum distance: 5, with 10 logical operators" in cli("sets --codewords 6 --workers 1", code).out
    stabilizer = ",".join(map(str, np.flatnonzero(toric(5)[1].to_array()[0])))
    out = cli("inspect --decoder min-sum --pattern", stabilizer, code).out
    assert "errors form the stabilizer" in out and "a codeword" not in out


def test_an_unsure_bit_without_a_check_keeps_a_stabilizer_from_clearing():
    rows = [(0, 1), (1, 2), (0, 2)]
    code = verifier.load_code(Code.from_rows(4, rows), stabilizers=Code.from_rows(4, [(3,)]))
    program = Program(code, 512, Ending("undecided", sending="every"))
    work = program.workspace()
    program.planes(work, program.undecided[3:])[:] = 5
    program.run_once(program.sweeps.codeword_test, work)
    assert program.planes(work, np.array([UNSATISFIED * program.plane_bytes]))[0] == 5


def dying(*_):
    raise RunError("5 workers died on the same work unit")


def test_capability_keeps_its_proof_when_workers_keep_dying(cli, monkeypatch):
    execute = Coordinator.execute
    monkeypatch.setattr(Searcher, "run_round", dying)
    monkeypatch.setattr(capability, "_QUICK_SECONDS", 1e9)

    def then_search(self, plan):
        execute(self, plan)
        if self.report.weight == 2:
            monkeypatch.setattr(capability, "_LATE", 0)

    monkeypatch.setattr(Coordinator, "execute", then_search)
    ending = cli("capability --code tanner155 --decoder faid --out run --workers 1")
    assert ending.code == 3 and "workers died" in ending.err and "at least 2 errors" in ending.out
    assert verifier.load_report("run").guaranteed_weight == 2


@pytest.mark.parametrize("steps", [0, 1])
def test_fer_keeps_its_points_when_workers_keep_dying(cli, monkeypatch, steps):
    double, calls = Sampler.double, itertools.count()
    monkeypatch.setattr(Sampler, "double", lambda *args: double(*args) if next(calls) < steps else dying())
    ending = cli("fer --code tanner155 --decoder faid --direct --p 0.08 0.001 --workers 1 --csv points.csv --json")
    assert ending.code == 3 and "workers died" in ending.err and Path("points.csv").exists()
    assert (max(point["low"] for point in ending.json["curves"][0]["points"]) > 0) == bool(steps)
