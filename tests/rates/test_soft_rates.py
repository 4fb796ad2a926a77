"""The channel with soft output, its noise, and error rates on it."""

import csv
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

import verifier
from verifier import Code, load_code, load_decoder
from verifier.decoders.reference import reference_decode
from verifier.decoders.soft import errors_of
from verifier.kernels.kernel import Kernel
from verifier.rates.channel import SoftInput, deviation, ebn0_of, p_of
from verifier.rates.noise import Noise, split
from verifier.support.errors import InternalError

MIN_SUM = load_decoder("min-sum:bits=4,offset=1,iterations=20,tie=undecided")
JOB = f"fer --code tanner155 --decoder {MIN_SUM.name} --precision 0.5"


@pytest.mark.parametrize(
    ("soft", "quantised"),
    [
        ("", lambda y, sigma: np.clip(np.round(3 * y), -7, 7)),
        ("gain=2.5,limit=4", lambda y, sigma: np.clip(np.round(2.5 * y), -4, 4)),
        ("llr_scale=1.5,limit=20", lambda y, sigma: np.clip(np.round(3 * y / sigma**2), -20, 20)),
        ("thresholds=[0.35],llrs=[2,7]", lambda y, sigma: np.sign(y) * np.where(abs(y) < 0.35, 2, 7)),
        ("llrs=[3],flips=0.1", lambda y, sigma: 3 * np.sign(y)),
    ],
)
def test_a_channel_has_the_levels_of_its_quantiser(soft, quantised):
    keys, rng = SoftInput.read(soft), np.random.default_rng(0)
    channel, sigma = keys.channel(load_decoder("min-sum:bits=4,channel=3"), 0.1), 1 / norm.isf(0.1)
    y = np.where(rng.random(200_000) < keys.flips, -1, 1) + sigma * rng.standard_normal(200_000)
    shares = (quantised(y, sigma) == channel.llrs[:, None]).mean(axis=1)
    assert shares.sum() == pytest.approx(1) and shares == pytest.approx(channel.chances, abs=0.004)


def test_bp_gets_the_true_llrs():
    sigma, (llrs, chances) = deviation(0.1), SoftInput().channel(load_decoder("bp"), 0.1)
    assert (chances @ llrs, chances @ llrs**2 - (chances @ llrs) ** 2) == pytest.approx(
        (2 / sigma**2, 4 / sigma**2), 1e-4
    )
    assert SoftInput.read("thresholds=[]").channel(load_decoder("bp"), 0.1).llrs == pytest.approx(
        [-np.log(9), np.log(9)]
    )


def test_the_rate_counts_information_bits_over_transmitted_bits():
    code = load_code("tanner155", punctured=[0, 40], shortened=range(64, 70))
    assert deviation(p_of(3, code)) ** 2 == pytest.approx(1 / (2 * 58 / 147 * 10**0.3))
    assert ebn0_of(p_of(3, code), code) == pytest.approx(3)


@pytest.mark.parametrize(("gain", "size"), [(4, 1 << 14), (256, 1 << 16), (3000, 1 << 16)])
def test_the_table_and_what_it_leaves_give_every_level_its_chance(gain, size):
    chances = SoftInput(gain=gain, limit=32_767).channel(MIN_SUM, 0.01).chances
    entries, left = split(chances, size)
    assert entries.sum() == size and chances.min() < 1e-17
    assert (1 - left.sum()) * entries / size + left == pytest.approx(chances, rel=1e-9, abs=0)


def test_the_noise_has_rare_levels_too():
    code, chances = load_code("tanner155", punctured=[3], shortened=[7]), np.array([2e-5, 0.3, 0.7 - 2e-5])
    tiles = Noise(code, np.array([-5, 1, 4], np.int8), chances, 0).tiles(40_000, np.random.default_rng(0))
    counts = np.array([(tiles[:, code.transmitted] == level).sum() for level in (-5, 1, 4)])
    assert (abs(counts - counts.sum() * chances) < 4 * np.sqrt(counts.sum() * chances)).all()
    assert not tiles[:, 3].any() and (tiles[:, 7] > 0).all()


def test_the_bounds_cover_a_rate_that_is_summed_exactly():
    code = load_code(Code.from_rows(5, [[0, 1, 2], [2, 3], [3, 4, 0]]), judged=[0, 1])
    soft, decoder = SoftInput(gain=1, limit=1), load_decoder("min-sum:channel=1,iterations=3")
    levels, fer, ber = list(zip(*soft.channel(decoder, 0.1), strict=True)), 0, 0
    for frame in product(levels, repeat=5):
        word, chances, steps = *np.array(frame).T, []
        reference_decode(code, decoder, errors_of(word), magnitudes=abs(word).astype(int), observe=steps.append)
        fer += chances.prod() * steps[-1].wrong[:2].any()
        ber += chances.prod() * steps[-1].wrong[:2].mean()
    (point,) = verifier.error_rates(code, [decoder], p=0.1, soft=soft.to_dict()).curves[0].points
    assert point.low < fer < point.high and (point.fer, point.ber) == pytest.approx((fer, ber), rel=0.02)


