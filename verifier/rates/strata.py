"""A frame error rate from the failing fraction of each weight, with bounds.

FER(p) is the sum over weights w of the failing fraction times C(n, w) p^w (1 - p)^(n - w).
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import comb, isqrt
from typing import NamedTuple, get_args

import numpy as np
from scipy.stats import binom

from verifier.engine.tally import Tally
from verifier.rates.cores import CoreSample
from verifier.rates.curve import LOOKS, Asymptote, Basis, Point, Sampled, Stratum, direct_point
from verifier.support.confidence import CONFIDENCE
from verifier.support.types import Array

# Every weight up to this one is a stratum. Above it, strata are spaced out.
DENSE_WEIGHTS = 48
# An estimate is given only if the high bound is at most so many times as large.
_MOST_DOUBT = 100
# A weight's own sample outranks the descent once it has so many failures.
_TELLING_FAILURES = 16
# The floor has at most so many rounds, and in each so many samples at a point.
FLOOR_ROUNDS, _SAMPLES_A_ROUND = 24, 4
# An estimate has stopped growing if smaller cores and a further round each raise it by less than this factor.
_SETTLED = 1.3


class _Estimate(NamedTuple):
    fer: float
    basis: Basis


def _between(weights: Array, known: dict[int, float], left: float | None = None) -> Array:
    """Failing fractions grow about exponentially. Next to a weight that showed no failure, they count as 0."""
    places, values = np.array(sorted(known.items())).T
    between = np.exp(np.interp(weights, places, np.log(np.maximum(values, 1e-300))))
    between *= np.interp(weights, places, values == 0) == 0
    return between if left is None else np.where(weights < places[0], left, between)


class Strata:
    """What is known of one decoder: of the weights 1..top, and of the frames simulated at each p.

    The bounds assume nothing of a weight without a sample, which counts as failing in the high bound and as
    corrected in the low one. Only the estimate takes its failing fraction from its neighbours.
    """

    def __init__(self, n: int, probabilities: list[float], top: int) -> None:
        self.n, self.probabilities = n, probabilities
        weights = [1]
        while weights[-1] < top:  # half a standard deviation of a frame's weight apart
            weights.append(min(weights[-1] + (1 if weights[-1] < DENSE_WEIGHTS else isqrt(weights[-1]) // 2), top))
        self.strata = [Stratum(weight=weight) for weight in weights]
        self.frames = {p: Sampled() for p in probabilities}
        self._weights, self._all = np.array(weights), np.arange(1, top + 1)
        self._mass = np.asarray(binom.pmf(self._all, n, np.array(probabilities)[:, None]))
        self.left_out = np.asarray(binom.sf(top, n, np.array(probabilities)))
        # The probability, at each p, of the weights that each stratum stands for.
        self.mass = np.add.reduceat(self._mass, np.append(0, (self._weights[:-1] + self._weights[1:]) // 2), axis=1)
        self.risk = (1 - CONFIDENCE) / (3 * len(weights) * LOOKS)
        self.frame_risk = (1 - CONFIDENCE) / (3 * len(self.frames) * LOOKS)
        self.core_risk = self.frame_risk / (FLOOR_ROUNDS * _SAMPLES_A_ROUND)
        # From the floor: failing fractions by weight, the lightest failures that were found, and for each point and
        # each round the samples around ever smaller cores.
        self.descended: dict[int, float] = {}
        self.lightest: Asymptote | None = None
        self.cores: dict[float, list[list[CoreSample]]] = {p: [] for p in probabilities}

    def settle(self, weight: int, failures: int) -> None:
        for index in np.flatnonzero(self._weights == weight):
            self.strata[index] = Stratum(failures, comb(self.n, weight), weight=weight, exact=True, covered=True)

    def take(self, tally: Tally, *, codeword_matters: bool) -> None:
        """Take the counts of a whole weight. If the codeword matters, they say only which patterns can fail."""
        weight, suspects = tally.weight, (*tally.failures, *tally.open)
        if not codeword_matters or not tally.failing_orbits + tally.open_orbits:
            self.settle(weight, tally.failing_patterns)
            return
        for index in np.flatnonzero(self._weights == weight):
            if len(suspects) == tally.failing_orbits + tally.open_orbits:
                share = (tally.failing_patterns + tally.open_patterns) / comb(self.n, weight)
                self.strata[index] = Stratum(among=suspects, share=share, weight=weight)
            self.strata[index].covered = True

    def fractions(self) -> Array:
        return np.array([stratum.fractions(self.risk) for stratum in self.strata])

    def descend(self, start: int, descents: list[dict[int, float]]) -> None:
        """Take the mean of some descents from a weight whose fraction is known. They replace all earlier ones."""
        lighter = np.arange(1, start)
        ratios = np.mean([_between(lighter, descent, left=0.0) for descent in descents], axis=0)
        self.descended.update(zip(lighter.tolist(), (self.descended[start] * ratios).tolist(), strict=True))

    @property
    def asymptote(self) -> Asymptote | None:
        for stratum in self.strata:
            if self.lightest and stratum.weight > self.lightest.weight:
                break
            if stratum.failures and (stratum.exact or stratum.among):
                patterns = stratum.share * stratum.failures * (comb(self.n, stratum.weight) / stratum.trials)
                return Asymptote(stratum.weight, patterns, stratum.exact)
            if stratum.failures and (not self.lightest or stratum.weight < self.lightest.weight):
                return None
        return self.lightest

    def _sampled(self, fractions: Array) -> tuple[Array, Array]:
        """For every weight, the failing fraction that the strata suggest, and whether they are near enough to tell."""
        seen = np.array([stratum.trials > 0 for stratum in self.strata])
        if not seen.any():
            return np.zeros(len(self._all)), np.zeros(len(self._all), bool)
        weights, values = self._weights[seen], fractions[seen, 0]
        # Evidence reaches as far as the next stratum, and across a gap whose ends agree.
        after = np.minimum(np.searchsorted(weights, self._all), len(weights) - 1)
        before = np.maximum(np.searchsorted(weights, self._all, "right") - 1, 0)
        inside = (weights[0] <= self._all) & (self._all <= weights[-1])
        near = np.flatnonzero(seen)[after] - np.flatnonzero(seen)[before] <= 2
        known = inside & (near | (values[after] <= 2 * values[before]))
        return _between(self._all, dict(zip(weights.tolist(), values.tolist(), strict=True))), known

    def _estimates(self, fractions: Array) -> Iterator[_Estimate | None]:
        values, known = self._sampled(fractions)
        bases = np.full(len(self._all), "samples by weight", object)
        if self.descended:
            telling = [each.exact or bool(each.among) or each.failures >= _TELLING_FAILURES for each in self.strata]
            weak = (np.interp(self._all, self._weights, telling) < 1) & (self._all <= max(self.descended))
            weak &= self._all >= min(self.descended)
            values[weak], bases[weak] = _between(self._all[weak], self.descended), "descent"
            known |= weak
        exact = np.isin(self._all, [stratum.weight for stratum in self.strata if stratum.exact])
        bases[exact] = "exact counts"
        for p, mass, left_out in zip(self.probabilities, self._mass, self.left_out.tolist(), strict=True):
            parts, sources = mass * values, bases.copy()
            sample = self._best_cores(p)
            if sample:
                around = (
                    sample.mass / sample.trials * np.array([sample.counted[weight] for weight in self._all.tolist()])
                )
                # Cores see the light frames' failures best, and may miss most of the heavy ones.
                gains = np.cumsum(np.append(0, np.where(exact, 0, around - parts)))
                light = (self._all <= gains.argmax()) & ~exact
                parts[light], sources[light] = around[light], "cores"
            # What is only carried over from far weights is no evidence.
            has_evidence = parts.any() if sample else parts @ known > mass @ ~known + left_out
            if has_evidence:
                yield _Estimate(
                    float(parts.sum()), max(get_args(Basis), key=lambda basis: parts[sources == basis].sum())
                )
            else:
                yield None

    def _best_cores(self, p: float, rounds: int = FLOOR_ROUNDS) -> CoreSample | None:
        samples = (sample for samples in self.cores[p][:rounds] for sample in samples if sample.cautious_rate)
        return max(samples, key=lambda sample: sample.cautious_rate, default=None)

    def _has_settled(self, p: float, fer: float) -> bool:
        """Whether no lighter pattern can fail, and neither smaller cores nor a further round have raised the rate."""
        asymptote, earlier = self.asymptote, self._best_cores(p, max(len(self.cores[p]) - 2, 0))
        if not asymptote or not all(stratum.exact for stratum in self.strata[: asymptote.weight - 1]):
            return False
        pairs = [pair for samples in self.cores[p][-2:] for pair in pairwise(samples)]
        confirmed = any(small.failures >= _TELLING_FAILURES and fer < _SETTLED * large.rate for large, small in pairs)
        return confirmed and earlier is not None and fer < _SETTLED * earlier.rate

    def bounds(self) -> list[tuple[float, float]]:
        """The low and the high bound at each point."""
        fractions, found = np.tile([0.0, 1.0], (len(self._all), 1)), []
        fractions[self._weights - 1] = self.fractions()[:, 1:]
        sums = np.minimum(self._mass @ fractions + np.outer(self.left_out, [0, 1]), 1.0).tolist()
        for p, (low, high) in zip(self.probabilities, sums, strict=True):
            _, direct_low, direct_high = self.frames[p].fractions(self.frame_risk)
            around = (sample.low(self.core_risk) for samples in self.cores[p] for sample in samples)
            low, high = sorted([max(low, direct_low, *around), min(high, direct_high)])
            found.append((low, high))
        return found

    def points(self) -> list[Point]:
        points, estimates = [], self._estimates(self.fractions())
        for p, (low, high), estimate in zip(self.probabilities, self.bounds(), estimates, strict=True):
            direct = direct_point(p, self.frames[p], self.frame_risk)
            point = Point(p, None, low, high, *((direct.frames, direct.failures) if direct.frames else ()))
            if direct.fer and (estimate is None or (direct.low, direct.high) == (low, high)):
                estimate = _Estimate(direct.fer, "frames")
            if estimate and (high <= _MOST_DOUBT * estimate.fer or estimate.basis != "samples by weight"):
                fer = min(max(estimate.fer, low), high)
                is_doubtful = high > 2 * fer and estimate.basis != "frames" and not self._has_settled(p, fer)
                point = replace(point, fer=fer, basis=estimate.basis, may_be_too_low=is_doubtful)
            points.append(point)
        return points
