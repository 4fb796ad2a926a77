"""Random datapaths on tiny codes, against brute force over all codewords."""

import random
from itertools import combinations, islice

import numpy as np
import pytest
from datapaths import all_codewords, fitting_case, python_decode, random_datapath, random_ending, tiny_code
from helpers import circulant_code, random_faid, seeds, subsets

from verifier import InputError, load_code, load_decoder, verify
from verifier.blocks.bound import BoundKernel
from verifier.blocks.reference import reference_bound
from verifier.decoders.datapath.analysis import analysed
from verifier.decoders.datapath.interval_circuits import IntervalCircuits
from verifier.decoders.datapath.plain_circuits import PlainCircuits
from verifier.decoders.datapath.set_circuits import SetCircuits
from verifier.decoders.load import decoder_for
from verifier.decoders.reference import reference_decode
from verifier.graph.codewords import as_hex, as_word, bits_of
from verifier.kernels.batch import RANDOM
from verifier.kernels.ending import Ending
from verifier.kernels.families import KERNELS
from verifier.kernels.kernel import Kernel

SEEDS = seeds(3)


def some_patterns(code, seed, count, most=4):
    rng = random.Random(seed)
    return [(), *(tuple(rng.sample(code.transmitted.tolist(), rng.randint(1, most))) for _ in range(count))]


def on_all_codewords(code, decoder, patterns):
    """For each pattern, its decoding on each codeword."""
    by_codeword = [
        [reference_decode(code, decoder, bits, codeword=codeword) for bits in patterns]
        for codeword in all_codewords(code)
    ]
    return list(zip(*by_codeword, strict=True))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reference_and_the_kernel_follow_the_formulas(seed):
    code, decoder = fitting_case(seed)
    patterns, analysis = some_patterns(code, seed, 40), analysed(decoder.arithmetic, code)
    for decoding in Kernel.compile(code, decoder, codeword=RANDOM).decode(patterns):
        steps, codeword = [], bits_of(decoding.codeword)
        assert reference_decode(code, decoder, decoding.bits, codeword=codeword, observe=steps.append) == decoding
        outcome, iterations, posteriors = python_decode(code, decoder, decoding.bits, codeword)
        assert (outcome, iterations, posteriors) == (*decoding[1::2], [step.posteriors.tolist() for step in steps])
        for step in steps:
            for limits, values in zip(
                (analysis.ranges.posterior, analysis.ranges.sent, analysis.ranges.new),
                (step.posteriors, step.to_checks, step.to_bits),
                strict=True,
            ):
                assert limits.low <= values.min() and values.max() <= limits.high


def check_intervals(code, decoder, seed):
    endless = load_decoder(decoder.to_dict() | {"stop": "never", "test_first": False})
    in_graph = ~as_word(code, code.shortened)
    for on_sets, keeps_rest in ((True, True), (False, True), (False, False)):
        analysis = analysed(decoder.arithmetic, code)
        circuits = (
            SetCircuits(analysis, "keep") if on_sets else IntervalCircuits(analysis, "keep", keeps_rest=keeps_rest)
        )
        plain = PlainCircuits(code, circuits)
        for marked in some_patterns(code, seed, 2, 3):
            ends = [
                (-stores["posterior down"][: code.n], stores["posterior up"][: code.n].copy())
                for stores in plain.iterations(as_word(code, marked))
            ]
            for errors in [(), *subsets(marked)] if on_sets else [marked]:
                for codeword in all_codewords(code):
                    steps = []
                    reference_decode(code, endless, errors, codeword=codeword, observe=steps.append)
                    for step, (low, high) in zip(steps, ends, strict=True):
                        seen = np.where(as_word(code, codeword), -step.posteriors, step.posteriors)
                        assert ((low <= seen) & (seen <= high))[in_graph].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_no_real_posterior_leaves_its_interval(seed):
    check_intervals(*fitting_case(seed), seed)


