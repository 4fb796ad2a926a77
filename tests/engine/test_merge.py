"""Shards that do not belong together are refused."""

import json
from pathlib import Path

import pytest
from helpers import array_code

from verifier.graph.formats.write import write_code

CODE = array_code(5)


def edit(folder, change):
    path = Path(folder, "report.json")
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))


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
