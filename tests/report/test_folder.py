"""A finished report is never lost to a lesser one."""

import json
from pathlib import Path

import pytest

import verifier

JOB = "--code tanner155 --weight 4"


@pytest.mark.parametrize("options", ["", "--shard 1/2", "--decoder gallager-a"])
def test_a_finished_report_survives_a_run_that_is_cut_short(cli, options):
    cli(f"{JOB} {options} --out run")
    before = Path("run/report.json").read_bytes()
    again = cli(f"{JOB} {options} --out run --time-limit 0.0001")
    assert (again.code, "stays as it is" in again.err, Path("run/report.json").read_bytes()) == (3, True, before)


@pytest.mark.parametrize(
    "options", ["--decoder faid --time-limit 0.0001", "--weight 2", "--sample 10", "--weight 5 --shard 1/2"]
)
def test_a_finished_report_of_another_job_is_kept_but_not_as_the_latest(cli, options):
    cli(f"{JOB} --out run")
    before = Path("run/report.json").read_bytes()
    latest = cli(f"{JOB} {options} --out run --json").json
    assert json.loads(Path("run/report.json").read_text()) == latest
    assert [path.read_bytes() for path in Path("run").glob("earlier-report-*")] == [before]


def test_a_new_failure_displaces_an_earlier_guarantee(cli):
    document = cli("--code tanner155 --weight 4 --json").json
    document["decoder"] = cli("--code tanner155 --weight 1 --decoder gallager-a --json").json["decoder"]
    Path("run").mkdir()
    Path("run/report.json").write_text(json.dumps(document))
    cli(f"{JOB} --decoder gallager-a --stop-at-first --out run")
    assert verifier.load_report("run").verdict == "failed"


def test_merging_too_few_shards_keeps_the_whole(cli):
    for index in (1, 2):
        cli(f"{JOB} --shard {index}/2 --out s{index}")
    cli("merge s1 s2 --out all")
    assert (cli("merge s1 --out all").code, verifier.load_report("all").verdict) == (3, "guaranteed")


def test_a_killed_shard_is_named_as_unfinished(cli, stop_after):
    cli(f"{JOB} --shard 1/3 --out w/1")
    with stop_after(2):
        cli(f"{JOB} --shard 3/3 --out w/c")
    Path("w/c/report.json").unlink()
    ending = cli("merge w/1 w/c --out all")
    assert (ending.code, "missing shards: 2; unfinished shards: 3" in ending.err, "w/c" in ending.err) == (3, 1, 1)
    assert cli("merge w/c --out none").code == 3


def test_save_writes_both_files_and_keeps_what_was_there():
    verifier.verify("tanner155", decoder="faid", weight=3).save("kept")
    report = verifier.verify("tanner155", decoder="faid", weight=2)
    report.save("kept")
    assert verifier.load_report("kept").to_dict() == report.to_dict() and Path("kept/report.html").exists()
    (earlier,) = Path("kept").glob("earlier-report-*.json")
    assert verifier.load_report(earlier).guaranteed_weight == 3


def test_a_report_offers_its_documented_names_and_keeps_the_others():
    report = verifier.verify("tanner155", weight=1)
    assert all(hasattr(report, name) for name in dir(report)) and "expected_orbits" not in dir(report)
    assert report.expected_orbits == {1: 1}
