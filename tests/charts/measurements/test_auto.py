"""`auto` on simulated sensors: quiet in control, quick out of it."""

import json
import math

import numpy as np
import pytest

from charts import Auto, Cusum, Design, DesignError, Normal
from tests.calibration.auto import RATE_STUDIES, fitted_arls, true_arl
from tests.support.streams import alarms, autoregressive


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def fitted(readings, arl=1000, guarantee=None, **parameters):
    chart = Auto(**parameters)
    return chart.design(chart.fit(np.asarray(readings, dtype=float).tolist()), arl, guarantee)


def names(design):
    return [track.name for track in design.tracks]


def signals(design, readings):
    chart = design.start()
    return [chart.update(reading).signal for reading in np.asarray(readings).tolist()]


def first_signal(design, readings):
    chart = design.start()
    return next(count for count, x in enumerate(readings, 1) if chart.update(x).signal)


def daily(rng, count):
    return 5 * np.sin(2 * np.pi * np.arange(count) / 288) + rng.standard_normal(count)


@pytest.mark.parametrize("arl", [10, 100, 370, 1e3, 1e5, 1e9])
def test_known_normal_readings_keep_the_budget_and_keep_up_with_cusum(arl):
    design = Auto().design(Normal(0, 1), arl)
    assert design.arl0 == pytest.approx(arl, rel=1e-6)
    assert 0.97 * arl < true_arl(design, cells=401) < 1.25 * arl
    assert design.arl(1) < 1.5 * Cusum().design(Normal(0, 1), arl).arl(1)


@pytest.mark.parametrize(
    ("size", "arl", "guarantee"),
    [(50, 370, 0.9), (250, 1e3, 0.9), (250, 1e3, "average"), (250, 1e3, "none"), (2000, 1e8, 0.9)],
)
def test_a_fitted_chart_sees_one_sigma_within_half_again_cusums_delay(rng, size, arl, guarantee):
    delays = []
    for history in rng.standard_normal((15, size)).tolist():
        shifted = rng.normal(1, 1, 1500)
        rival = Cusum().design(Normal.fit(history), arl, guarantee)
        designs = (fitted(history, arl, guarantee), rival)
        delays.append(
            [len(shifted) / signals(design, shifted).count("upper") for design in designs]
        )
    ours, cusums = np.mean(delays, axis=0)
    assert ours < 1.5 * cusums


def test_the_default_guarantee_holds():
    assert np.mean(np.array(fitted_arls(100)) >= 1000) >= 0.87


@pytest.mark.slow
def test_other_guarantees_hold():
    assert np.mean(fitted_arls(300, "average")) >= 1000
    assert np.mean(np.array(fitted_arls(300, 0.99)) >= 1000) >= 0.975
    assert np.mean(np.array(fitted_arls(300, size=30)) >= 1000) >= 0.85


