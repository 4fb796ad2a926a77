"""Files that commit dc0c2c5 (release 0.1.0) wrote open whole, and resume."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, results

import verifier
from verifier.report.document import report_to_json

STORED = ROOT / "tests/formats/dc0c2c5"
JOB = "--code tanner155 --decoder min-sum:bits=3,channel=1 --weight 5 --max-failures 20 --json"


@pytest.fixture(autouse=True)
def _project(_scratch_folder):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def stored(folder):
    return json.loads((STORED / folder / "report.json").read_text())


@pytest.mark.parametrize("folder", sorted(path.parent.name for path in STORED.glob("*/report.json")))
def test_reports_open_whole(folder):
    def portable(value):
        return (
            {k: portable(v) for k, v in value.items() if k != "absolute_source"} if isinstance(value, dict) else value
        )

    assert portable(report_to_json(verifier.load_report(folder), Path(folder))) == portable(stored(folder))


def test_reports_and_claims_still_hold(cli):
    claims = cli("check claims.toml report within sample whole designed-design --json").json["claims"]
    assert [claim["status"] for claim in claims] == ["holds", "improved", *["holds"] * 5]
    assert {change.split(":")[0] for claim in claims for change in claim["changes"]} == {"verifier version"}


def test_a_journal_resumes(cli):
    resumed = cli(f"{JOB} --out interrupted").json
    assert resumed["run"]["resumed_units"] == stored("interrupted")["run"]["units"] > 0
    assert results(resumed) == results(stored("whole"))


def test_shards_resume_and_merge_with_this_releases(cli):
    assert cli(f"{JOB} --shard 3/3 --out shard-3").json["run"]["resumed_units"] == 60
    ending = cli("merge shard-1 shard-2 shard-3 --out all --json")
    assert results(ending.json) == results(stored("whole"))
    assert ending.json["version"] == f"0.1.0, {verifier.__version__}"
    assert "different releases" in ending.err and "different releases" in ending.json["notes"][0]


def test_shards_whose_group_was_cut_down_resume(cli):
    job = "--code long.qc --decoder gallager-a:iterations=2 --weight 1 --max-failures 1 --json"
    assert cli(f"{job} --shard 2/2 --out long-2").json["run"]["resumed_units"] == 5
    assert cli("merge long-1 long-2 --out all --json").json["complete"]
    cli(f"{job} --shard 2/2 --out never-begun")
    assert cli("merge long-1 never-begun --out all --json").json["complete"]
    assert cli(f"{job} --out new").json["symmetry"]["group_order"] == 1709


def test_saved_sets_open(cli):
    saved, read = json.loads(Path("sets.json").read_text()), cli("sets --code h.qc --read sets.json --json").json
    assert {key: read[key] for key in saved} == saved


def test_decoder_files_open():
    assert verifier.load_decoder("dfaid.json") == verifier.load_decoder("dfaid")
    assert verifier.load_decoder("designed.toml") == verifier.load_report("designed-design").decoder


@pytest.mark.parametrize("name", ["unfinished", "designed"])
def test_a_design_resumes(cli, name):
    ending = cli(f"design --code h.qc --weight 3 --from weak.toml --out {name}.toml")
    assert (ending.code, "resuming from" in ending.err) == (0, True)
    assert verifier.verify("h.qc", decoder=f"{name}.toml", weight=3).verdict == "guaranteed"
