import json
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import yaml

from charts import DesignError, ParameterError, Xbar
from monitord import analyze
from tests.support.processes import monitord

RNG = np.random.default_rng(0)
TIMES = pd.date_range("2025-03-01", periods=3000, freq="min", tz="Europe/Berlin")
OVEN = RNG.normal(200, 1, 3000) + 8 * (np.arange(3000) // 100 == 20)
FROZEN = {"chart": "cusum", "baseline": {"learn": 500}, "false_alarms": {"arl": 300}}


@pytest.mark.parametrize("keys", [{}, FROZEN], ids=["learning", "frozen"])
def test_the_alarms_are_those_of_a_replay(tmp_path, keys):
    frame = pd.DataFrame({"time": TIMES, "celsius": OVEN}).drop(range(900, 1000))
    frame.to_csv(tmp_path / "oven.csv", index=False)
    monitor = {"name": "data", "value": "celsius", "time": "time", **keys}
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"monitors": [monitor]}))
    lines = monitord("replay", tmp_path / "c.yaml", tmp_path / "oven.csv", "--json").stdout
    raised = [event for event in map(json.loads, lines.splitlines()) if event["event"] == "raised"]
    alarms = analyze(frame, **keys).alarms
    assert {"signal", "stale"} == set(alarms.kind)
    assert list(alarms.message) == [event["message"] for event in raised]
    assert [row + 1 for row in alarms.start_row.dropna()] == [e["row"] for e in raised if e["row"]]


def test_pandas_polars_and_numpy_give_the_same_in_their_own_kind():
    polars = pl.DataFrame({"t": TIMES.tz_convert(None).to_numpy(), "celsius": OVEN})
    series, frame = analyze(pd.Series(OVEN, TIMES), **FROZEN), analyze(polars, **FROZEN)
    plain = analyze(OVEN, **FROZEN)
    assert isinstance(series.points, pd.DataFrame) and isinstance(frame.alarms, pl.DataFrame)
    for name in ("row", "upper_sum", "upper_sum_upper", "in_alarm"):
        assert list(series.points[name]) == list(frame.points[name]) == list(plain.points[name])
    assert series.points.time[0] == TIMES[500].tz_convert(None) == frame.points["time"][0]
    first = series.alarms.iloc[0]
    alarming = series.points.set_index("row").in_alarm
    assert list(alarming.loc[[first.start_row - 1, first.start_row, first.end_row]]) == [0, 1, 0]


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_a_missing_reading_is_left_out_and_its_row_named(missing):
    values = pd.Series([*OVEN[:7], missing, *OVEN[7:600]], dtype=object)
    with pytest.warns(UserWarning, match="left out 1 reading .* row 7"):
        assert analyze(values, **FROZEN).points.row[0] == 501


def test_several_columns_are_sensors_a_subgroup_or_a_question():
    load = RNG.normal(size=(1500, 1))
    frame = pd.DataFrame(load + RNG.normal(0, 0.1, (1500, 4)), columns=["a", "b.1", "c", "d"])
    frame.loc[1400:, "b.1"] += 1
    alarms = analyze(frame, baseline={"learn": 800}, false_alarms={"arl": 1e5}).alarms
    assert (list(alarms.start_row), list(alarms.sensor)) == ([1400], ["b.1"])
    grouped = analyze(
        RNG.normal(size=(60, 4)), **FROZEN | {"chart": Xbar(n=4), "baseline": {"learn": 200}}
    )
    assert len(grouped.points["mean"]) == 10
    with pytest.raises(ParameterError, match=r"value: name one of a, b\.1, c, d"):
        analyze(frame, **FROZEN)


def test_labels_split_a_long_table_into_streams_and_each_can_be_drawn():
    frame = pd.DataFrame({"line": ["a", "b"] * 1500, "mm": OVEN + [0, 50] * 1500}, TIMES)
    found = analyze(frame, labels={"line": "line"}, **FROZEN)
    assert [round(design.baseline.mean) for design in found.designs.values()] == [200, 250]
    figure = found.plot("b", tracks=["upper_sum"])
    assert [len(trace.y) for trace in figure.data] == [1000] * 3
    assert len(figure.layout.shapes) == (found.alarms.stream == "b").sum() > 0
    assert json.loads(analyze(OVEN, **FROZEN).plot().to_json())["layout"]["shapes"]


def test_data_without_times_needs_no_setting():
    found, stated = analyze(OVEN), analyze(OVEN, false_alarms={"arl": 1000})
    assert found.designs[""].arl0 == 1000
    assert found.alarms["start_row"].tolist() == stated.alarms["start_row"].tolist() != []


@pytest.mark.parametrize(
    ("keys", "error", "advice"),
    [
        ({"false_alarms": {"every": "7d"}}, ParameterError, "false_alarms: the data has no times"),
        (FROZEN | {"value": "valeu"}, ParameterError, "did you mean 'value'"),
        (FROZEN | {"chart": {"type": "cusum", "k": -1}}, ParameterError, "chart.k: "),
        (FROZEN | {"basline": 1}, ParameterError, "did you mean 'baseline'"),
        (FROZEN | {"baseline": {"learn": 5000}}, DesignError, "only 3,000 of the 5,000"),
    ],
)
def test_a_mistake_is_named(keys, error, advice):
    with pytest.raises(error, match=advice):
        analyze(OVEN, **keys)


def test_it_needs_neither_pandas_nor_polars():
    code = "import sys, monitord; monitord.analyze([1.0, 2.0] * 300, false_alarms={'arl': 99}); "
    code += "sys.exit(bool({'pandas', 'polars'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
