"""Lets a control chart stand wherever river takes a drift detector."""

from river.base import DriftDetector

from charts.base import AnyDesign
from charts.errors import require


class ChartDriftDetector(DriftDetector):  # type: ignore[misc]
    """Reports a drift whenever the design's chart signals.

    The design must plot one value at a time. Clones start from the zero state and solve nothing
    again. A value that the chart refuses raises `SampleError`.

    >>> from charts import AdaptiveEwma, Normal
    >>> detector = ChartDriftDetector(AdaptiveEwma().design(Normal(mean=0, sigma=1), arl=500))
    >>> for x in (0.3, -0.8, 4.5):
    ...     detector.update(x)
    ...     print(detector.drift_detected)
    False
    False
    True
    """

    def __init__(self, design: AnyDesign) -> None:
        require(
            design.chart.sample_size == 1 and design.chart.sized != "required",
            "design",
            "river passes one value at a time, so use a chart without subgroups or sample sizes",
        )
        super().__init__()
        self.design = design
        self._chart = design.start()

    def update(self, x: float) -> None:
        # river's wrappers also pass booleans and numpy scalars.
        self._drift_detected = self._chart.update(float(x)).signal is not None
