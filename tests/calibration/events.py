"""The true in-control ARL of event charts fitted on 250 gaps at rate 1."""

import functools

import numpy as np
from scipy.stats import gamma

from charts import EventCusum, Tr

GAPS, TARGET = 250, 1000


def designs(chart, baselines):
    rng = np.random.default_rng(5)
    for _ in range(baselines):
        yield chart.design(chart.fit(rng.exponential(size=GAPS).tolist()), TARGET)


def tr_study(chart, baselines):
    block = gamma(chart.r)
    tracks = (design.tracks[0] for design in designs(chart, baselines))
    return [1 / (block.cdf(t.lower or 0) + block.sf(t.upper or np.inf)) for t in tracks]


def cusum_study(chart, baselines):
    return [design.arl(1 / design.baseline.rate) for design in designs(chart, baselines)]


STUDIES = {
    "tr, r = 1": functools.partial(tr_study, Tr()),
    "tr, r = 4, criterion sd": functools.partial(tr_study, Tr(r=4, criterion="sd")),
    "tr, r = 3, lower side": functools.partial(tr_study, Tr(r=3, sides="lower")),
    "event_cusum": functools.partial(cusum_study, EventCusum()),
    "event_cusum, lower side": functools.partial(cusum_study, EventCusum(sides="lower")),
}
