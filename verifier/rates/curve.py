"""An error-rate curve: its points, and the samples behind them."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from verifier.engine.stop import Ending
from verifier.engine.tally import Failure
from verifier.support.confidence import fraction_bounds

# A sample is looked at only when its size doubles, so at most so often. The risk is shared among all looks and
# samples, which keeps the bounds valid although the samples' sizes depend on what they showed.
LOOKS = 32

Basis = Literal["exact counts", "samples by weight", "frames", "descent", "cores"]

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
    # What gives the largest part of the estimate.
    basis: Basis | None = None
    # Whether failures that the estimate has not seen may be the main ones.
    may_be_too_low: bool = False
    # On soft input: Eb/N0 in dB, and the share of the judged bits that end up wrong.
    ebn0: float | None = None
    ber: float | None = None


@dataclass(frozen=True)
class Cause:
    """A kind of structure on which frames fail. Without a small structure, a and b are None."""

    a: int | None
    b: int | None
    name: str
    # Its share of the failures that were explained at the point `p`, and their number.
    share: float
    failures: int
    p: float
    # One such failure: the structure's bits, the codeword sent, and the LLRs if they are whole numbers.
    bits: tuple[int, ...]
    codeword: str
    llrs: tuple[int, ...] | None = field(repr=False)


class Asymptote(NamedTuple):
    """As p falls, the rate approaches `patterns` p^`weight`, unless a lighter pattern fails."""

    weight: int
    # Where the codeword matters, each counts for the share of the codewords on which it fails.
    patterns: float
    exact: bool


def direct_point(p: float, frames: Sampled, risk: float) -> Point:
    estimate, low, high = frames.fractions(risk)
    return Point(p, estimate or None, low, high, frames.trials, frames.failures, "frames" if estimate else None)


@dataclass
class Curve:
    decoder: str
    method: str
    points: list[Point] = field(default_factory=list)
    strata: list[Stratum] = field(default_factory=list)
    stopped: str | None = None
    asymptote: Asymptote | None = None
    # On soft input, at the lowest point that has failures. The commonest comes first.
    causes: list[Cause] = field(default_factory=list)

    def note_stop(self, reason: str) -> None:
        """A lost worker is not forgotten when a later point runs out of time."""
        if Ending.of(self.stopped) is not Ending.ERROR:
            self.stopped = reason

    @property
    def is_empty(self) -> bool:
        """Whether nothing was learnt at any point."""
        return not any(point.frames for point in self.points) and not any(each.trials for each in self.strata)

    @property
    def slope(self) -> int | None:
        """The least weight seen to fail, which is the floor's slope if no lighter pattern fails."""
        seen = [stratum.weight for stratum in self.strata if stratum.failures]
        return min([*seen, self.asymptote.weight] if self.asymptote else seen, default=None)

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
