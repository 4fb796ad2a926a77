"""The diagnosis, and the analysis of arXiv:1202.1337 as properties."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import TANNER_CODEWORD, array_code, listed, random_code, random_patterns, thinned

import verifier
from verifier.decoders.nodes import FaidNodes
from verifier.decoders.reference import _Decoding
from verifier.graph.formats.write import write_code
from verifier.inspection.diagnosis import diagnose

ADFAID = verifier.load_decoder("adfaid")
# Decimation is over by then, and the last phase plays no part in the analysis.
BRIEF = replace(ADFAID, stages=tuple(replace(stage, iterations=1) for stage in ADFAID.stages))


@pytest.fixture(scope="module")
def residuals(tanner):
    """Every stage that got to the end of its decimation, on hard and random patterns."""
    cases = [(tanner, bits) for bits in listed("tanner155-adfaid-w7-failures.txt")[::12]]
    for code in (tanner, array_code(11, 5), random_code(1, 80, 56)):
        cases += [(code, bits) for bits in random_patterns(code.n, code.n, 40, code.n // 10)]
    stages = [(code, bits, stage) for code, bits in cases for stage in diagnose(code, BRIEF, bits)[1]]
    return [case for case in stages if case[2].residual is not None]


def test_proposition_1_a_round_that_decimates_nothing_is_the_last(residuals):
    assert len(residuals) > 200
    for code, bits, stage in thinned(residuals, 8):
        plan = ADFAID.stages[stage.stage - 1].decimation
        decoding = _Decoding(code, ADFAID, np.zeros(code.n, bool), np.isin(np.arange(code.n), bits), None, None, np.inf)
        decoding.decimated = stage.iterations[-1].decimated
        for _ in range(2):
            decoding.pass_messages([FaidNodes(ADFAID, plan.table, None)], ADFAID.schedule, plan.every, "decimation")
            decoding.decimate(plan.rule)
            assert (decoding.decimated == stage.iterations[-1].decimated).all()


def test_theorem_1_and_corollary_1(residuals):
    theorem = corollary = 0
    for code, bits, stage in residuals:
        if stage.decimated_errors:
            continue
        left = set(stage.residual.bits)
        lonely = {bit for bit in left if any(len(left.intersection(code.rows[c])) == 1 for c in code.columns[bit])}
        assert lonely <= set(bits)
        theorem += bool(left - set(bits))
        assert stage.residual.is_stopping == (not lonely)
        corollary += not lonely
    assert theorem > 20 and corollary > 20


def test_a_decimated_error_bit_and_a_fixed_point():
    inspection = verifier.inspect("tanner155", pattern=(0, 2, 12, 34, 75, 77, 139))
    stage = inspection.stages[0]
    first = stage.decimated_errors[0]
    assert (first.bit, first.round, first.messages) == (0, 1, (-3, -3, -1))
    assert (stage.ending, stage.cause, stage.wrong) == (
        "fixed point",
        "error bit decimated",
        (0, 2, 12, 34, 75, 77, 139, 149),
    )
    assert sum(len(stage.iterations) for stage in inspection.stages) == inspection.decoding.iterations


def test_an_oscillation_and_the_trapping_set_around_it():
    (failure,) = verifier.verify("tanner155", decoder="gallager-a", weight=3).failures
    inspection = verifier.inspect("tanner155", decoder="gallager-a", pattern=failure)
    stage = inspection.stages[0]
    assert (stage.ending, stage.period, inspection.trapping_set.ab) == ("oscillation", 2, (5, 3))


def test_a_wrong_codeword():
    stage = verifier.inspect("tanner155", pattern=TANNER_CODEWORD[1:]).stages[0]
    assert (stage.ending, stage.wrong) == ("wrong codeword", TANNER_CODEWORD)


def test_the_trace_of_a_failure_picked_from_a_report(cli):
    failures = cli("--code tanner155 --decoder bp --weight 5 --within trapping:5,3 --out run --json").json["failures"]
    ending = cli("inspect --report run --failure 1 --json")
    assert (ending.code, ending.json["bits"]) == (1, failures[0]["bits"])
    trace = ending.json["stages"][0]["trace"]
    assert (len(trace), len(trace[0]["to_bits"])) == (100, 465)
    assert trace[0]["to_checks"] == [-6.91 if bit in failures[0]["bits"] else 6.91 for bit, _ in ending.json["edges"]]
    assert cli("inspect --report run --decoder adfaid").code == 0
    assert cli("inspect --report run --failure 2").code == 2


def test_a_heavy_pattern_gets_a_diagnosis_and_a_small_drawing(cli):
    write_code(random_code(0, 3000, 1500), "h.alist")
    ending = cli("inspect --code h.alist --decoder faid --out page --pattern", ",".join(map(str, range(0, 3000, 5))))
    assert (ending.code, "left wrong" in ending.out) == (1, True)
    assert Path("page/pattern.svg").read_text().count("<circle") == 40
    assert "holds 40 of the 600 errors" in Path("page/inspect.html").read_text()


def test_a_report_gives_the_code_the_decoder_and_the_pattern():
    report = verifier.verify("tanner155", decoder="gallager-a", weight=4)
    third = verifier.inspect(report, failure=3)
    assert (third.decoding.bits, third.decoder) == (report.failures[2].bits, report.decoder)
    assert verifier.inspect(report, decoder="faid").outcome == "corrected"
    with pytest.raises(verifier.InputError, match="cannot be combined with pattern"):
        verifier.inspect(report, failure=1, pattern=[0])
    with pytest.raises(verifier.InputError, match="lists no failure"):
        verifier.inspect(verifier.verify("tanner155", weight=1))
    with pytest.raises(verifier.InputError, match="pattern is missing"):
        verifier.inspect("tanner155")
