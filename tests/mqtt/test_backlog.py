from contextlib import closing

import pytest

from monitord.ingest.traffic import LinkChange
from monitord.mqtt.backlog import BacklogDetector
from monitord.mqtt.link import Link
from monitord.settings.mqtt import Mqtt
from tests.support.processes import wait_for


def changes(reads, round_trip=1):
    """A probe is answered at every `round_trip`-th read."""
    pace, seen = BacklogDetector(), []
    for number, (now, count) in enumerate(reads, 1):
        pace.wants_probe()
        seen += pace.before_reading(now, reading=True)
        if number % round_trip == 0:
            pace.probe_answered()
        seen += pace.after_reading(now, count, subscribed=True)
    return [(change.event, change.arrival) for change in seen]


def test_a_connection_counts_only_once_its_backlog_is_drained():
    reads = [(0, 0), (0.1, 20), (0.2, 0), (0.3, 20), (0.4, 3), (0.5, 0)]
    assert changes(reads, round_trip=2) == [("connected", 0.5)]


def test_a_burst_is_no_backlog_but_seconds_of_full_reads_are():
    assert changes([(0, 0), (1, 500), (1.5, 0)]) == [("connected", 0)]
    reads = [(0, 0), (1, 20), (2, 20), (3, 20), (4, 1)]
    assert changes(reads)[1:] == [("backlog", 2), ("caught_up", 4)]


def test_steady_traffic_from_a_distant_broker_is_no_backlog():
    reads = [(step / 100, 2) for step in range(300)]
    assert changes(reads, round_trip=20) == [("connected", 2.01)]


def test_timers_hold_from_before_a_suspension():
    assert changes([(0, 0), (600, 0), (601, 0)])[1:] == [("backlog", 0), ("caught_up", 601)]


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_real_backlog_comes_before_the_link_counts_as_connected(mosquitto, version):
    settings, peer = Mqtt(url=mosquitto.url, version=version), mosquitto.peer()
    for queued in (0, 1500, 1500, 1500, 1500):
        peer.send("x", *["1"] * queued)
        with closing(Link(settings, ["x"], "reader")) as link:
            heard = []

            def connected(link=link, heard=heard):
                heard += link.poll(0.1)
                link.acknowledge()
                return heard and isinstance(heard[-1], LinkChange)

            wait_for(connected)
        assert len(heard) == queued + 1