def test_a_curve_its_files_and_its_causes(cli):
    ending = cli(f"{JOB} --ebn0 2:3:2 --soft gain=4 --soft limit=7 --csv rates.csv --json")
    (curve,) = ending.json["curves"]
    assert ending.json["soft"] == {"gain": 4, "limit": 7} and [each["ebn0"] for each in curve["points"]] == [2, 3]
    assert curve["points"][1]["low"] < 3.35e-2 < curve["points"][1]["high"]  # from an independent implementation
    assert [float(row["ber"]) for row in csv.DictReader(Path("rates.csv").read_text().splitlines())] == [
        each["ber"] for each in curve["points"]
    ]
    assert sum(cause["share"] for cause in curve["causes"]) == pytest.approx(1)
    cause = next(each for each in curve["causes"] if each["a"])
    structure = verifier.inspect("tanner155", decoder=MIN_SUM, llrs=cause["llrs"]).structure
    assert (structure.ab, list(structure.bits)) == ((cause["a"], cause["b"]), cause["bits"])
    rates = verifier.error_rates("tanner155", [MIN_SUM], ebn0=[2, 3], soft="gain=4,limit=7", precision=0.5, workers=2)
    assert rates.to_dict() == ending.json and "guaranteed" not in str(rates)
    assert rates.plot(Figure().subplots()).get_xlabel() == "Eb/N0 (dB)"


@pytest.mark.parametrize("points", ["--p 0.06 --direct", "--ebn0 2"])
def test_all_zeros_flatter_a_decoder_that_favours_them(cli, points):
    job = f"fer --code tanner155 --decoder min-sum:bits=3,channel=1,tie=zero,iterations=5 {points} --json"
    on_zeros, on_any = (cli(job, more).json["curves"][0]["points"][0] for more in ("--codeword zero", ""))
    assert on_zeros["high"] < on_any["low"]


def test_exact_counts_on_one_codeword(tanner):
    decoder = "min-sum:schedule=row-layered,bits=4,posterior_bits=4,channel=1,tie=zero,iterations=2"
    on_every, on_zeros = (verifier.verify(tanner, decoder=decoder, weight=3, codeword=each) for each in (None, "zero"))
    (curve,) = verifier.error_rates(tanner, [decoder], p=0.3, codeword="zero", reports=[on_every]).curves
    assert curve.strata[2].failures == on_zeros.failing_patterns < on_every.failing_patterns


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "either --p or --ebn0"),
        ("--p 0.1 --ebn0 2", "either --p or --ebn0"),
        ("--ebn0 2,5", "one number or two"),
        ("--ebn0 99", "from -20 to 25 dB"),
        ("--ebn0 2 --decoder faid", "no rule for soft input"),
        ("--ebn0 2 --decoder xdsopl", "--soft limit=N"),
        ("--ebn0 2 --decoder bp --soft limit=7", "no gain of its own"),
        ("--ebn0 2 --decoder bp --true-p", "does not apply"),
        ("--ebn0 2 --soft gian=4", "gian"),
        ("--ebn0 2 --soft gain=4 --soft gain=5", "each key once"),
        ("--ebn0 2 --soft gain=4,llr_scale=1", "one or the other"),
        ("--ebn0 2 --soft thresholds=[0.3],llrs=[2,7],limit=7", "one or the other"),
        ("--ebn0 2 --soft thresholds=[0.3]", "needs llrs"),
        ("--ebn0 2 --soft thresholds=[0.3],llrs=[2]", "one magnitude more"),
        ("--ebn0 2 --soft thresholds=[0.5,0.3],llrs=[1,2,3]", "rising"),
        ("--ebn0 2 --soft flips=0.5", "below 0.5"),
        ("--p 0.5 --soft gain=4", "below 0.5"),
    ],
)
def test_a_bad_channel_is_refused(cli, options, cause):
    ending = cli(JOB, options)
    assert (ending.code, cause in " ".join(ending.err.split())) == (2, True), ending.err


def test_a_kernel_that_lies_only_on_the_real_frames_is_caught(monkeypatch):
    run = Kernel.run

    def hurried(self, batch, **options):
        results, slow = run(self, batch, **options)
        return np.full_like(results, 1 << 10 | 1 << 2) if self.cutoff is None else results, slow

    monkeypatch.setattr(Kernel, "run", hurried)
    with pytest.raises(InternalError, match="disagree on a soft word"):
        verifier.error_rates("tanner155", [MIN_SUM], ebn0=0, time_limit=5)
