"""The true in-control ARL of percentile charts fitted on 250 units."""

import functools
import math

import numpy as np

from charts import GeneralizedExponential, Percentile
from charts.lifetimes.life_test import LifeTest
from charts.lifetimes.simulation import estimates

UNITS, TARGET, TRUE_TESTS = 250, 1000, 1_000_000
MODEL = GeneralizedExponential(shape=5.5, rate=0.05)


def study(chart, baselines, guarantee=0.9, model=MODEL):
    """The truth is a count among a million tests that no design has seen."""
    stop_at = (chart.stop_at or math.inf) * model.rate
    test = LifeTest(chart.n, chart.stop_after or chart.n, stop_at)
    truth = np.sort(estimates(test, math.log(model.shape), chart.p, TRUE_TESTS, seed=77))
    no_failure = (1 - (-math.expm1(-stop_at)) ** model.shape) ** chart.n
    rng, arls = np.random.default_rng(5), []
    for _ in range(baselines):
        baseline = chart.fit(chart.draw(model, rng, UNITS // chart.n))
        track = chart.design(baseline, TARGET, guarantee).tracks[0]
        below, not_above = np.searchsorted(
            truth, [(track.lower or 0) * model.rate, (track.upper or math.inf) * model.rate]
        )
        outside = max(below + TRUE_TESTS - not_above, 1) / TRUE_TESTS
        arls.append(1 / ((1 - no_failure) * outside + (no_failure if track.upper else 0)))
    return arls


STUDIES = {
    "percentile, n = 5, uncensored": functools.partial(study, Percentile(p=0.1, n=5)),
    "percentile, n = 10, stop_after 6": functools.partial(
        study, Percentile(p=0.5, n=10, stop_after=6)
    ),
    "percentile, n = 10, stop_after 7, stop_at 60": functools.partial(
        study, Percentile(p=0.1, n=10, stop_after=7, stop_at=60)
    ),
}
