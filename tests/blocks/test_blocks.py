"""The method of blocks: its bound, its cover and its checks, against plain decoders and against orbits."""

import json
import random
from collections import Counter
from functools import cache
from itertools import combinations, product
from math import comb
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from helpers import MORE_SEEDS, ROOT, array_code, circulant_code, random_code, random_faid, shuffled, subsets, thinned

import verifier
from verifier.blocks import plan
from verifier.blocks.bound import BoundKernel
from verifier.blocks.cover import BitOrbits, choose_covers, hyperplanes, locate
from verifier.blocks.pilot import Trial
from verifier.blocks.reference import reference_bound
from verifier.blocks.settler import Tuning
from verifier.engine.orbit_plans import OrbitPlan
from verifier.enumeration.action import action_of
from verifier.graph.linear import light_codeword
from verifier.graph.symmetry import Group, find_group
from verifier.kernels.kernel import Kernel
from verifier.runs import method

THRESHOLD = {"channel": 1.5, "levels": [1.1, 2.3, 6.6], "thresholds": [0.8, 2.8, 4]}
ANY_DEGREE = [
    "min-sum:iterations=9",
    "min-sum:bits=4,channel=3,offset=1,iterations=9",
    "min-sum:bits=9,channel=20,scale=0.75,iterations=3",
    "gallager-a:iterations=9",
    "gallager-b:threshold=1,iterations=9",
    "gallager-b:iterations=9",
    {"stages": [{"table": THRESHOLD, "iterations": 6}]},
]
CASES = [
    *((random_code(seed, 30 + 4 * seed, 24 + 3 * seed), random_faid(seed)) for seed in range(9)),
    *((array_code(7, 5), verifier.load_decoder(name)) for name in ("adfaid", "dfaid", "diversity9")),
    *(
        (random_code(seed, 44, 36, (0, 1, 2, 3, 3, 4, 4, 6)[seed % 3 :]), verifier.load_decoder(source))
        for seed, source in enumerate(ANY_DEGREE)
    ),
]
LONG = circulant_code([[0, 0, 0, 0, 0], [0, 1, 4, 11, 29], [0, 2, 8, 17, 22]], 43)
JOB = "--code long.alist --decoder gallager-b --method blocks --weight 4 --json"


def random_sets(code, count, most):
    rng = random.Random(code.n)
    return [tuple(rng.sample(range(code.n), rng.randint(1, most))) for _ in range(count)]


def findings(report):
    counts = [(t.patterns, t.failing_patterns, t.failing_orbits, t.miscorrected_patterns) for t in report.weights]
    return report.verdict, report.guaranteed_weight, counts, report.failures


@pytest.mark.parametrize(("code", "decoder"), thinned(CASES, 4))
def test_no_subset_of_a_cleared_set_fails(code, decoder):
    sets = [*random_sets(code, 600, 8), light_codeword(code)]
    verdicts = BoundKernel(code, decoder).clear(sets, 100)
    parts = sorted(
        {
            part
            for bits, cleared in zip(sets, verdicts.cleared, strict=True)
            if cleared
            for part in subsets(sorted(bits))
        }
    )
    assert {result.outcome for result in Kernel.compile(code, decoder).decode(parts)} <= {"corrected"}
    for bits, cleared, iterations in zip(sets[:12], verdicts.cleared, verdicts.iterations, strict=False):
        trace = reference_bound(code, decoder, bits, 100)
        assert (trace.iterations, trace.cleared) == (iterations, cleared)


def test_most_cases_clear_something():
    cases = thinned(CASES, 4)
    shares = [BoundKernel(*case).clear(random_sets(case[0], 100, 4), 100).cleared.mean() for case in cases]
    assert sum(0.2 < share < 1 for share in shares) > len(cases) / 2


@pytest.fixture
def block_size():
    """Sets the size, instead of the pilot."""

    def fix(size, iteration_limit=12):
        def tune(worker, _):
            worker.tuning = Tuning(size, iteration_limit)
            return Trial(worker.tuning, 0, 1)

        patch.setattr(plan, "tune", tune)

    with pytest.MonkeyPatch.context() as patch:
        yield fix


@pytest.mark.parametrize(("code", "decoder"), thinned(CASES, 8))
def test_blocks_equal_orbits_in_counts_and_lists(code, decoder, block_size):
    job = {"decoder": decoder, "weight": 4 if code.n < 42 and MORE_SEEDS else 3, "max_failures": 100, "workers": 1}
    expected = findings(verifier.verify(code, **job))
    assert findings(verifier.verify(code, method="blocks", **job)) == expected
    block_size(random.Random(code.n).choice([7, 12, 16]))
    assert findings(verifier.verify(code, method="blocks", **job)) == expected


