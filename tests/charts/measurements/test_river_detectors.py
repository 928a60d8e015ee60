"""river's detectors as charts, against river itself."""

import math

import msgspec
import numpy as np
import pytest
from river import drift

from charts import Adwin, Design, DesignError, Limits, Normal, PageHinkley, ParameterError
from charts.measurements.detectors.base import MEMORY

KNOWN = Normal(mean=10, sigma=0.2)


def unsolved(chart_type):
    """A design with explicit limits, without the simulation of its ARL."""
    return Design(
        chart=chart_type,
        baseline=KNOWN,
        tracks=(Limits("unused", 0, None, None),),
        arl_target=1e6,
        arl0=1e6,
        guarantee="none",
        method="assumed",
        tuned_shift=2,
        level_mean=KNOWN.mean,
        level_sd=KNOWN.sigma,
    )


def readings(levels, seed=1):
    return np.random.default_rng(seed).normal(10 + 0.2 * np.asarray(levels), 0.2).tolist()


@pytest.mark.parametrize(
    ("chart_type", "detector", "sides"),
    [
        (PageHinkley(threshold=50), drift.PageHinkley(), ["upper", "lower", "lower", "upper"]),
        (PageHinkley(threshold=50, sides="lower"), drift.PageHinkley(mode="down"), ["lower"] * 2),
        (Adwin(delta=0.002), drift.ADWIN(), ["upper", "lower", "lower", "upper"]),
    ],
)
def test_signals_are_rivers_own_and_name_their_side(chart_type, detector, sides):
    chart, found = unsolved(chart_type).start(), []
    for reading in readings(np.repeat([0, 2, 0, -3, 0], 250)):
        detector.update((reading - 10) / 0.2)
        point = chart.update(reading)
        assert bool(point.signal) == detector.drift_detected
        found += [point.signal] if point.signal else []
    assert found == sides


STRICT = [PageHinkley(threshold=170), Adwin(delta=1e-4)]


@pytest.mark.parametrize("chart_type", STRICT)
def test_a_long_quiet_run_has_a_bounded_state_and_is_restored_exactly(chart_type):
    design = unsolved(chart_type)
    unbroken, restored, signals = design.start(), design.start(), []
    for position, reading in enumerate(readings([0] * 3 * MEMORY + [2] * 200)):
        if position % 512 == 0 or position % 1024 == 1:
            saved = msgspec.msgpack.encode(restored.save())
            assert len(saved) < 10_000
            restored = design.start(msgspec.msgpack.decode(saved))
        point = unbroken.update(reading)
        assert restored.update(reading) == point
        signals += [position] if point.signal else []
    assert len(signals) == 1 and signals[0] >= 3 * MEMORY


@pytest.mark.parametrize("chart_type", STRICT)
def test_a_shift_just_before_the_detector_is_renewed_is_not_lost(chart_type):
    for lead in range(20, 60):
        chart = unsolved(chart_type).start()
        stream = readings([0] * (MEMORY - lead) + [4] * 120, seed=lead)
        assert any(chart.update(reading).signal for reading in stream)


@pytest.mark.parametrize("chart_type", [PageHinkley(delta=0.25), Adwin(clock=8)])
def test_the_run_length_after_a_shift_is_the_delay_from_a_quiet_run(chart_type):
    design, delays = chart_type.design(KNOWN, arl=100), []
    for seed in range(400):
        chart, quiet = design.start(), 25 + seed % 26
        stream = readings([0] * quiet + [3] * 100, seed)
        first = next(n for n, reading in enumerate(stream, 1) if chart.update(reading).signal)
        delays += [first - quiet] if first > quiet else []
    assert design.arl(3) == pytest.approx(np.mean(delays), rel=0.12)
    assert max(delays) <= 2 * design.run_length_quantile(0.9999, 3)


@pytest.mark.slow
@pytest.mark.parametrize("chart_type", [PageHinkley(), Adwin()])
def test_the_live_chart_keeps_a_target_longer_than_its_memory(chart_type):
    chart = chart_type.design(KNOWN, arl=3000).start()
    signals = sum(bool(chart.update(x).signal) for x in readings(np.zeros(1_500_000), seed=7))
    assert signals == pytest.approx(500, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("chart_type", [PageHinkley(), Adwin()])
def test_a_large_target_is_extrapolated_and_says_so(chart_type):
    design = chart_type.design(KNOWN, arl=1e9)
    assert design.method == "simulation, extrapolated"
    assert "rough" in design.warnings[0]
    assert design.run_length_quantile(0.9999, design.tuned_shift) < 1000
    assert design.chart.design(KNOWN).arl0 == pytest.approx(1e9, rel=0.01)


def test_adwin_says_what_it_cannot_give():
    fitted = Normal.fit(readings(np.zeros(200)))
    assert Adwin(clock=8).design(fitted, arl=100).guarantee == "none"
    with pytest.raises(ParameterError, match="cannot give"):
        Adwin(clock=8).design(fitted, arl=100, guarantee=0.9)
    with pytest.raises(DesignError, match="lower clock"):
        Adwin(clock=8).design(KNOWN, arl=5)


@pytest.mark.parametrize("chart_type", STRICT)
def test_a_wild_reading_signals_with_finite_statistics(chart_type):
    chart = unsolved(chart_type).start()
    points = [chart.update(x) for x in readings(np.zeros(100)) + [1e149] * 100]
    assert next(point.signal for point in points if point.signal) == "upper"
    assert all(math.isfinite(track.statistic) for point in points for track in point.tracks)


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        (PageHinkley, "min_instances", 5000),
        (PageHinkley, "delta", -1),
        (PageHinkley, "alpha", 1.1),
        (PageHinkley, "threshold", 0),
        (Adwin, "sides", "upper"),
        (Adwin, "clock", 0),
        (Adwin, "max_buckets", 2.5),
        (Adwin, "delta", 0),
    ],
)
def test_a_bad_parameter_is_named(kind, key, value):
    with pytest.raises(ParameterError) as raised:
        kind(**{key: value})
    assert raised.value.key == key
