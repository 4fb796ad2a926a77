"""Punctured and shortened bits."""

import json
from itertools import combinations, product
from math import comb
from pathlib import Path

import jsonschema
import pytest
from helpers import ROOT, array_code, random_code, random_patterns, subsets, thinned

import verifier
from verifier.blocks.bound import BoundKernel
from verifier.blocks.reference import reference_bound
from verifier.decoders.reference import reference_decode
from verifier.graph.code import Code
from verifier.graph.linear import random_codewords
from verifier.kernels.kernel import Kernel

RULE = {"stages": [{"table": {"channel": 2, "levels": [1, 2, 4], "thresholds": [1, 2, 4]}, "iterations": 7}]}
SCHEDULES = ["flooding", "row-layered", "column-layered"]
MIXED = verifier.load_code(random_code(5, 44, 34, (2, 3, 3, 4)), punctured=[0, 7, 8, 30], shortened="3,40-43")
SHORT = verifier.load_code(random_code(2, 44, 34), shortened="3,40-43")
CASES = [
    *(
        (MIXED, verifier.load_decoder({**verifier.load_decoder(source).to_dict(), "schedule": schedule}))
        for source in ("min-sum:bits=4,channel=2,offset=1,iterations=8", "bp:p=0.04,iterations=5", RULE)
        for schedule in SCHEDULES
    ),
    (MIXED, verifier.load_decoder("min-sum:schedule=row-layered,bits=4,posterior_bits=4,tie=flip,iterations=8")),
    *((SHORT, verifier.load_decoder(name)) for name in ("dfaid", "gdbf:momentum=9,9,iterations=9")),
]


@pytest.mark.parametrize(("code", "decoder"), thinned(CASES, 4, 1))
def test_kernel_and_bound_equal_their_references(code, decoder):
    patterns = [tuple(code.transmitted[list(bits)].tolist()) for bits in random_patterns(0, code.sent, 300, 5)]
    codeword = set(random_codewords(code, 1)[0]) - set(code.shortened)
    results = Kernel.compile(code, decoder).decode([(), *patterns])
    for result in results[:16]:
        assert result == reference_decode(code, decoder, result.bits, codeword=codeword)
    assert len({result[1:] for result in results}) > 2
    if not decoder.reason_against_bound(code):
        bound = BoundKernel(code, decoder)
        cleared = [bits for bits, good in zip(patterns, bound.clear(patterns, 100).cleared, strict=True) if good]
        parts = sorted({part for bits in cleared for part in subsets(sorted(bits))})
        assert {result.outcome for result in Kernel.compile(code, decoder).decode(parts)} == {"corrected"}
        for bits in patterns[:6]:
            trace, alone = reference_bound(code, decoder, bits, 100), bound.clear([bits], 100)
            assert (trace.cleared, trace.iterations) == (alone.cleared[0], alone.iterations[0])


@pytest.mark.parametrize("name", ["faid", "gdbf:iterations=9", "min-sum:schedule=column-layered"])
def test_a_shortened_bit_leaves_the_graph(name):
    smaller = verifier.load_code(SHORT.to_array()[:, SHORT.transmitted])
    one, other = (verifier.verify(code, decoder=name, weight=3) for code in (SHORT, smaller))
    assert [each.bits for each in one.failures] == [tuple(SHORT.transmitted[list(each)]) for each in other.failures]
    assert (one.failing_patterns, SHORT.k) == (other.failing_patterns, smaller.k)
    found, expected = (verifier.find_sets(code, stopping=7).to_dict()["classes"] for code in (SHORT, smaller))
    assert [row["count"] for row in found] == [row["count"] for row in expected] != []


UNSENT = [{"punctured": "7-13"}, {"punctured": "0,9"}, {"punctured": "3", "shortened": "14-20"}]


