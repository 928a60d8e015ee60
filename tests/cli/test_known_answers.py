"""Published and recomputed figures of real data sets, through `design` and `replay --points`.

Sources: Montgomery, Introduction to Statistical Quality Control, as printed by the R package qcc
(rings, orange juice, circuit boards); Cobb (Nile); Jarrett (coal); Weiss (IP addresses); Nichols
and Padgett (carbon fibre); the Numenta and Skoltech anomaly benchmarks.
"""

import pytest
from pytest import approx

from tests.support.data import data_file, data_rows


@pytest.fixture
def study(cli, configure, write):
    """The design on a file's first rows, and the signals in all of it by point number."""

    def run(name, rows, exclude=(), **keys):
        head = write("head.csv", *data_file(name).read_text().splitlines()[: rows + 1])
        baseline = {"file": str(head), "exclude": list(exclude)}
        config = configure({"name": "study", "baseline": baseline, **keys})
        (design,) = cli("design", config, "--json").designs
        points = cli("replay", config, data_file(name), "--json", "--points").events("point")
        return design, {at: point for at, point in enumerate(points, 1) if point["signal"]}

    return run


def limits(design, track=0):
    return [design["tracks"][track][key] for key in ("lower", "center", "upper")]


def sides(signals):
    return {at: point["signal"] for at, point in signals.items()}


def test_nile(study):
    design, signals = study("nile.csv", 25, value="flow", chart={"type": "individuals", "limit": 3})
    assert limits(design) == approx([706.30, 1095.48, 1484.66], abs=0.4)
    years = [1902, 1905, 1907, 1913, 1915, 1925, 1940, 1941]
    assert sides(signals) == {year - 1870: "lower" for year in years}
    _, signals = study("nile.csv", 25, value="flow", chart={"type": "cusum", "limit": 5})
    assert min(signals) == 1902 - 1870
    assert signals[32]["tracks"][1]["statistic"] == approx(-7.249, rel=1e-3)


def test_piston_rings(study):
    chart = {"n": 5, "estimator": "rbar", "location": "mean"}
    xbar = chart | {"type": "xbar", "spread": "r", "limit": 3}
    design, signals = study("pistonrings.csv", 125, value="diameter", chart=xbar)
    assert design["baseline"]["sigma"] == approx(0.009785039, rel=1e-3)
    assert limits(design) == approx([73.98805, 74.00118, 74.0143], abs=2e-5)
    assert limits(design, 1)[2] == approx(0.04812533, rel=1e-3)
    assert sides(signals) == {37: "upper", 38: "upper", 39: "upper"}
    cusum = chart | {"type": "cusum", "limit": 5}
    _, signals = study("pistonrings.csv", 125, value="diameter", subgroup="sample", chart=cusum)
    assert min(signals) == 37
    assert signals[37]["tracks"][0]["statistic"] == approx(7.187, rel=1e-3)


def test_orange_juice(study):
    keys = {"value": "D", "size": "size", "chart": {"type": "p", "limit": 3}}
    design, signals = study("orangejuice.csv", 30, **keys)
    assert limits(design) == approx([0.05242755, 0.2313333, 0.4102391], rel=1e-6)
    assert sides(signals) == {15: "upper", 23: "upper", 41: "lower"}
    design, signals = study("orangejuice.csv", 30, exclude=[15, 23], **keys)
    assert limits(design) == approx([0.04070284, 0.215, 0.3892972], rel=1e-6)
    assert list(signals) == [15, 21, 23, 41]


def test_circuit_boards(study):
    keys = {"value": "x", "chart": {"type": "c", "limit": 3}}
    design, signals = study("circuit.csv", 26, **keys)
    assert limits(design) == approx([6.481447, 19.84615, 33.21086], rel=1e-6)
    assert list(signals) == [6, 20]
    design, signals = study("circuit.csv", 26, exclude=[6, 20], **keys)
    assert limits(design) == approx([6.362532, 19.66667, 32.9708], rel=1e-6)
    assert list(signals) == [6, 20]


