"""The user's own decoder, and comparing decoders."""

import json
import threading
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from helpers import ROOT, array_code, random_code

import verifier
from verifier.graph.linear import random_codewords

FLIPPER = """
import numpy as np

def flipper(h):
    print("loading")
    h = h.toarray().astype(np.float32)

    def decode(words):
        for _ in range(5):
            votes = 2 * (words @ h.T % 2) @ h - h.sum(axis=0)
            words = words ^ (votes > 0)
        return words

    return decode
"""
JOB, SAME = "--code tanner155 --weight 2 --plugin mine.py:flipper", "bit-flipping:iterations=5"


@pytest.fixture(autouse=True)
def mine():
    Path("mine.py").write_text(FLIPPER)


def changed(old, new):
    assert old in FLIPPER
    Path("mine.py").write_text(FLIPPER.replace(old, new))


def test_a_run_by_a_plug_in_and_its_check(cli):
    ending = cli(f"{JOB} --out run --json --workers 1")
    document, expected = ending.json, verifier.verify("tanner155", decoder=SAME, weight=2, symmetry=False)
    jsonschema.validate(document, json.loads((ROOT / "verifier/report/report.schema.json").read_text()))
    assert (ending.code, document["symmetry"]["group_order"]) == (1, 1)
    assert [each["bits"] for each in document["failures"]] == [list(each.bits) for each in expected.failures]
    assert (document["failures"][0]["iterations"], document["weights"][1]["max_iterations"]) == (None, None)
    assert verifier.load_report("run").to_dict() == document
    assert cli("check run --plugin mine.py:flipper").code == 0


def test_no_file_imports_a_plug_in(cli):
    cli(f"{JOB} --weight 1 --out run")
    changed("import numpy as np", "open('imported', 'w')")
    Path("c.toml").write_text(
        '[[claims]]\ncode = "tanner155"\nplugin = "mine.py:flipper"\nweight = 1\nguaranteed = true'
    )
    Path("d.json").write_text(json.dumps(verifier.load_report("run").decoder.to_dict()))
    for command in ("check run", "check c.toml", "--code tanner155 --weight 1 --decoder d.json"):
        ending = cli(command)
        assert (ending.code, "--plugin" in ending.err) == (2, True)
    assert cli("inspect --report run --pattern 1").code == 2 and cli("merge run --out all").code == 0
    assert not Path("imported").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("        return words", "        return words[:, 1:]", "returned the shape (1, 154)"),
        ("        return words", "        return 2 * words.astype(int) - 1", "other than 0 and 1"),
        ("        return words", "        return words, 3", "only their iterations"),
        ("        return words", "        return {}['key']", "KeyError: 'key' (mine.py, line 12)"),
        ("        return words", "        import os; os.kill(os.getpid(), 9)", "crashed"),
        ("        return words", "        return words * 0", "depend on the codeword"),
        ("        return words", "        return words ^ 1", "without errors"),
        ("(votes > 0)", "((votes > 0) | (votes == -1) & (words == 1))", "depend on the codeword"),
        ("def flipper", "def other", "no function named flipper"),
    ],
)
def test_a_faulty_plug_in_is_a_clear_error(cli, old, new, cause):
    changed(old, new)
    ending = cli(JOB)
    assert (ending.code, cause in ending.err, "Traceback" in ending.err) == (2, True, False), ending.err


def test_a_dependence_that_the_first_sample_misses_is_caught_in_the_run(cli, monkeypatch):
    monkeypatch.setattr("verifier.runs.request.tested_plugin", lambda _, decoder: decoder)
    changed("        return words", "        return words * 0")
    assert "depend on the codeword" in cli(f"{JOB} --out run").err
    assert not list(Path("run").iterdir()) or not Path("run/report.json").exists()


def test_vouched_symmetry_is_used_and_tested(cli):
    document = cli(f"{JOB} --plugin-symmetry flooding --json").json
    assert (document["symmetry"]["group_order"], document["weights"][1]["failing_patterns"]) == (465, 620)
    changed("(votes > 0)", "(votes > 2 * (np.arange(155) < 20))")
    assert "lacks the symmetry" in cli(f"{JOB} --plugin-symmetry flooding").err


def test_a_changed_plug_in_does_not_resume(cli, stop_after):
    with stop_after(1):
        cli(f"{JOB} --out run")
    changed("range(5)", "range(4)")
    assert cli(f"{JOB} --out run --json").json["run"]["resumed_units"] == 0


def test_a_callable_serves_for_decoding_and_error_rates():
    exec(FLIPPER, names := {})
    code, patterns = array_code(5, 3), [(), (0,), (0, 5, 11)]
    ours, theirs = (verifier.decode(code, decoder=each, patterns=patterns) for each in (SAME, names["flipper"]))
    assert [each.outcome for each in ours] == [each.outcome for each in theirs]
    rates = verifier.error_rates(code, [SAME, names["flipper"]], p=1e-5, workers=1, precision=0.5)
    assert rates.curves[0].points[0].fer == pytest.approx(rates.curves[1].points[0].fer, rel=0.01)
    lock = threading.Lock()
    with pytest.raises(verifier.InputError, match="another process"):
        verifier.load_plugin(lambda h: lock)


def test_a_plug_in_travels_to_a_dask_worker_without_its_file():
    from distributed import Client

    plugin = verifier.load_plugin("mine.py:flipper")
    Path("mine.py").unlink()
    with Client(
        n_workers=1, threads_per_worker=2, processes=False, protocol="inproc", dashboard_address=None
    ) as client:
        assert verifier.verify("tanner155", decoder=plugin, weight=2, scheduler=client).failing_patterns == 620


def test_compare_finds_the_lightest_difference(cli):
    same = cli(f"compare --code tanner155 --decoder {SAME} --plugin mine.py:flipper --sample 300 --json")
    assert (same.code, same.json["compared"], same.json["failing_in_both"] > 50) == (0, ["outcome", "words"], True)
    agreement = verifier.compare_decoders(
        "tanner155", ["faid", "faid:schedule=row-layered"], ignore=["iterations", "words"]
    )
    first = agreement.differences[0]
    assert not agreement and len(first.bits) == min(len(each.bits) for each in agreement.differences) <= 7
    assert first.decodings[0] == verifier.decode("tanner155", decoder="faid", patterns=[first.bits])[0]
    assert "differ on" in str(agreement) and agreement.to_dict()["first_difference"]["aspect"] == "outcome"
    assert cli("compare --code tanner155 --decoder faid").code == 2


@pytest.mark.parametrize("seed", range(3))
def test_random_codewords_are_codewords_and_dense(seed):
    code = random_code(seed, 60, 30, (2, 3, 4))
    words = random_codewords(code, 20)
    assert not any(code.syndrome(np.isin(np.arange(60), word)).any() for word in words)
    assert 24 < np.mean(list(map(len, words))) < 36 and len(set(words)) == 20