@pytest.mark.parametrize(("schedule", "unsent"), thinned(product(SCHEDULES, UNSENT), 5))
def test_symmetry_keeps_each_kind_of_bit_in_its_kind(schedule, unsent):
    code = verifier.load_code(array_code(7, 6), **unsent)
    job = {"decoder": f"min-sum:schedule={schedule},iterations=6", "weight": 3, "workers": 1}
    every = verifier.decode(code, decoder=job["decoder"], patterns=list(combinations(code.transmitted.tolist(), 3)))
    reports = [verifier.verify(code, **job, **more) for more in ({}, {"symmetry": False}, {"method": "blocks"})]
    assert {(each.weights[2].patterns, each.weights[2].failing_patterns) for each in reports} == {
        (comb(code.sent, 3), len(every.failures))
    }
    assert every.failures and reports[0].failures == reports[2].failures
    assert {each.bits for each in reports[0].failures if len(each) == 3} <= {each.bits for each in every.failures}
    assert reports[0].group_order % 7 == 0 or unsent != {"punctured": "7-13"}


def test_the_hash_tells_the_bits_that_are_transmitted():
    assert len({verifier.load_code("tanner155", punctured=bits).sha256 for bits in (None, [0], [1])}) == 3


def test_an_undecided_bit_stops_nothing():
    code = verifier.load_code(Code.from_rows(5, [[0, 1, 2], [2, 3], [3, 4], [2, 4]]), punctured=[0, 1])
    assert reference_decode(code, verifier.load_decoder("min-sum"), (3,)).outcome == "unconverged"
    assert Kernel.compile(code, verifier.load_decoder("min-sum")).decode([(3,)])[0].outcome == "unconverged"
    with pytest.raises(verifier.InputError, match="even without errors"):
        verifier.verify(code, decoder="min-sum", weight=1)


def test_every_command_knows_them(cli):
    Path("h.qc").write_text("5 3 11\n0 0 0 0 0\n0 1 2 3 4\n0 3 9 5 1\n1 0 1 1 1\n")
    job = "--code h.qc --decoder min-sum:iterations=9"
    plain = cli(f"{job} --weight 3 --out plain --json").json
    marked = cli(f"{job} --weight 3 --punctured file --shortened 54 --out run --json").json
    jsonschema.validate(marked, json.loads((ROOT / "verifier/report/report.schema.json").read_text()))
    assert (plain["weights"][0]["patterns"], marked["weights"][0]["patterns"]) == (55, 43)
    assert marked["code"]["punctured"] == list(range(11, 22)) and not marked["notes"]
    assert verifier.load_report("run").to_dict() == marked and cli("check run").code == 0
    assert cli("inspect --report run").code == 1 and "matrices" in cli("merge run plain --out all").err
    job += " --punctured 11-21 --shortened 54"
    assert "punctured, so no error" in cli(f"inspect {job} --pattern 0,12").err
    assert cli(f"code info {job} --weight 2 --json").json["weights"][1]["patterns"] == comb(43, 2)
    slope = marked["guaranteed_weight"] + 1
    (curve,) = cli(f"fer {job} --p 1e-7 --precision 0.5 --report plain --json").json["curves"]
    assert curve["points"][0]["fer"] == pytest.approx(
        marked["weights"][slope - 1]["failing_patterns"] * 1e-7**slope, rel=0.01
    )
    for scope in ("--sample 300", "--within trapping:6,4"):
        failures = cli(f"{job} --weight 4 {scope} --json").json["failures"]
        assert failures and not {bit for each in failures for bit in each["bits"]} & {*range(11, 22), 54}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            "--punctured 0-30",
            "no rule for a punctured bit, but tanner155 has 31 of them; these decoders fit: bp, min-sum",
        ),
        ("--punctured 0-30 --decoder gallager-b", "no rule for a punctured bit"),
        ("--punctured 0-30 --decoder gdbf", "no rule for a punctured bit"),
        ("--punctured 0-155", "to 154"),
        ("--punctured 0-31,31-62", "bit 31 twice"),
        ("--punctured 9-3", "from 9"),
        ("--punctured 0:30", "such as 0-63,70"),
        ("--punctured file", "marks no column"),
        ("--punctured 1-5 --shortened 5", "both"),
        ("--shortened 0-154", "no transmitted bit"),
    ],
)
def test_what_makes_no_sense_is_refused(cli, options, cause):
    ending = cli(f"--code tanner155 --weight 1 {options}")
    assert (ending.code, cause in ending.err) == (2, True), ending.err
