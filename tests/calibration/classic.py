"""The true in-control ARL of classic charts fitted on 250 standard normal readings."""

import functools

import numpy as np

from charts import Cusum, Ewma, Individuals, Normal, Xbar
from charts.measurements.cusum_run_length import CusumRunLength
from charts.measurements.ewma_run_length import EwmaRunLength
from charts.measurements.shewhart.base import run_length_of

PROCESS = Normal(mean=0, sigma=1)


def true_arl(design):
    """Solved for this very baseline, without the grid and the draws behind its guarantee."""
    chart, fitted = design.chart, design.baseline
    if isinstance(chart, Cusum):
        run_length = CusumRunLength(chart.k, chart.head_start, chart.sides)
    elif isinstance(chart, Ewma):
        run_length = EwmaRunLength(chart.smoothing, chart.sides)
    else:
        run_length = run_length_of(design)
    return run_length.arl(chart.limit, -fitted.mean / design.level_sd, 1 / fitted.sigma)


def true_arls(chart, baselines, readings=250, arl=1000, guarantee=None):
    rng = np.random.default_rng(2024)
    histories = (chart.draw(PROCESS, rng, readings // chart.sample_size) for _ in range(baselines))
    return [true_arl(chart.design(chart.fit(history), arl, guarantee)) for history in histories]


STUDIES = {
    label: functools.partial(true_arls, chart)
    for label, chart in {
        "individuals": Individuals(),
        "individuals with moving range": Individuals(spread="mr"),
        "individuals with rules we2 and we3": Individuals(rules=("we2", "we3")),
        "xbar": Xbar(n=5),
        "xbar with range": Xbar(n=5, spread="r"),
        "cusum": Cusum(),
        "cusum, upper side with head start": Cusum(sides="upper", head_start=0.5),
        "ewma": Ewma(),
    }.items()
}
