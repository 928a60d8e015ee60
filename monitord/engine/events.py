"""What the engine reports."""

from typing import Literal

from msgspec import Struct

from charts import Point

Kind = Literal["signal", "spec", "stale"]
Action = Literal["acknowledge", "shelve", "unshelve", "relearn", "forget"]


class Event(Struct, frozen=True, gc=False):
    monitor: str
    stream: str
    time: float
    row: int | None = None  # of the input that caused it; None for a timer


class Plotted(Event, frozen=True, kw_only=True):
    point: Point


class Raised(Event, frozen=True, kw_only=True):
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


class Cleared(Event, frozen=True, kw_only=True):
    id: str
    kind: Kind
    shelved: bool = False


class Acted(Event, frozen=True, kw_only=True):
    """Someone's decision, or the end of a shelving. `id` is that of the alarm concerned."""

    action: Action
    note: str
    kind: Kind | None = None
    id: str | None = None
    until: float | None = None


class Rejected(Event, frozen=True, kw_only=True):
    """A reading that changed no chart. `detail` gives the cause and the fix."""

    reason: str
    detail: str


class LogMessage(Event, frozen=True, kw_only=True):
    """For the log: a finished or failed design, a model check that no longer holds."""

    level: Literal["info", "warning", "error"]
    text: str


class Episode(Struct):
    """An alarm as the history keeps it."""

    number: int
    raised: Raised
    cleared_at: float | None
    acts: list[Acted]
