"""Runs in this process: verdicts, self-checks, reports and bad input."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from helpers import ROOT, array_code, results

import verifier
from verifier.engine import unit_decoder
from verifier.enumeration.orbits import Orbits
from verifier.kernels.kernel import Kernel
from verifier.report.document import report_to_json

GALLAGER = "--code tanner155 --decoder gallager-a"
SCHEMA = json.loads((ROOT / "verifier/report/report.schema.json").read_text())


def test_the_printed_document_is_the_saved_report(cli):
    ending = cli(f"{GALLAGER} --weight 4 --json --out run")
    assert (ending.code, ending.json["verdict"], ending.json["guaranteed_weight"]) == (1, "failed", 2)
    assert ending.json == json.loads(Path("run/report.json").read_text())
    assert ending.json == report_to_json(verifier.load_report("run"), Path("run"))
    for row in ending.json["weights"]:
        assert row["identities"]["orbit_sizes_sum_to_binomial"] and row["identities"]["orbits_equal_burnside"]
        assert sum(entry["patterns"] for entry in row["by_iterations"]) + row["failing_patterns"] == row["patterns"]
    assert sum(failure["orbit_size"] for failure in ending.json["failures"]) == sum(
        row["failing_patterns"] for row in ending.json["weights"]
    )
    assert not list(Path("run").glob("journal*"))


@pytest.mark.parametrize("options", ["", "--within trapping:5,3", "--sample 900", "--shard 2/3", "--time-limit 0.001"])
def test_reports_follow_the_schema(cli, options):
    document = cli(f"{GALLAGER} --weight 3 --json --out run {options}").json
    jsonschema.validate(document, SCHEMA)
    assert set(document) == set(SCHEMA["properties"])
    assert report_to_json(verifier.load_report("run"), Path("run")) == document


@pytest.mark.parametrize("path", sorted((ROOT / "reports").glob("*/report.json")), ids=lambda path: path.parent.name)
def test_stored_reports_open_whole(path):
    document = json.loads(path.read_text())
    jsonschema.validate(document | {"failures": document["failures"][:20]}, SCHEMA)
    report = verifier.load_report(path)
    assert report_to_json(report, path.parent) == document
    assert report.decoder == verifier.load_decoder(report.decoder.source)
    assert report.code.sha256 == verifier.load_code(report.code.source).sha256


def test_the_default_folder_is_ignored_by_git(cli):
    cli("--code tanner155 --weight 1")
    assert Path("verify-out/.gitignore").read_text() == "*\n"
    assert Path("verify-out/tanner155-adfaid-w1/report.html").exists()


def test_a_capped_list_says_so_and_keeps_the_counts(cli):
    whole, capped = (cli(f"{GALLAGER} --weight 4 --json --max-failures {cap}").json for cap in (10**6, 5))
    assert (whole["failures_capped"], capped["failures_capped"]) == (False, True)
    assert capped["weights"] == whole["weights"]
    assert capped["failures"] == whole["failures"][:6]


def test_stop_at_first_keeps_the_proven_weight(cli):
    ending = cli(f"{GALLAGER} --weight 7 --stop-at-first --json")
    assert (ending.code, ending.json["guaranteed_weight"], ending.json["complete"]) == (1, 2, False)
    assert "this job has 389,901,553,911 patterns" in ending.err
    assert "estimated time" in ending.err


@pytest.mark.parametrize("start_method", ["spawn", "forkserver"])
def test_other_start_methods_give_the_same_result(start_method):
    options = {"decoder": "gallager-a", "weight": 4, "workers": 2}
    plain, other = (verifier.verify("tanner155", start_method=each, **options) for each in (None, start_method))
    assert results(report_to_json(other)) == results(report_to_json(plain))


def test_a_sample_is_the_same_for_any_number_of_workers(cli):
    one, three = (cli(f"{GALLAGER} --weight 5 --sample 400000 --seed 7 --json --workers {n}").json for n in (1, 3))
    assert results(one) == results(three)
    exact, bounds = verifier.verify("tanner155", decoder="gallager-a", weight=5).weights[4], one["weights"][0]
    assert (
        bounds["failing_fraction"]["low"] < exact.failing_patterns / exact.patterns < bounds["failing_fraction"]["high"]
    )
    clean = cli("--code tanner155 --weight 3 --sample 1000 --json").json
    assert (clean["verdict"], clean["guaranteed_weight"]) == ("no-failure-found", None)
    assert clean["weights"][0]["failing_fraction"]["high"] == pytest.approx(1 - 0.025**0.001)


def assert_internal_error(cli, cause):
    ending = cli("--code tanner155 --weight 3 --out run")
    assert (ending.code, "guaranteed" in ending.out) == (3, False)
    assert "internal error" in ending.err and cause in ending.err
    report = verifier.load_report("run")
    assert (report.verdict, report.guaranteed_weight) == ("incomplete", 0)
    assert not list(Path("run").glob("journal*"))


def test_a_lying_kernel_is_caught(cli, monkeypatch):
    cli("--code tanner155 --weight 3 --out run")
    monkeypatch.setattr(
        Kernel, "run", lambda self, batch, **_: (np.full(len(batch.last), 3 << 10 | 1 << 2), batch.last[:0])
    )
    assert_internal_error(cli, "reference decoder disagree")


def test_a_lost_pattern_is_caught(cli, monkeypatch):
    batches = Orbits.batches

    def lossy(self, unit):
        for batch in batches(self, unit):
            yield (
                batch._replace(last=batch.last[:-1], stabilisers=batch.stabilisers[:-1]) if unit.weight == 3 else batch
            )

    monkeypatch.setattr(Orbits, "batches", lossy)
    assert_internal_error(cli, "counting identity fails at weight 3")


def test_a_crash_is_no_verdict(cli, monkeypatch):
    monkeypatch.setattr(unit_decoder.UnitDecoder, "__call__", lambda *_: 1 / 0)
    ending = cli("--code tanner155 --weight 2")
    assert (ending.code, ending.err) == (3, "internal error: ZeroDivisionError: division by zero\n")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("--code tanner155 --weight 0", "weight must be a whole number from 1 to 155, got 0"),
        ("--code tanner155 --weight 156", "got 156"),
        ("--code tanner155 --weight six", "--weight"),
        ("--code tanner --weight 2", "unknown code 'tanner'"),
        ("--code tanner155 --weight 2 --decoder none", "unknown decoder 'none'"),
        ("--code tanner155 --weight 2 --decoder bp:q=1", "unknown key 'q'"),
        ("--code tanner155 --weight 2 --decoder file", "not valid TOML"),
        ("--code tanner155 --weight 2 --workers 0", "workers must be"),
        ("--code tanner155 --weight 2 --shard 3/2", "from 1 to 2"),
        ("--code tanner155 --weight 2 --within trapping:5", "A,B"),
        ("--code tanner155 --weight 2 --seed 1", "--seed needs --sample"),
        ("--code tanner155 --weight 2 --out file/below", "cannot write in the folder"),
        ("--code tanner155 --weight 2 --time-limit soon", "positive time"),
        ("--code latin732 --weight 300", "1e214 patterns"),
        ("--weight 2", "--code"),
        ("inspect --code tanner155 --pattern 1,1", "listed twice"),
        ("sets --code tanner155", "exactly one of"),
        ("fer --code tanner155 --p 0.7", "at most 0.5"),
        ("fer --code tanner155 --p 0.1 --plot a.gif", ".png"),
        ("code convert tanner155 out.dat", "--to"),
        ("merge nowhere --out all", "cannot read"),
        ("frobnicate", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, args, message):
    Path("file").write_text("a = = b\n")
    ending = cli(args)
    assert (ending.code, ending.out) == (2, "")
    assert ending.err.startswith("error: ") and ending.err.count("\n") == 1 and message in ending.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(format=2), "format 2, newer"),
        (lambda document: document.update(verdict="guaranteed"), "does not follow"),
        (lambda document: document["weights"].pop(), "rows do not match"),
        (lambda document: document["code"]["rows"][0].pop(), "hash"),
        (lambda document: document.pop("scope"), "'scope' is missing"),
    ],
)
def test_a_newer_or_damaged_report_is_refused(cli, change, message):
    document = cli(f"{GALLAGER} --weight 3 --json").json
    change(document)
    Path("report.json").write_text(json.dumps(document))
    with pytest.raises(verifier.InputError, match=message):
        verifier.load_report("report.json")


def test_decode_and_the_listing_commands(cli):
    Path("p.txt").write_text("1 3\n1 2 14 63 101 141\n")
    ending = cli("decode --code tanner155 --decoder faid --patterns p.txt --one-based --json")
    assert ending.code == 1
    assert ending.json["results"][1] == {
        "bits": [0, 1, 13, 62, 100, 140], "outcome": "unconverged", "stage": 1, "iterations": 100,
    }  # fmt: skip
    info = cli("code info tanner155 --weight 6 --json").json
    assert [info[key] for key in ("n", "m", "k", "edges", "girth", "automorphisms")] == [155, 93, 64, 465, 8, 465]
    assert (info["cycles"], info["weights"][5]["orbits"]) == ({"8": 465, "10": 3720, "12": 22630}, 37_555_440)
    stages = cli("decoder show adfaid --json").json["stages"]
    assert (len(stages), stages[0]["decimation"]["first_rule"]) == (5, [[3, 0, 0], [2, 2, 1]])
    assert "23 triples" in cli("decoder show adfaid").out
    assert "diversity9" in cli("decoder list").out and "our own matrix" in cli("code list").out


def test_the_api_takes_what_users_hold():
    report = verifier.verify(array_code(5).to_array(), decoder="faid", weight=3)
    assert report.guaranteed_weight < 3
    assert verifier.inspect(report.code, decoder="faid", pattern=report.failures[0]).outcome != "corrected"
    assert all(getattr(verifier, name).__doc__ for name in verifier.__all__)
    assert list(Path().iterdir()) == []
