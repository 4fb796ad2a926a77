"""A frame error rate from the failing fraction of each weight, with bounds.

FER(p) is the sum over weights w of the failing fraction times C(n, w) p^w (1 - p)^(n - w).
"""

from dataclasses import dataclass, field
from functools import lru_cache
from math import comb, isqrt

import numpy as np
from scipy.stats import binom

from verifier.engine.tally import Failure, Tally
from verifier.support.confidence import CONFIDENCE, fraction_bounds
from verifier.support.types import Array

# A sample is looked at only when its size doubles, so at most so often. The risk is shared among all looks and
# samples, which keeps the bounds valid although the samples' sizes depend on what they showed.
LOOKS = 32
# Every weight up to this one is a stratum. Above it, strata are spaced out.
DENSE_WEIGHTS = 48
# An estimate is given only if the high bound is at most so many times as large.
_MOST_DOUBT = 100

_bounds = lru_cache(maxsize=4096)(fraction_bounds)


@dataclass
class Sampled:
    failures: int = 0
    trials: int = 0
    # If given, all orbits that can fail at all. Only they are then sampled, and they are this share of the patterns.
    among: tuple[Failure, ...] = field(default=(), repr=False)
    share: float = field(default=1.0, repr=False)

    def fractions(self, risk: float) -> tuple[float, float, float]:
        """The estimate, the low bound and the high bound. Without a failure, only the high bound is above 0."""
        low, high = _bounds(self.failures, self.trials, risk)
        return self.share * self.failures / (self.trials or 1), self.share * low, self.share * high


@dataclass(kw_only=True)
class Stratum(Sampled):
    """What is known of one weight."""

    weight: int
    exact: bool = False
    # Whether all of its patterns have been decoded. That is not exact if the codeword matters.
    covered: bool = field(default=False, repr=False)

    def fractions(self, risk: float) -> tuple[float, float, float]:
        return (self.failures / self.trials,) * 3 if self.exact else super().fractions(risk)


@dataclass(frozen=True)
class Point:
    p: float
    # None where there is no evidence for an estimate.
    fer: float | None
    low: float
    high: float
    # The frames of the channel that were simulated at this p, if any, and how many of them failed.
    frames: int | None = None
    failures: int | None = None


def direct_point(p: float, frames: Sampled, risk: float) -> Point:
    estimate, low, high = frames.fractions(risk)
    return Point(p, estimate or None, low, high, frames.trials, frames.failures)


@dataclass
class Curve:
    decoder: str
    method: str
    points: list[Point] = field(default_factory=list)
    strata: list[Stratum] = field(default_factory=list)
    stopped: str | None = None

    @property
    def slope(self) -> int | None:
        """The least weight seen to fail, which is the floor's slope if no lighter pattern fails."""
        return min((stratum.weight for stratum in self.strata if stratum.failures), default=None)

    @property
    def slope_text(self) -> str:
        return "" if self.slope is None else f"slope {'' if self.slope_proven else '≤ '}{self.slope}"

    @property
    def exact_to(self) -> int:
        """The weight up to which every failing fraction is exact."""
        known = [stratum.weight for stratum in self.strata if stratum.exact]
        return sum(weight == position for position, weight in enumerate(known, 1))

    @property
    def slope_proven(self) -> bool:
        return self.slope is not None and self.exact_to >= self.slope - 1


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
        self.risk = (1 - CONFIDENCE) / (2 * len(weights) * LOOKS)
        self.frame_risk = (1 - CONFIDENCE) / (2 * len(self.frames) * LOOKS)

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

    def _estimates(self, fractions: Array) -> list[float | None]:
        seen = np.array([stratum.trials > 0 for stratum in self.strata])
        if not seen.any():
            return [None] * len(self.probabilities)
        weights, values = self._weights[seen], fractions[seen, 0]
        # Failing fractions grow about exponentially. Next to a weight that showed no failure, they count as 0.
        between = np.exp(np.interp(self._all, weights, np.log(np.maximum(values, 1e-300))))
        between *= np.interp(self._all, weights, values == 0) == 0
        # Evidence reaches as far as the next stratum, and across a gap whose ends agree.
        after = np.minimum(np.searchsorted(weights, self._all), len(weights) - 1)
        before = np.maximum(np.searchsorted(weights, self._all, "right") - 1, 0)
        inside = (weights[0] <= self._all) & (self._all <= weights[-1])
        near = np.flatnonzero(seen)[after] - np.flatnonzero(seen)[before] <= 2
        known = inside & (near | (values[after] <= 2 * values[before]))
        sums, unknown = self._mass @ between, self._mass @ ~known + self.left_out
        return [total if total > gap else None for total, gap in zip(sums.tolist(), unknown.tolist(), strict=True)]

    def points(self) -> list[Point]:
        fractions, points = self.fractions(), []
        bounds = np.tile([0.0, 1.0], (len(self._all), 1))
        bounds[self._weights - 1] = fractions[:, 1:]
        sums = np.minimum(self._mass @ bounds + np.outer(self.left_out, [0, 1]), 1.0).tolist()
        for p, (low, high), estimate in zip(self.probabilities, sums, self._estimates(fractions), strict=True):
            direct = direct_point(p, self.frames[p], self.frame_risk)
            if direct.fer and (estimate is None or direct.low * high > low * direct.high):
                estimate = direct.fer
            low, high = sorted([max(low, direct.low), min(high, direct.high)])
            supported = estimate is not None and (high <= _MOST_DOUBT * estimate or estimate == direct.fer)
            fer = min(max(estimate or 0.0, low), high) if supported else None
            points.append(Point(p, fer, low, high, *((direct.frames, direct.failures) if direct.frames else ())))
        return points
