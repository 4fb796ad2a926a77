"""A journal serves only its own job, and is not believed when it is wrong."""

from dataclasses import replace
from pathlib import Path

import pytest
from helpers import array_code

import verifier
from verifier.engine import job, orbit_plans
from verifier.engine.job import Job
from verifier.engine.journal import Journal, UnitSet, _line
from verifier.engine.scope import Sampled, Within
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.orbits import bit_masks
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
        *({"scope": Within(), "masks": bit_masks([bits], 25)} for bits in ((0, 1), (0, 2))),
        *({"scope": Sampled(samples=samples, seed=seed)} for samples, seed in ((5, 0), (6, 0), (5, 1))),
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
