"""The floor's methods, on codes so small that the true rates are known."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from helpers import array_code, circulant_code, random_code, thinned
from matplotlib.figure import Figure
from scipy.stats import binom

import verifier
from verifier.engine.job import Job, usable_table
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.action import action_of
from verifier.graph.symmetry import Group
from verifier.rates import by_weight
from verifier.rates.cores import Cores, CoreSample
from verifier.rates.curve import LOOKS, Asymptote, Curve, Point
from verifier.rates.descent import Descend
from verifier.rates.frames import FrameDecoder, OfWeight, Shrink, without_repeats
from verifier.rates.strata import FLOOR_ROUNDS, Strata
from verifier.support.confidence import least_mean
from verifier.support.errors import InternalError

FAID = verifier.load_decoder("faid")


@pytest.fixture
def floor_only(monkeypatch):
    """No weight is covered whole, so only the floor's methods can see it. They get so many rounds."""

    def limit(rounds):
        def step(self, precision):
            next(self._floor_steps)
            return self.floor._round < rounds

        monkeypatch.setattr(by_weight._ByWeight, "start", lambda self: None)
        monkeypatch.setattr(by_weight._ByWeight, "step", step)
        monkeypatch.setattr("verifier.rates.floor._FIRST_SECONDS", 0.02)

    return limit


def true_rates(code, decoder, probabilities, weight):
    """Heavier patterns are too rare at these p to matter."""
    report = verifier.verify(code, decoder=decoder, weight=weight, max_failures=0, workers=1)
    rates = [
        sum(t.failing_patterns * p**t.weight * (1 - p) ** (code.sent - t.weight) for t in report.weights)
        for p in probabilities
    ]
    assert all(binom.sf(weight, code.sent, p) < 0.01 * rate for p, rate in zip(probabilities, rates, strict=True))
    return rates


WITH_SYMMETRY = circulant_code([[0, 0, 0, 0], [0, 7, 5, 8], [0, 6, 10, 4]], 13)


@pytest.mark.parametrize(("code", "seed"), thinned(product([random_code(3, 36, 24), WITH_SYMMETRY], range(3)), 6))
def test_the_bounds_cover_the_exact_rate_and_the_estimate_is_near_it(floor_only, code, seed):
    probabilities = [1e-5, 5e-4, 2e-3]
    rates = true_rates(code, "faid", probabilities, 8 if code.n > 40 else 6)
    floor_only(2)
    (curve,) = verifier.error_rates(code, ["faid"], p=probabilities, seed=seed, workers=1).curves
    for point, rate in zip(curve.points, rates, strict=True):
        assert rate / 4 < point.low <= rate <= point.high and 0.6 < point.fer / rate < 1.6
        assert point.basis in ("cores", "descent") and point.may_be_too_low


def test_the_curve_is_the_same_for_any_number_of_workers(floor_only):
    floor_only(1)
    one, three = (
        verifier.error_rates(random_code(3, 60, 36), ["faid"], p=1e-3, workers=each).to_dict() for each in (1, 3)
    )
    assert one == three and one["curves"][0]["asymptote"]["patterns"] > 0


def test_a_restricted_report_gives_its_failures(floor_only, monkeypatch):
    floor_only(0)
    monkeypatch.setattr("verifier.search.searcher.Searcher.run_round", lambda self: None)
    report = verifier.verify("tanner155", decoder="gallager-a", weight=3, within="trapping:5,3")
    (alone,), (helped,) = (
        verifier.error_rates("tanner155", ["gallager-a"], p=1e-6, reports=each).curves for each in ([], [report])
    )
    assert (alone.asymptote, helped.asymptote) == (None, (3, 155, False))
    assert 100e-18 < helped.points[0].low < 155e-18


def test_a_failure_counts_for_its_share_of_the_codewords(floor_only):
    code, decoder = array_code(5, 3), "min-sum:tie=zero"
    (sampled,) = verifier.error_rates(code, [decoder], p=1e-5, precision=0.1).curves
    floor_only(1)
    (curve,) = verifier.error_rates(code, [decoder], p=1e-5).curves
    assert curve.points[0].fer == pytest.approx(sampled.points[0].fer, rel=0.3)
    assert curve.asymptote.patterns * 1e-5**curve.slope == pytest.approx(sampled.points[0].fer, rel=0.3)


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_cores_in_a_frame_are_counted_as_by_brute_force(symmetric):
    code, rng = array_code(5, 4), np.random.default_rng(0)
    group = usable_table(code, FAID) if symmetric else Group.trivial(20)
    drawn = [rng.choice(20, size, replace=False) for size in (1, 2, 2, 3, 3, 3, 3, 4, 4, 5)]
    least = sorted({min(map(tuple, np.sort(group.elements[:, bits]).tolist())) for bits in drawn})
    cores = Cores([np.array([bits]) for bits in least], action_of(group))
    frames = without_repeats(rng.integers(21, size=(60, 14)), 20)
    due = [sum(np.isin(group.elements[:, bits], frame).all(axis=1).sum() for bits in least) for frame in frames]
    assert cores.count_in(frames).tolist() == due and max(due) > 2
    assert cores.mass(0.1) == pytest.approx(group.order * sum(0.1 ** len(bits) for bits in least))


