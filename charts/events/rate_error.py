"""The error of a rate fitted on m gaps.

The true rate over the fitted one is Gamma(m, 1)/m whatever the rate, so one design serves every
baseline of that size. This module calls that ratio the error.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def error_range(m: float, tail: float) -> tuple[float, float]:
    """The errors that leave a probability of `tail` below and above."""
    from scipy.special import gammainccinv, gammaincinv

    return float(gammaincinv(m, tail)) / m, float(gammainccinv(m, tail)) / m


def chance_between(m: int, low: float, high: float) -> float:
    from scipy.special import gammainc

    return float(gammainc(m, m * high) - gammainc(m, m * low))


def error_nodes(m: int, low: float, high: float, count: int) -> tuple[Floats, Floats]:
    """Errors and the logarithms of their weights, for the trapezoid rule in log(error)."""
    logs = np.linspace(math.log(low), math.log(high), count)
    log_density = m * (logs - np.expm1(logs))
    return np.exp(logs), log_density - np.logaddexp.reduce(log_density)
