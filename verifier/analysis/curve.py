"""A frame error rate from the failing fraction of each weight, with bounds.

FER(p) is the sum over weights w of the failing fraction times C(n, w) p^w (1 - p)^(n - w).
"""

from dataclasses import dataclass, field
from math import comb

import numpy as np
from scipy.stats import binom

from verifier._types import Array
from verifier.analysis.intervals import CONFIDENCE, fraction_bounds

# A sample is looked at only when its size doubles, so at most so often. The risk is shared among all looks and
# weights, which keeps the bounds valid although the samples' sizes depend on what they showed.
LOOKS = 32


@dataclass
class Stratum:
    """What is known of one weight."""

    weight: int
    failures: int = 0
    trials: int = 0
    exact: bool = False

    def fractions(self, risk: float) -> tuple[float, float, float]:
        """The estimate, the low bound and the high bound. Without a failure, only the high bound is above 0."""
        estimate = self.failures / self.trials if self.trials else 0.0
        if self.exact:
            return estimate, estimate, estimate
        return estimate, *fraction_bounds(self.failures, self.trials, risk)


@dataclass(frozen=True)
class Point:
    p: float
    fer: float
    low: float
    high: float
    # For direct Monte Carlo.
    frames: int | None = None
    failures: int | None = None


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
    def slope_proven(self) -> bool:
        return self.slope is not None and all(stratum.exact for stratum in self.strata[: self.slope - 1])


class Strata:
    """The weights 1..top of one decoder. Heavier ones are left out, and count as failing in the high bound."""

    def __init__(self, n: int, probabilities: list[float], top: int) -> None:
        self.n, self.probabilities = n, probabilities
        self.strata = [Stratum(weight) for weight in range(1, top + 1)]
        p = np.array(probabilities)
        self.mass = np.asarray(binom.pmf(np.arange(1, top + 1), n, p[:, None]))
        self.left_out = np.asarray(binom.sf(top, n, p))
        self.risk = (1 - CONFIDENCE) / (top * LOOKS)

    def settle(self, weight: int, failures: int) -> None:
        if weight <= len(self.strata):
            self.strata[weight - 1] = Stratum(weight, failures, comb(self.n, weight), exact=True)

    def fractions(self) -> Array:
        return np.array([stratum.fractions(self.risk) for stratum in self.strata])

    def sums(self, fractions: Array) -> Array:
        """For each p: the estimate, the low bound and the high bound."""
        sums = self.mass @ fractions
        sums[:, 2] += self.left_out
        return np.asarray(np.minimum(sums, 1.0))

    def points(self) -> list[Point]:
        return [Point(p, *row) for p, row in zip(self.probabilities, self.sums(self.fractions()).tolist(), strict=True)]