def test_a_frame_without_its_core_is_an_internal_error():
    cores = Cores([np.array([[0, 1]])], action_of(Group.trivial(5)))
    with pytest.raises(InternalError, match="contains none"):
        CoreSample(1.0).add(cores, 1, np.array([[0, 2]]))


def test_a_descent_gives_the_exact_fractions_and_shrinking_gives_failures(tanner):
    decoder = FrameDecoder(UnitDecoder(Job(tanner, verifier.load_decoder("gallager-a"), 1, Group.trivial(155))))
    (failures, start), _ = decoder(OfWeight(7, 100_000, 0))
    descent, _ = decoder(Descend(start, 8192, 0))
    report = verifier.verify(tanner, decoder="gallager-a", weight=5, max_failures=0)
    for tally in report.weights[2:]:
        fraction = descent.ratios[tally.weight] * failures / 100_000
        assert fraction == pytest.approx(tally.failing_patterns / tally.patterns, rel=0.35)
    rows, _ = decoder(Shrink(start.part(slice(200)), 5, 0))
    patterns = [[bit for bit in row if bit < 155] for row in rows.tolist()]
    assert min(map(len, patterns)) == 3 and max(map(len, patterns)) <= 5
    assert all(each.is_failure for each in decoder.unit_decoder.kernel.decode(list(map(tuple, patterns))))


@pytest.mark.parametrize("mean", [0.005, 0.6])
def test_the_low_bound_of_a_mean_keeps_its_risk(mean):
    misses = sum(binom.pmf(total, 400, mean) for total in range(401) if least_mean(total, 400, 0.05) > mean)
    assert 0.001 < misses <= 0.05


def test_the_risk_of_the_cores_is_shared_too():
    strata = Strata(1000, [0.01, 0.02], 80)
    cores = 2 * FLOOR_ROUNDS * 4 * strata.core_risk
    assert LOOKS * (strata.risk * len(strata.strata) + 2 * strata.frame_risk + cores) == pytest.approx(0.05)


def table_with(rates, proven=3):
    """Each round has these rates, for ever smaller cores."""
    strata = Strata(100, [1e-3], 10)
    for weight in range(1, proven + 1):
        strata.settle(weight, 0)
    strata.lightest = Asymptote(4, 10, exact=False)
    strata.cores[1e-3] = [[CoreSample(rate, 100, Counter({5: 100}), 100) for rate in rates] for _ in range(3)]
    return strata


def test_a_lucky_small_sample_does_not_outrank_a_precise_one():
    precise, lucky = CoreSample(1.1e-9, 512, Counter({2: 512}), 512), CoreSample(1.5e-4, 1 << 19, Counter({2: 7}), 3.5)
    assert lucky.rate > precise.rate == precise.cautious_rate > lucky.cautious_rate


def test_an_estimate_says_when_it_may_be_too_low():
    def doubt(strata):
        return strata.points()[0].may_be_too_low

    assert not doubt(table_with([1e-11, 1.1e-11]))
    assert doubt(table_with([1e-11, 2e-11])) and doubt(table_with([1e-11])) and doubt(table_with([1e-11, 1.1e-11], 2))
    growing = table_with([1e-11, 1.1e-11])
    growing.cores[1e-3][0] = table_with([5e-12]).cores[1e-3][0]
    assert doubt(growing)


def test_the_legend_explains_every_mark(tanner):
    strata = table_with([1e-11, 2e-11])
    points = [*strata.points(), Point(1e-4, None, 0, 1e-9)]
    rates = verifier.ErrorRates(tanner, [Curve("mine", "weights", points, strata.strata, None, strata.asymptote)], 0)
    axes = rates.plot(Figure().subplots())
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert len(labels) == 1 + len(axes.lines) + len(axes.collections) == 7
    assert "may be too low" in str(rates) and "Asymptote: at least 10 p^4" in str(rates)
