"""The c and u charts, for defects or events that have no upper bound."""

from charts.counts.baselines import Poisson
from charts.counts.shewhart import ShewhartCountChart


class CChart(ShewhartCountChart[Poisson], frozen=True, kw_only=True):
    """Watches the number of defects in samples of one size.

    Its limits are Poisson quantiles. A size that comes with a count is ignored.

    limit: use mean ± limit·√mean instead.

    >>> CChart().design(Poisson(mean=20), arl=370).tracks
    (Limits(name='count', center=20.0, lower=8.0, upper=34.0, watches='level'),)

    Montgomery, Introduction to Statistical Quality Control.
    """

    name = "c"
    baseline_type = Poisson
    law = "poisson"
    track = "count"
    sized = "optional"


class UChart(ShewhartCountChart[Poisson], frozen=True, kw_only=True):
    """Watches the defects per unit in samples of any size.

    A sample is (defects, units inspected). Its limits are Poisson quantiles for its own size.

    limit: use mean ± limit·√(mean/size) instead.
    n: the usual sample size, for the reported figures. By default the baseline's sizes, or 1.

    >>> chart = UChart().design(Poisson(mean=2), arl=370).start()
    >>> chart.update((6, 1.5)).signal, chart.update((60, 15)).signal
    (None, 'upper')

    Montgomery, Introduction to Statistical Quality Control.
    """

    name = "u"
    baseline_type = Poisson
    law = "poisson"
    track = "rate"
    sized = "required"

    n: float | None = None
