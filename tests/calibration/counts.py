"""The true in-control ARLs of count charts that were fitted on 250 points, at a target of 1,000."""

import functools

import numpy as np
from scipy import stats

from charts import Binomial, CChart, CountCusum, CountEwma, Inar, NpChart, PChart, Poisson, UChart
from charts.counts.cusum_chain import Chain

POINTS, TARGET = 250, 1000


def designs(chart, truth, baselines):
    rng = np.random.default_rng(4)
    for _ in range(baselines):
        yield chart.design(chart.fit(chart.draw(truth, rng, POINTS)), arl=TARGET)


def cusum(truth, baselines):
    """From the whole two-sided chain, which the guarantee does not use."""

    @functools.cache
    def true_arl(sums):
        return Chain(sums, truth.mean, truth.alpha).arls(expected=TARGET)[1]

    return [true_arl(design.chart.sums) for design in designs(CountCusum(), truth, baselines)]


def shewhart(chart, truth, baselines):
    """From the limits that the live chart shows for each size."""
    sizes = np.array(truth.sizes or [1.0])
    binomial = isinstance(truth, Binomial)
    law = stats.binom(sizes, truth.rate) if binomial else stats.poisson(sizes * truth.rate)
    scale = 1 if chart.track == "count" else sizes

    def true_arl(design):
        tracks = [design.start().update((0, size)).tracks[0] for size in sizes.tolist()]
        lower, upper = np.round(np.array([(t.lower, t.upper) for t in tracks]).T * scale)
        return float(1 / np.mean(law.cdf(lower - 1) + law.sf(upper)))

    return [true_arl(design) for design in designs(chart, truth, baselines)]


def ewma(truth, baselines):
    """From a chain of its own, which shares each move between the two nearest grid points."""
    counts, points = np.arange(int(4 * truth.mean + 20)), 400
    chances = stats.poisson.pmf(counts, truth.mean)

    def true_arl(design):
        track, smoothing = design.tracks[0], design.chart.smoothing
        grid = np.linspace(track.lower, track.upper, points)
        after = (1 - smoothing) * grid[:, None] + smoothing * counts
        row, count = np.nonzero((track.lower <= after) & (after < track.upper))
        left, share = np.divmod((after[row, count] - grid[0]) / (grid[1] - grid[0]), 1)
        moves = np.zeros((points, points + 1))
        np.add.at(moves, (row, left.astype(int)), chances[count] * (1 - share))
        np.add.at(moves, (row, left.astype(int) + 1), chances[count] * share)
        arls = np.linalg.solve(np.eye(points) - moves[:, :points], np.ones(points))
        return float(np.interp(track.center, grid, arls))

    return [true_arl(design) for design in designs(CountEwma(), truth, baselines)]


STUDIES = {
    "count_cusum, mean 2.5, alpha 0.25": functools.partial(cusum, Inar(mean=2.5, alpha=0.25)),
    "count_ewma, mean 8": functools.partial(ewma, Poisson(mean=8)),
    "p, 10% of 100 to 400 items": functools.partial(
        shewhart, PChart(), Binomial(proportion=0.1, sizes=(100.0, 200.0, 400.0))
    ),
    "np, 20% of 200 items": functools.partial(
        shewhart, NpChart(), Binomial(proportion=0.2, sizes=(200.0,))
    ),
    "c, mean 20": functools.partial(shewhart, CChart(), Poisson(mean=20)),
    "u, mean 8 in 2 to 12 units": functools.partial(
        shewhart, UChart(), Poisson(mean=8, sizes=(2.0, 5.5, 12.0))
    ),
}
