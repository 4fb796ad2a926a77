"""Decoders that depend on the codeword, and other rules for what a correction is, through every command."""

import json
import runpy
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from datapaths import all_codewords
from helpers import ROOT, TANNER_CODEWORD, array_code, results, subsets

import verifier
from verifier import InputError, load_code, load_decoder, load_report, verify
from verifier.decoders.reference import reference_decode
from verifier.engine.job import usable_group
from verifier.graph.codewords import as_hex, bits_of, seeded_codewords
from verifier.kernels import every_codeword
from verifier.kernels.every_codeword import EveryCodeword

# It corrects all triples on all zeros, and fails on 2,325 on other codewords.
TIES = "min-sum:schedule=row-layered,bits=4,posterior_bits=4,channel=1,tie=zero,iterations=20"
JOB = f"--code tanner155 --decoder {TIES} --weight 3 --workers 1"
SCHEMA = json.loads((ROOT / "verifier" / "report" / "report.schema.json").read_text())
# One iteration of min-sum that decides a tie as 0, and tells its posteriors.
PLUGINS = """
import numpy as np

def posteriors(h, received, channel=4):
    signs = 1 - 2 * received.astype(int)
    checks = 1 - 2 * ((h @ received.T).T % 2).astype(int)
    return signs * (channel + 4 * (h.T @ checks.T).T)

def zero(h):
    def decode(received):
        llrs = posteriors(h, received)
        return (llrs < 0).astype(np.uint8), np.ones(len(received), int), llrs[:, None]
    return decode

def louder(h):
    def decode(received):
        llrs = posteriors(h, received)
        words = (llrs < 0).astype(np.uint8)
        llrs[:, 7] *= 2
        return words, np.ones(len(received), int), llrs
    return decode

def mute(h):
    return lambda received: (received, None, [[1, 2]] * len(received))
"""


@pytest.fixture
def plugins():
    Path("mine.py").write_text(PLUGINS)


@pytest.fixture
def no_codewords_tried(monkeypatch):
    """The search for a failing codeword then tries all zeros alone, which leaves patterns open."""
    monkeypatch.setattr(every_codeword, "_SEEDED", 0)
    monkeypatch.setattr(EveryCodeword, "_hurting", lambda *_: [0])


def test_a_failure_comes_with_its_codeword_and_every_command_finds_it_again(cli):
    run = cli(f"{JOB} --out run --json")
    jsonschema.validate(run.json, SCHEMA)
    assert (run.code, run.json["guaranteed_weight"], load_report("run").to_dict()) == (1, 2, run.json)
    assert run.json["scope"]["codeword_dependence"] == ["a tie is decided as zero"]
    assert [(row["failing_patterns"], row["open_patterns"]) for row in run.json["weights"]] == [
        (0, 0),
        (0, 0),
        (2325, 0),
    ]
    failure = run.json["failures"][0]
    pattern, codeword = ",".join(map(str, failure["bits"])), failure["codeword"]
    Path("p.txt").write_text(pattern)
    inputs = f"--code tanner155 --decoder {TIES}"
    for command in ("inspect --report run", f"inspect {inputs} --pattern {pattern}"):
        ending = cli(f"{command} --json")
        assert (ending.code, ending.json["codeword"], ending.json["outcome"]) == (1, codeword, failure["outcome"])
        assert len(ending.json["stages"][0]["trace"][0]["wrong"]) < 10 < len(bits_of(codeword))
    assert cli(f"inspect {inputs} --pattern {pattern} --codeword zero").code == 0
    assert [
        cli(f"decode {inputs} --patterns p.txt {more}").code
        for more in ("", f"--codeword {codeword}", "--codeword zero")
    ] == [1, 1, 0]
    assert "because a tie is decided as zero" in str(load_report("run")) and cli("check run").code == 0
    assert codeword in Path("run/report.html").read_text()


