"""Files that commit 410414f (release 0.2.0) wrote open whole, resume and merge. So do those that state their cut."""

import json
import os
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, findings, process, thinned, without_paths

import verifier
from verifier.blocks import plan
from verifier.blocks.pilot import Trial
from verifier.blocks.settler import Tuning
from verifier.engine import orbit_plans
from verifier.report.document import report_to_json

STORED = ROOT / "tests/formats/410414f"
JOBS = {
    "blocks": "--code qc120.alist --decoder min-sum --weight 3 --method blocks --max-failures 10 --json",
    "orbits": "--code tanner155 --decoder layered.toml --weight 4 --punctured 0-1 --shortened 154 "
    "--max-failures 10 --json",
}


@pytest.fixture(autouse=True)
def _project(_scratch_folder):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


@pytest.fixture
def another_pilot(monkeypatch):
    """From now on, both methods would cut any job in another way."""

    def tune(settler, _):
        settler.tuning = Tuning(5, 9)
        return Trial(settler.tuning, 0, 7)

    def change():
        monkeypatch.setattr(plan, "tune", tune)
        monkeypatch.setattr(orbit_plans, "UNIT_PICOSECONDS", 10**9)

    return change


def stored(folder):
    return json.loads((STORED / folder / "report.json").read_text())


@pytest.mark.parametrize(
    "folder", sorted(path.parent.relative_to(STORED).as_posix() for path in STORED.rglob("report.json"))
)
def test_reports_open_whole(folder):
    assert without_paths(report_to_json(verifier.load_report(folder), Path(folder))) == without_paths(stored(folder))


@pytest.mark.slow  # the stored jobs are run again in full
def test_reports_and_claims_still_hold(cli):
    claims = cli("check claims.toml blocks/whole orbits/whole plugin --plugin model.py:idle --json").json["claims"]
    assert [claim["status"] for claim in claims] == ["improved"] * 2 + ["holds"] * 3


def test_decoder_files_open():
    assert verifier.load_decoder("gdbf.json") == verifier.load_decoder("gdbf:check=2,momentum=[2,1]")
    assert verifier.load_decoder("faid-columns.json") == verifier.load_decoder("faid:schedule=column-layered")
    assert verifier.load_decoder("layered.toml") == verifier.load_report("orbits/whole").decoder


@pytest.mark.parametrize(
    ("folder", "units"), [("orbits/interrupted", 8), ("blocks/interrupted", 3), ("blocks/killed-on-avx2", 3)]
)
@pytest.mark.slow  # the cut of these journals must be searched for
def test_a_journal_resumes(cli, folder, units):
    method = folder.partition("/")[0]
    resumed = cli(f"{JOBS[method]} --out {folder}").json
    assert (resumed["run"]["resumed_units"], findings(resumed)) == (units, findings(stored(f"{method}/whole")))


def test_a_long_journal_resumes_whatever_the_pilot_says(cli, another_pilot, monkeypatch):
    another_pilot()
    monkeypatch.setattr(plan.BlockPlan, "all_units", lambda _: iter(()))
    monkeypatch.setattr(verifier.Report, "check_counts", lambda _: None)
    job = "--code long.qc --decoder faid --weight 5 --method blocks --no-symmetry --max-failures 10 --json"
    resumed = cli(f"{job} --out blocks/killed-long").json
    assert (resumed["run"]["resumed_units"], resumed["run"]["block_size"], resumed["guaranteed_weight"]) == (24, 34, 4)


@pytest.mark.parametrize("method", ["orbits", pytest.param("blocks", marks=pytest.mark.slow)])
def test_shards_resume_and_merge(cli, method):
    shards = f"{method}-shards"
    assert cli(f"{JOBS[method]} --shard 3/3 --out {shards}/3").json["run"]["resumed_units"] == 30
    merged = cli(f"merge {shards}/1 {shards}/2 {shards}/3 --out all --json").json
    assert findings(merged) == findings(stored(f"{method}/whole"))


def test_a_new_shard_takes_the_cut_that_another_processor_chose(cli, another_pilot):
    another_pilot()
    cli(f"{JOBS['blocks']} --shard 2/2 --out avx2-shards/2")
    assert findings(cli("merge avx2-shards/1 avx2-shards/2 --out all --json").json) == findings(stored("blocks/whole"))


@pytest.mark.parametrize("method", thinned(JOBS, 2))
def test_a_stated_cut_outlasts_the_pilot(cli, stop_after, another_pilot, method):
    with stop_after(5):
        first = cli(f"{JOBS[method]} --shard 1/2 --out new/1 --workers 1").json
    header = json.loads(next(Path("new/1").glob("journal-*")).read_text().splitlines()[0][9:])
    assert header["cut"] == first["shards"]["cut"]
    another_pilot()
    assert cli(f"{JOBS[method]} --shard 1/2 --out new/1").json["run"]["resumed_units"] == 5
    cli(f"{JOBS[method]} --shard 2/2 --out new/2")
    assert findings(cli("merge new/1 new/2 --out all --json").json) == findings(stored(f"{method}/whole"))
    cli(f"{JOBS[method]} --shard 2/2 --out elsewhere/2")
    assert "cuts into work units" in cli("merge new/1 elsewhere/2 --out all").err


def test_a_group_in_another_order_is_another_cut(cli, stop_after, monkeypatch):
    with stop_after(5):
        cli(f"{JOBS['blocks']} --shard 1/2 --out new/1 --workers 1")
    monkeypatch.setattr(plan.BlockPlan, "_elements", "another order")
    assert "not those of this installation" in cli(f"{JOBS['blocks']} --shard 1/2 --out new/1").err
    cli(f"{JOBS['blocks']} --shard 2/2 --out new/2")
    assert "other work units" in cli("merge new/1 new/2 --out all").err


@pytest.mark.slow
def test_another_processor_cuts_a_job_alike(cli):
    plain = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    process(*JOBS["blocks"].split(), "--shard", "1/2", "--out", "there/1", env=plain)
    cli(f"{JOBS['blocks']} --shard 2/2 --out here/2")
    assert findings(cli("merge there/1 here/2 --out all --json").json) == findings(stored("blocks/whole"))
