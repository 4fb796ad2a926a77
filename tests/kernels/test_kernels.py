"""Every vector kernel against the plain reference decoder."""

import os
import random

import numpy as np
import pytest
from helpers import (
    TANNER_CODEWORD,
    array_code,
    process,
    random_code,
    random_faid,
    random_patterns,
    seeds,
    shuffled,
    thinned,
)

from verifier import load_decoder
from verifier.decoders.faid import Faid
from verifier.decoders.reference import reference_decode
from verifier.design.genomes import Space, random_timing
from verifier.graph.linear import light_codeword
from verifier.graph.symmetry import find_group
from verifier.kernels.candidates import CandidateKernel
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import unpack
from verifier.kernels.rules import faid_flooding

THRESHOLD = {"channel": 1.5, "levels": [1.1, 2.3, 6.6], "thresholds": [0.8, 2.8, 4]}
FINE = {"channel": 1.00001, "levels": [1, 2.5], "thresholds": [1, 3.00001]}
ANY_DEGREE = [
    "min-sum:iterations=12",
    "min-sum:bits=3,channel=1,iterations=12",
    "min-sum:bits=8,channel=9,offset=2,iterations=12",
    "min-sum:bits=16,channel=900,scale=0.8125,iterations=12",
    "gallager-a:iterations=12",
    "gallager-b:iterations=12",
    "gallager-b:threshold=2,iterations=12",
    "bp:iterations=25",
    "bp:p=0.08,iterations=25",
    {"stages": [{"table": THRESHOLD, "iterations": 6}, {"table": FINE, "iterations": 6}]},
]


def agree(code, decoder, patterns):
    results = Kernel.compile(code, decoder).decode(patterns)
    assert results == [reference_decode(code, decoder, bits) for bits in patterns]
    for bits, wrong in zip(patterns[:12], Kernel.compile(code, decoder).left_wrong(patterns), strict=False):
        steps = []
        reference_decode(code, decoder, bits, observe=steps.append)
        assert wrong == tuple(np.flatnonzero(steps[-1].decided))
    return {result.outcome for result in results}


@pytest.mark.parametrize("seed", seeds(4))
def test_random_faids_on_random_codes(seed):
    n, m = [(14, 9), (60, 32), (100, 64), (45, 33), (128, 96), (24, 40)][seed % 6]
    assert agree(random_code(seed, n, m), random_faid(seed), random_patterns(seed, n, 40, 6))


@pytest.mark.parametrize("seed", seeds(3))
def test_repacking_changes_no_result_at_any_width(seed, monkeypatch):
    """On a regular code, where checks pull their messages. Most patterns are quick, so the others are set aside."""
    monkeypatch.setattr(faid_flooding, "vector_bytes", lambda: 32 << seed % 2)
    code, rng = array_code(11, 4), random.Random(seed)
    decoder = load_decoder("adfaid") if seed < 2 else random_faid(seed + 20)
    distinct = [tuple(rng.sample(range(44), 4)) for _ in range(60)]
    expected = {bits: reference_decode(code, decoder, bits) for bits in distinct}
    patterns = rng.choices(distinct, [expected[bits].iterations ** -1.5 for bits in distinct], k=20_000) + distinct
    kernel = Kernel.compile(code, decoder)
    assert (kernel.lanes, kernel.decode(patterns)) == (256 << seed % 2, [expected[bits] for bits in patterns])


@pytest.mark.parametrize("name", ["adfaid", "min-sum", "bp"])
def test_batch_sizes_around_the_lane_width(name):
    code, decoder, rng = random_code(5, 26, 16), load_decoder(name), random.Random(1)
    codeword = light_codeword(code)
    weight = len(codeword) - 1
    distinct = [codeword[1:], *(tuple(rng.sample(range(26), weight)) for _ in range(20))]
    expected = {bits: reference_decode(code, decoder, bits) for bits in distinct}
    assert {result.outcome for result in expected.values()} == {"corrected", "miscorrected", "unconverged"}
    kernel = Kernel.compile(code, decoder)
    for size in (1, 63, 64, 65, 255, 256, 257, 511, 512, 513, 3000):
        patterns = rng.choices(distinct, k=size)
        assert kernel.decode(patterns) == [expected[bits] for bits in patterns]


@pytest.mark.parametrize("source", ANY_DEGREE, ids=str)
def test_classical_decoders_on_any_degrees(source):
    decoder, outcomes = load_decoder(source), set()
    for seed, (n, m, weights) in thinned(
        enumerate([(40, 32, (0, 1, 2, 3, 4, 7)), (50, 9, (2, 4, 5)), (30, 24, (4,))]), 3
    ):
        outcomes |= agree(random_code(seed, n, m, weights), decoder, random_patterns(seed, n, 25, 5))
    assert "corrected" in outcomes and len(outcomes) > 1