def test_a_run_on_one_codeword_proves_nothing(cli, tanner):
    run = cli(f"{JOB} --codeword zero --out run --json")
    assert (run.code, run.json["verdict"], run.json["guaranteed_weight"]) == (0, "no-failure-found", None)
    assert "proves nothing about the others" in str(load_report("run")) and cli("check run").code == 0
    forged = run.json | {
        "verdict": "guaranteed",
        "guaranteed_weight": 3,
        "scope": run.json["scope"] | {"kind": "exhaustive"},
    }
    Path("forged.json").write_text(json.dumps(forged))
    with pytest.raises(InputError, match="cannot be of the kind that proves"):
        load_report("forged.json")
    # No automorphism may move another codeword.
    options = {"decoder": "min-sum:tie=zero,iterations=1", "weight": 2, "codeword": TANNER_CODEWORD, "workers": 1}
    with_symmetry, without = (verify(tanner, symmetry=each, **options) for each in (True, False))
    assert with_symmetry.failures == without.failures and with_symmetry.failures[0].codeword == as_hex(TANNER_CODEWORD)
    assert verify(tanner, decoder="faid", weight=2, codeword=TANNER_CODEWORD).verdict == "guaranteed"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--codeword 1", "is no codeword: with bit v as 2^v, check 30 is unsatisfied"),
        (f"--codeword {as_hex(154 - bit for bit in TANNER_CODEWORD)}", "seem to be in reverse order"),
        ("--codeword " + "f" * 40, "has a 1 at bit 159"),
        ("--codeword ones", "takes zero, or hexadecimal"),
        (f"--codeword {as_hex(TANNER_CODEWORD)} --shortened 12", "which is shortened"),
        ("--judged 0-155", "from 0 to 154"),
        ("--judged 3 --shortened 3", "nothing to judge"),
        ("--stabilizers bad.npy", "row 0 leaves check"),
        ("--stabilizers short.npy", "the stabilizers have 3 columns"),
        ("--stabilizers good.npy --judged 0-9", "give one"),
        ("--stabilizers missing.npy", "missing.npy"),
    ],
)
def test_a_wrong_codeword_or_judging_is_refused(cli, options, cause):
    np.save("bad.npy", np.eye(2, 155, dtype=int))
    np.save("short.npy", np.eye(2, 3, dtype=int))
    np.save("good.npy", np.isin(np.arange(155), TANNER_CODEWORD)[None].repeat(2, 0).astype(int))
    ending = cli(f"--code tanner155 --decoder xdsopl --weight 1 {options}")
    assert ending.code == 2 and cause in ending.err


@pytest.mark.parametrize("method", ["orbits", "blocks"])
def test_an_open_pattern_never_passes(cli, no_codewords_tried, method):
    run = cli(f"{JOB} --method {method} --out run --json")
    jsonschema.validate(run.json, SCHEMA)
    assert (run.code, run.json["verdict"], run.json["guaranteed_weight"]) == (3, "no-failure-found", 2)
    assert run.json["weights"][2]["open_patterns"] == 2325 and load_report("run").to_dict() == run.json
    report = load_report("run")
    assert "2,325 patterns open, this is no guarantee" in str(report)
    Path("claims.toml").write_text(
        f'[[claims]]\ncode = "tanner155"\ndecoder = "{TIES}"\nweight = 3\nguaranteed = true\n'
    )
    assert [cli("check", each, "--workers 1").code for each in ("run", "claims.toml")] == [3, 3]
    Path("p.txt").write_text(" ".join(map(str, report.weights[2].open[0].bits)))
    assert cli(f"decode --code tanner155 --decoder {TIES} --patterns p.txt").code == 3


def test_open_patterns_survive_a_journal_and_a_merge(tanner, no_codewords_tried, stop_after):
    job = {"decoder": TIES, "weight": 3, "workers": 1}
    whole = verify(tanner, **job)
    with stop_after(30):
        assert verify(tanner, shard=(1, 2), out="a", **job).open_patterns
    shards = [verify(tanner, shard=(index, 2), out=folder, **job) for index, folder in ((1, "a"), (2, "b"))]
    assert shards[0].resumed_units and results(verifier.merge_reports(["a", "b"]).to_dict()) == results(whole.to_dict())


def test_a_codeword_that_is_chosen_to_hurt_finds_what_no_seeded_one_does(tanner, monkeypatch):
    monkeypatch.setattr(every_codeword, "_SEEDED", 0)
    assert verify(tanner, decoder=TIES, weight=3, workers=1).failing_patterns > 0
    wanted = {bit: bit % 3 % 2 for bit in range(0, 80, 2)}
    ones = bits_of(seeded_codewords(tanner).in_hex(seeded_codewords(tanner).with_values(wanted)))
    assert {bit: int(bit in ones) for bit in wanted} == wanted


@pytest.mark.slow
def test_workers_shards_and_dask_give_the_same_failures_and_codewords(tanner):
    distributed = pytest.importorskip("distributed")
    job = {"decoder": "xdsopl:channel=40", "weight": 4}
    due = results(verify(tanner, workers=1, **job).to_dict())
    assert results(verify(tanner, workers=2, start_method="spawn", **job).to_dict()) == due
    assert (
        results(verifier.merge_reports([verify(tanner, shard=(index, 2), **job) for index in (1, 2)]).to_dict()) == due
    )
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1")
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        assert results(verify(tanner, scheduler=client, **job).to_dict()) == due
        assert verify(tanner, scheduler=client, method="blocks", **job).failing_patterns == 775


