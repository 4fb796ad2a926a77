"""Confidence intervals for a failing fraction."""

import math

CONFIDENCE = 0.95


def fraction_bounds(failures: int, trials: int, risk: float = 1 - CONFIDENCE) -> tuple[float, float]:
    """Clopper and Pearson's exact two-sided interval, which misses the truth with probability at most `risk`."""
    from scipy.special import betainccinv, betaincinv

    low = float(betaincinv(failures, trials - failures + 1, risk / 2)) if failures else 0.0
    high = float(betainccinv(failures + 1, trials - failures, risk / 2)) if failures < trials else 1.0
    return low, high


def least_mean(total: float, trials: int, risk: float) -> float:
    """A low bound on the mean of a variable between 0 and 1, by Hoeffding's inequality in its strongest form."""
    from scipy.optimize import brentq
    from scipy.special import rel_entr

    mean = min(total / trials, 1.0) if trials else 0.0

    def excess(candidate: float) -> float:
        return float(trials * (rel_entr(mean, candidate) + rel_entr(1 - mean, 1 - candidate)) + math.log(risk))

    least = mean * 1e-12
    return float(brentq(excess, least, mean, xtol=least)) if mean and excess(least) > 0 else 0.0
