"""Does `auto` keep its promise on its own model, and on readings that do not fit it?"""

import functools

import numpy as np
from scipy.special import ndtr

from charts import Auto
from charts.measurements.auto.baseline import CLIP
from tests.support.streams import alarms, autoregressive

TARGET = 1000


def true_arl(design, cells=151):
    """On independent standard normal readings, by a Markov chain on the shift track.

    A step track, which such readings earn only by a fluke, counts as a separate hazard.
    """
    tracks = {track.name: track for track in design.tracks}
    level, shift, step = tracks["level"], tracks.get("shift"), tracks.get("step")
    survival = 1.0
    if step:
        weights = np.array(design.baseline.weights)
        mean, sd = -design.baseline.mean * (1 - weights.sum()), np.sqrt(1 + weights @ weights)
        survival = ndtr((step.upper - mean) / sd) - ndtr((step.lower - mean) / sd)
    if not shift:
        return 1 / (1 - survival * (ndtr(level.upper) - ndtr(level.lower)))
    edges = np.linspace(shift.lower, shift.upper, cells + 1)
    states = (edges[:-1] + edges[1:])[:, None] / 2
    pulls = (edges - states) / design.details["smoothing"]
    beyond = np.abs(pulls) > CLIP * design.baseline.sigma
    readings = np.where(beyond, np.copysign(np.inf, pulls), states + pulls)
    moves = survival * np.diff(ndtr(np.clip(readings, level.lower, level.upper)))
    arls = np.linalg.solve(np.eye(cells) - moves, np.ones(cells))
    return float(np.interp(shift.center, states[:, 0], arls))


def fitted_arls(baselines, guarantee=0.9, size=250):
    rng = np.random.default_rng(5)
    histories = rng.standard_normal((baselines, size)).tolist()
    return [true_arl(Auto().design(Auto().fit(rows), TARGET, guarantee)) for rows in histories]


def alarm_rate(process, baselines, readings=5000):
    """Raised alarms over the budget, with 2,000 baseline readings and `clear_after: 10`."""
    rng, raised = np.random.default_rng(6), 0
    for _ in range(baselines):
        stream = process(rng, 2000 + readings)
        design = Auto().design(Auto().fit(stream[:2000].tolist()), TARGET)
        raised += len(alarms(design, stream[2000:])[0])
    return raised * TARGET / (baselines * readings)


PROCESSES = {
    "AR(1) 0": functools.partial(autoregressive, phi=0),
    "AR(1) 0.5": functools.partial(autoregressive, phi=0.5),
    "AR(1) 0.95": functools.partial(autoregressive, phi=0.95),
    "t(4)": lambda rng, count: rng.standard_t(4, count),
    "log-normal": lambda rng, count: rng.lognormal(size=count),
    "rounded": lambda rng, count: np.round(rng.normal(rng.random(), 1, count)),
}

STUDIES = {"auto": fitted_arls}
RATE_STUDIES = {label: functools.partial(alarm_rate, draw) for label, draw in PROCESSES.items()}