@pytest.mark.parametrize(
    ("source", "day"), [({"value": "days_since_previous"}, 1), ({"time": "timestamp"}, 86400)]
)
def test_coal_disasters(study, source, day):
    keys = source | {"false_alarms": {"arl": 1 / 0.0027, "guarantee": "none"}}
    design, signals = study("coal_disasters.csv", 51, chart="tr", **keys)
    assert limits(design) == approx([0.1643 * day, 121.64 * day, 803.75 * day], rel=1e-3)
    high = [14, 134, 137, 151, 153, 156, 182, 187, 188, 189]
    assert sides(signals) == {80: "lower"} | dict.fromkeys(high, "upper")
    design, signals = study("coal_disasters.csv", 51, chart={"type": "tr", "r": 3}, **keys)
    assert limits(design)[::2] == approx([25.749 * day, 1322.17 * day], rel=1e-3)
    assert sides(signals) == dict.fromkeys([45, 46, 51, 52, 61, 63], "upper")


def test_ip_counts(study):
    chart = {"type": "count_cusum", "sides": "upper", "k_upper": 3, "h_upper": 5}
    design, signals = study("ip_counts.csv", 241, value="count", chart=chart)
    mean, alpha = design["baseline"]["mean"], design["baseline"]["alpha"]
    assert [alpha, mean * (1 - alpha)] == approx([0.236, 1.009], abs=1e-3)
    assert sides(signals) == {224: "upper"}


@pytest.mark.slow
def test_carbon_fibre(study):
    chart, budget = {"type": "percentile", "p": 0.1, "n": 5}, {"arl": 370.37, "guarantee": "none"}
    keys = {"value": "stress_gpa", "chart": chart, "false_alarms": budget}
    design, signals = study("carbon_fibre.csv", 50, **keys)
    assert design["baseline"] == approx({"shape": 74.567601, "rate": 1.6369007}, rel=1e-5)
    assert limits(design)[::2] == [approx(1.499, abs=0.018), approx(3.357, abs=0.045)]
    signals.pop(18, None)  # it lies on the limit
    assert sides(signals) == dict.fromkeys([11, 13, 14, 15, 16, 17, 19], "lower")


@pytest.fixture
def episodes(cli, configure):
    """The rows in alarm, a range for each of `auto`'s alarms."""

    def run(name, value, learn, **keys):
        budget = {"baseline": {"learn": learn}, "false_alarms": {"arl": 1000}}
        config = configure({"name": "study", "value": value, **budget, **keys})
        result = cli("replay", config, data_file(name), "--json")
        ends = {event["id"]: event["row"] for event in result.events("cleared")}
        last = result.events("summary")[0]["readings"] + 1
        raised = [event for event in result.events("raised") if event["kind"] == "signal"]
        return [range(event["row"], ends.get(event["id"], last)) for event in raised]

    return run


def test_auto_on_a_machines_temperature(episodes):
    alarms = episodes("nab_machine_temperature.csv", "value", 2000, alarm={"clear_after": 10})
    windows = [range(start, start + 567) for start in (2127, 3704, 16058, 19233)]
    assert all(any(alarm.start in window for alarm in alarms) for window in windows)
    normal = set(range(2001, 22696)).difference(*windows)
    assert sum(alarm.start in normal for alarm in alarms) <= 26
    assert sum(len(normal.intersection(alarm)) for alarm in alarms) <= 0.02 * len(normal)


def test_auto_on_a_healthy_pump(episodes):
    name = "skab_anomaly_free.csv"
    for channel in list(data_rows(name, ";")[0])[1:]:
        assert len(episodes(name, channel, 2000, alarm={"clear_after": 10})) <= 15, channel


def test_auto_on_a_rotor_imbalance(episodes):
    alarms = episodes("skab_other_7.csv", "Accelerometer1RMS", 400)
    assert any(578 in alarm and 919 in alarm for alarm in alarms)