def test_a_journal_of_one_codeword_is_not_taken_for_another(tanner, stop_after):
    job = {"decoder": TIES, "weight": 3, "workers": 1, "out": "run", "symmetry": False}
    with stop_after(3):
        verify(tanner, codeword="zero", **job)
    assert not verify(tanner, codeword=TANNER_CODEWORD, **job).resumed_units


def test_a_decoding_that_ends_before_the_first_iteration_has_0_iterations(cli):
    Path("p.txt").write_text(f"150\n{' '.join(map(str, TANNER_CODEWORD))}\n")
    inputs = "--code tanner155 --judged 0-63 --decoder faid:stop=judged,test_first=true"
    assert cli(f"decode {inputs} --patterns p.txt --json").json["results"][0]["iterations"] == 0
    assert cli("decode --code tanner155 --decoder xdsopl --patterns p.txt --json").json["results"][1]["iterations"] == 0
    row = cli(f"{inputs} --weight 1 --out run --json").json["weights"][0]
    assert row["by_iterations"][0] == {"iterations": 0, "patterns": 91, "orbits": 91} and cli("check run").code == 0
    assert "corrected after 0 iterations" in cli(f"inspect {inputs} --pattern 150").out


bivariate_bicycle = runpy.run_path(str(ROOT / "scripts/bp_osd.py"))["bivariate_bicycle"]


@pytest.mark.parametrize(("decoder", "strictly", "up_to_a_stabilizer"), [("faid", 1008, 576), ("min-sum", 5760, 5616)])
def test_the_known_counts_of_a_quantum_code(decoder, strictly, up_to_a_stabilizer):
    checks, stabilizers = bivariate_bicycle()
    assert verify(checks, decoder=decoder, weight=3, workers=1).failing_patterns == strictly
    code = load_code(checks, stabilizers=stabilizers)
    for method in ("orbits", "blocks"):
        report = verify(code, decoder=decoder, weight=3, workers=1, method=method)
        assert (report.guaranteed_weight, report.failing_patterns) == (2, up_to_a_stabilizer)


def test_the_file_of_stabilizers_moves_with_its_report_and_is_read_again(cli):
    Path("project").mkdir()
    for name, matrix in zip(("hx", "hz"), bivariate_bicycle(), strict=True):
        np.save(f"project/{name}.npy", matrix)
    run = cli("--code project/hx.npy --stabilizers project/hz.npy --decoder faid --weight 3 --out project/run")
    assert "576 patterns" in run.out and cli("inspect --report project/run").code == 1
    shutil.move("project", "moved")
    claim = (
        'code = "hx.npy"\ncode_options = { stabilizers = "hz.npy" }\ndecoder = "faid"\nweight = 3\nmax_failures = 576'
    )
    Path("moved/claims.toml").write_text(f"[[claims]]\n{claim}\n")
    assert cli("check moved/run moved/claims.toml").code == 0
    np.save("moved/hz.npy", bivariate_bicycle()[1][:9])
    assert "the stabilizers changed" in (ending := cli("check moved/run")).out and ending.code == 1


def test_symmetry_keeps_the_judged_bits_and_the_span_of_the_stabilizers(tanner):
    faid, (checks, stabilizers) = load_decoder("faid"), bivariate_bicycle()
    assert usable_group(load_code(tanner, judged="0-30"), faid).order == 93
    one_row = load_code(checks, stabilizers=stabilizers[:1])
    assert usable_group(one_row, faid).order < 72 < usable_group(load_code(checks, stabilizers=stabilizers), faid).order
    assert len({tanner.sha256, load_code(tanner, judged="0-30").sha256, load_code(tanner, judged="0-31").sha256}) == 3


def test_error_rates_are_over_random_codewords():
    code, decoder, p = array_code(5, 3), load_decoder("min-sum:tie=zero,iterations=1,channel=2,offset=1"), 0.02
    code = load_code(code.to_array()[:10])
    patterns, words = subsets(range(code.n), 3), all_codewords(code)[::7]
    rate = on_zeros = 0
    for word in words:
        failing = [
            each.bits
            for each in verifier.decode(code, decoder=decoder, patterns=patterns, codeword=as_hex(word))
            if each.is_failure
        ]
        share = sum(p ** len(bits) * (1 - p) ** (code.n - len(bits)) for bits in failing)
        rate, on_zeros = rate + share / len(words), on_zeros if word else share
    (point,) = verifier.error_rates(code, [decoder], p=p, workers=1, precision=0.1).curves[0].points
    assert on_zeros < point.low and abs(point.fer / rate - 1) < 0.15


