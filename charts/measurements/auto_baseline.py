"""The baseline of the `auto` chart: what the readings are like, in figures and in plain words."""

import math
from collections.abc import Collection, Sequence
from typing import ClassVar

import numpy as np
from msgspec.structs import replace

from charts.base import Baseline
from charts.errors import DesignError
from charts.measurements import auto_series
from charts.measurements.auto_findings import describe
from charts.measurements.auto_limits import Spread, Tail
from charts.measurements.auto_series import Series, present
from charts.measurements.auto_spectrum import Spectrum
from charts.measurements.normal import LARGEST_READING, Normal

SMOOTHINGS = (0.2, 0.14, 0.1, 0.07, 0.05, 0.035, 0.025, 0.018, 0.012, 0.008)
CLIP = 3.0  # sigmas; the most that one reading can pull on the smoothed track
FEWEST_READINGS = 10
FAR_BEYOND = 100  # times the baseline's length
# Predicting a reading earns a track of its own once it narrows the spread to this share.
USEFUL_PREDICTION = 0.8


class AutoBaseline(Baseline, frozen=True, kw_only=True):
    """A process with overall `mean` and `sigma`. Given only those, it is independent and normal."""

    keys: ClassVar[tuple[str, ...]] = ("mean", "sigma")

    mean: float
    sigma: float
    partial: tuple[float, ...] = ()  # partial autocorrelations, once any cycle is taken out
    period: float | None = None  # of the cycle, in readings
    swing: tuple[float, float] = (0.0, 0.0)  # of the cycle, in sigmas below and above the mean
    weights: tuple[float, ...] = ()  # predict a reading from those before it, latest first
    level: Spread | None = None
    step: Spread | None = None
    smoothed: tuple[Spread, ...] = ()  # one for each of SMOOTHINGS

    def __post_init__(self) -> None:
        Normal(self.mean, self.sigma)  # checks them

    @staticmethod
    def of(baseline: "AutoBaseline | Normal") -> "AutoBaseline":
        if isinstance(baseline, AutoBaseline):
            return baseline
        sigma = baseline.overall_sigma or baseline.sigma
        return AutoBaseline(
            mean=baseline.mean, sigma=sigma, size=baseline.size, warnings=baseline.warnings
        )

    @property
    def overall_sigma(self) -> float:
        return self.sigma

    @property
    def independent(self) -> bool:
        return not self.partial and self.period is None

    def tracks(self, smoothing: float | None) -> dict[str, Spread]:
        """The statistics to plot, by name."""
        level, smoothed = self.spreads()
        shift = next((spread for spread in smoothed if spread.smoothing == smoothing), None)
        spreads = {"level": level, "shift": shift, "step": self.step}
        return {name: spread for name, spread in spreads.items() if spread is not None}

    def extrapolation_warnings(self, arl: float) -> tuple[str, ...]:
        tails = [tail for s in (self.level, self.step) if s and s.tails for tail in s.tails]
        if not any(tail.shape is not None and arl > FAR_BEYOND * tail.size for tail in tails):
            return ()
        return (
            "The readings have heavy tails and the target lies far beyond the baseline's length, "
            "so the limits for single readings are extrapolated: they are wide, and may still be "
            "passed more often than planned. A longer baseline firms them up.",
        )

    def spreads(self) -> tuple[Spread, tuple[Spread, ...]]:
        """Of single readings, and of each smoothing of them."""
        if self.level is not None:
            return self.level, self.smoothed
        level, *smoothed = (self._independent(smoothing) for smoothing in (1.0, *SMOOTHINGS))
        return level, tuple(smoothed)

    def _independent(self, smoothing: float) -> Spread:
        sd = math.sqrt(smoothing / (2 - smoothing))
        known = Spread(sd=sd, smoothing=smoothing, correlation=1 - smoothing)
        if self.size is None:
            return known
        return replace(known, center_error=self.size**-0.5 / sd, dof=self.size - 1.0)


