"""`auto` on real sensors, at a target of 1,000. Rows count from 1."""

import functools

import numpy as np
import pytest

from charts import Auto
from tests.support.data import data_rows
from tests.support.streams import alarms

# The windows that Numenta labelled in the machine's temperature.
WINDOWS = [(2127, 2693), (3704, 4270), (16058, 16624), (19233, 19799)]
STEADY = ["Current", "Pressure", "Voltage"]
DRIFTING = ["Accelerometer1RMS", "Accelerometer2RMS", "Temperature", "Thermocouple"]

rows_of = functools.cache(data_rows)


def column(name, key):
    return [float(row[key]) for row in rows_of(name, ";" if name.startswith("skab") else ",")]


def watch(readings, learn):
    """The design, the rows that raise an alarm, and the rows with one open."""
    design = Auto().design(Auto().fit(readings[:learn]), 1000)
    raised, active = alarms(design, readings[learn:])
    return design, set(raised + learn + 1), set(np.flatnonzero(active) + learn + 1)


def test_the_machines_four_anomalies_are_seen_within_the_budget():
    readings = column("nab_machine_temperature.csv", "value")
    _, raised, active = watch(readings, 2000)
    windows = [set(range(first, last + 1)) for first, last in WINDOWS]
    normal = set(range(2001, len(readings) + 1)).difference(*windows)
    assert all(raised & window for window in windows)
    assert len(raised & normal) <= 26
    assert len(active & normal) <= 0.02 * len(normal)


@pytest.mark.parametrize("channel", [*STEADY, *DRIFTING, "Volume Flow RateRMS"])
def test_a_healthy_pump_raises_few_alarms_and_its_drift_is_reported(channel):
    design, raised, _ = watch(column("skab_anomaly_free.csv", channel), 2000)
    assert len(raised) <= 15
    drifts = any("not stationary" in warning for warning in design.baseline.warnings)
    assert drifts == (channel not in STEADY)


def test_a_rotor_imbalance_is_one_prompt_alarm():
    _, raised, active = watch(column("skab_other_7.csv", "Accelerometer1RMS"), 400)
    assert active >= set(range(578, 920))
    assert len(raised) == 1


def test_a_closing_valve_shows_in_a_flow_gauge_with_three_values():
    _, _, active = watch(column("skab_valve1_0.csv", "Volume Flow RateRMS"), 400)
    assert len(active & set(range(574, 975))) > 0.75 * 401


@pytest.mark.parametrize("learn", [200, 400, 600])
def test_a_water_outage_is_seen_although_the_baseline_holds_others(learn):
    from river.datasets import WaterFlow

    readings = [flow for _, flow in WaterFlow()]
    _, raised, active = watch(readings, learn)
    assert active >= {row for row, flow in enumerate(readings, 1) if row > learn and flow < 50}
    assert len(raised) <= 3