@pytest.mark.parametrize("baselines", [12, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("label", RATE_STUDIES)
def test_alarms_keep_to_the_budget(label, baselines):
    assert RATE_STUDIES[label](baselines) <= (1 if label.startswith("AR") else 2)


def test_a_stronger_guarantee_widens_the_limits(rng):
    history = autoregressive(rng, 300, 0.95)
    uppers = [fitted(history, guarantee=g).tracks[0].upper for g in ("none", 0.9, 0.99, 0.999)]
    assert uppers == sorted(set(uppers))


def test_the_step_track_sees_a_jump_that_stays_inside_the_range(rng):
    stream = autoregressive(rng, 2020, 0.995)
    design = fitted(stream[:2000])
    chart = design.start()
    for reading in stream[2000:].tolist():
        chart.update(reading)
    point = chart.update(float(stream[-1]) + 0.7)
    assert (point.signal, point.tracks[point.track].name) == ("upper", "step")
    assert design.tracks[0].lower < point.level < design.tracks[0].upper


def test_a_chart_with_a_step_track_carries_on_from_plain_data(rng):
    design = fitted(autoregressive(rng, 2000, 0.8), sides="upper")
    assert names(design) == ["level", "shift", "step"]
    loaded = Design.load(json.loads(json.dumps(design.save(), allow_nan=False)))
    assert loaded == design
    unbroken, state = design.start(), None
    for reading in (3 * autoregressive(rng, 300, 0.8)).tolist():
        restored = loaded.start(state)
        assert restored.update(reading) == unbroken.update(reading)
        state = json.loads(json.dumps(restored.save()))


def test_a_signal_restarts_the_shift_track_and_the_way_back_holds():
    design = Auto().design(Normal(0, 1), 1000)
    chart, fresh = design.start(), design.start()
    points = [chart.update(1.9) for _ in range(5)]
    assert [point.signal for point in points] == [None] * 4 + ["upper"]
    assert [point.holding for point in points[:4]] == [False, False, True, True]
    assert chart.update(0.1) == fresh.update(0.1)


@pytest.mark.parametrize(("sides", "sign"), [("upper", 1), ("lower", -1)])
def test_one_side_ignores_the_other_and_the_rebound_from_it(rng, sides, sign):
    design = fitted(autoregressive(rng, 2000, 0.8), sides=sides)
    dip = sign * np.repeat([0.0, -9.0, 0.0, -3.5, 0.0], [15, 60, 15, 1, 15])
    assert not any(signals(design, dip))
    assert signals(design, [*dip, sign * 9.0])[-1] == sides
    assert design.arl(-sign) >= design.arl0 > design.arl(sign)
    assert math.isfinite(design.arl(-4 * sign))
    assert design.tuned_shift * sign > 0


@pytest.mark.parametrize("phi", [0.5, 0.8])
def test_predicted_delays_match_the_live_chart_on_correlated_readings(rng, phi):
    design = fitted(autoregressive(rng, 4000, phi))
    for shift in (1, 2):
        # Fresh runs: one that follows a signal starts from a high reading.
        stream = Auto().draw(design.baseline, rng, 40_000, shift)
        starts = range(0, len(stream) - 2000, 100)
        delay = np.mean([first_signal(design, stream[start : start + 2000]) for start in starts])
        assert design.arl(shift) == pytest.approx(delay, rel=0.15)


@pytest.mark.parametrize("phi", [0, 0.9, 0.99, 0.999])
def test_a_mean_delay_lies_among_its_quantiles(rng, phi):
    design = fitted(autoregressive(rng, 2000, phi), 8640)
    for shift in (0.25, 1, 3):
        early, late = (design.run_length_quantile(q, shift) for q in (0.05, 0.95))
        assert early <= design.arl(shift) <= late


@pytest.mark.parametrize("arl", [1e3, 1e8])
@pytest.mark.parametrize("phi", [None, 0, 0.5, 0.9, 0.99])
def test_a_lasting_shift_gives_one_alarm(rng, phi, arl):
    stream = daily(rng, 5000) if phi is None else autoregressive(rng, 5000, phi)
    design = fitted(stream[:2000], arl)
    clear_after = max(10, design.run_length_quantile(0.9999, design.tuned_shift))
    shifted = stream[2000:] + design.tuned_shift * design.level_sd
    assert len(alarms(design, shifted, clear_after)[0]) == 1


def test_a_drifting_baseline_does_not_keep_alarms_open_for_ever(rng):
    design = fitted(rng.normal(np.arange(2000), 3))
    assert design.run_length_quantile(0.9999, design.tuned_shift) <= 10


def test_a_cycle_is_quiet_and_a_shift_far_smaller_than_it_is_seen(rng):
    stream = daily(rng, 7000)
    design = fitted(stream[:2000])
    assert design.baseline.period == pytest.approx(288, abs=1)
    assert len(alarms(design, stream[2000:])[0]) <= 5
    assert "upper" in signals(design, stream[2000:2300] + 1.5)


def test_regular_switching_is_not_an_alarm(rng):
    stream = 20.0 * (np.arange(7000) % 288 < 100) + rng.standard_normal(7000)
    assert len(alarms(fitted(stream[:2000]), stream[2000:])[0]) <= 5


def test_heavy_tails_leave_a_lasting_shift_visible_at_a_huge_target(rng):
    design = fitted(rng.standard_t(4, 2000), arl=1e9)
    assert "extrapolated" in design.warnings[0]
    assert not any(signals(design, rng.standard_t(4, 30_000)))
    assert "upper" in signals(design, 3 + rng.standard_t(4, 40))


def test_a_gauge_that_barely_flickers_allows_one_step_but_not_three(rng):
    design = fitted(20 + 0.5 * (rng.random(1000) < 0.01))
    assert signals(design, [20, 20.5, 20, 19.5, 20, 21.5]) == [None] * 5 + ["upper"]


def test_units_do_not_matter(rng):
    history = autoregressive(rng, 500, 0.9)
    plain, scaled = fitted(history), fitted(1e4 + 1e-3 * history)
    stream = 2 * autoregressive(rng, 500, 0.9)
    assert any(signals(plain, stream))
    assert signals(plain, stream) == signals(scaled, 1e4 + 1e-3 * stream)


def test_an_array_counts_as_its_mean():
    design = Auto().design(Normal(0, 1), 1000)
    assert design.start().update([1, 2.0, 6]) == design.start().update(3.0)


def test_a_fitted_normal_baseline_gets_its_guarantee(rng):
    baseline = Normal.fit(rng.standard_normal(100))
    assert Auto().design(baseline, 1000).arl0 > 3 * Auto().design(baseline, 1000, "none").arl0


def test_a_target_past_the_largest_is_refused():
    with pytest.raises(DesignError, match=r"up to 1e\+15"):
        Auto().design(Normal(0, 1), 1e16)


AWKWARD = {
    "ramp": np.arange(300.0),
    "alternating": np.arange(300.0) % 2,
    "sawtooth": np.arange(300.0) % 7,
    "pure sine": np.sin(np.arange(300.0) / 3),
    "one blip": np.arange(300) == 17,
    "one jump": np.arange(300) > 150,
    "growth": 1.2 ** np.arange(300.0),
    "ten": np.array([3, 1, 4, 1, 5, 9, 2, 6, 5, 3]),
    "huge": 1e149 * np.sin(np.arange(300.0) ** 2),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("arl", [1.5, 1000, 1e15])
@pytest.mark.parametrize("label", AWKWARD)
def test_awkward_baselines_give_usable_designs(label, arl):
    for sides, guarantee in (("both", 0.999), ("upper", "average"), ("lower", "none")):
        design = fitted(AWKWARD[label], arl, guarantee, sides=sides)
        json.dumps(design.save(), allow_nan=False)
        assert 0.999 * arl <= design.arl0 < math.inf
        assert all(1 <= design.arl(shift) < math.inf for shift in (-4, 0.25, 4))
        assert 1 <= design.run_length_quantile(0.9999, design.tuned_shift) < 5000
