"""Streams, alarms and acts as plain data, for the API and the reports alike.

Another thread may be feeding the engine, so each changing thing is read once, or copied.
"""

from typing import Any, Literal, get_args

import msgspec

from monitord.common.text import quantity, rfc3339
from monitord.engine.alarms.states import TRANSITIONS, kinds
from monitord.engine.alarms.wording import level_name
from monitord.engine.baseline.designs import StreamDesign
from monitord.engine.events import Acted, Action, Episode, Kind
from monitord.engine.stream import Stream
from monitord.settings import Monitor
from monitord.web.promise import describe_design, describe_outcome, level_unit

# The worst first.
Status = Literal[
    "unacknowledged",
    "acknowledged",
    "failed",
    "returned",
    "shelved",
    "warning",
    "learning",
    "waiting",
    "inactive",
    "normal",
]
STATUSES: tuple[Status, ...] = get_args(Status)
_RANK: dict[str, int] = {name: rank for rank, name in enumerate(STATUSES)}
_RANK["shelved_active"] = _RANK["shelved"]


def status_of(stream: Stream, now: float) -> Status:
    """The worst thing about a stream."""
    state, designed, phase = stream.state, stream.designed, stream.phase(now)
    status: Status
    if phase == "failed" or phase == "inactive":
        status = phase
    elif state.rejected and not state.readings:
        status = "warning"
    elif designed is None:
        status = "learning"
    elif designed.findings or state.health.findings:
        status = "warning"
    else:
        status = "waiting" if state.point is None else "normal"
    if not state.alarms:
        return status
    return STATUSES[
        min(_RANK[status], *(_RANK[each.state] for each in list(state.alarms.values())))
    ]


def describe_monitor(monitor: Monitor) -> dict[str, Any]:
    return {
        "monitor": monitor.name,
        "description": monitor.description,
        "chart": monitor.chart.name,
        "sample_size": monitor.chart.sample_size,
        "priority": monitor.alarm.priority,
        "level_name": level_name(monitor).capitalize(),
        "unit": level_unit(monitor),
        "spec": monitor.spec and monitor.spec.model_dump(),
    }


def summarise(stream: Stream, now: float) -> dict[str, Any]:
    """A row of the overview."""
    monitor, state, designed, point = (
        stream.monitor,
        stream.state,
        stream.designed,
        stream.state.point,
    )
    learn = monitor.baseline.learn if stream.learning else None
    findings = (designed.findings if designed else {}) | state.health.findings
    if state.rejected and not state.readings:
        findings["refused"] = "Every reading so far was refused. The log gives the cause and fix."
    return describe_monitor(monitor) | {
        "stream": stream.name,
        "labels": stream.id.labels(monitor),
        "status": status_of(stream, now),
        "state": stream.phase(now),
        "alarms": sorted(
            (_alarm(stream, kind) for kind in kinds(monitor)), key=lambda each: _RANK[each["state"]]
        ),
        "readings": state.readings,
        "last_reading": rfc3339(state.last_arrival),
        "latest": designed and point and _latest(designed, point.level),
        "toward_limit": designed and _toward_limit(stream, designed),
        "learning": learn and {"readings": state.learnt, "needed": learn},
        "failure": stream.failure,
        "findings": findings,
        "outcome": designed and describe_outcome(designed, state.health),
    }


def describe_stream(stream: Stream, now: float) -> dict[str, Any]:
    """All but its points and its history."""
    monitor, state, designed = stream.monitor, stream.state, stream.designed
    group, keyed = len(state.group), monitor.subgroup is not None
    subgroup = {"readings": group, "needed": None if keyed else monitor.chart.sample_size}
    return summarise(stream, now) | {
        "design": designed and describe_design(monitor, designed),
        "warnings": design_warnings(designed) if designed else [],
        "clear_after": stream.clear_after,
        "rejected": dict(state.rejected),
        "notices": dict(state.notices),
        "unfinished_subgroup": subgroup if group else None,
        "actions": ["relearn", "forget"] if monitor.known is None else ["forget"],
    }


def design_warnings(designed: StreamDesign) -> list[str]:
    return [warning for warning in designed.warnings if warning not in designed.findings.values()]


def describe_episode(episode: Episode) -> dict[str, Any]:
    cleared = episode.cleared_at
    return msgspec.structs.asdict(episode.raised) | {
        "number": episode.number,
        "time": rfc3339(episode.raised.time),
        "active": cleared is None,
        "cleared_at": None if cleared is None else rfc3339(cleared),
        "acts": [describe_act(act) for act in episode.acts],
    }


def describe_act(act: Acted) -> dict[str, Any]:
    form = msgspec.structs.asdict(act)
    del form["row"]
    return form | {"time": rfc3339(act.time), "until": act.until and rfc3339(act.until)}


def _alarm(stream: Stream, kind: Kind) -> dict[str, Any]:
    alarm = msgspec.structs.replace(stream.alarms[kind])
    raised = alarm.last
    return {
        "kind": kind,
        "state": alarm.state,
        "active": alarm.active,
        "count": alarm.count,
        "id": raised and raised.id,
        "time": raised and rfc3339(raised.time),
        "message": raised and raised.message,
        "shelved_until": alarm.shelved_until and rfc3339(alarm.shelved_until),
        "actions": [action for action in get_args(Action) if action in TRANSITIONS[alarm.state]],
    }


def _latest(designed: StreamDesign, level: float) -> str:
    whole = designed.design.chart.family == "counts" and level == round(level)
    return f"{level:.0f}" if whole else quantity(level, designed.design.level_sd)


def _toward_limit(stream: Stream, designed: StreamDesign) -> float | None:
    """The furthest that any track is from its centre: 1 at its upper limit, −1 at its lower."""
    point, shares = stream.state.point, []
    for track, limits in zip(point.tracks if point else (), designed.design.tracks, strict=False):
        gone = track.statistic - limits.center
        limit = track.upper if gone >= 0 else track.lower
        if limit is not None and limit != limits.center:
            shares.append(gone / abs(limit - limits.center))
        elif track.lower is not None or track.upper is not None:  # on the side that is not watched
            shares.append(0.0)
    return max(shares, key=abs, default=None)
