"""What `auto` finds in a baseline, and says about it."""

import numpy as np
import pytest

from charts import Auto, DesignError, ParameterError
from charts.measurements.auto.baseline import AutoBaseline
from charts.measurements.auto.screening import one_offs
from tests.support.streams import alarms, autoregressive

STEPS = np.arange(2000)


@pytest.fixture
def rng():
    return np.random.default_rng(12)


def fit(readings, breaks=()):
    return Auto().fit(np.asarray(readings).tolist(), breaks)


@pytest.mark.parametrize(
    ("process", "found"),
    [
        (lambda rng: rng.standard_normal(2000), "look independent"),
        (lambda rng: autoregressive(rng, 2000, 0.8), "follow one another"),
        (lambda rng: autoregressive(rng, 2000, -0.5), "swing back"),
        (lambda rng: rng.standard_t(4, 2000), "heavy tails"),
        (lambda rng: -rng.exponential(size=2000), "farther below"),
        (lambda rng: np.round(rng.standard_normal(2000)) / 4, "steps of 0.25"),
        (lambda rng: rng.normal(3 * np.sin(STEPS * np.pi / 12)), "every 24 readings"),
    ],
)
def test_findings_name_what_is_there_without_a_warning(rng, process, found):
    baseline = fit(process(rng))
    assert found in " ".join(baseline.details["findings"])
    assert not baseline.warnings


@pytest.mark.parametrize(
    ("process", "warning"),
    [
        (lambda rng: rng.normal(STEPS / 300), "not stationary"),
        (lambda rng: rng.standard_normal(30), "30 readings is short"),
        (lambda rng: rng.normal(np.cos(STEPS * np.pi / 1000), 0.02), "slow swings"),
    ],
)
def test_a_poor_baseline_gets_a_warning(rng, process, warning):
    (given,) = fit(process(rng)).warnings
    assert warning in given


def test_the_fit_recovers_an_autoregression(rng):
    baseline = fit(5 + 2 * autoregressive(rng, 20_000, 0.8))
    assert baseline.weights == pytest.approx([0.8], abs=0.02)
    assert (baseline.mean, baseline.overall_sigma) == pytest.approx((5, 2), abs=0.1)
    assert baseline.step.sd == pytest.approx(0.6, abs=0.02)
    # The mean of N such readings has variance (1 + phi) / (1 - phi) / N.
    assert baseline.level.center_error == pytest.approx(3 / 20_000**0.5, rel=0.1)


def test_slow_wandering_under_noise_widens_the_smoothed_track(rng):
    wander = 0.4 * np.sin(STEPS / 150)
    slowest = fit(rng.normal(wander)).smoothed[-1]
    assert slowest.sd == pytest.approx(wander.std(), rel=0.3)


def test_wandering_is_rarely_taken_for_a_cycle(rng):
    periods = [fit(autoregressive(rng, 300, 0.95)).period for _ in range(60)]
    assert periods.count(None) >= 59


def test_a_fault_is_left_out_but_a_habit_is_not(rng):
    readings = rng.standard_normal(1000)
    readings[100:120] -= 50
    baseline = fit(readings)
    assert baseline.details["excluded_readings"] == list(range(100, 122))
    assert baseline.sigma == pytest.approx(1, abs=0.1)
    assert "first at reading 100" in baseline.warnings[0]
    readings[[300, 500, 700]] -= 50
    assert fit(readings).details["excluded_readings"] == []


@pytest.mark.parametrize(
    "process",
    [
        lambda rng: rng.standard_normal(2000),
        lambda rng: autoregressive(rng, 2000, 0.8),
        lambda rng: rng.normal(8 * np.sin(STEPS / 10)),
    ],
    ids=["independent", "correlated", "cyclic"],
)
def test_a_one_off_stretch_is_shown_and_does_not_hide_its_like(rng, process):
    readings, later = process(rng), process(rng)[:300]
    readings[700:760] += 6
    later[200:260] += 6
    baseline = fit(readings)
    [(first, last)] = baseline.details["screened"]
    assert 690 <= first <= 701 and 760 <= last <= 770
    assert f"{first} to {last}" in " ".join(baseline.details["findings"])
    design = Auto().design(baseline, 8640)
    assert not design.warnings
    assert 200 <= alarms(design, later)[0][0] < 205


def test_screened_stretches_are_numbered_by_reading_whatever_the_breaks(rng):
    readings = rng.standard_normal(2000)
    readings[700:760] += 6
    assert fit(readings, [5, 300]).details["screened"] == fit(readings).details["screened"]


@pytest.mark.parametrize("phi", [0, 0.9, 0.99])
def test_normal_running_is_rarely_screened(rng, phi):
    assert sum(one_offs(autoregressive(rng, 500, phi)).any() for _ in range(100)) <= 3


@pytest.mark.parametrize("faulty", [STEPS % 500 < 60, STEPS > 1400], ids=["often", "long"])
def test_faults_that_cannot_be_screened_give_a_warning_of_wide_limits(rng, faulty):
    design = Auto().design(fit(rng.normal(6 * faulty)), 8640)
    assert design.baseline.details["screened"] == []
    assert "too wide" in design.warnings[0]


def test_no_step_is_taken_across_a_break(rng):
    pieces = np.concatenate([autoregressive(rng, 20, 0.999) for _ in range(50)])
    assert fit(pieces, range(20, 1000, 20)).step.sd < fit(pieces).step.sd / 3
    assert fit(pieces, range(1000)).step is None


@pytest.mark.parametrize(
    ("readings", "cause"), [([1.0, 2.0], "at least 10"), ([0.1] * 50, "stuck")]
)
def test_a_useless_baseline_is_refused(readings, cause):
    with pytest.raises(DesignError, match=cause):
        fit(readings)


def test_a_known_sigma_must_be_positive():
    with pytest.raises(ParameterError, match="sigma"):
        AutoBaseline(mean=0, sigma=0)
