"""Alarm states after ISA-18.2. An alarm is an episode: raised once, cleared once."""

import math
from typing import Any

import msgspec

from monitord.common.fingerprint import fingerprint
from monitord.engine.events import Acted, Action, Cleared, Event, Kind, Raised
from monitord.engine.inputs import StreamId
from monitord.engine.state import Alarm, AlarmState, StreamState
from monitord.settings import Monitor

TRANSITIONS: dict[AlarmState, dict[str, AlarmState]] = {
    "normal": {"raise": "unacknowledged", "shelve": "shelved"},
    "unacknowledged": {
        "clear": "returned",
        "acknowledge": "acknowledged",
        "shelve": "shelved_active",
    },
    "acknowledged": {"clear": "normal", "shelve": "shelved_active"},
    "returned": {"raise": "unacknowledged", "acknowledge": "normal", "shelve": "shelved"},
    "shelved": {"raise": "shelved_active", "shelve": "shelved", "unshelve": "normal"},
    "shelved_active": {
        "clear": "shelved",
        "shelve": "shelved_active",
        "unshelve": "unacknowledged",
    },
}


class ActionError(Exception):
    """The act does not apply to the stream as it is now."""


def kinds(monitor: Monitor) -> tuple[Kind, ...]:
    return ("signal", "spec", "stale") if monitor.spec else ("signal", "stale")


def clear(alarm: Alarm, time: float, events: list[Event]) -> None:
    """End the episode, if one is open. Whoever heard of its start hears of its end."""
    raised = alarm.last
    if raised is not None and alarm.active:
        _move(alarm, "clear")
        events.append(
            Cleared(
                raised.monitor,
                raised.stream,
                time,
                id=raised.id,
                kind=raised.kind,
                shelved=raised.shelved,
            )
        )


def _move(alarm: Alarm, trigger: str) -> None:
    alarm.state = TRANSITIONS[alarm.state][trigger]
    if alarm.state in ("normal", "shelved"):
        alarm.last = None


class Alarms:
    """The alarms of one stream. `monitor_version` tells apart monitors of one name."""

    __slots__ = ("_events", "_id", "_monitor", "_monitor_version", "_name", "_state")

    def __init__(
        self,
        stream: StreamId,
        name: str,
        monitor: Monitor,
        state: StreamState,
        monitor_version: int,
        events: list[Event],
    ) -> None:
        self._id, self._name, self._monitor = stream, name, monitor
        self._state, self._monitor_version, self._events = state, monitor_version, events

    def __getitem__(self, kind: Kind) -> Alarm:
        return self._state.alarms.get(kind) or Alarm()

    def raise_(self, kind: Kind, time: float, message: str, **facts: Any) -> Alarm:
        alarm = self._state.alarms.setdefault(kind, Alarm())
        _move(alarm, "raise")
        alarm.count += 1
        alarm.quiet = 0
        baseline_version = (self._monitor_version, self._state.baseline_version)
        alarm.last = Raised(
            self._id.monitor,
            self._name,
            time,
            id=fingerprint(self._id.monitor, self._name, kind, baseline_version, alarm.count),
            kind=kind,
            labels=self._id.labels(self._monitor),
            priority=self._monitor.alarm.priority,
            message=message,
            shelved=alarm.shelved_until is not None,
            **facts,
        )
        self._events.append(msgspec.structs.replace(alarm.last))
        return alarm

    def clear(self, kind: Kind, time: float) -> None:
        clear(self[kind], time, self._events)

    def act(
        self, action: Action, kind: Kind, now: float, note: str, until: float | None = None
    ) -> None:
        alarm = self[kind]
        if action not in TRANSITIONS[alarm.state]:
            raise ActionError(f"cannot {action} the {kind} alarm: it is {alarm.state}")
        self._state.alarms[kind] = alarm
        raised = alarm.last
        _move(alarm, action)
        alarm.shelved_until = until
        self._events.append(
            Acted(
                self._id.monitor,
                self._name,
                now,
                action=action,
                note=note,
                kind=kind,
                id=raised.id if raised else None,
                until=until,
            )
        )
        if action == "unshelve" and raised is not None and raised.shelved:
            raised.shelved = False
            self._events.append(msgspec.structs.replace(raised))

    def next_unshelving(self) -> float:
        ends = [alarm.shelved_until or math.inf for alarm in self._state.alarms.values()]
        return min(ends, default=math.inf)

    def unshelve_expired(self, now: float) -> None:
        for kind, alarm in self._state.alarms.items():
            if alarm.shelved_until is not None and alarm.shelved_until <= now:
                self.act("unshelve", kind, alarm.shelved_until, "the shelving ran out")
