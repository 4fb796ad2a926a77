"""Soft words: the kernels against the reference decoder, and that against stored decodings."""

import random
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from datapaths import all_codewords, fitting_case, random_ending, tiny_code
from helpers import ROOT, seeds, thinned

import verifier
from verifier.decoders.load import builtin_decoders
from verifier.decoders.reference import reference_decode
from verifier.decoders.soft import errors_of, soft_words
from verifier.graph.codewords import as_hex, as_word, bits_of
from verifier.kernels.batch import Batch, tiled
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import unpack
from verifier.support.errors import InternalError

ROWS = [line.split("\t") for line in (ROOT / "patterns/tanner155-soft-vectors.tsv").read_text().splitlines()[3:]]
STORED = {name: list(rows) for name, rows in groupby(ROWS, key=lambda row: row[0])}
CLEAN = [5] * 155


def stored_decoder(name):
    return verifier.load_decoder(name if name in builtin_decoders() else ROOT / f"tests/datapath_files/{name}.toml")


def test_the_stored_decodings(tanner):
    assert len(ROWS) == 84
    for name, codeword, outcome, iterations, total, llrs in ROWS:
        decoder, (word,) = soft_words(tanner, stored_decoder(name), list(map(int, llrs.split())), codeword)
        steps, sent = [], bits_of(codeword)
        end = reference_decode(
            tanner, decoder, errors_of(word), codeword=sent, magnitudes=abs(word), observe=steps.append
        )
        assert (end.outcome, end.iterations, steps[-1].posteriors.sum()) == (outcome, int(iterations), int(total))


@pytest.mark.parametrize("name", thinned(STORED, 4))
def test_the_kernel_on_the_stored_decodings(tanner, name):
    decoder = stored_decoder(name).for_soft_input(tanner, 90)
    for _, codeword, outcome, iterations, _, llrs in STORED[name]:
        _, words = soft_words(tanner, decoder, list(map(int, llrs.split())), codeword)
        (result,) = Kernel.on_soft_words(tanner, decoder, codeword).run(Batch.of_soft(tiled(words), 1))[0]
        assert unpack((), int(result))[1::2] == (outcome, int(iterations))


def assert_kernel_equals_reference(code, decoder, limit, seed):
    """Many LLRs are 0 or at the limit. Words repeat, so that slow ones are set aside and packed again."""
    rng, sent = np.random.default_rng(seed), random.Random(seed).choice(all_codewords(code))
    noisy = np.round(limit * (0.7 + rng.uniform(0.1, 1, (24, 1)) * rng.standard_normal((24, code.n))))
    seen = np.clip(noisy, -limit, limit) * (rng.random(noisy.shape) > 0.1) * ~code.is_punctured
    seen[:, list(code.shortened)] = 1
    llrs = np.where(as_word(code, sent), -seen, seen)
    decoder, words = soft_words(code, decoder, llrs, as_hex(sent), limit)
    expected, wrong = [], []
    for word in words:
        steps = []
        options = {"codeword": sent, "magnitudes": abs(word), "observe": steps.append}
        expected.append(reference_decode(code, decoder, errors_of(word), **options)[1:])
        wrong.append(steps[-1].wrong if steps else None)
    choice, left = rng.integers(24, size=400), np.zeros((400, code.n), bool)
    batch = Batch.of_soft(tiled(words[choice]), 400)
    results = Kernel.on_soft_words(code, decoder, as_hex(sent)).run(batch, wrong=left)[0]
    assert [unpack((), result)[1:] for result in results.tolist()] == [expected[index] for index in choice]
    assert all(wrong[index] is None or (row == wrong[index]).all() for row, index in zip(left, choice, strict=True))


@pytest.mark.parametrize("seed", seeds(4))
def test_a_datapaths_kernel_equals_the_reference(seed):
    assert_kernel_equals_reference(*fitting_case(seed), (3, 127, 128, 9)[seed % 4], seed)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_kernels_of_min_sum_and_bp_equal_the_reference(seed):
    rng = random.Random(seed)
    decoder = {
        "schedule": ("flooding", "row-layered", "column-layered")[seed % 3],
        "iterations": 5,
        **random_ending(rng),
    }
    if seed % 2:
        decoder |= {"kind": "bp"}
    else:
        decoder |= {"kind": "min-sum", "bits": rng.choice([3, 6, 8, 16]), "offset": rng.randrange(2)}
        decoder |= {"posterior_bits": 16} if seed % 3 == 1 else {}
    limit = rng.choice([2, 5, 50] if seed % 2 else [3, 127, 32_767])
    assert_kernel_equals_reference(tiny_code(seed), verifier.load_decoder(decoder), limit, seed)


