"""Control charts designed for a false-alarm rate. No I/O and no clock: usable on its own."""

from charts.base import Baseline, Chart, ChartType, Design, Limits
from charts.errors import ChartError, DesignError, ParameterError, SampleError
from charts.point import Point, Track

__all__ = [
    "Baseline",
    "Chart",
    "ChartError",
    "ChartType",
    "Design",
    "DesignError",
    "Limits",
    "ParameterError",
    "Point",
    "SampleError",
    "Track",
]
