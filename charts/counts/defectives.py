"""The p and np charts, for items that pass or fail."""

from charts.counts.baselines import Binomial
from charts.counts.shewhart import ShewhartCountChart


class _DefectivesChart(ShewhartCountChart[Binomial], frozen=True, kw_only=True):
    baseline_type = Binomial
    law = "binomial"
    sized = "required"
    _default_size = 100.0

    n: int | None = None


class PChart(_DefectivesChart, frozen=True, kw_only=True):
    """Watches the share of defective items in each sample.

    A sample is (defectives, items inspected). Its limits are binomial quantiles for its own size.

    limit: use p ± limit·√(p(1 − p)/size) instead.
    n: the usual sample size, for the reported figures. By default the baseline's sizes, or 100.

    >>> chart = PChart().design(Binomial(proportion=0.1), arl=370).start()
    >>> chart.update((9, 50)).signal, chart.update((90, 500)).signal
    (None, 'upper')

    Montgomery, Introduction to Statistical Quality Control.
    """

    name = "p"
    track = "proportion"


class NpChart(_DefectivesChart, frozen=True, kw_only=True):
    """Watches the number of defective items in each sample.

    It has the parameters and the signals of `PChart`, and plots the count instead of the share.

    >>> NpChart(n=100, limit=3).design(Binomial(proportion=0.1)).tracks
    (Limits(name='count', center=10.0, lower=1.0, upper=19.0, watches='level'),)

    Montgomery, Introduction to Statistical Quality Control.
    """

    name = "np"
    track = "count"
