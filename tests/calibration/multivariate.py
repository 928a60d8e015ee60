"""The true in-control ARL of `mewma` fitted on 250 rows of independent standard normal sensors,
found apart from the approximation that sets its limit."""

import numpy as np

from charts import Mewma

ROWS, TARGET = 250, 1000
_RUNS, _POINTS = 20, 2500  # for each baseline, which gives 50 alarms at the target


def fitted(chart, sensors, baselines):
    """The limit, then for each baseline the spreads and means of what its chart sees, along the
    axes of its covariance."""
    rng = np.random.default_rng(6)
    fits = [chart.fit(rng.standard_normal((ROWS, sensors))) for _ in range(baselines)]
    variances, axes = np.linalg.eigh([fit.covariance for fit in fits])
    means = np.einsum("bi,bij->bj", [fit.mean for fit in fits], axes)
    return chart.design(fits[0], TARGET).chart.limit, variances**-0.5, means


def mewma_study(baselines):
    """By running the charts."""
    chart, rng = Mewma(), np.random.default_rng(7)
    limit, sds, means = fitted(chart, 4, baselines)
    limit *= chart.smoothing / (2 - chart.smoothing)
    averages, alarms = np.zeros((_RUNS, *sds.shape)), np.zeros(baselines)
    for _ in range(_POINTS):
        rows = (rng.standard_normal(averages.shape) - means) * sds
        averages += chart.smoothing * (rows - averages)
        signals = np.einsum("ijk,ijk->ij", averages, averages) > limit
        averages[signals] = 0
        alarms += signals.sum(axis=0)
    return _RUNS * _POINTS / np.maximum(alarms, 1)


def hotelling_study(baselines):
    """Exact, by inverting the score's characteristic function."""
    limit, sds, means = fitted(Mewma(smoothing=1), 10, baselines)
    step, arls = 0.02, []
    frequencies = np.arange(step / 2, 10, step)
    for weights, offsets in zip(sds**2, means**2, strict=True):
        turns = 1j * np.outer(frequencies, weights)
        logs = (offsets * turns / (1 - 2 * turns) - np.log(1 - 2 * turns) / 2).sum(axis=1)
        waves = np.exp(logs - 1j * frequencies * limit).imag / frequencies
        arls.append(1 / (0.5 + waves.sum() * step / np.pi))
    return arls


STUDIES = {"mewma, 4 sensors": mewma_study, "mewma, 10 sensors, smoothing 1": hotelling_study}
