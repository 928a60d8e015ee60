"""Inputs in the shapes that gateways, loggers and historians give, each with its right result."""

import re
from pathlib import Path

import pytest

from monitord.common.text import rfc3339
from monitord.drivers.replay import replay, start_engine, summary
from monitord.engine.events import Plotted, Rejected
from monitord.settings import load_settings

CASES = Path(__file__).parent / "cases"

# The time and value of each point, and then what is refused or noticed.
RIGHT = {
    "clock-unset-2000": ([("2025-03-01T08:00:30", 10)], {"clock_unset": 1}),
    "colon-milliseconds": (
        [("2025-03-14T08:00:00.237", 5.1), ("2025-03-14T08:00:01.237", 5.2)],
        {},
    ),
    "date-without-its-time": ([("2025-03-14T08:00", 5.1), ("2025-03-14T09:30", 5.2)], {}),
    "dotnet-ticks": ([("2025-03-14T08:00:00", 5.1)], {}),
    "header-changes-midfile": ([("2025-03-14T08:00", 20.1), ("2025-03-14T08:01", 20.2)], {}),
    "hex-as-decimal": ([("", 352), ("", 361), ("", 483)], {}),
    "late-rows-not-counted": ([("", 0), ("", 1), ("", 3)], {"late": 1}),
    "line-protocol": ([("", 80.1)], {}),
    "nan-beside-good-value": ([("", 21.5)], {}),
    "offered-format-fails": ([("2016-01-09T14:30", 5.1), ("2016-01-09T14:40", 5.2)], {}),
    "r-row-names": ([("2025-03-14T08:00", 23.7), ("2025-03-14T08:01", 23.8)], {}),
    "scaled-units": ([("", 928), ("", 935), ("", 899), ("", 918)], {"not_a_number": 1}),
    "year-first-dates": (
        [("2025-03-01T08:00", 5.1), ("2025-03-01T09:00", 5.2), ("2025-03-02T08:00", 5.3)],
        {},
    ),
    "zone-in-heading": ([("2025-03-14T15:00", 5.1), ("2025-03-14T16:00", 5.2)], {}),
}
# The cases that need a key, which a message about the case must give.
FIXES = {
    "hex-as-decimal": {"hex": True},
    "offered-format-fails": {"time_format": "%d/%m/%Y %H:%M:%S%z"},
    "year-first-dates": {"time_format": "%y/%m/%d %H:%M:%S"},
}


def run(case, **keys):
    settings = load_settings(CASES / case / "config.yaml")
    monitors = tuple(monitor.model_copy(update=keys) for monitor in settings.monitors)
    engine = start_engine(settings.model_copy(update={"monitors": monitors}), points=True)
    return list(replay(engine, next((CASES / case).glob("in.*")))), summary(engine.view())


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_the_right_result(case):
    events, totals = run(case, **FIXES.get(case, {}))
    expected, counted = RIGHT[case]
    points = [event for event in events if isinstance(event, Plotted)]
    assert [each.point.level for each in points] == [value for _, value in expected]
    for point, (time, _) in zip(points, expected, strict=True):
        assert rfc3339(point.time).startswith(time)
    assert totals["rejected"] | totals["notices"] == counted


@pytest.mark.parametrize("case", FIXES)
def test_a_message_gives_the_key_that_is_needed(case, caplog):
    events, _ = run(case)
    said = caplog.text + "".join(event.detail for event in events if isinstance(event, Rejected))
    ((key, value),) = FIXES[case].items()
    assert str(value).replace("True", "true") in re.findall(rf'`{key}: "?(.*?)"?`', said)
