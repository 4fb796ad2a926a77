"""Decoders as hardware runs them: schedules, arithmetic, values by iteration and bit flipping."""

import random
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    array_code,
    circulant_code,
    random_code,
    random_faid,
    random_patterns,
    random_table,
    subsets,
    thinned,
)

import verifier
from verifier.blocks.bound import BoundKernel
from verifier.blocks.reference import reference_bound
from verifier.decoders.reference import reference_decode
from verifier.design.genomes import Space
from verifier.graph.linear import light_codeword
from verifier.kernels.candidates import CandidateKernel
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import unpack

LAYERED = ["row-layered", "column-layered"]
THRESHOLDS = [
    {"channel": 1.5, "levels": [1.1, 2.3, 6.6], "thresholds": [0.8, 2.8, 4]},
    {"channel": 2, "levels": [1, 2, 300], "thresholds": [1, 2, 4]},
]
IRREGULAR = random_code(1, 40, 30, (0, 1, 2, 3, 3, 3, 4, 4))
REGULAR, FLASH = random_code(2, 40, 30), random_code(3, 40, 36, (4,))


def cube(s, monotone=True):
    table = np.clip(np.indices((2 * s + 1,) * 3).sum(axis=0) - 3 * s + 1, -s, s)
    table[-1, -1, -1] -= not monotone
    return {"stages": [{"table": table.tolist() if s > 1 else {"rows": table.tolist()}, "iterations": 7}]}


