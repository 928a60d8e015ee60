"""A life test, and the generalized exponential model of its lifetimes."""

import bisect
import math
from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from charts.base import Baseline
from charts.errors import DesignError, SampleError, require
from charts.lifetimes.likelihood import TIE, estimate, maximise
from charts.samples import number_in, values_of

SHORTEST, LONGEST = 1e-100, 1e100
SMALLEST_SHAPE, LARGEST_SHAPE = 0.1, 1e300
FEWEST_FAILURES = 10


class GeneralizedExponential(Baseline, frozen=True):
    """Lifetimes with F(x) = (1 − exp(−rate·x))^shape. A shape above 1 means wear."""

    keys = ("shape", "rate")

    shape: float
    rate: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            SMALLEST_SHAPE <= self.shape <= LARGEST_SHAPE,
            "shape",
            f"use a number from {SMALLEST_SHAPE} to {LARGEST_SHAPE:g}",
        )
        require(1e-100 <= self.rate <= 1e100, "rate", "give a rate per unit of time, above 0")


class Outcome(Struct, frozen=True):
    """One finished test: its failures in order, and the units still running when it stopped."""

    failures: list[float]
    survivors: int
    stop: float

    def percentile(self, p: float) -> float:
        value = estimate(self.failures, self.survivors, self.stop, p)
        if math.isnan(value):
            raise SampleError("not_evaluated", "no lifetime model could be fitted to the subgroup")
        return value


class LifeTest(Struct, frozen=True):
    """`n` units run until `stop_after` have failed, or until the time `stop_at`."""

    n: int
    stop_after: int
    stop_at: float  # infinite without a time limit

    def outcome(self, sample: Any) -> Outcome:
        """Censor all n lifetimes, or complete the failure times of a test that was stopped."""
        times = sorted(map(checked_lifetime, values_of(sample)))
        fewest = 0 if self.stop_at < math.inf else self.stop_after
        if not fewest <= len(times) <= self.n:
            wanted = self.n if fewest == self.n else f"{fewest} to {self.n}"
            raise SampleError("wrong_size", f"a subgroup has {wanted} lifetimes, not {len(times)}")
        failed = min(self.stop_after, bisect.bisect_right(times, self.stop_at))
        stop = times[failed - 1] if failed == self.stop_after else self.stop_at
        return Outcome(times[:failed], self.n - failed, stop)


def checked_lifetime(time: Any) -> float:
    return number_in(time, SHORTEST, LONGEST, "a lifetime")


def pooled(outcomes: Sequence[Outcome]) -> tuple[list[float], list[float], list[int]]:
    """The arguments of a likelihood that sums over subgroups, each with its own censoring."""
    return (
        [time for outcome in outcomes for time in outcome.failures],
        [outcome.stop for outcome in outcomes],
        [outcome.survivors for outcome in outcomes],
    )


def fit_pooled(outcomes: Sequence[Outcome]) -> tuple[float, float]:
    """The shape and rate of a baseline."""
    failures, stops, survivors = pooled(outcomes)
    if len(failures) < FEWEST_FAILURES:
        raise DesignError(
            f"the baseline has {len(failures)} failures and needs {FEWEST_FAILURES}: "
            "give it more subgroups, or let the tests run longer"
        )
    tied = min(failures) >= max(stops) * (1 - TIE)
    log_shape, rate = (math.inf, math.inf) if tied else maximise(failures, stops, survivors)
    if log_shape > math.log(LARGEST_SHAPE):
        raise DesignError(
            "the baseline's lifetimes are too nearly equal for a lifetime model: check for a "
            "stuck sensor, or chart them as measurements with type xbar"
        )
    if not (log_shape >= math.log(SMALLEST_SHAPE) and 1e-100 <= rate <= 1e100):
        raise DesignError(
            "the baseline's lifetimes spread over too many orders of magnitude for a lifetime "
            "model: check their unit, and exclude units that were dead on arrival"
        )
    return math.exp(log_shape), rate