@pytest.mark.parametrize(
    "formulas",
    [
        {"to_check": "clip(posterior - old, -4, 3)"},
        {"posterior": "clip(sent + new, -8, 7)"},
        {"to_check": "posterior if abs(posterior) >= 7 else posterior - old", "posterior": "clip(sent + new, -7, 7)"},
        {
            "to_check": "posterior if abs(posterior) >= 9 else clip(posterior - old, -6, 6)",
            "posterior": "sent + new if abs(sent + new) <= 6 else 9 * sign(sent + new)",
        },
        {"schedule": "flooding", "add": "clip(total + new, -6, 5)"},
    ],
)
def test_intervals_hold_under_saturation_of_each_kind(formulas):
    entries = {
        "kind": "datapath",
        "schedule": "row-layered",
        "channel": 3,
        "iterations": 5,
        "to_bit": "clip(message, -4, 4)",
    }
    for seed in seeds(2)[1:]:  # the first of these codes lets an infinite posterior become finite again
        check_intervals(code := tiny_code(seed), decoder_for(code, entries | formulas), seed)


def check_on_every_codeword(code, decoder, seed):
    patterns = some_patterns(code, seed, 15, 3)
    truths = on_all_codewords(code, decoder, patterns)
    for claimed, truth in zip(Kernel.compile(code, decoder).decode(patterns), truths, strict=True):
        assert (claimed.outcome == "corrected") == all(each.outcome == "corrected" for each in truth)
        if not decoder.codeword_dependence(code):  # a decoder that is called symmetric is so
            assert set(truth) == {claimed}
        elif claimed.is_failure:
            assert claimed == truth[list(map(as_hex, all_codewords(code))).index(claimed.codeword)]
        else:
            assert claimed.iterations >= max(each.iterations for each in truth)
    # On so small a code all codewords are tried in the end, which would hide a kernel that clears too much.
    clearing = [Kernel(KERNELS[type(decoder)](code, decoder, Ending.of(decoder, "every")))] * (
        decoder.tie in ("zero", "one")
    )
    if decoder.asymmetric_messages(code):
        clearing = [Kernel.on_intervals(code, decoder, keeps_rest=each) for each in (False, True)]
    for kernel in clearing:
        for claimed, truth in zip(kernel.decode(patterns), truths, strict=True):
            assert claimed.outcome != "corrected" or all(each.outcome == "corrected" for each in truth)