SYMMETRIC = [array_code(7), shuffled(circulant_code([[0] * 6, [0, 1, 3, 4, 7, 9], [0, 2, 1, 5, 9, 4]], 10), 0), LONG]


@pytest.mark.parametrize(("code", "size"), thinned(product(SYMMETRIC, [3, 9, 16]), 4))
def test_blocks_equal_orbits_under_symmetry(code, size, block_size):
    block_size(size)
    job = {"decoder": "gallager-b" if code is LONG else "faid", "weight": 3 if code is LONG else 4}
    assert findings(verifier.verify(code, method="blocks", **job)) == findings(verifier.verify(code, **job))


def test_a_set_is_not_cleared_where_the_decoder_could_stop_on_a_codeword():
    code, decoder = random_code(10, 26, 22), verifier.load_decoder("faid")
    sets = subsets(range(26), 3)
    outcomes = [result.outcome for result in Kernel.compile(code, decoder).decode(sets)]
    wrong = [bits for bits, outcome in zip(sets, outcomes, strict=True) if outcome == "miscorrected"]
    verdicts = BoundKernel(code, decoder).clear(wrong, 100)
    assert not verdicts.cleared.any()
    assert (verdicts.iterations < 100).any()  # the bound itself came right, so only the test for codewords objects


@pytest.mark.parametrize("rule", ["first_rule", "rule"])
@pytest.mark.parametrize("every", [1, 3])
def test_a_set_is_not_cleared_where_an_error_could_be_decimated(tanner, rule, every):
    table = verifier.load_decoder("faid").stages[0].table
    decimation = {"table": table, "first_after": 2, "every": every, "first_rule": [], "rule": [], rule: [[1, -3, -3]]}
    decoder = verifier.load_decoder({"stages": [{"table": table, "decimation": decimation}]})
    sets = subsets((0, 2, 12, 34, 75, 77, 139, 149), 5)
    failing = [result.bits for result in Kernel.compile(tanner, decoder).decode(sets) if result.outcome != "corrected"]
    assert BoundKernel(tanner, verifier.load_decoder("faid")).clear(failing, 100).cleared.any()
    assert not BoundKernel(tanner, decoder).clear(failing, 100).cleared.any()


