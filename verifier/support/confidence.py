"""Confidence intervals for a failing fraction."""

CONFIDENCE = 0.95


def fraction_bounds(failures: int, trials: int, risk: float = 1 - CONFIDENCE) -> tuple[float, float]:
    """Clopper and Pearson's exact two-sided interval, which misses the truth with probability at most `risk`."""
    from scipy.special import betainccinv, betaincinv

    low = float(betaincinv(failures, trials - failures + 1, risk / 2)) if failures else 0.0
    high = float(betainccinv(failures + 1, trials - failures, risk / 2)) if failures < trials else 1.0
    return low, high
