"""The bridge's keys and offsets."""

import contextlib

import pytest

from monitord.drivers.cluster import bridge, records
from monitord.engine.inputs import Reading, Rejection, StreamId
from monitord.settings import Monitor, Settings
from tests.support.daemon import monitor
from tests.support.kafka import Tansu


def test_streams_that_are_silent_only_together_share_a_key():
    grouped = Monitor(**monitor(topic="plant/{line}/{product}", alarm={"stale_by": ["line"]}))

    def key(*values):
        return records.key_of(Reading(StreamId("bore", values), 1.0, 1.0, 1.0), grouped)

    assert key("a", "red") == key("a", "blue") != key("b", "red")
    assert records.key_of(Rejection("bore", ("a", "red"), 1.0, "", ""), grouped) == key("a", "red")
    assert records.key_of(Rejection("bore", None, 1.0, "", ""), grouped)


@pytest.mark.slow
def test_a_quiet_bridge_commits_its_offset_again(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(bridge, "_RECOMMIT_SECONDS", 0.0)

    def run_until(commits_wanted, event=None):
        with contextlib.ExitStack() as resources:
            running, offsets = bridge.Bridge(settings, resources), []
            commit = running._consumer.commit

            def watched(**arguments):
                commit(**arguments | {"asynchronous": False})
                offsets.extend(each.offset for each in arguments["offsets"])
                if len(offsets) == commits_wanted:
                    running.stop()

            running._consumer.commit = watched
            if event:
                running._producer.produce("monitord.events", event, b"alarms/bore/a")
            running.run()
            return set(offsets)

    with Tansu(tmp_path) as kafka:
        sections = {"mqtt": {"url": mosquitto.url}, "kafka": {"brokers": [kafka.address]}}
        settings = Settings(**sections, state_dir=tmp_path / "state", monitors=[monitor()])
        assert run_until(3, event=b"{}") == {1}
        assert run_until(3) == {1}  # after a restart, with no event at all
