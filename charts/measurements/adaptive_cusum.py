"""CUSUM charts that tune themselves to the shift they see."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Literal, Self

from msgspec import Struct
from msgspec.structs import replace

from charts.base import Chart, Design, Guarantee, Limits, Sides
from charts.cache import cached
from charts.errors import require
from charts.measurements.adaptive_steps import METHODS, Rule, cusum_step
from charts.measurements.base import MeasurementChart, standardise
from charts.measurements.guarantee import guaranteed_limit
from charts.measurements.normal import Fitting, Normal
from charts.point import Point, Track
from charts.runlength.simulation import Process, run_length_quantile
from charts.runlength.splitting import SPLIT_FROM, Climb

_DEFAULT_TUNED_ARL = 500.0
_FARTHEST = 1e100  # standard errors; a sum grows with the square of this, and must stay finite

# Paths for the in-control ARL, for the ARL after a shift, and for each node of a guarantee.
_DESIGN_PATHS, _SHIFT_PATHS, _NODE_PATHS = 40_000, 10_000, 2_000
_MOST_LEVELS = 2_000


class AdaptiveCusum(MeasurementChart, frozen=True, kw_only=True):
    """A CUSUM for shifts of unknown size: it estimates the shift as it goes and tunes itself.

    With z a sample's distance from the mean in standard errors, and d the estimated shift but at
    least `min_shift`,

        upper_sum = max(0, upper_sum + d · (z − d/2))

    signals above `limit`; `lower_sum` is its mirror image. `method` says where d comes from:

    - ewma: the adaptive EWMA of z, with `smoothing` and `gamma` (Jiang, Shu and Apley).
    - huber, bisquare: that weight function, with `smoothing` and `gamma`, of z less a plain CUSUM
      with allowance `k` (Zaman and others).
    - sparks: a plain EWMA of z. Each increment is z − d/2 over the limit of a plain CUSUM for the
      shift d and the ARL `tuned_arl`, which is the target by default, so `limit` is near 1.

    >>> design = AdaptiveCusum().design(Normal(mean=10, sigma=0.2), arl=500)
    >>> round(design.chart.limit, 1), round(design.arl(shift=1))
    (6.1, 12)
    >>> chart = design.start()
    >>> [chart.update(reading).signal for reading in (10.1, 10.3, 10.9)]
    [None, None, 'upper']

    Zaman, Lee, Riaz, Abujiya, Mehmood and Abbas, Adaptive Memory Control Charts Constructed on
    Generalized Likelihood Ratio Test to Monitor Process Location.
    """

    name = "adaptive_cusum"

    method: Literal["ewma", "huber", "bisquare", "sparks"] = "ewma"
    k: float = 0.5
    smoothing: float = 0.2
    gamma: float = 2.5
    min_shift: float = 0.5
    tuned_arl: float | None = None
    n: int = 1
    limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.method in METHODS, "method", f"use {', '.join(METHODS)}")
        require(0 < self.k <= 5, "k", "use standard errors above 0 and up to 5")
        require(
            0.01 <= self.smoothing <= 1,
            "smoothing",
            "give the weight of an ordinary sample, from 0.01 to 1",
        )
        require(0.01 <= self.gamma <= 100, "gamma", "use 0.01 to 100 standard errors")
        require(
            0.1 <= self.min_shift <= 4,
            "min_shift",
            "give the smallest shift that matters, from 0.1 to 4 standard errors",
        )
        if self.tuned_arl is not None:
            require(self.method == "sparks", "tuned_arl", "only method sparks uses it: remove it")
            require(1 < self.tuned_arl <= 1e100, "tuned_arl", "use a run length above 1")
        highest = self._run_length.highest_limit
        require(
            self.limit is None or 0 < self.limit <= highest,
            "limit",
            f"use a number above 0 and up to {highest:g}, or let false_alarms set it",
        )

    @property
    def sample_size(self) -> int:
        return self.n

    @property
    def _run_length(self) -> "_RunLength":
        side_arl = (self.tuned_arl or _DEFAULT_TUNED_ARL) * (2 if self.sides == "both" else 1)
        numbers = map(float, (self.k, self.smoothing, self.gamma, self.min_shift, side_arl))
        return _RunLength(Rule(METHODS.index(self.method), *numbers), self.sides)

    def _solve(
        self, baseline: Normal, arl: float | None, guarantee: Guarantee
    ) -> Design[Self, Normal]:
        chart = self
        if self.method == "sparks" and self.tuned_arl is None:
            chart = replace(self, tuned_arl=min(arl or _DEFAULT_TUNED_ARL, 1e100))
        fitting = None if guarantee == "none" else baseline.fitting
        limit, arl0, error = _solution(
            chart._run_length, self.limit, arl, guarantee, fitting, self.n if fitting else 1
        )
        method = "simulation" if arl0 <= SPLIT_FROM else "simulation with splitting"
        warnings = []
        if error is None:
            method += ", extrapolated"
            if fitting is None or (arl or arl0) > 1e9:
                warnings.append(
                    "This ARL is beyond what the simulation reaches, so the false-alarm rate is "
                    "extrapolated and approximate. The cusum chart has exact limits that far out."
                )
        # A sum that falls in control needs a limit near ln ARL.
        if self.method == "ewma" and limit > 5 * math.log(max(arl0, 100)):
            warnings.append(
                "With these settings the sums creep up even in control, which makes the limit "
                "wide and the chart slow. Raise min_shift, or lower smoothing."
            )
        upper, lower = Limits("upper_sum", 0.0, None, limit), Limits("lower_sum", 0.0, -limit, None)
        return replace(chart, limit=limit)._design(
            baseline,
            arl,
            guarantee,
            arl0=arl0,
            tracks={"both": (upper, lower), "upper": (upper,), "lower": (lower,)}[self.sides],
            method=method,
            tuned_shift=max(1.0, self.min_shift) * (-1 if self.sides == "lower" else 1),
            warnings=tuple(warnings),
            details={"arl0_standard_error": None if error is None else error * arl0},
        )

    def _start(self, design: Design[Any, Normal]) -> Chart:
        return _AdaptiveCusumChart(self, design.baseline)

    def _arl(self, design: Design[Any, Normal], shift: float) -> float:
        run_length = self._run_length
        return _arl(run_length, design.chart.limit, run_length.towards(shift))

    def _run_length_quantile(self, design: Design[Any, Normal], shift: float, q: float) -> int:
        run_length = self._run_length
        mean = run_length.towards(shift)
        return _quantile(run_length, design.chart.limit, mean, design.arl(shift), q)


class _RunLength(Struct, frozen=True):
    """Simulations of the upper side, or of both, on standardised samples that are N(mean, sd²)."""

    rule: Rule
    sides: Sides

    @property
    def spacing(self) -> float:
        """Of levels, so that the ARL grows by about a tenth from one to the next."""
        return 0.01 if METHODS[self.rule.method] == "sparks" else 0.1

    @property
    def highest_limit(self) -> float:
        return _MOST_LEVELS * self.spacing

    def towards(self, shift: float) -> float:
        """A shift as the upper side sees it."""
        mean = {"both": abs(shift), "upper": shift, "lower": -shift}[self.sides]
        return max(-_FARTHEST, min(_FARTHEST, float(mean)))

    def process(self, mean: float, sd: float = 1.0) -> Process:
        return Process(cusum_step, self.rule, self.sides == "both", mean, sd)

    def climb(self, paths: int, mean: float = 0.0, sd: float = 1.0) -> Climb:
        return Climb(self.process(mean, sd), self.spacing, paths)


@cached
def _solution(
    run_length: _RunLength,
    limit: float | None,
    arl: float | None,
    guarantee: Guarantee,
    fitting: Fitting | None,
    n: int,
) -> tuple[float, float, float | None]:
    """The limit, its in-control ARL, and the relative standard error of that."""
    # Under a guarantee the promise rests on the nodes, and this ARL is only for information.
    in_control = run_length.climb(_SHIFT_PATHS if fitting else _DESIGN_PATHS)
    if limit is None:
        assert arl is not None
        known = in_control.curve(run_length.highest_limit, max(arl, 100))

        @functools.cache
        def node(mean: float, sd: float) -> Climb:
            return run_length.climb(_NODE_PATHS, mean, sd)

        def arl_at(limit: float, mean: float, sd: float) -> float:
            curve = node(mean, sd).curve(limit, 30 * arl) if fitting else known
            return curve.arl(limit)

        limit = guaranteed_limit(
            arl_at,
            arl,
            guarantee,
            fitting,
            start=known.limits[-1],
            n=n,
            sides=run_length.sides,
            highest=run_length.highest_limit,
        )
    curve = in_control.curve(limit)
    return limit, curve.arl(limit), curve.error(limit)


@cached
def _arl(run_length: _RunLength, limit: float, mean: float) -> float:
    return run_length.climb(_SHIFT_PATHS, mean).curve(limit).arl(limit)


@cached
def _quantile(run_length: _RunLength, limit: float, mean: float, arl: float, q: float) -> int:
    return run_length_quantile(run_length.process(mean), limit, arl, q)


class _AdaptiveCusumChart(Chart):
    __slots__ = ("_limit", "_lower", "_mean", "_rule", "_sides", "_sigma", "_upper")

    # Each side's sum, and the statistic that tunes it.
    _upper: tuple[float, float]
    _lower: tuple[float, float]

    def __init__(self, chart: AdaptiveCusum, baseline: Normal) -> None:
        assert chart.limit is not None
        self._mean, self._sigma = float(baseline.mean), float(baseline.sigma)
        self._rule, self._limit = chart._run_length.rule, float(chart.limit)
        self._sides = chart.sides
        self.reset()

    def update(self, sample: Any, /) -> Point:
        level, z = standardise(sample, self._mean, self._sigma)
        if abs(z) > _FARTHEST:
            z = _FARTHEST if z > 0.0 else -_FARTHEST
        limit, upper, lower = self._limit, self._upper, self._lower
        tracks: tuple[Track, ...] = ()
        if self._sides != "lower":
            self._upper = upper = cusum_step(upper[0], upper[1], z, self._rule)
            tracks = (Track("upper_sum", upper[0], None, limit),)
        if self._sides != "upper":
            self._lower = lower = cusum_step(lower[0], lower[1], -z, self._rule)
            tracks += (Track("lower_sum", 0.0 - lower[0], -limit, None),)
        if upper[0] <= limit and lower[0] <= limit:
            return Point(level, tracks)
        self.reset()
        if upper[0] > limit:
            return Point(level, tracks, "upper")
        return Point(level, tracks, "lower", len(tracks) - 1)

    def reset(self) -> None:
        self._upper = self._lower = (0.0, 0.0)

    def save(self) -> list[Any]:
        return [*self._upper, *self._lower]

    def restore(self, state: Sequence[Any]) -> None:
        self._upper, self._lower = (state[0], state[1]), (state[2], state[3])
