"""A pump's vibration, from the SKAB benchmark (Katser and Kozitsin, 2020), through real servers."""

import json

import pytest

from tests.support.daemon import monitor
from tests.support.data import data_rows
from tests.support.processes import MONITORD, Background, monitord, wait_for
from tests.support.prometheus import Prometheus, promtool

PUMP = monitor(
    name="vibration",
    topic="rig/{pump}",
    value="Accelerometer1RMS",
    time="datetime",
    chart={"type": "individuals"},
    baseline={"learn": 400},
    false_alarms={"arl": 10_000},
    alarm={"clear_after": 10, "stale_after": "never"},
)


@pytest.mark.slow
def test_a_rotor_imbalance_alarms_alike_live_and_in_replay(tmp_path, mosquitto, daemon):
    rows, recording = data_rows("skab_other_7.csv", ";"), tmp_path / "run.jsonl"
    fault = [number for number, row in enumerate(rows, 1) if row["anomaly"] == "1.0"]
    daemon.configure(mosquitto, PUMP)
    with (
        Prometheus(tmp_path / "prometheus", daemon.port) as prometheus,
        Background(tmp_path / "record.log") as recorder,
    ):
        recorder.launch([*MONITORD, "record", daemon.config, recording])
        daemon.start()
        wait_for(lambda: "subscribed" in recorder.log)
        peer = mosquitto.peer("monitord/alarms/vibration/p1")

        peer.send("rig/p1", *rows[:700])  # into the fault, which fills rows 573 to 919
        wait_for(lambda: prometheus.query('monitord_alarm_active{pump="p1", kind="signal"} == 1'))
        wait_for(lambda: prometheus.query('ALERTS{alertname="MonitordOutOfControl", pump="p1"}'))
        assert promtool("check", "metrics", text=daemon.http.get("/metrics").text) == ""

        peer.send("rig/p1", *rows[700:])
        daemon.wait_for_metric("readings_total", len(rows))
        wait_for(lambda: recording.read_text().count("rig/p1") == len(rows))
        assert recorder.stop() == daemon.stop() == 0

    replay = monitord("replay", daemon.config, recording, "--json")
    assert replay.returncode == 0, replay.stderr
    *replayed, summary = map(json.loads, replay.stdout.splitlines())
    assert summary["readings"] == len(rows)
    wait_for(lambda: len(peer.received) >= len(replayed))
    assert peer.events() == [{k: v for k, v in each.items() if k != "row"} for each in replayed]

    # One episode spans the fault. The level is already up from row 561, ahead of the label.
    raised, cleared = replayed[:2]
    assert (raised["event"], raised["kind"], raised["side"]) == ("raised", "signal", "upper")
    assert 561 <= raised["row"] <= fault[1]
    assert (cleared["event"], cleared["id"]) == ("cleared", raised["id"])
    assert cleared["row"] > fault[-1]
