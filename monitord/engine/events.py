"""What the engine reports. `Raised`, `Cleared` and `Plotted` have a public JSON form."""

from typing import Any, Literal

import msgspec
from msgspec import Struct

from charts import Point
from monitord.common.text import rfc3339

Kind = Literal["signal", "spec", "stale"]
Action = Literal["acknowledge", "shelve", "unshelve", "relearn", "forget"]


class Event(Struct, gc=False):
    monitor: str
    stream: str
    time: float
    row: int | None = None  # of the input that caused it; None for a timer


class Plotted(Event, kw_only=True):
    point: Point


class Raised(Event, kw_only=True):
    id: str
    kind: Kind
    labels: dict[str, str]
    priority: str
    message: str
    track: str | None = None
    side: str | None = None
    rule: str | None = None
    statistic: float | None = None
    limit: float | None = None
    value: float | None = None  # the reading, or the subgroup's mean
    shelved: bool = False  # recorded, but sent nowhere


class Cleared(Event, kw_only=True):
    id: str
    kind: Kind
    shelved: bool = False


class Acted(Event, kw_only=True):
    """Someone's decision, or the end of a shelving. `id` is that of the alarm concerned."""

    action: Action
    note: str
    kind: Kind | None = None
    id: str | None = None
    until: float | None = None


class Rejected(Event, kw_only=True):
    reason: str
    detail: str


class LogMessage(Event, kw_only=True):
    """For the log: a finished or failed design, a model check that no longer holds."""

    level: Literal["info", "warning", "error"]
    text: str


class Episode(Struct):
    """An alarm as the history keeps it."""

    number: int
    raised: Raised
    cleared_at: float | None
    acts: list[Acted]


def topic_path(event: Raised | Cleared) -> str:
    """Where the event is published, below the prefix."""
    return f"alarms/{event.monitor}/{event.stream}" if event.stream else f"alarms/{event.monitor}"


def public_form(event: Plotted | Raised | Cleared, with_row: bool = False) -> dict[str, Any]:
    """The object that goes to MQTT, webhooks and `replay --json`."""
    form: dict[str, Any]
    if isinstance(event, Plotted):
        form = {
            "event": "point",
            "monitor": event.monitor,
            "stream": event.stream,
            "row": event.row,
            "signal": event.point.signal,
            "tracks": [msgspec.structs.asdict(track) for track in event.point.tracks],
        }
    else:
        name = "raised" if isinstance(event, Raised) else "cleared"
        form = {"event": name, "id": event.id, **msgspec.structs.asdict(event)}
        del form["shelved"]
    form["time"] = rfc3339(event.time)
    if not with_row:
        del form["row"]
    return form
