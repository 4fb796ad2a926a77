"""The guards between a run and its verdict, each made to fire. `make mutations` shows that each has a test."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import array_code

import verifier
from verifier.engine import cluster, job, orbit_plans
from verifier.engine.job import Job
from verifier.engine.journal import Journal, UnitSet, _line
from verifier.engine.scope import Scope, Within
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.counting import orbit_counts
from verifier.enumeration.orbits import bit_masks
from verifier.graph.formats.write import write_code
from verifier.graph.symmetry import Group, find_group

CODE = array_code(5)


def test_every_input_is_in_the_journals_key(monkeypatch):
    first = Job(CODE, verifier.load_decoder("faid"), 3, Group.trivial(25))
    changes = [
        {},
        {"code": verifier.load_code(CODE.to_array()[::-1])},
        {"decoder": verifier.load_decoder("adfaid")},
        {"weight": 4},
        {"group": find_group(CODE)},
        {"max_failures": 3},
        *({"scope": Scope("within"), "masks": bit_masks([bits], 25)} for bits in ((0, 1), (0, 2))),
        *({"scope": Scope("sampled", samples=samples, seed=seed)} for samples, seed in ((5, 0), (6, 0), (5, 1))),
    ]
    keys = {replace(first, **change).key for change in changes}
    monkeypatch.setattr(job, "ENUMERATION_VERSION", 2)
    assert len(keys | {replace(first).key}) == len(changes) + 1


def test_the_cut_into_units_is_in_the_key(monkeypatch):
    unit_decoder = UnitDecoder(Job(CODE, verifier.load_decoder("faid"), 1, Group.trivial(25)))
    keys = {orbit_plans.OrbitPlan(unit_decoder, (1, count)).key for count in (1, 2, 3)}
    monkeypatch.setattr(orbit_plans, "_LEAST_UNIT", 1000)
    assert len(keys | {orbit_plans.OrbitPlan(unit_decoder).key}) == 4


def test_shards_in_one_folder_keep_their_journals_apart(cli, stop_after):
    with stop_after(3):
        cli("--code tanner155 --weight 4 --shard 1/2 --out run --workers 1")
    assert cli("--code tanner155 --weight 4 --shard 2/2 --out run --json").json["run"]["resumed_units"] == 0


@pytest.mark.parametrize(
    ("key", "records", "cause"),
    [
        ("ab" * 31 + "cd", [], "other inputs"),
        ("ab" * 32, [{"key": "cd" * 8, "record": 1, "units": [0]}], "from another run"),
        ("ab" * 32, [{"key": "ab" * 8, "record": number, "units": [0]} for number in (1, 2)], "counted twice"),
    ],
)
def test_a_well_formed_journal_can_still_be_wrong(key, records, cause):
    journal = Journal(Path(), "ab" * 32, 10, {})
    lines = [{"format": 1, "key": key}, *({**record, "weights": [], "failures": []} for record in records)]
    journal.path.write_bytes(b"".join(map(_line, lines)))
    with pytest.raises(verifier.InputError, match=cause):
        journal.open(UnitSet(), {}, fresh=False)


@pytest.fixture
def report():
    found = verifier.verify("tanner155", weight=3)
    assert (found.verdict, found.guaranteed_weight) == ("guaranteed", 3)
    return found


@pytest.mark.parametrize("count", ["patterns", "orbits"])
@pytest.mark.parametrize("error", [-1, 1])
def test_each_counting_identity_is_needed(report, count, error):
    setattr(report.weights[1], count, getattr(report.weights[1], count) + error)
    assert (report.verdict, report.guaranteed_weight) == ("incomplete", 1)
    with pytest.raises(verifier.RunError, match="identity fails at weight 2"):
        report.check_counts()
    if error > 0:
        with pytest.raises(verifier.RunError, match="identity fails at weight 2"):
            replace(report, stopped="time limit").check_counts()


@pytest.mark.parametrize("count", ["failing_patterns", "failing_orbits"])
def test_either_count_of_failures_ends_a_guarantee(report, count):
    setattr(report.weights[1], count, 1)
    assert (report.verdict, report.guaranteed_weight) == ("failed", 1)


def test_a_guarantee_needs_every_weight_shard_and_unit(report):
    for change in ({"stopped": "time limit"}, {"shard_count": 2}, {"weights": report.weights[:2]}):
        assert replace(report, **change).verdict == "incomplete"
    assert replace(report, weights=report.weights[1:]).guaranteed_weight == 0
    with pytest.raises(verifier.RunError, match="cannot be a Scope"):
        Scope("within")
    restricted = replace(report, scope=Within())
    assert (restricted.verdict, restricted.covers(report.weights[0])) == ("no-failure-found", False)


@pytest.mark.parametrize("scope", [{"sample": 100}, {"within": "trapping:5,3"}])
def test_other_scopes_have_counts_to_meet_too(scope):
    report = verifier.verify("tanner155", weight=2, **scope)
    report.weights[-1] = Tally(2)
    with pytest.raises(verifier.RunError, match="identity fails"):
        report.check_counts()


def test_permutations_that_are_no_group_are_caught():
    with pytest.raises(verifier.RunError, match="no group"):
        orbit_counts(Group(np.array([[0, 1, 2], [1, 2, 0]])), 1)


def edit(folder, change):
    path = Path(folder, "report.json")
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))


def test_failures_cannot_be_edited_out_of_a_report(cli):
    def forge(document):
        document.update(verdict="guaranteed", guaranteed_weight=3, failures=[])
        document["weights"][2].update(failing_patterns=0, failing_orbits=0)

    cli("--code tanner155 --decoder gallager-a --weight 3 --out run")
    edit("run", forge)
    assert "do not add up" in cli("merge run --out all").err


@pytest.mark.parametrize(
    ("options", "cause"), [("--code other.alist", "matrices"), ("--weight 2", "weights"), ("--sample 9", "scopes")]
)
def test_an_unplanned_shard_of_another_job_is_refused(cli, options, cause):
    write_code(CODE, "other.alist")
    cli("--code tanner155 --weight 1 --shard 1/2 --out s1")
    cli(f"--code tanner155 --weight 1 --shard 2/2 --out s2 --time-limit 0.00001 {options}")
    assert f"different {cause}" in cli("merge s1 s2 --out all").err


def test_overlapping_or_miscounted_shards_are_refused(cli):
    for index in (1, 2, 3):
        cli(f"--code tanner155 --weight 3 --shard {index}/3 --out s{index}")
    cli("merge s1 s2 --out a")
    cli("merge s2 s3 --out b")
    assert "overlaps" in cli("merge a b --out all").err
    edit("s3", lambda document: document["weights"][2].update(orbits=1))
    assert "do not add up" in cli("merge s1 s2 s3 --out all").err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda document: document["generators"][0].reverse(), "not an automorphism"),
        (lambda document: document["sets"][0].update(orbit_size=1), "orbit sizes are wrong"),
    ],
)
def test_saved_sets_are_not_believed(cli, change, cause):
    change(document := cli("sets --code tanner155 --trapping 5,3 --json").json)
    Path("sets.json").write_text(json.dumps(document))
    assert cause in cli("--code tanner155 --weight 1 --within sets.json").err


def test_a_worker_of_another_release_is_refused():
    with pytest.raises(verifier.RunError, match="a worker runs"):
        cluster._call("name", "0.0.1", b"", [1])
