import math

import numpy as np
import pytest
from scipy import stats

from charts import DesignError, EventCusum, Exponential, ParameterError
from charts.events.cusum_run_length import SERIES_UP_TO, log_arl
from tests.support.data import data_rows

UNIT = Exponential(rate=1)


def brook_evans(side, k, h, rate, states=600):
    width = h / (states - 0.5)
    rises = (np.arange(states) + 0.5 - np.arange(states)[:, None]) * width
    gap = stats.expon(scale=1 / rate)
    at_most = gap.cdf(k + rises) if side == "upper" else gap.sf(k - rises)
    return np.linalg.solve(np.eye(states) - np.diff(at_most, prepend=0), np.ones(states))[0]


@pytest.mark.parametrize(
    ("side", "k", "h", "rate"),
    [
        ("upper", 1.4, 7, 1),
        ("upper", 1.1, 16, 1),
        ("upper", 1, 15, 1),
        ("upper", 1.4, 20, 0.25),
        ("lower", 0.7, 4, 1),
        ("lower", 0.9, 13, 1),
        ("lower", 1, 15, 1),
        ("lower", 0.7, 6, 4),
        ("lower", 0.7, 12, 4),
    ],
)
def test_the_closed_form_agrees_with_a_fine_markov_chain(side, k, h, rate):
    expected = brook_evans(side, k, h, rate)
    assert math.exp(log_arl(side, k, h, rate)) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("rate", [0.2, 0.7, 1, 1.0005, 1.4, 5])
def test_the_two_evaluations_meet(side, rate):
    h = SERIES_UP_TO - 1
    assert log_arl(side, 1, h + 1e-9, rate) == pytest.approx(log_arl(side, 1, h, rate), abs=1e-4)


@pytest.mark.parametrize("shift", [1.05, 2, 20])
@pytest.mark.parametrize("arl", [500, 1e9])
def test_the_sides_share_the_target_equally(shift, arl):
    both = EventCusum(shift=shift).design(UNIT, arl)
    upper, lower = (
        EventCusum(shift=shift, sides=side).design(UNIT, 2 * arl) for side in ("upper", "lower")
    )
    assert both.arl0 == pytest.approx(arl, rel=1e-6)
    assert both.tracks[0].upper == pytest.approx(upper.tracks[0].upper)
    assert both.tracks[1].lower == pytest.approx(lower.tracks[0].lower)
    assert both.chart.design(UNIT).tracks == both.tracks
    assert upper.arl(0.25) < arl < upper.arl(4) < math.inf


@pytest.mark.parametrize("sides", ["both", "upper", "lower"])
@pytest.mark.parametrize("guarantee", [0.9, "average"])
def test_guarantees_hold_over_baselines(sides, guarantee):
    design = EventCusum(sides=sides).design(Exponential(rate=1, size=400), 1000, guarantee)
    rates = stats.gamma(400, scale=1 / 400).ppf((np.arange(500) + 0.5) / 500)
    arls = np.array([design.arl(rate) for rate in rates.tolist()])
    if guarantee == "average":
        assert arls.mean() == pytest.approx(1000, rel=0.005)
    else:
        assert np.mean(arls >= 1000) == pytest.approx(0.9, abs=0.003)


@pytest.mark.parametrize("shift", [0.5, 2])
def test_run_length_quantiles_match_the_live_chart(shift):
    design = EventCusum().design(UNIT, 2000)
    update = design.start().update
    gaps = design.chart.draw(UNIT, np.random.default_rng(2), 60_000, shift)
    lengths = np.diff(np.flatnonzero([update(gap).signal is not None for gap in gaps]))
    for q in (0.1, 0.5, 0.95):
        expected = np.quantile(lengths, q)
        assert design.run_length_quantile(q, shift) == pytest.approx(expected, rel=0.05, abs=1)


def test_the_sums_follow_the_recursion_and_name_their_track():
    chart = EventCusum(limit=3).design(Exponential(rate=0.1)).start()
    upper, lower = chart.update(30).tracks
    assert (upper.statistic, lower.statistic) == pytest.approx((3 - 2 * math.log(2), 0))
    upper, lower = chart.update(0).tracks
    assert (upper.statistic, lower.statistic) == pytest.approx((3 - 4 * math.log(2), -math.log(2)))
    point = next(point for point in map(chart.update, [0] * 9) if point.signal)
    assert (point.signal, point.tracks[point.track].name) == ("lower", "lower_sum")


def test_a_gap_is_overdue_exactly_when_it_must_signal():
    design = EventCusum().design(Exponential(rate=0.1), 500)
    chart = design.start()
    chart.update(50)
    longest, track = chart.longest_gap([])
    assert design.start(chart.save()).update(longest * 0.999).signal is None
    point = chart.update(longest * 1.001)
    assert (point.signal, point.track) == ("upper", track)
    assert EventCusum(sides="lower").design(UNIT, 500).start().longest_gap([]) is None


def test_coal_disasters_become_rarer_after_1890():
    gaps = [float(row["days_since_previous"]) for row in data_rows("coal_disasters.csv")[1:]]
    update = EventCusum().design(EventCusum().fit(gaps[:50]), 370, "none").start().update
    signals = [(at, side) for at, gap in enumerate(gaps, 1) if (side := update(gap).signal)]
    assert 124 < signals[0][0] <= 134
    assert {side for _, side in signals} == {"upper"}


@pytest.mark.parametrize(("arl", "cause"), [(1.5, "limit of 0"), (1e13, r"up to 1e\+12")])
def test_a_target_out_of_reach_is_refused(arl, cause):
    with pytest.raises(DesignError, match=cause):
        EventCusum().design(UNIT, arl)


@pytest.mark.parametrize("bad", [{"shift": 1}, {"shift": 0}, {"shift": math.nan}, {"limit": -1}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(ParameterError) as refusal:
        EventCusum(**bad)
    assert refusal.value.key in bad