def changing_tables(seed):
    document, rng = random_faid(seed).to_dict(), random.Random(seed)
    for part in [part for stage in document["stages"] for part in (stage, stage["decimation"]) if part]:
        part["table"] = [part["table"]] * 2 + [random_table(rng, len(part["table"]) // 2, True) for _ in range(3)]
    return document


def scheduled(source, schedule, code):
    """With the layers in a seeded order."""
    document = {**verifier.load_decoder(source).to_dict(), "schedule": schedule}
    if schedule != "flooding":
        order = list(range(-(-(code.m if schedule == "row-layered" else code.n) // 7)))
        random.Random(code.edges).shuffle(order)
        document |= {"order": order, "layer_size": 7}
    return verifier.load_decoder(document)


SOURCES = [
    *((REGULAR, random_faid(seed)) for seed in (1, 4, 9)),
    (REGULAR, changing_tables(7)),
    (FLASH, cube(2)),
    (FLASH, cube(1, monotone=False)),
    (IRREGULAR, {"stages": [{"table": THRESHOLDS, "iterations": 6}]}),
    (IRREGULAR, "min-sum:bits=4,channel=3,offset=[0,2,1],scale=[1,0.75],iterations=8"),
    (IRREGULAR, "min-sum:bits=3,channel=1,tie=flip,magnitudes=[[0,1,2,3],[0,1,1,2]],iterations=8"),
    (IRREGULAR, "gallager-b:threshold=[3,3,2,1],iterations=8"),
    (IRREGULAR, "gallager-a:iterations=8"),
    (IRREGULAR, "bp:p=0.05,iterations=6"),
]
CASES = [
    *(
        (code, scheduled(source, schedule, code))
        for (code, source), schedule in product(SOURCES, ["flooding", *LAYERED])
        if schedule != "flooding" or not isinstance(source, verifier.Decoder)
    ),
    *(
        (IRREGULAR, verifier.load_decoder(source))
        for source in (
            "min-sum:bits=4,channel=3,schedule=row-layered,posterior_bits=4,iterations=9",
            "min-sum:bits=5,channel=9,schedule=row-layered,posterior_bits=7,tie=flip,iterations=9",
            "min-sum:bits=4,channel=3,schedule=row-layered,posterior_bits=6,iterations=9",
            "bit-flipping:iterations=9",
            "gdbf:iterations=20",
            "gdbf:channel=30,check=70,momentum=[90,0,40],iterations=20",
        )
    ),
    (random_code(4, 40, 7, (1, 2, 3)), verifier.load_decoder("bp:schedule=row-layered,iterations=2")),
]


@pytest.mark.parametrize(("code", "decoder"), thinned(CASES, 4))
def test_the_kernel_equals_the_reference_which_ignores_the_codeword(code, decoder):
    codeword = light_codeword(code)
    patterns = [*random_patterns(0, code.n, 300, 7), codeword, ()]
    results = Kernel.compile(code, decoder).decode(patterns)
    slowest = sorted((each for each in results if each.outcome == "corrected"), key=lambda each: each.iterations)[-6:]
    for result in [*results[:5], *results[-3:], *slowest]:
        assert result == reference_decode(code, decoder, result.bits, codeword=codeword * (len(result.bits) % 2))
    assert len({result[1:] for result in results}) > 2
    assert verifier.load_decoder(decoder.to_dict()) == decoder
    Path("d.toml").write_text(decoder.to_toml())
    assert verifier.load_decoder("d.toml") == decoder


@pytest.mark.parametrize(
    ("code", "decoder"), [case for case in thinned(CASES, 8) if not case[1].reason_against_bound(case[0])]
)
def test_the_bound_holds_for_every_schedule(code, decoder):
    sets, bound = random_patterns(1, code.n, 400, 6), BoundKernel(code, decoder)
    cleared = [bits for bits, good in zip(sets, bound.clear(sets, 100).cleared, strict=True) if good]
    parts = sorted({part for bits in cleared for part in subsets(sorted(bits))})
    assert {result.outcome for result in Kernel.compile(code, decoder).decode(parts)} <= {"corrected"}
    for bits in sets[:4] + cleared[:4]:
        trace, alone = reference_bound(code, decoder, bits, 100), bound.clear([bits], 100)
        assert (trace.cleared, trace.iterations) == (alone.cleared[0], alone.iterations[0])


ROWS, COLUMNS = ":schedule=row-layered", ":schedule=column-layered"
KNOWN = {
    f"faid{ROWS}": [0, 0, 0, 0, 155],
    f"faid{ROWS},layer_size=31,order=[0,2,1]": [0, 0, 0, 0, 155],
    f"faid{COLUMNS}": [0, 0, 0, 0, 93],
    "min-sum": [0, 0, 0, 0, 13_795],
    f"min-sum{ROWS}": [0, 0, 0, 0, 3410],
    f"min-sum{COLUMNS}": [0, 0, 0, 775],
    "min-sum:bits=3,channel=1": [0, 0, 0, 0],
    f"min-sum{ROWS},bits=3,channel=1": [0, 0, 0, 0],
    f"min-sum{COLUMNS},bits=3,channel=1": [0, 0, 0, 527],
    "min-sum:bits=4,channel=3,offset=1": [0, 0, 0, 0, 3875],
    f"min-sum{ROWS},bits=4,channel=3,offset=1": [0, 0, 0, 0, 7130],
    "gallager-b": [0, 0, 155, 24_025],
    f"gallager-b{ROWS}": [0, 0, 0, 775],
    f"gallager-b{COLUMNS}": [0, 0, 124, 19_096],
    "bit-flipping": [0, 620, 154_225, 10_415_380],
    "gdbf": [0, 0, 465, 69_285],
    "gdbf:momentum=[2,1],iterations=300": [0, 0, 0, 930],
    "gdbf:check=2,momentum=2,2,2,1,iterations=300": [0, 0, 0, 0],
}


@pytest.mark.parametrize("decoder", thinned(KNOWN, 3, 2))
def test_counts_of_an_independent_implementation(tanner, decoder):
    report = verifier.verify(tanner, decoder=decoder, weight=len(KNOWN[decoder]), max_failures=1)
    assert [tally.failing_patterns for tally in report.weights] == KNOWN[decoder]


@pytest.mark.parametrize(
    ("order", "schedule"), thinned(product(["", ",order=[2,0,1]", ",order=[1,0],layer_size=17"], LAYERED), 3, 1)
)
def test_only_symmetry_that_respects_the_schedule_is_used(schedule, order):
    code = array_code(7, 3 if schedule == "column-layered" else 7)
    job = {"decoder": f"gallager-b:schedule={schedule}{order},iterations=2", "weight": 3, "workers": 1}
    reports = [verifier.verify(code, **job, **more) for more in ({}, {"symmetry": False}, {"method": "blocks"})]
    assert len({tuple(tally.failing_patterns for tally in report.weights) for report in reports}) == 1
    assert reports[0].failing_patterns and reports[0].group_order < verifier.code_info(code, weight=1).automorphisms
    assert reports[0].failures == reports[2].failures


@pytest.mark.parametrize("decoder", thinned([f"adfaid{ROWS}", f"min-sum{COLUMNS},offset=[1,0]"], 2, 1))
def test_layered_blocks_equal_orbits_on_a_longer_code(decoder):
    code = circulant_code([[0, 0, 0, 0, 0], [0, 1, 4, 11, 29], [0, 2, 8, 17, 22]], 43)
    orbits, blocks = (verifier.verify(code, decoder=decoder, weight=4, method=each) for each in ("orbits", "blocks"))
    assert (orbits.failures, orbits.verdict) == (blocks.failures, blocks.verdict)
    assert blocks.weights[3].decodings < orbits.weights[3].orbits / 10


@pytest.mark.parametrize("schedule", thinned(LAYERED, 2))
def test_the_designer_tries_stages_under_the_schedule(schedule):
    decoder, space = scheduled("adfaid", schedule, REGULAR), Space(3)
    genome = space.encode(stage := replace(decoder.stages[2], iterations=5))
    patterns = np.array([bits for bits in random_patterns(3, 40, 300, 4) if len(bits) == 4], np.int32)
    (packed,) = CandidateKernel(REGULAR, decoder).run(*genome, patterns)
    expected = Kernel.compile(REGULAR, replace(decoder, stages=(stage,))).decode(list(map(tuple, patterns.tolist())))
    assert list(map(unpack, [each.bits for each in expected], packed.tolist())) == expected


def test_a_file_takes_parameters_and_check_finds_it_again(cli):
    Path("mine.toml").write_text(verifier.load_decoder("gallager-b").to_toml())
    ending = cli("--code tanner155 --weight 3 --out run --decoder mine.toml:schedule=column-layered,order=0,1,2,3,4")
    assert "124 patterns" in ending.out and cli("check run").code == 0
    assert cli("inspect --report run --failure 1 --out page").code == 1


@pytest.mark.parametrize(
    ("decoder", "bits", "ending"),
    [
        ("bit-flipping", (0, 2), "oscillation"),
        ("gallager-b:threshold=[3,3,3,3,3,2],iterations=4", (0,), "corrected"),
        ("gallager-b:threshold=[3,3,3,3,3,2],iterations=4", (0, 2, 12), "no repetition"),
    ],
)
def test_a_cycle_is_claimed_only_of_the_whole_state(tanner, decoder, bits, ending):
    bits = verifier.verify(tanner, decoder=decoder, weight=2).failures[0] if decoder == "bit-flipping" else bits
    assert verifier.inspect(tanner, decoder=decoder, pattern=bits).stages[0].ending == ending


def test_a_table_of_magnitudes_can_say_what_scale_and_offset_do():
    table = [max(3 * m // 4 - 1, 0) for m in range(16)]
    patterns = random_patterns(4, 40, 300, 8)
    one, other = (
        verifier.decode(IRREGULAR, decoder={"kind": "min-sum", "bits": 5, **more}, patterns=patterns)
        for more in ({"magnitudes": table}, {"scale": 0.75, "offset": 1})
    )
    assert one == other


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("faid:schedule=layered", "one of flooding, row-layered"),
        ("faid:order=[0,2,1]", "need schedule"),
        (f"faid{ROWS},order=[0,2,2]", "lacks 1"),
        (f"faid{ROWS},order=[0,1]", "give layer_size"),
        (f"faid{ROWS},order=[0,1],layer_size=31", "make 3 of size 31"),
        (f"faid{ROWS},order=[0,1", "a list is written"),
        ("gdbf:schedule=row-layered", "schedule"),
        ("min-sum:scale=0,75", "decimal with a point"),
        ("min-sum:tie=null", "keep, flip, zero, one or undecided"),
        ("min-sum:posterior_bits=8", "needs schedule = row-layered"),
        ("min-sum:bits=3,magnitudes=[1,1,2,3]", "0 for 0"),
        ("min-sum:bits=3,magnitudes=[0,1,2]", "from 0 to 3"),
        ("min-sum:bits=3,magnitudes=[0,1,2,3],offset=1", "one or the other"),
        ("min-sum:bits=3,magnitudes=[0,2,1,3] --method blocks", "fall somewhere"),
        ("gdbf --method blocks", "flips bits"),
    ],
)
def test_what_cannot_be_run_is_refused(cli, options, cause):
    ending = cli(f"--code tanner155 --weight 1 --decoder {options}")
    assert (ending.code, cause in ending.err) == (2, True), ending.err


def test_a_cube_is_not_taken_for_tables_by_iteration(tanner):
    with pytest.raises(verifier.InputError, match="needs column weight 4"):
        verifier.verify(tanner, decoder=cube(3), weight=1)
    with pytest.raises(verifier.InputError, match="or 3 tables by iteration"):
        verifier.load_decoder({"stages": [{"table": np.ones((3, 3, 3), int)}]})
    lopsided = cube(2)
    lopsided["stages"][0]["table"][0][1][1] = 2
    with pytest.raises(verifier.InputError, match="not symmetric"):
        verifier.load_decoder(lopsided)


def test_a_layered_table_that_could_spoil_a_clean_word_is_refused():
    with pytest.raises(verifier.InputError, match="without errors"):
        scheduled(random_faid(0), "row-layered", REGULAR)


def test_critical_numbers_are_refused_for_a_layered_decoder(tanner):
    with pytest.raises(verifier.InputError, match="flooding"):
        verifier.find_sets(tanner, trapping=(5, 3), critical=f"faid{ROWS}")
