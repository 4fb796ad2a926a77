"""Files that commit 4f1095d (release 0.3.0) wrote open whole, resume and merge."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, findings, without_paths

import verifier

STORED = ROOT / "tests/formats/4f1095d"
LAYERED = "--code tanner155 --decoder min-sum:schedule=row-layered,bits=4"
JOBS = {
    "flooding-orbits": "--code qc120.alist --decoder min-sum --weight 3 --method orbits",
    "flooding-blocks": "--code qc120.alist --decoder min-sum --weight 3 --method blocks",
    "layered-orbits": f"{LAYERED},channel=4,offset=1 --weight 4 --method orbits",
    "layered-blocks": f"{LAYERED},channel=4,offset=1 --weight 4 --method blocks",
    "saturating-blocks": f"{LAYERED},posterior_bits=5,channel=4,offset=1 --weight 3 --method blocks",
    "open": "--code tanner155 --decoder open.toml --weight 3 --method orbits",
}


@pytest.fixture(autouse=True)
def _project(_scratch_folder):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def stored(folder):
    return json.loads((STORED / folder / "report.json").read_text())


def test_reports_open_whole():
    folders = [path.parent.relative_to(STORED) for path in STORED.rglob("report.json")]
    assert len(folders) == 4 * len(JOBS) + 2
    for folder in folders:
        assert without_paths(verifier.load_report(folder).to_dict()) == without_paths(stored(folder))


@pytest.mark.parametrize("job", JOBS)
def test_a_journal_resumes(cli, job):
    resumed = cli(f"{JOBS[job]} --max-failures 5 --workers 1 --out {job}/interrupted --json").json
    assert resumed["run"]["resumed_units"] == stored(f"{job}/interrupted")["run"]["units"] > 0
    assert findings(resumed) == findings(stored(f"{job}/whole"))


@pytest.mark.parametrize("job", JOBS)
def test_shards_resume_and_merge(cli, job):
    second = cli(f"{JOBS[job]} --max-failures 5 --workers 1 --shard 2/2 --out {job}/shards/2 --json").json
    assert second["run"]["resumed_units"] == 20
    merged = cli(f"merge {job}/shards/1 {job}/shards/2 --out all --json").json
    assert findings(merged) == findings(stored(f"{job}/whole"))


def test_a_capability_goes_on_from_its_proof_and_its_journal(cli):
    ending = cli("capability --code tanner155 --decoder faid --out capability/stopped --workers 1 --json")
    assert f"resuming from {Path('capability/stopped/report.json')}" in ending.err
    assert (ending.json["guaranteed_weight"], ending.json["exact"], ending.json["run"]["resumed_units"]) == (5, True, 6)


def test_a_finished_capability_still_holds(cli):
    assert "a pattern of 3 errors fails, as recorded" in cli("check capability/exact").out
