from monitord.mqtt.pace import Pace


def changes(reads):
    pace, seen = Pace(), []
    for now, count in reads:
        seen += pace.before_reading(now, reading=True) + pace.after_reading(now, count)
    return [(change.event, change.arrival) for change in seen]


def test_a_connection_counts_only_once_its_backlog_is_drained():
    assert changes([(0, 20), (1, 20), (2, 3)]) == [("connected", 2)]


def test_a_burst_is_no_backlog_but_seconds_of_full_reads_are():
    assert changes([(0, 0), (1, 500), (1.5, 0)]) == [("connected", 0)]
    reads = [(0, 0), (1, 20), (2, 20), (3, 20), (4, 1)]
    assert changes(reads)[1:] == [("backlog", 2), ("caught_up", 4)]


def test_timers_hold_from_before_a_suspension():
    assert changes([(0, 0), (600, 0)])[1:] == [("backlog", 0), ("caught_up", 600)]
