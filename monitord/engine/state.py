"""All that a stream must remember between two readings, as plain values.

These structs are stored by position. A new field goes last and has a default.
"""

import math
from typing import Any, Literal

from msgspec import Struct, field

from charts import Point
from monitord.engine.baseline.health import Health
from monitord.engine.coverage import Coverage
from monitord.engine.events import Kind, Raised

AlarmState = Literal[
    "normal", "unacknowledged", "acknowledged", "returned", "shelved", "shelved_active"
]


class Alarm(Struct, array_like=True, gc=False):
    """One kind of alarm on one stream."""

    state: AlarmState = "normal"
    count: int = 0
    quiet: int = 0  # points since the last signal
    shelved_until: float | None = None
    last: Raised | None = None  # the episode that is open or awaits acknowledgement

    @property
    def active(self) -> bool:
        return self.state in ("unacknowledged", "acknowledged", "shelved_active")


class StreamState(Struct, array_like=True, gc=False):
    readings: int = 0
    rejected: dict[str, int] = {}
    notices: dict[str, int] = {}

    last_arrival: float = -math.inf
    first_arrival: float | None = None
    longest_silence: float = 0.0
    coverage: Coverage = field(default_factory=Coverage)

    latest: float = -math.inf  # the furthest that the readings' own clock has come
    previous: float | None = None  # the time of the last event, from which the next gap runs
    settled_at: float | None = None  # by that clock; infinite until a reading tells it
    sequence: int | None = None
    recent_messages: list[int] = []  # checksums of those with a sequence number
    total: float | None = None
    window: int | None = None  # the open one, counted from 1970
    window_count: float = 0.0
    group: list[float] = []
    group_key: str | None = None
    interrupted: bool = False  # the next sample does not follow the last

    baseline_version: int = 0  # of the baseline
    learnt: int = 0  # readings in the baseline so far
    logged: int = 0  # entries in the ledger: the baseline, then samples that await the design
    baseline_length: int | None = None  # in entries; None while learning

    chart: list[Any] | None = None
    point: Point | None = None
    overdue: bool = False  # the timer has signalled for the gap now running
    health: Health = field(default_factory=Health)
    alarms: dict[Kind, Alarm] = {}


def tally(counts: dict[str, int], reason: str, amount: int = 1) -> None:
    counts[reason] = counts.get(reason, 0) + amount
