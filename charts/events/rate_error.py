"""The error of a rate fitted on m gaps.

The true rate over the fitted one is Gamma(m, 1)/m whatever the rate, so one design serves every
baseline of that size. This module calls that ratio the error.
"""

import math
from collections.abc import Callable

import numpy as np

from charts.samples import Floats


def error_range(m: float, tail: float) -> tuple[float, float]:
    """The errors that leave a probability of `tail` below and above."""
    from scipy.special import gammainccinv, gammaincinv

    return float(gammaincinv(m, tail)) / m, float(gammainccinv(m, tail)) / m


def chance_of_reaching(log_arl: Callable[[float], float], m: int, arl: float, good: float) -> float:
    """The share of baselines whose true ARL reaches `arl`, or 0 if the error `good` falls short.

    `log_arl` has one peak against the error, so those baselines form an interval around `good`.
    """
    from scipy.optimize import brentq
    from scipy.special import gammainc

    def excess(log_error: float) -> float:
        return float(log_arl(math.exp(log_error))) - math.log(arl)

    low, high = error_range(m, 1e-15)
    inside = math.log(min(max(good, low), high))
    if excess(inside) <= 0:
        return 0.0
    low, high = (
        math.exp(end if excess(end) >= 0 else brentq(excess, end, inside))
        for end in map(math.log, (low, high))
    )
    return float(gammainc(m, m * high) - gammainc(m, m * low))


def error_nodes(m: int, low: float, high: float, count: int) -> tuple[Floats, Floats]:
    """Errors and the logarithms of their weights, for the trapezoid rule in log(error)."""
    logs = np.linspace(math.log(low), math.log(high), count)
    log_density = m * (logs - np.expm1(logs))
    return np.exp(logs), log_density - np.logaddexp.reduce(log_density)
