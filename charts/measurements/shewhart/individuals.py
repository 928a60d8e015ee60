"""The Shewhart chart for single readings."""

from typing import Any, Literal, Self

from charts.base import Chart, Design, Sample, solved
from charts.errors import require
from charts.measurements.base import reading_of
from charts.measurements.normal import Normal
from charts.measurements.shewhart.base import RunningShewhart, ShewhartChart
from charts.measurements.shewhart.spread import Spread
from charts.point import Point, Track


class Individuals(ShewhartChart, frozen=True, kw_only=True):
    """Plots each reading against fixed limits, to catch a large change at once.

    It signals when a reading is more than `limit` sigmas from the mean, or breaks one of `rules`.
    `spread="mr"` adds a track for the moving range, the distance from the reading before.

    >>> design = Individuals().design(Normal(mean=10, sigma=0.2), arl=370.4)
    >>> round(design.tracks[0].lower, 3), round(design.tracks[0].upper, 3)
    (9.4, 10.6)
    >>> chart = design.start()
    >>> [chart.update(reading).signal for reading in (10.5, 9.3)]
    [None, 'lower']

    Shewhart, Economic Control of Quality of Manufactured Product.
    """

    name = "individuals"
    track_name = "value"

    spread: Literal["mr"] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.spread in (None, "mr"), "spread", "use mr; r and s are for the xbar chart")

    def check(self, sample: Sample) -> None:
        reading_of(sample)

    @property
    def _spread(self) -> Spread | None:
        return self.spread

    def _start(self, design: Design[Self, Normal]) -> Chart:
        return _RunningIndividuals(design)


class _RunningIndividuals(RunningShewhart):
    __slots__ = ("_level", "_limit", "_range", "_sigma")

    def __init__(self, design: Design[Individuals, Normal]) -> None:
        super().__init__(design.chart)
        self._level = design.tracks[0]
        self._range = design.tracks[1] if design.chart.spread else None
        self._limit, self._sigma = solved(design.chart.limit), design.baseline.sigma

    def update(self, sample: Any, /) -> Point:
        reading, level = reading_of(sample), self._level
        z = (reading - level.center) / self._sigma
        tracks: tuple[Track, ...] = (Track(level.name, reading, level.lower, level.upper),)
        if self._range is not None:
            moved = 0.0 if self._previous is None else abs(z - self._previous) * self._sigma
            tracks += (Track(self._range.name, moved, None, self._range.upper),)
        return self._judge(tracks, z, self._limit)
