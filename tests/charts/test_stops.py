"""What the charts that compare neighbouring readings do at a stop, live and in a baseline."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from charts import Auto, Cusum, Individuals, Normal, Observation


def wandering(rng, runs, length, correlation):
    """Unrelated runs of an AR(1) process with unit variance, one to a row."""
    noise = rng.standard_normal((runs, length))
    noise[:, 1:] *= math.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], noise)


def fitted(chart, runs):
    return chart.fit(runs.ravel().tolist(), range(0, runs.size, runs.shape[1]))


def points(design, runs):
    chart = design.start()
    return [
        chart.observe(Observation(math.nan, reading, position > 0))
        for run in runs
        for position, reading in enumerate(run)
    ]


@pytest.mark.parametrize("correlation", [0.5, 0.9, 0.98])
@pytest.mark.parametrize("baseline_runs", [1, 50], ids=["whole_baseline", "broken_baseline"])
@pytest.mark.parametrize("runs", [1, 100], ids=["no_stops", "stops"])
def test_auto_keeps_its_budget_on_correlated_readings(correlation, baseline_runs, runs):
    rng = np.random.default_rng(0)
    baseline = fitted(Auto(), wandering(rng, baseline_runs, 5000 // baseline_runs, correlation))
    design = Auto().design(baseline, arl=20_000)
    live = points(design, wandering(rng, runs, 10_000 // runs, correlation).tolist())
    assert sum(bool(point.signal) for point in live) <= 2  # on a budget of 0.5


def test_auto_learns_no_steps_from_a_baselines_stops_and_sees_one_after_a_stop():
    runs = wandering(np.random.default_rng(1), 100, 50, 0.98)
    design = Auto().design(fitted(Auto(), runs), arl=20_000)
    assert design.baseline.step.sd == pytest.approx(math.sqrt(1 - 0.98**2), rel=0.2)
    *quiet, jump = points(design, [[1.0] * 20, [-1.0] * 20 + [1.0]])
    assert not any(point.signal for point in quiet)
    assert jump.tracks[jump.track].name == "step"
    assert jump.signal == "upper"


def test_no_moving_range_spans_a_stop():
    design = Individuals(spread="mr").design(Normal(0, 1), arl=370)
    assert points(design, [[-2.8, 2.8]])[-1].signal
    assert not points(design, [[-2.8], [2.8]])[-1].signal


def test_a_stop_ends_a_trend_but_not_a_run_on_one_side():
    rising = [0.1 * step for step in range(1, 9)]
    trend, side = (
        Individuals(limit=3, rules=(rule,)).design(Normal(0, 1)) for rule in ("nelson3", "we4")
    )
    assert any(point.signal for point in points(trend, [rising]))
    assert not any(point.signal for point in points(trend, [rising[:4], rising[4:]]))
    assert points(side, [rising[:4], rising[4:]])[-1].rule == "we4"


def test_a_sum_outlasts_a_stop():
    design = Cusum().design(Normal(0, 1), arl=370)
    assert points(design, [[1.5] * 3, [1.5] * 3]) == points(design, [[1.5] * 6])


def test_breaks_count_samples_even_if_these_are_arrays():
    pairs = [[0.0, 1.0]] * 10 + [[100.0, 101.0]] * 10
    readings = [reading for pair in pairs for reading in pair]
    assert Cusum().fit(pairs, {10}).sigma == Cusum().fit(readings, {20}).sigma < 1


def test_auto_keeps_its_budget_on_a_cycle_that_resumes_at_any_phase():
    rng = np.random.default_rng(0)

    def cycling(runs, length):
        phases = np.arange(length) / 8 + rng.uniform(0, 2 * math.pi, (runs, 1))
        return np.sin(phases) + rng.normal(0, 0.1, phases.shape)

    design = Auto().design(fitted(Auto(), cycling(1, 5000)), arl=20_000)
    assert design.baseline.period
    assert sum(bool(point.signal) for point in points(design, cycling(100, 100).tolist())) <= 2


def test_a_baseline_of_lone_readings_says_why_it_has_no_moving_range():
    baseline = Individuals().fit([1.0, 2.0, 3.0], {1, 2})
    assert baseline.sigma == 1
    assert "directly follows" in baseline.warnings[0]