@pytest.mark.parametrize("schedule", ["flooding", "row-layered", "column-layered"])
def test_equal_magnitudes_are_hard_decisions(tanner, schedule):
    decoder = verifier.load_decoder(f"min-sum:schedule={schedule},channel=3,offset=1,iterations=9")
    for weight in (5, 12, 20):
        bits = random.Random(weight).sample(range(155), weight)
        soft = reference_decode(tanner, decoder, bits, magnitudes=np.full(155, 3))
        assert soft == reference_decode(tanner, decoder, bits)


@pytest.mark.parametrize(("tie", "outcome"), [("keep", "unconverged"), ("flip", "unconverged"), ("zero", "corrected")])
def test_an_llr_of_0_has_no_bit_to_keep(tie, outcome):
    inspection = verifier.inspect("tanner155", decoder=f"min-sum:iterations=2,tie={tie}", llrs=[0] * 155)
    assert inspection.outcome == outcome


def test_decode_and_inspect_take_files(cli):
    _, codeword, outcome, iterations, total, llrs = max(STORED["xdsopl"], key=lambda row: int(row[3]))
    job, words = f"--code tanner155 --decoder xdsopl --codeword {codeword}", [list(map(int, llrs.split()))] * 2
    quoted = ", ".join(f'"{llr}"' for llr in words[0])
    Path("words.txt").write_text(f"# two words\n{llrs}\n{quoted}\n")
    np.save("words.npy", np.array(words, np.int8))
    for name in ("words.txt", "words.npy"):
        ending = cli(f"decode {job} --llrs {name} --json")
        assert (ending.code, [each["iterations"] for each in ending.json["results"]]) == (0, [int(iterations)] * 2)
    assert "--word K" in cli(f"inspect {job} --llrs words.txt").err
    trace = cli(f"inspect {job} --llrs words.txt --word 2 --out page --json").json
    assert (trace["outcome"], sum(trace["stages"][0]["trace"][-1]["posteriors"])) == (outcome, int(total))
    assert trace["llrs"] == words[0] and Path("page/inspect.html").exists()


@pytest.mark.parametrize(
    ("word", "options", "cause"),
    [
        ([32, *CLEAN[1:]], "", "the LLR 32 of bit 0 in word 1 lies beyond ±31; --limit N allows more"),
        (CLEAN, "--limit 4", "beyond ±4"),
        ([40_000, *CLEAN[1:]], "--decoder xdsopl", "beyond ±32,767"),
        ([99, *CLEAN[1:]], "--limit 99 --decoder min-sum:schedule=row-layered,posterior_bits=7", "no room"),
        (CLEAN[1:], "", "line 1: this word has 154 LLRs"),
        ([1.5, *CLEAN[1:]], "", "expected whole numbers, got '1.5'"),
        (["1.55e0", *CLEAN[1:]], "", "is no whole number"),
        (CLEAN, "--punctured 3", "bit 3 in word 1 is not 0"),
        ([-1, *CLEAN[1:]], "--shortened 0", "is shortened"),
        (CLEAN, "--decoder faid", "no rule for soft input"),
        (CLEAN, "--patterns words.txt", "either --patterns or --llrs"),
    ],
)
def test_a_bad_soft_word_is_refused(cli, word, options, cause):
    Path("words.txt").write_text(" ".join(map(str, word)))
    ending = cli("decode --code tanner155 --decoder min-sum --llrs words.txt", options)
    assert (ending.code, cause in " ".join(ending.err.split())) == (2, True), ending.err


def test_a_kernel_that_ignores_its_soft_words_is_caught(monkeypatch):
    soft = Kernel._soft
    monkeypatch.setattr(Kernel, "_soft", lambda self, tiles: soft(self, abs(tiles)))
    with pytest.raises(InternalError, match="disagree on a soft word"):
        verifier.decode("tanner155", decoder="min-sum", llrs=CLEAN)