def test_error_rates_sample_only_the_patterns_that_can_fail(tanner):
    on_zeros = verify(tanner, decoder=TIES, weight=3, codeword="zero", workers=1)
    (curve,) = verifier.error_rates(tanner, [TIES], p=1e-6, reports=[on_zeros], workers=1, time_limit=30).curves
    assert (curve.slope, curve.exact_to) == (3, 2) and 0.1 * 2325e-18 < curve.points[0].fer < 0.9 * 2325e-18


def test_a_plug_in_that_depends_on_the_codeword_is_refused_only_its_proof(cli, plugins):
    inputs = "--code tanner155 --plugin mine.py:zero --workers 1"
    proof = cli(f"{inputs} --weight 2")
    assert proof.code == 2 and "depend on the codeword" in proof.err and "--sample N" in proof.err
    sample = cli(f"{inputs} --weight 2 --sample 2000 --out run --json")
    assert sample.code == 1 and cli("check run --plugin mine.py:zero --workers 1").code == 0
    twin, tanner = load_decoder("min-sum:tie=zero,iterations=1"), load_code("tanner155")
    for failure in load_report("run").failures[:5]:
        assert reference_decode(tanner, twin, failure, codeword=bits_of(failure.codeword)).is_failure
    on_zeros = cli(f"{inputs} --weight 2 --codeword zero --json").json
    assert (
        on_zeros["weights"][1]["failing_patterns"]
        == verify(tanner, decoder=twin, weight=2, codeword="zero").failing_patterns
    )
    ours, theirs = cli(f"fer {inputs} --decoder {twin.name} --p 0.005 --json").json["curves"]
    assert ours["points"][0]["low"] < theirs["points"][0]["fer"] < ours["points"][0]["high"]


def test_compare_says_where_two_decoders_part(cli, plugins):
    def compared(plugin, tie, more=""):
        return cli(
            f"compare --code tanner155 --sample 90 --plugin mine.py:{plugin} --decoder min-sum:iterations=1,tie={tie} "
            f"{more}"
        )

    assert "posteriors" in compared("zero", "zero", "--json").json["compared"] and compared("zero", "zero").code == 0
    first = compared("zero", "keep", "--json").json["first_difference"]
    assert first["codeword"] != "0" and first["parting"] is None
    assert (
        "in iteration 1, at bit 7: " in compared("louder", "zero").out
        and compared("louder", "zero", "--ignore posteriors").code == 0
    )
    assert "its posteriors must have an entry for each word" in compared("mute", "zero").err
    agreement = verifier.compare_decoders(
        "tanner155",
        [
            "xdsopl:channel=40",
            load_decoder("xdsopl:channel=40").to_dict()
            | {"to_bit": "clip(sign(message) * max(abs(message) - 1, 0), -31, 31)"},
        ],
        sample=300,
    )
    assert (
        agreement.differences[0].codeword
        and agreement.parting.iteration == 1
        and abs(agreement.parting.posteriors[0] - agreement.parting.posteriors[1]) < 9
    )


def test_a_plug_in_is_judged_as_the_code_says(tanner, plugins):
    code, plugin = load_code(tanner, judged="0-30"), verifier.load_plugin("mine.py:zero")
    patterns = [(0, 2, 12), (0, 40, 77), (100, 140), (60, 61, 62, 63, 99)]
    ours, theirs = (
        verifier.decode(code, decoder=each, patterns=patterns, codeword="zero")
        for each in (plugin, "min-sum:tie=zero,iterations=1")
    )
    assert ours == theirs != verifier.decode(tanner, decoder=plugin, patterns=patterns, codeword="zero")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("--weight 1 --decoder adfaid:stop=never", "needs a single stage"),
        ("--weight 1 --decoder adfaid:accept_within=9,tie=zero", "accept_within needs stop = syndrome"),
        ("--weight 1 --decoder gdbf:tie=zero", "unknown key 'tie'"),
        ("design --weight 3 --out d.toml --judged 0-9", "the designer takes no"),
        ("sets --trapping 4,4 --critical labrador", "not defined for a datapath"),
    ],
)
def test_what_a_rule_does_not_fit_is_refused(cli, command, cause):
    ending = cli(f"{command} --code tanner155")
    assert ending.code == 2 and cause in ending.err
