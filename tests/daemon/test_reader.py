"""Gathering, against a broker that is a queue with a window, on a clock that is only counted."""

from types import SimpleNamespace

import pytest

from monitord.drivers.daemon import reader


class Broker:
    """Also the clock, the link and the session. All is acknowledged between two reads."""

    def __init__(self, rate, window):
        self.now, self.rate, self.window, self.sent, self.room = 0.0, rate, window, 0, 0
        self.link, self.delays = self, []

    def sleep(self, seconds):
        self.now += seconds

    def poll(self, timeout, read=True):
        due = self.sent / self.rate if self.room else self.now + timeout
        self.now = min(max(self.now, due), self.now + timeout) + 0.0001
        count = max(0, min(self.room, int(self.now * self.rate) + 1 - self.sent))
        self.delays += [
            self.now - number / self.rate for number in range(self.sent, self.sent + count)
        ]
        self.sent, self.room = self.sent + count, self.room - count
        return [SimpleNamespace(arrival=self.now)] * count

    def inputs(self, batch):
        return batch


@pytest.mark.parametrize(("window", "batch"), [(1000, 25), (20, 10), (1, 1)])
def test_busy_traffic_is_gathered_only_as_far_as_the_window_allows(monkeypatch, window, batch):
    broker = Broker(1000, window)
    clock = SimpleNamespace(
        time=lambda: broker.now, monotonic=lambda: broker.now, sleep=broker.sleep
    )
    monkeypatch.setattr(reader, "time", clock)
    reading, commits = reader.Reader(broker, 0.0), 0
    while broker.now < 20:
        broker.room = window
        commits += bool(reading.read(0.25, SimpleNamespace(listening=True, streams=())))
    assert broker.sent > 19_900
    assert broker.sent / commits >= batch
    assert max(broker.delays) < 0.08
