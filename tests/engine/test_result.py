"""The guards between a run's counts and its verdict, each made to fire."""

from dataclasses import replace

import pytest

import verifier
from verifier.engine.scope import Scope, Within
from verifier.engine.tally import Tally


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
