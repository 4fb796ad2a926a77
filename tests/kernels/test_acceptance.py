"""`accept_within`: in the reference, the kernels, blocks and the commands."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    TANNER_CODEWORD,
    circulant_code,
    random_code,
    random_faid,
    random_patterns,
    random_table,
    results,
    subsets,
    thinned,
)

import verifier
from verifier.decoders.reference import reference_decode
from verifier.engine.execution import Execution
from verifier.engine.job import Job
from verifier.engine.probes import Probes
from verifier.graph.linear import light_codeword
from verifier.graph.symmetry import Group
from verifier.kernels.kernel import Kernel
from verifier.rates.request import RateRequest
from verifier.rates.sampler import open_sampler

THRESHOLDS = [{"channel": channel, "levels": [1, 2, 3], "thresholds": [1, 2, 3]} for channel in (1, 2.5, 1.5)]
# The FAID miscorrects some patterns of 4 errors on it.
SMALL = circulant_code([[0, 0, 0, 0], [0, 3, 2, 1], [0, 4, 6, 7]], 9)


def stage_by_stage(code, decoder, bits):
    """The rule as it is stated, on lone stages: the outcome, the stage, the iterations and the bits left wrong."""
    found, iterations = [], 0
    for number, stage in enumerate(decoder.stages, 1):
        steps, alone = [], replace(decoder, stages=(stage,), accept_within=None)
        result = reference_decode(code, alone, bits, observe=steps.append)
        iterations += result.iterations
        wrong = tuple(np.flatnonzero(steps[-1].decided).tolist())
        if result.outcome != "unconverged":
            found.append((len(set(wrong).symmetric_difference(bits) - set(code.punctured)), number, result, wrong))
            if found[-1][0] <= decoder.accept_within:
                break
    _, _, result, wrong = min(found, default=(0, 0, result, wrong))
    return (bits, result.outcome, number, iterations), wrong, len(found)


def several_stages(seed):
    decoder = random_faid(seed)
    if seed % 2:
        decoder = verifier.load_decoder(f"adfaid{':schedule=row-layered' * (seed == 3)}")
    stages = [replace(stage, iterations=min(stage.iterations, limit)) for limit in (3, 9) for stage in decoder.stages]
    return replace(decoder, stages=tuple(stages[::-1][seed % 2 :: 1 + seed % 2]), accept_within=1 + seed % 3)


CASES = [(random_code(seed, 30, 21), several_stages(seed)) for seed in (1, 3, 4, 5, 7)]
CASES.append(
    (
        verifier.load_code(random_code(1, 24, 17, (3, 4)).to_array(), punctured=[3, 9]),
        verifier.load_decoder(
            {"stages": [{"table": each, "iterations": 6} for each in THRESHOLDS], "accept_within": 1}
        ),
    )
)


@pytest.mark.parametrize(("code", "decoder"), thinned(CASES, 2))
def test_the_reference_and_the_kernel_follow_the_rule(code, decoder):
    patterns = [tuple(code.transmitted[list(places)].tolist()) for places in random_patterns(0, code.sent, 50, 5)]
    expected, wrong, codewords = zip(*(stage_by_stage(code, decoder, bits) for bits in patterns), strict=True)
    assert max(codewords) > 1
    sent = light_codeword(code)
    assert tuple(reference_decode(code, decoder, bits, codeword=sent) for bits in patterns) == expected
    kernel, choice = Kernel.compile(code, decoder), np.random.default_rng(0).integers(50, size=5000).tolist()
    assert kernel.decode([patterns[index] for index in choice]) == [expected[index] for index in choice]
    assert kernel.left_wrong([patterns[index] for index in choice]) == [wrong[index] for index in choice]


def test_a_rejected_codeword_is_found_again_after_repacking(tanner):
    """Most lanes end at once. The others reject their codeword, and are set aside while they wait."""
    decoder, patterns = verifier.load_decoder("adfaid:accept_within=1"), [(0,), (1,), (2,), (3, 40)]
    expected = [reference_decode(tanner, decoder, bits) for bits in patterns]
    assert expected[3][1:3] == ("corrected", 5)
    kernel = Kernel.compile(tanner, decoder)
    assert [result[1:] for result in kernel.decode([(bits * 2)[:2] for bits in patterns] * 900)] == [
        result[1:] for result in expected
    ] * 900


def test_a_near_wrong_codeword_is_still_accepted(tanner):
    decoder = verifier.load_decoder("adfaid:accept_within=9")
    (result,) = verifier.decode(tanner, patterns=[TANNER_CODEWORD[:18]], decoder=decoder)
    assert result[1:3] == ("miscorrected", 1)


def test_blocks_equal_orbits_up_to_the_limit_and_are_refused_beyond(cli):
    job = {"decoder": "adfaid:accept_within=4", "weight": 4}
    orbits, blocks = (verifier.verify(SMALL, method=method, **job).to_dict() for method in ("orbits", "blocks"))
    assert results(orbits)[3] == results(blocks)[3] != []
    plain = verifier.verify(SMALL, weight=4)
    assert orbits["weights"][3]["failing_patterns"] < plain.failing_patterns
    ending = cli("--code tanner155 --decoder adfaid:accept_within=2 --weight 3 --method blocks")
    assert (ending.code, "a later stage can undo the correction of 3 errors" in ending.err) == (2, True)


def test_no_command_takes_blocks_beyond_the_limit():
    code, decoder = random_code(0, 210, 105), "adfaid:accept_within=4"
    rows = verifier.code_info(code, decoder=decoder, weight=5).weights
    assert [row.block_seconds is None for row in rows] == [False] * 4 + [True]
    decoder = verifier.load_decoder(decoder)
    assert [Job(code, decoder, weight, Group.trivial(210)).may_pay_by_blocks for weight in (4, 5)] == [True, False]
    with open_sampler(RateRequest(code, [0.01]), decoder, Group.trivial(210), Execution(), print) as sampler:
        assert [sampler._block_seconds(weight) == math.inf for weight in (4, 5)] == [False, True]


def test_it_is_part_of_the_definition(cli, tmp_path):
    decoder = verifier.load_decoder("adfaid:accept_within=9")
    (tmp_path / "d.toml").write_text(decoder.to_toml())
    assert verifier.load_decoder("d.toml") == verifier.load_decoder(decoder.to_dict()) == decoder
    assert decoder != verifier.load_decoder("adfaid")
    assert "accept_within" not in verifier.load_decoder("adfaid").definition()
    assert "accepts a codeword only within 9 bits" in cli("--code tanner155 --decoder d.toml --weight 2").out
    for value in ("0", "-1", "far", "1.5"):
        assert "accept_within must be" in cli(f"decoder show adfaid:accept_within={value}").err


def test_inspect_says_which_codewords_were_rejected(tanner):
    found = verifier.inspect(tanner, decoder="adfaid:accept_within=1", pattern=(3, 40))
    assert [(stage.ending, stage.distance) for stage in found.stages] == [("codeword too far", 2)] * 5
    assert "Stage 2: rejected the right codeword, 2 bits away" in str(found)


def test_of_equally_near_codewords_the_first_is_the_output():
    code, rng = random_code(0, 14, 10), random.Random(0)
    stages = [{"table": random_table(rng, 2, False), "iterations": 30} for _ in range(4)]
    decoder = verifier.load_decoder({"stages": stages, "accept_within": 1})
    patterns, backward = subsets(range(14), 6), replace(decoder, stages=decoder.stages[::-1])
    forth, back = (Kernel.compile(code, each).left_wrong(patterns) for each in (decoder, backward))
    outcomes = [result.outcome for result in Kernel.compile(code, decoder).decode(patterns)]
    tied = [
        (bits, one)
        for bits, one, other, outcome in zip(patterns, forth, back, outcomes, strict=True)
        if one != other and outcome != "unconverged" and len(set(one) ^ set(bits)) > 1
    ]
    assert tied
    for bits, wrong in tied[:5]:
        expected, left, _ = stage_by_stage(code, decoder, bits)
        assert (wrong, reference_decode(code, decoder, bits)) == (left, expected)


def test_a_probe_is_heavier_than_the_limit(tanner):
    decoder = verifier.load_decoder("adfaid:accept_within=1")
    probes = Probes.find(tanner, decoder, Kernel.compile(tanner, decoder)).decodings
    assert (2, "corrected", 5) in [(len(probe.bits), *probe[1:3]) for probe in probes]