@pytest.mark.parametrize("source", ["adfaid", "dfaid", *ANY_DEGREE], ids=str)
def test_the_outcome_is_the_same_on_a_nonzero_codeword(tanner, source):
    decoder, rng = load_decoder(source), random.Random(2)
    images = find_group(tanner).orbit(TANNER_CODEWORD).tolist()
    for bits in [*random_patterns(3, 155, 8, 14), TANNER_CODEWORD[:17]]:
        codeword = set(rng.choice(images)) ^ set(rng.choice(images)) ^ set(rng.choice(images))
        assert codeword
        assert reference_decode(tanner, decoder, bits, codeword=codeword) == reference_decode(tanner, decoder, bits)


@pytest.mark.parametrize("seed", range(4))
def test_random_faids_ignore_the_codeword(seed):
    code, decoder = random_code(seed, 30, 18), random_faid(seed + 40)
    codeword = light_codeword(code)
    for bits in random_patterns(seed, 30, 15, 5):
        assert reference_decode(code, decoder, bits, codeword=codeword) == reference_decode(code, decoder, bits)


def test_bp_does_not_depend_on_the_order_of_edges(tanner):
    """Long, chaotic decodings would show a single differently rounded sum."""
    patterns = [tuple(random.Random(seed).sample(range(155), 15)) for seed in range(150)]
    relabel = np.random.default_rng(4)
    relabel.permutation(93)
    image, decoder = relabel.permutation(155), load_decoder("bp:p=0.02")
    plain = Kernel.compile(tanner, decoder).decode(patterns)
    mixed = Kernel.compile(shuffled(tanner, 4), decoder).decode([tuple(image[list(bits)]) for bits in patterns])
    assert [result[1:] for result in plain] == [result[1:] for result in mixed]
    assert any(30 < result.iterations < 100 for result in plain)


def test_bp_agrees_with_the_ldpc_package(tanner):
    ldpc = pytest.importorskip("ldpc")
    matrix, patterns = tanner.to_array(), random_patterns(0, 155, 1500, 13)
    peer = ldpc.BpDecoder(matrix, error_rate=0.01, max_iter=100, bp_method="product_sum", input_vector_type="syndrome")
    differing = 0
    for result in Kernel.compile(tanner, load_decoder("bp:p=0.01")).decode(patterns):
        errors = np.isin(np.arange(155), result.bits).astype(np.uint8)
        if (peer.decode(matrix @ errors % 2) == errors).all() != (result.outcome == "corrected"):
            differing += 1
            # Only after messages neared saturation, where the package's tanh loses its digits.
            steps = []
            reference_decode(tanner, load_decoder("bp:p=0.01"), result.bits, observe=steps.append)
            assert max(np.abs(step.to_checks).max() for step in steps) > 30
    assert differing <= 15


@pytest.mark.parametrize("seed", range(2))
def test_candidates_in_lanes_match_the_reference(seed):
    code, rng, space = random_code(seed, 40, 24) if seed else array_code(11, 4), np.random.default_rng(seed), Space(3)
    start, patterns = load_decoder("adfaid"), np.array([rng.permutation(40)[:4] for _ in range(9)])
    schedule = random_timing(100, rng)
    parent = space.encode(start.stages[0])._replace(timing=schedule)
    for genomes in (space.random(31, schedule, rng), space.mutants(parent, 31, 10, rng)):
        packed = CandidateKernel(code, start).run(*genomes, patterns)
        for row in (0, 28, 30):
            stage = space.decode(genomes.take([row]))
            assert (np.diff(stage.table) >= 0).all()
            assert np.array_equal(space.encode(stage).rules[0], genomes.rules[row])
            decoder = Faid(stages=(stage,), channel_weight=1, level_weights=(1, 2, 3))
            for bits, result in zip(map(tuple, patterns.tolist()), packed[row].tolist(), strict=True):
                assert unpack(bits, result) == reference_decode(code, decoder, bits)


@pytest.mark.slow
def test_a_damaged_or_unwritable_circuit_cache_changes_nothing(tmp_path):
    (tmp_path / "p.txt").write_text("0 1 13 62 100 140\n")

    def decode(cache):
        environment = {**os.environ, "XDG_CACHE_HOME": str(cache)}
        return process("decode", "--code", "tanner155", "--patterns", "p.txt", "--json", env=environment).stdout

    first = decode(tmp_path / "cache")
    assert '"corrected"' in first
    files = sorted((tmp_path / "cache").rglob("sweep_*"))
    files[0].write_bytes(files[1].read_bytes())
    files[2].write_bytes(files[2].read_bytes()[:100])
    assert decode(tmp_path / "cache") == decode(tmp_path / "p.txt" / "no folder") == first
