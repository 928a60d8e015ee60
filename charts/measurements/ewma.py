"""The exponentially weighted moving average chart."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from charts.base import Chart, Design, Guarantee, Sides
from charts.cache import cached
from charts.errors import require
from charts.measurements.base import MeasurementChart, level_limits, standardise
from charts.measurements.guarantee import FINE_GRID, guaranteed_limit
from charts.measurements.normal import Fitting, Normal
from charts.point import Point, Track
from charts.runlength.quadrature import Chain, gauss_legendre, normal_chain
from charts.runlength.search import LONGEST_ARL

_HIGHEST_LIMIT = 50
_MOST_STEPS = 400  # standard deviations of one step, across the limits; bounds the solver's work


class Ewma(MeasurementChart, frozen=True, kw_only=True):
    """Smooths the readings, to catch small and moderate shifts; plots in their own unit.

        ewma = (1 − smoothing) · ewma + smoothing · sample

    starts at the mean, and signals when it is `limit` of its long-run standard deviations,
    σ · √(smoothing / (2 − smoothing) / n), away. A one-sided chart holds the average at the mean
    rather than let it wander off on the other side. A smaller `smoothing` suits smaller shifts.

    >>> design = Ewma(smoothing=0.2).design(Normal(mean=10, sigma=0.2), arl=370)
    >>> round(design.chart.limit, 3), round(design.tracks[0].upper, 3)
    (2.859, 10.191)
    >>> chart = design.start()
    >>> [chart.update(reading).signal for reading in (10.3, 10.5, 10.5)]
    [None, None, 'upper']

    Roberts, Control Chart Tests Based on Geometric Moving Averages.
    """

    name = "ewma"

    smoothing: float = 0.2
    n: int = 1
    limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            0.005 <= self.smoothing <= 1,
            "smoothing",
            "give the weight of the newest sample, from 0.005 to 1",
        )
        require(
            self.limit is None or 0 < self.limit <= _HIGHEST_LIMIT,
            "limit",
            f"use a number of standard deviations above 0 and up to {_HIGHEST_LIMIT}, such as 3",
        )

    @property
    def sample_size(self) -> int:
        return self.n

    @property
    def _run_length(self) -> "EwmaRunLength":
        return EwmaRunLength(self.smoothing, self.sides)

    def _solve(
        self, baseline: Normal, arl: float | None, guarantee: Guarantee
    ) -> Design[Self, Normal]:
        limit = self.limit
        if arl is not None:
            limit = _limit(self._run_length, arl, guarantee, baseline.fitting, self.n)
        assert limit is not None
        width = self._run_length.width(limit)
        track = level_limits(
            "ewma", baseline.mean, width * self.standard_error(baseline), self.sides
        )
        # The shift that it catches about as soon as any chart could: to the limit without
        # smoothing, and half as far again with much of it.
        tuned_shift = width * (1.5 - self.smoothing / 2)
        return replace(self, limit=limit)._design(
            baseline,
            arl,
            guarantee,
            arl0=_arl(self._run_length, limit, 0.0),
            tracks=(track,),
            method="quadrature",
            tuned_shift=-tuned_shift if self.sides == "lower" else tuned_shift,
        )

    def _start(self, design: Design[Any, Normal]) -> Chart:
        return _EwmaChart(design)

    def _arl(self, design: Design[Any, Normal], shift: float) -> float:
        return _arl(self._run_length, design.chart.limit, shift)

    def _run_length_quantile(self, design: Design[Any, Normal], shift: float, q: float) -> int:
        return _quantile(self._run_length, design.chart.limit, shift, q)


class EwmaRunLength(Struct, frozen=True):
    """Run lengths on standardised samples that are N(mean, sd²)."""

    smoothing: float
    sides: Sides

    def width(self, limit: float) -> float:
        """The limit in standard errors of a sample."""
        return limit * math.sqrt(self.smoothing / (2 - self.smoothing))

    def first_guess(self, arl: float) -> float:
        """The Shewhart limit for a run of roughly as many independent looks."""
        looks = arl * min(1, self.smoothing * math.log(arl + 1) / 2)
        return -NormalDist().inv_cdf(1 / (2 + looks * (2 if self.sides == "both" else 1)))

    def arl(self, limit: float, mean: float = 0.0, sd: float = 1.0) -> float:
        towards = {"both": abs(mean), "upper": mean, "lower": -mean}[self.sides]
        if self.width(limit) - max(towards, 0) > 22 * sd * self.width(1):
            return LONGEST_ARL
        return self.chain(limit, mean, sd).arl()

    def chain(self, limit: float, mean: float, sd: float = 1.0) -> Chain:
        floor = self.sides != "both"
        mean = {"both": abs(mean), "upper": mean, "lower": -mean}[self.sides]
        upper = self.width(limit)
        # Ten standard deviations below the start, the average is never seen.
        lower = 0.0 if floor else -upper
        reach = max(lower, -10 * sd * self.width(1))
        step = max(self.smoothing * sd, (upper - reach) / _MOST_STEPS)
        nodes, weights = gauss_legendre(reach, upper, step)
        states = np.concatenate(([0.0] * floor, nodes, [0.0]))
        means = (1 - self.smoothing) * states + self.smoothing * mean
        moves, signals = normal_chain(means, step, nodes, weights, (lower, upper), floor)
        return Chain(moves, signals, home=int(np.abs(states[:-1] - mean).argmin()))


@cached
def _limit(
    run_length: EwmaRunLength, arl: float, guarantee: Guarantee, fitting: Fitting | None, n: int
) -> float:
    return guaranteed_limit(
        run_length.arl,
        arl,
        guarantee,
        fitting,
        start=run_length.first_guess(arl),
        n=n,
        sides=run_length.sides,
        grid=FINE_GRID,
        highest=_HIGHEST_LIMIT,
    )


@cached
def _arl(run_length: EwmaRunLength, limit: float, shift: float) -> float:
    return run_length.arl(limit, shift)


@cached
def _quantile(run_length: EwmaRunLength, limit: float, shift: float, q: float) -> int:
    return run_length.chain(limit, shift).quantile(q)


class _EwmaChart(Chart):
    """Smooths standardised samples, so that a subgroup of any size weighs in with one variance."""

    __slots__ = ("_average", "_chart", "_error", "_limits", "_mean", "_sigma", "_width")

    _average: float

    def __init__(self, design: Design[Ewma, Normal]) -> None:
        assert design.chart.limit is not None
        self._chart, self._limits = design.chart, design.tracks[0]
        self._mean, self._sigma = design.baseline.mean, design.baseline.sigma
        self._error = design.level_sd
        self._width = design.chart._run_length.width(design.chart.limit)
        self.reset()

    def update(self, sample: Any, /) -> Point:
        level, z = standardise(sample, self._mean, self._sigma)
        chart, limits = self._chart, self._limits
        average = self._average + chart.smoothing * (z - self._average)
        if chart.sides == ("upper" if average < 0.0 else "lower"):
            average = 0.0
        tracks = (Track("ewma", self._mean + average * self._error, limits.lower, limits.upper),)
        if abs(average) <= self._width:
            self._average = average
            return Point(level, tracks)
        self.reset()
        return Point(level, tracks, "upper" if average > 0.0 else "lower")

    def reset(self) -> None:
        self._average = 0.0

    def save(self) -> list[Any]:
        return [self._average]

    def restore(self, state: Sequence[Any]) -> None:
        (self._average,) = state