def check_cleared_sets(code, decoder, seed):
    sets = some_patterns(code, seed, 20, 3)
    verdicts = BoundKernel(code, decoder).clear(sets, 4)
    for bits, cleared, iterations in zip(sets, verdicts.cleared, verdicts.iterations, strict=True):
        plain = reference_bound(code, decoder, bits, 4)
        assert plain.cleared == cleared and (not cleared or plain.iterations == iterations)
        for truth in on_all_codewords(code, decoder, [(), *subsets(bits)]) if cleared else ():
            assert {each.outcome for each in truth} == {"corrected"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pattern_is_corrected_exactly_if_it_is_so_on_every_codeword(seed):
    check_on_every_codeword(*fitting_case(seed), seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_subset_of_a_cleared_set_fails_on_any_codeword(seed):
    check_cleared_sets(*fitting_case(seed), seed)


def family_case(seed):
    """A decoder of any other family, with a random tie and rule for stopping."""
    rng = random.Random(seed)
    schedule = rng.choice(["flooding", "row-layered", "column-layered"])
    threshold = {"channel": 1, "levels": [1, 2], "thresholds": [1, 3]}
    entries = [
        {"kind": "min-sum", "bits": 4, "channel": 2, "offset": rng.randint(0, 1), "iterations": 5},
        {"kind": "min-sum", "bits": 3, "channel": 2, "posterior_bits": 4, "offset": [0, 1], "iterations": 5},
        {"kind": "gallager-b", "iterations": 5},
        {"stages": [{"table": threshold, "iterations": 3}] * rng.randint(1, 2)},
        {"stages": random_faid(seed).to_dict()["stages"]},
    ][seed % 5]
    schedule = "row-layered" if "posterior_bits" in entries else schedule
    code = tiny_code(seed, may_puncture=seed % 5 in (0, 1, 3))
    if seed % 5 == 4:
        code = circulant_code([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 1, 1]], 4)
        code, schedule = load_code(code, judged=rng.choice(["0-15", "0-5"])), "flooding"
    while True:
        try:
            return code, decoder_for(code, entries | random_ending(rng) | {"schedule": schedule})
        except InputError as error:
            assert "stop = never needs a single stage" in str(error)


@pytest.mark.parametrize("seed", seeds(2))
def test_ties_and_stops_hold_for_the_other_families(seed):
    code, decoder = family_case(seed)
    check_on_every_codeword(code, decoder, seed)
    check_cleared_sets(code, decoder, seed)


@pytest.mark.parametrize("seed", seeds(1))
def test_symmetry_on_and_off_and_blocks_agree(seed):
    rng = random.Random(seed)
    exponents = [[0, 0, 0, 0, 0], [0, 1, 2, 3, 4], [0, 2, 4, 1, 3]]  # multipliers permute its rows and its columns
    code = load_code(circulant_code(exponents, 5), judged=rng.choice([None, None, "0-9", "0-6"]))
    for entries in islice(map(random_datapath, range(seed + 400_000, 10**9, 1000)), 50):
        try:
            runs = [
                verify(code, decoder=entries, weight=3, workers=1, **options)
                for options in ({}, {"symmetry": False}, {"method": "blocks"})
            ]
            break
        except InputError as error:
            assert "64 bits" in str(error) or "even without errors" in str(error)
    assert len({tuple((tally.failing_patterns, tally.open_patterns) for tally in run.weights) for run in runs}) == 1
    assert runs[0].failures == runs[2].failures and not runs[0].open_patterns
    assert runs[1].weights[1].patterns == len(list(combinations(range(code.n), 2)))


# A repetition code. Each pair of its three bits shares a check.
TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
ONE_STEP = {"kind": "datapath", "channel": 4, "to_check": "received", "iterations": 2}


@pytest.mark.parametrize(
    ("matrix", "options", "entries", "bits"),
    [
        # The judged bit is right at first, but an error in another bit keeps the decoder going.
        (TRIANGLE, {"judged": [0]}, {"posterior": "received if iteration == 1 else -received"}, (1,)),
        (TRIANGLE, {}, {"posterior": "total if iteration == 1 else -total", "stop": "never"}, (1,)),
    ],
)
def test_the_bound_follows_the_rule_for_stopping(matrix, options, entries, bits):
    decoder = decoder_for(code := load_code(matrix, **options), ONE_STEP | entries)
    assert reference_decode(code, decoder, bits).is_failure
    assert not BoundKernel(code, decoder).clear([bits], 5).cleared[0]
    assert not reference_bound(code, decoder, bits, 5).cleared


def test_a_decoder_that_may_stop_on_a_wrong_codeword_is_not_cleared():
    # In the first iteration every posterior is 0. The ties make a codeword, which is wrong unless all zeros were sent.
    code = load_code(TRIANGLE)
    decoder = decoder_for(code, ONE_STEP | {"posterior": "0 if iteration == 1 else total", "tie": "zero"})
    assert [(*each[1:], each.codeword) for each in Kernel.compile(code, decoder).decode([(1,)])] == [
        ("miscorrected", 1, 1, "7")
    ]
    assert not BoundKernel(code, decoder).clear([(1,)], 5).cleared[0]


def test_not_every_wrong_codeword_is_a_stabilizer():
    pairs = load_code([[1, 1, 0, 0], [0, 0, 1, 1]], stabilizers=[[1, 1, 0, 0]])
    decodings = Kernel.compile(pairs, load_decoder("min-sum")).decode([(0, 1), (2, 3)])
    assert [each.outcome for each in decodings] == ["corrected", "miscorrected"]
