"""True in-control ARLs of adaptive charts and Page-Hinkley, fitted on standard normal readings."""

import functools
import math

import numba
import numpy as np

from charts import AdaptiveCusum, AdaptiveEwma, Normal, PageHinkley
from charts.measurements.detectors.base import MEMORY
from charts.runlength.splitting import Climb

READINGS, TARGET = 250, 1000


def fitted(chart_type, count):
    """The chart that such baselines share, and the mean and sd that each makes it see."""
    rng = np.random.default_rng(2024)
    baselines = [Normal.fit(rng.normal(size=READINGS)) for _ in range(count)]
    chart = chart_type.design(baselines[0], arl=TARGET).chart
    return chart, [(-baseline.mean / baseline.sigma, 1 / baseline.sigma) for baseline in baselines]


def adaptive_cusum(method, count):
    """One small simulation of its own for each baseline, good to about a tenth."""
    chart, errors = fitted(AdaptiveCusum(method=method), count)
    run_length, spacing = chart._run_length, chart.limit / 25
    return [
        Climb(run_length.process(*error), spacing, 256, seed).curve(chart.limit).arl(chart.limit)
        for seed, error in enumerate(errors, 1)
    ]


def adaptive_ewma(count):
    chart, errors = fitted(AdaptiveEwma(), count)
    return [chart._run_length.arl(chart.limit, *error) for error in errors]


@numba.njit
def page_hinkley_arl(delta, alpha, min_instances, threshold, sd, runs, rng):
    """The chart written out again, because river's own is too slow for a study of this size."""
    kept, points = np.empty(MEMORY), 0
    for _ in range(runs):
        size = fed = 0
        while True:
            if size == MEMORY:
                size, fed = MEMORY // 2, 0
                kept[:size] = kept[size:]
            if fed == 0:
                mean, rising, falling, least, most = 0.0, 0.0, 0.0, math.inf, -math.inf
            kept[size] = sd * rng.standard_normal()
            size, points = size + 1, points + 1
            while fed < size:
                mean += (kept[fed] - mean) / (fed + 1)
                rising = alpha * rising + kept[fed] - mean - delta
                falling = alpha * falling + kept[fed] - mean + delta
                least, most, fed = min(least, rising), max(most, falling), fed + 1
            if size >= min_instances and max(rising - least, most - falling) > threshold:
                break
    return points / runs


def page_hinkley(count):
    chart, errors = fitted(PageHinkley(), count)
    settings = (chart.delta, chart.alpha, chart.min_instances, chart.threshold)
    rng = np.random.default_rng(1)
    return [page_hinkley_arl(*settings, sd, 500, rng) for _, sd in errors]


STUDIES = {
    **{
        f"adaptive_cusum {method}": functools.partial(adaptive_cusum, method)
        for method in ("ewma", "huber", "bisquare", "sparks")
    },
    "adaptive_ewma": adaptive_ewma,
    "page_hinkley": page_hinkley,
}