@pytest.mark.parametrize("size", [2, 5, 30])
@pytest.mark.parametrize("symmetric", [False, True])
def test_every_pattern_lies_in_the_one_block_that_owns_its_orbit(size, symmetric):
    code = circulant_code([[0, 0, 0], [0, 1, 3], [0, 2, 1]], 4)
    group = find_group(code) if symmetric else Group.trivial(code.n)
    orbits = BitOrbits(code, action_of(group))
    for weight in range(1, 5):
        owners = Counter()
        for cover in choose_covers(orbits.sizes, weight, size):
            geometry = orbits.geometry(cover)
            starts, bits = hyperplanes(geometry, 0, cover.blocks)
            for pattern in combinations(range(code.n), weight):
                block, image = locate(geometry, orbits.action, np.array(pattern, np.int32))
                if block >= 0:
                    assert set(image) <= set(bits[starts[block] : starts[block + 1]])
                    owners[cover, block, frozenset(image.tolist())] += 1
            part = hyperplanes(geometry, cover.blocks // 3, cover.blocks // 2 + 1)[1]
            assert (part == bits[starts[cover.blocks // 3] : starts[cover.blocks // 2 + 1]]).all()
        assert owners.total() == comb(code.n, weight)
        assert (
            len(owners)
            == verifier.verify(code, decoder="gallager-a", weight=weight, symmetry=symmetric).weights[-1].orbits
        )


@cache
def by_orbits():
    return verifier.verify(LONG, decoder="gallager-b", weight=4)


@pytest.fixture
def long():
    verifier.save_code(LONG, "long.alist")
    return by_orbits()


def test_the_report_holds_only_what_blocks_know(cli, long):
    document = cli(f"{JOB} --out run").json
    jsonschema.validate(document, json.loads((ROOT / "verifier/report/report.schema.json").read_text()))
    assert not {"orbits", "max_iterations", "by_iterations", "by_stage", "slowest"} & set(document["weights"][3])
    report = verifier.load_report("run")
    assert (findings(report), report.to_dict(), report.weights[3].max_iterations) == (findings(long), document, None)
    assert "blocks add up" in str(report) and "By iterations" not in Path("run/report.html").read_text()
    assert cli("check run --json").json["claims"][0]["status"] == "holds"


def test_shards_and_a_stop_give_the_same(cli, long, stop_after):
    with stop_after(20):
        part = cli(f"{JOB} --shard 1/2 --out s1 --workers 1").json
    assert (part["weights"][3]["patterns"], part["complete"]) == (None, False)
    assert cli(f"{JOB} --shard 1/2 --out s1").json["run"]["resumed_units"] == 20
    cli(f"{JOB} --shard 2/2 --out s2 --workers 1")
    assert findings(verifier.merge_reports(["s1", "s2"])) == findings(long)
    half = verifier.merge_reports(["s1"])
    assert (half.complete, half.weights[3].blocks > 0, half.weights[3].patterns) == (False, True, 0)
    cli(f"{JOB} --shard 2/2 --out other --method orbits")
    assert "methods" in cli("merge s1 other --out all").err


def test_claims_the_assertion_and_error_rates_use_blocks(cli, long, monkeypatch):
    first = cli(f"{JOB} --weight 6 --stop-at-first").json
    assert (first["verdict"], first["guaranteed_weight"], first["complete"]) == (
        "failed",
        long.guaranteed_weight,
        False,
    )
    assert verifier.assert_guarantee(LONG, decoder="faid", weight=4, method="blocks").method == "blocks"
    Path("claims.toml").write_text(
        '[[claims]]\ncode = "long.alist"\nweight = 3\nmethod = "blocks"\nguaranteed = true\n'
    )
    assert verifier.check_claims(["claims.toml"]).claims[0].report.method == "blocks"
    monkeypatch.setattr(plan.BlockPlan, "nominal_seconds_at", lambda _, weight: 0 if weight < 5 else 1e9)
    (curve,) = verifier.error_rates(LONG, ["gallager-b"], p=1e-6).curves
    assert [stratum.failures for stratum in curve.strata[:4]] == [tally.failing_patterns for tally in long.weights]
    assert all(row.blocks for row in verifier.code_info(LONG, weight=3).weights)


@pytest.mark.parametrize(("options", "cause"), [("--decoder bp", "floating-point"), ("--sample 5", "every pattern")])
def test_what_blocks_do_not_fit_is_refused(cli, options, cause):
    ending = cli(f"--code tanner155 --weight 2 --method blocks {options}")
    assert (ending.code, cause in ending.err) == (2, True)


@pytest.mark.parametrize(
    ("seconds", "options", "chosen", "said"),
    [
        (1, "", "orbits", ""),
        (5000, "", "orbits", "give --method blocks"),
        (1e5, "", "blocks", "so it goes by blocks"),
        (1e5, "--shard 1/2", "orbits", "give --method blocks"),
        (1e5, "--method orbits", "orbits", ""),
    ],
)
def test_a_run_switches_only_beyond_a_core_day(cli, long, monkeypatch, seconds, options, chosen, said):
    monkeypatch.setattr(method, "_WORTH_A_PILOT", 0)
    monkeypatch.setattr(OrbitPlan, "estimated_seconds", lambda _: seconds)
    monkeypatch.setattr(plan.BlockPlan, "estimated_seconds", lambda _: 10)
    ending = cli(f"--code long.alist --weight 2 --json {options}")
    assert (ending.json["method"], said in ending.err, "blocks" in ending.err) == (chosen, True, bool(said))


def test_a_begun_run_keeps_its_method(cli, long, monkeypatch, stop_after):
    with stop_after(1):
        cli("--code long.alist --weight 3 --out run")
    monkeypatch.setattr(method, "_WORTH_A_PILOT", 0)
    monkeypatch.setattr(OrbitPlan, "estimated_seconds", lambda _: 1e9)
    assert cli("--code long.alist --weight 3 --out run --json").json["run"]["resumed_units"] == 1


@pytest.mark.parametrize("decoder", ["adfaid", "min-sum:bits=4,channel=3,offset=1"])
def test_setting_slow_sets_aside_changes_no_verdict(tanner, decoder):
    """A single batch runs to its end. Among many, a batch ends early, on an iteration that sends no messages."""
    bound, sets = BoundKernel(tanner, verifier.load_decoder(decoder)), random_sets(tanner, 4096, 12)
    together = bound.clear(sets, 12)
    apart = [bound.clear(sets[start : start + 64], 12) for start in range(0, len(sets), 64)]
    assert together.cleared.tolist() == np.concatenate([each.cleared for each in apart]).tolist()
    assert together.iterations.tolist() == np.concatenate([each.iterations for each in apart]).tolist()


def test_a_verdict_does_not_depend_on_the_batch():
    code = verifier.load_code(ROOT / "tests/formats/410414f/qc120.alist")
    bound, sets = BoundKernel(code, verifier.load_decoder("min-sum")), random_sets(code, 400, 6)
    assert bound.clear(sets, 20).cleared.tolist() == [bound.clear([bits], 20).cleared[0] for bits in sets]


@pytest.mark.slow
def test_spawned_workers_give_the_same(cli, long):
    cli(f"{JOB} --out run --start-method spawn --workers 1")
    assert findings(verifier.load_report("run")) == findings(long)
