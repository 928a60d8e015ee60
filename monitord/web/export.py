"""The alarm history as CSV that a spreadsheet opens without running any of it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from monitord.web.backend import History
from monitord.web.describe import describe_episode

COLUMNS = (
    *("time", "cleared_at", "monitor", "stream", "kind", "priority", "message"),
    *("track", "side", "rule", "statistic", "limit", "value", "shelved", "id", "acts"),
)
_BATCH = 1000
# Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon too.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@＝＋－＠])')


def alarms_csv(history: History, monitor: str | None, stream: str | None) -> Iterator[str]:
    """The newest first, a batch at a time."""
    yield "\ufeff" + _lines([COLUMNS])  # the mark by which Excel knows UTF-8
    before = None
    while episodes := history.alarms(monitor, stream, before, _BATCH):
        yield _lines(_row(describe_episode(episode)) for episode in episodes)
        before = episodes[-1].number


def _row(alarm: dict[str, Any]) -> list[Any]:
    acts = (f"{act['time']} {act['action']} {act['note']}".rstrip() for act in alarm["acts"])
    cells = alarm | {"acts": " | ".join(acts)}
    return [_inert(cells[column]) for column in COLUMNS]


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return _FORMULA.sub(r"\1'", re.sub(r"[\x00-\x1f]", " ", cell))


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
