"""Fitting a normal baseline, on clean data and on what sensors really send."""

import math

import numpy as np
import pytest

from charts import DesignError, Normal, ParameterError
from charts.measurements.estimators import FOR_READINGS, FOR_SUBGROUPS
from charts.measurements.normal import Fitting


def noise(*shape, seed=1):
    return np.random.default_rng(seed).standard_normal(shape)


def warns(baseline, words):
    return any(words in warning for warning in baseline.warnings)


@pytest.mark.parametrize(
    ("estimator", "shape"),
    [(name, (250,)) for name in FOR_READINGS] + [(name, (50, 5)) for name in FOR_SUBGROUPS],
)
def test_estimates_shift_and_scale_with_the_data(estimator, shape):
    plain, moved = (Normal.fit(a + b * noise(*shape), estimator) for a, b in ((0, 1), (1e6, 1e-3)))
    assert plain.sigma == pytest.approx(1, abs=0.2)
    assert moved.sigma == pytest.approx(1e-3 * plain.sigma, rel=1e-5)
    assert moved.mean - 1e6 == pytest.approx(1e-3 * plain.mean, abs=1e-8)
    assert plain.warnings == ()


def test_defaults_follow_the_shape_of_the_history():
    assert Normal.fit(noise(250)).fitting == Fitting("mr", "mean", 250, 1)
    assert Normal.fit(noise(50, 5)).fitting == Fitting("ats", "screened", 50, 5)


def test_sigma_comes_from_within_subgroups():
    baseline = Normal.fit([[1, 2], [11, 12]], "rbar")
    assert (baseline.mean, baseline.sigma) == pytest.approx((6.5, 1 / 1.128379))
    assert baseline.overall_sigma == pytest.approx(np.std([1, 2, 11, 12], ddof=1))
    assert warns(baseline, "not stable")


def test_no_moving_range_spans_a_break():
    assert Normal.fit([1, 2, 11, 12], breaks=[2]).sigma == pytest.approx(1 / 1.128379)


def test_screening_lists_what_it_left_out():
    data = np.tile([-1.2, -0.5, 0, 0.5, 1.2], (50, 1))
    clean = Normal.fit(data)
    data[3] *= 10  # too wide
    data[7] += 5  # off centre
    data[10, 4] = 9  # one wild reading
    baseline = Normal.fit(data)
    assert baseline.details == {"excluded_subgroups": [4, 8], "excluded_readings": [55]}
    assert baseline.sigma == pytest.approx(clean.sigma, rel=0.01)
    assert baseline.mean == pytest.approx(0, abs=0.01)
    singles = Normal.fit(data.ravel(), "ats", "screened").details
    assert singles["excluded_readings"] == [*range(16, 21), *range(36, 41), 55]


def test_a_ragged_baseline_uses_its_complete_subgroups_and_keeps_their_numbers():
    rows = noise(50, 5).tolist()
    rows[20] = [30 * reading for reading in rows[20]]
    baseline = Normal.fit([[0.5], [9.0, 9.5, 9.9], *rows[:-1], rows[-1] + [0.0] * 495])
    complete = Normal.fit(rows)
    assert (baseline.mean, baseline.sigma) == (complete.mean, complete.sigma)
    assert 23 in baseline.details["excluded_subgroups"]
    assert warns(baseline, "250 of 749 readings")


@pytest.mark.parametrize("step", [0.5, 1])
def test_a_coarse_gauge_does_not_inflate_sigma(step):
    fits = [Normal.fit(step * np.round(data / step)) for data in noise(150, 50, 5)]
    ratio = np.mean([fit.sigma for fit in fits]) / math.sqrt(1 + step**2 / 12)
    assert ratio == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("estimator", ["ats", "iqr20", "d7"])
def test_mostly_equal_readings_fall_back_to_sbar(estimator):
    baseline = Normal.fit(np.round(noise(50, 5) / 3), estimator)
    assert baseline.fitting.estimator == "sbar"
    assert baseline.sigma > 0.1
    assert warns(baseline, "so sbar was used")


def test_coarse_steps_and_short_baselines_draw_warnings():
    baseline = Normal.fit([20.0, 20.0, 20.5])
    assert warns(baseline, "steps of 0.5")
    assert warns(baseline, "3 readings is short")
    assert Normal.fit(np.round(noise(200), 1)).warnings == ()


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([5] * 5, "no variation"),
        ([[0.1] * 5, [0.7] * 5, [0.3] * 5], "no variation"),
        ([], "at least 2 readings"),
        ([[1, 2, 3]], "at least 2 subgroups"),
        ([1, 2, math.nan], "not a finite number"),
        ([1, 2, None], "not a finite number"),
        (["1", "2"], "not a finite number"),
    ],
)
def test_a_useless_history_is_refused(history, message):
    with pytest.raises(DesignError, match=message):
        Normal.fit(history)


@pytest.mark.parametrize(("mean", "sigma"), [(0, 0), (0, -1), (0, math.inf), (math.nan, 1)])
def test_a_known_baseline_is_checked(mean, sigma):
    with pytest.raises(ParameterError):
        Normal(mean, sigma)
