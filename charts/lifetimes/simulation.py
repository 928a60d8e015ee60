"""Simulated life tests at rate 1, fitted by the live chart's own routine, compiled."""

import math
from typing import Any

import numpy as np

from charts.errors import DesignError
from charts.lifetimes.life_test import SHORTEST, LifeTest
from charts.lifetimes.likelihood import TINY, estimate, lifetime_at, maximise
from charts.runlength.compiling import compiled
from charts.samples import Floats


def score_of(lifetime: Any, log_shape: Any) -> Any:
    """−ln(−ln F) of lifetimes at rate 1: the inverse of `lifetime_of`."""
    y = np.clip(lifetime, TINY, 40)
    return np.where(lifetime > 40, lifetime, -np.log(_g(y))) - log_shape


def lifetime_of(score: Any, log_shape: Any) -> Any:
    """`lifetime_at` for arrays."""
    total = score + log_shape
    return np.where(total > 40, total, _g(np.exp(-np.clip(total, -6.5, 40))))


def _g(y: Any) -> Any:
    return np.log1p(1 / np.expm1(y))


def hazard_at(lifetime: Any, log_shape: Any) -> Any:
    """−ln(1 − F): n times this is minus the log of the chance that none of n units has failed."""
    return lifetime_of(score_of(lifetime, log_shape), 0.0)


def draw_lifetimes(
    rng: np.random.Generator, log_shape: float, rate: float, shape: tuple[int, int]
) -> list[Any]:
    """Rows of uncensored lifetimes."""
    lifetimes = lifetime_of(rng.gumbel(size=shape), log_shape) / rate
    rows: list[Any] = np.maximum(lifetimes, SHORTEST).tolist()
    return rows


def estimates(test: LifeTest, log_shape: float, p: float, count: int, seed: int) -> Floats:
    """The fitted p-quantiles of `count` tests, given that each has at least one failure."""
    rng = np.random.default_rng(seed)
    hazard = float(hazard_at(test.stop_at, log_shape))
    values: Floats = compiled(_estimates)(
        rng, test.n, test.stop_after, test.stop_at, hazard, log_shape, p, count
    )
    if np.isnan(values).any():
        raise DesignError("the lifetime model cannot be fitted to tests this small: raise n")
    return values


def refits(test: LifeTest, log_shape: float, subgroups: int, count: int, seed: int) -> Floats:
    """Rows of ln(shape) and rate, for those of `count` baselines that can be fitted."""
    rng = np.random.default_rng(seed)
    fits: Floats = compiled(_refits)(
        rng, test.n, test.stop_after, test.stop_at, log_shape, subgroups, count
    )
    return fits[~np.isnan(fits[:, 0])]


def _run_test(
    rng: Any, n: int, stop_at: float, log_shape: float, hazard: float, failures: Any
) -> int:
    """Fill `failures` in order, from the cumulative hazard at the first one, and count them."""
    # Every test takes equally many draws, so that similar models share their random errors.
    for failed in range(len(failures)):
        if failed:
            hazard += rng.standard_exponential() / (n - failed)
        failures[failed] = hazard
    for failed in range(len(failures)):
        score = -math.log(-math.log(-math.expm1(-failures[failed])))
        failures[failed] = max(lifetime_at(score, log_shape), TINY)
        if failures[failed] > stop_at:
            return failed
    return len(failures)


def _estimates(
    rng: Any,
    n: int,
    stop_after: int,
    stop_at: float,
    stop_hazard: float,
    log_shape: float,
    p: float,
    count: int,
) -> Any:
    values = np.empty(count)
    failures: Any = np.empty(stop_after)
    any_failure = -math.expm1(-n * stop_hazard)
    for index in range(count):
        first = -math.log1p(-any_failure * rng.random()) / n
        failed = _run_test(rng, n, stop_at, log_shape, first, failures)
        stop = failures[failed - 1] if failed == stop_after else stop_at
        values[index] = estimate(failures[:failed], n - failed, stop, p)
    return values


def _refits(
    rng: Any, n: int, stop_after: int, stop_at: float, log_shape: float, subgroups: int, count: int
) -> Any:
    fits = np.empty((count, 2))
    failures: Any = np.empty(subgroups * stop_after)
    stops: Any = np.empty(subgroups)
    survivors: Any = np.empty(subgroups, np.int64)
    for index in range(count):
        total = 0
        for group in range(subgroups):
            first = rng.standard_exponential() / n
            room = failures[total : total + stop_after]
            failed = _run_test(rng, n, stop_at, log_shape, first, room)
            stops[group] = room[failed - 1] if failed == stop_after else stop_at
            survivors[group] = n - failed
            total += failed
        fits[index, 0], fits[index, 1] = (
            maximise(failures[:total], stops, survivors) if total > 1 else (math.nan, math.nan)
        )
    return fits