def fit_baseline(readings: Sequence[float], breaks: Collection[int]) -> AutoBaseline:
    if len(readings) < FEWEST_READINGS:
        raise DesignError(
            f"auto needs at least {FEWEST_READINGS} baseline readings and got {len(readings)}: "
            "use a longer baseline, or give a known mean and sigma"
        )
    holes = sorted(index for index in set(breaks) if 0 < index < len(readings))
    series = np.insert(np.asarray(readings, dtype=float), holes, np.nan)
    faulty = auto_series.faults(series)
    left_out = np.flatnonzero(faulty[~np.isnan(series)]) + 1
    series[faulty] = np.nan
    mean, sigma = float(np.nanmean(series)), float(np.nanstd(series, ddof=1))
    if np.nanmin(series) == np.nanmax(series) or not 1 / LARGEST_READING < sigma < LARGEST_READING:
        raise DesignError(
            f"the baseline stays at {mean:g}, so its spread is unknown: check that the sensor "
            "is not stuck, then use a longer baseline or give a known mean and sigma"
        )
    gauge = auto_series.gauge_step(series) / sigma
    series = (series - mean) / sigma

    period, profile = auto_series.cycle(series) or (None, np.zeros(1))
    rest = series - profile
    if period is not None:  # the profile has soaked up part of the noise
        rest = _dithered(rest - np.nanmean(rest), 1e-6) / math.sqrt(1 - period / len(series))
    partial = auto_series.reflections(rest)
    spectrum = Spectrum(rest, partial)
    swing = (max(0.0, -float(profile.min())), max(0.0, float(profile.max())))
    level = _with_tails(replace(spectrum.spread(1.0), room=swing), rest, gauge)
    weights, step = _prediction(series, gauge)

    findings, warnings = describe(rest, spectrum, period, gauge * sigma, left_out.tolist())
    return AutoBaseline(
        mean=mean,
        sigma=sigma,
        size=len(readings) - len(left_out),
        partial=partial,
        period=period,
        swing=swing,
        weights=weights,
        level=level,
        step=step,
        smoothed=_smoothed(spectrum, rest, profile[: math.ceil(3 * (period or 0))], gauge),
        warnings=tuple(warnings),
        details={"findings": findings, "excluded_readings": left_out.tolist()},
    )


def _dithered(values: Series, gauge: float) -> Series:
    """Spreads tied values evenly over their gauge step, by the golden ratio."""
    offsets: Series = np.arange(len(values)) * (math.sqrt(5) - 1) / 2 % 1 - 0.5
    return values + gauge * offsets


def _with_tails(spread: Spread, series: Series, gauge: float) -> Spread:
    values = _dithered(present(series), gauge)
    heavy = auto_series.is_heavy(values, spread.dof)
    return replace(
        spread,
        sd=max(spread.sd, gauge / math.sqrt(12)),
        tails=(Tail.fit(-values, heavy), Tail.fit(values, heavy), Tail.fit(abs(values), heavy)),
        # Rounding can carry a reading half a step farther out.
        room=(spread.room[0] + gauge / 2, spread.room[1] + gauge / 2),
    )


def _prediction(series: Series, gauge: float) -> tuple[tuple[float, ...], Spread | None]:
    """Weights that predict the next reading, and the spread of their errors, if worth a track."""
    weights = auto_series.coefficients(auto_series.reflections(series))
    errors = present(np.convolve(series, np.append(1, -weights), "valid"))
    dof = len(errors) - len(weights) - 1
    if dof < FEWEST_READINGS:
        return (), None
    sd = max(math.sqrt(errors @ errors / dof), 1e-6)
    if sd > USEFUL_PREDICTION:
        return (), None
    spread = Spread(sd=sd, center_error=math.sqrt((len(weights) + 1) / len(errors)), dof=dof)
    return tuple(weights.tolist()), _with_tails(spread, errors, gauge)


def _smoothed_swing(cycles: Series, smoothing: float) -> float:
    """The highest that a few cycles take the smoothed track, wherever it last restarted."""
    if len(cycles) * smoothing > 100:  # so slow a cycle passes through whole
        return float(cycles.max())
    highest = top = 0.0
    for value in cycles.tolist():
        top = max(0.0, top + smoothing * (value - top))
        highest = max(highest, top)
    return highest


def _smoothed(spectrum: Spectrum, rest: Series, cycles: Series, gauge: float) -> tuple[Spread, ...]:
    values = present(rest)
    center = 0.0
    for _ in range(3):  # where the clipped pulls balance
        pulls = np.clip(values - center, -CLIP, CLIP)
        center += float(pulls.mean())
    skew, sd = auto_series.shape(pulls)[0], float(values.std())
    widen = max(1.0, gauge / math.sqrt(12) / sd)
    return tuple(
        # Averaging shrinks the skew in step with the spread.
        replace(
            spread,
            sd=spread.sd * widen,
            center=center,
            skew=skew * min(1.0, 4 / 3 * spread.sd / sd),
            room=(
                _smoothed_swing(-cycles, spread.smoothing),
                _smoothed_swing(cycles, spread.smoothing),
            ),
        )
        for spread in map(spectrum.spread, SMOOTHINGS)
    )
