"""Figures from an independent implementation and from the literature (see docs/results.md)."""

import csv
import json

import pytest
from helpers import ROOT, listed, shuffled, thinned

import verifier
from verifier.decoders.reference import reference_decode
from verifier.decoders.write import to_document

ROWS = [(4, 23_130_030, 49_776), (5, 698_526_906, 1_502_284), (6, 17_463_172_650, 37_555_440)]


def counts(report):
    return [(tally.weight, tally.patterns, tally.orbits) for tally in report.weights[3:]]


@pytest.mark.processes
def test_adfaid_guarantees_six_errors(cli):
    ending = cli("--code tanner155 --weight 6 --out run")
    assert ending.code == 0
    assert "guaranteed: every pattern of up to 6 errors is corrected" in ending.out
    report = verifier.load_report("run")
    assert (report.verdict, report.guaranteed_weight, counts(report)) == ("guaranteed", 6, ROWS)
    assert [tally.max_iterations for tally in report.weights[4:]] == [39, 377]
    assert report.weights[5].orbits_by_stage == {1: 37_555_440 - 57, 2: 56, 4: 1}
    assert report.confirmed_successes > 0


@pytest.mark.processes
def test_faid_fails_on_109_orbits_of_six_errors():
    report = verifier.verify("tanner155", decoder="faid", weight=6)
    assert (report.verdict, report.guaranteed_weight, counts(report)) == ("failed", 5, ROWS)
    assert (report.failing_patterns, report.weights[5].miscorrected_patterns) == (50_685, 0)
    assert [tally.max_iterations for tally in report.weights[4:]] == [15, 95]
    assert [failure.bits for failure in report.failures] == listed("tanner155-faid-w6-failures.txt")
    assert report.confirmed_failures > 0


@pytest.mark.parametrize("name", ["faid", "adfaid", "dfaid", "diversity9"])
def test_kernel_and_reference_match_every_vector(tanner, name):
    lines = (ROOT / "patterns" / "tanner155-vectors.tsv").read_text().splitlines()[1:]
    rows = [row for row in csv.DictReader(lines, delimiter="\t") if row["decoder"] == name]
    expected = [(tuple(map(int, r["bits"].split())), r["outcome"], int(r["stage"]), int(r["iterations"])) for r in rows]
    assert len(expected) == 242
    assert verifier.decode(tanner, decoder=name, patterns=[row[0] for row in expected]) == expected
    decoder = verifier.load_decoder(name)
    assert [reference_decode(tanner, decoder, row[0]) for row in thinned(expected, 8)] == thinned(expected, 8)


def test_one_decimation_round_corrects_five_errors_in_13_iterations():
    document = to_document(verifier.load_decoder("dfaid"))
    document["stages"][0]["decimation"]["max_rounds"] = 1
    report = verifier.verify("tanner155", decoder=document, weight=5)
    assert report.verdict == "guaranteed"
    assert report.weights[4].max_iterations <= 13


def test_gallager_a_fails_on_155_patterns_of_three_errors():
    report = verifier.verify("tanner155", decoder="gallager-a", weight=3)
    assert [tally.failing_patterns for tally in report.weights] == [0, 0, 155]


def test_bp_on_the_5_3_trapping_set_depends_on_p():
    names = ("bp", "bp:p=0.01")
    outcomes = [verifier.decode("tanner155", decoder=name, patterns=[(0, 2, 12, 77, 139)])[0].outcome for name in names]
    assert outcomes == ["unconverged", "corrected"]


def test_a_shuffled_tanner_code_gives_the_same_counts(tanner):
    plain, mixed = (verifier.verify(code, weight=5) for code in (tanner, shuffled(tanner, 1)))
    assert counts(mixed) == ROWS[:2]
    assert mixed.weights[4].patterns_by_iterations == plain.weights[4].patterns_by_iterations


def test_the_hard_patterns_end_as_recorded():
    def outcomes(code, decoder, name):
        return {result.outcome for result in verifier.decode(code, decoder=decoder, patterns=listed(name))}

    assert len(listed("tanner155-adfaid-w7-failures.txt")) == 672
    assert outcomes("tanner155", "adfaid", "tanner155-adfaid-w7-failures.txt") == {"unconverged"}
    assert outcomes("tanner155", "adfaid-t7", "tanner155-adfaid-w7-failures.txt") == {"corrected"}
    assert outcomes("latin732", "adfaid-732", "latin732-adfaid-732-w5-failures.txt") == {"unconverged"}
    assert outcomes("latin732", "adfaid-732-t5", "latin732-adfaid-732-w5-failures.txt") == {"corrected"}
    hard = verifier.decode("tanner155", patterns=listed("tanner155-adfaid-w6-hard.txt"))
    assert sorted((result.outcome, result.stage) for result in hard) == [("corrected", 2)] * 56 + [("corrected", 4)]


def test_table_vii_of_the_decoder_diversity_paper(tanner):
    """Of the weight-6 orbits inside trapping sets up to (11,4), those that each table corrects (arXiv:1207.4807)."""
    lines = (ROOT / "patterns" / "diversity-tables-9-16.txt").read_text().splitlines()[1:]
    tables = [stage["table"] for stage in to_document(verifier.load_decoder("diversity9"))["stages"]]
    tables += [json.loads(line.partition(" ")[2]) for line in lines]
    # A bit that always sends 0 corrects nothing, so this run lists every orbit.
    mute = {"stages": [{"table": [[0] * 3] * 3, "iterations": 1}]}
    report = verifier.verify(tanner, decoder=mute, weight=6, within="trapping:11,4", max_failures=20_000)
    orbits = [failure.bits for failure in report.weights[5].failures]
    assert len(orbits) == report.weights[5].orbits == 10_612
    results = [
        verifier.decode(tanner, decoder={"stages": [{"table": t, "iterations": 50}]}, patterns=orbits) for t in tables
    ]
    assert [sum(result.outcome == "corrected" for result in each) for each in results] == [
        10_469, 10_560, 10_570, 10_575, 10_527, 10_488, 10_444, 10_247, 10_454,
        9_730, 103, 80, 198, 9_216, 3_450, 156, 304,
    ]  # fmt: skip
