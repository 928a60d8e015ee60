"""From a stream's readings to the values that its chart takes: times, totals, gaps, subgroups.

A function here that refuses a reading raises `SampleError`.
"""

import math
import zlib

from charts import SampleError
from monitord.common.text import clock_time
from monitord.engine.inputs import Reading
from monitord.engine.state import StreamState, tally
from monitord.settings import Monitor
from monitord.settings.input import MAX_SUBGROUP

CLOCK_TOLERANCE = 86400.0  # how far a stamp may run ahead: a wrong zone is within it
_UNSET_BEFORE = 365 * 86400.0  # a device without a clock counts from 1970
_SET_AFTER = 30 * _UNSET_BEFORE
_ON_TIME = 300.0  # a stamp this near its arrival comes from a clock that is right
_REMEMBERED_MESSAGES = 32


def is_repeat(state: StreamState, monitor: Monitor, reading: Reading) -> bool:
    """A publisher sends all that it has in flight again, not only the last. A counter that falls
    with other readings has wrapped or restarted, which is no fault."""
    number, own_time = reading.sequence or 0, monitor.time and reading.time
    checksum = zlib.crc32(repr((number, own_time, reading.value)).encode())
    if number == state.sequence or checksum in state.recent_messages:
        return True
    if state.sequence is not None and number > state.sequence + 1:
        tally(state.notices, "sequence_gap")
    state.sequence = number
    state.recent_messages = [*state.recent_messages[1 - _REMEMBERED_MESSAGES :], checksum]
    return False


def is_settling(state: StreamState, monitor: Monitor, time: float) -> bool:
    """After a start whose arrival says nothing, settling runs from the next reading's own time."""
    if state.settled_at is not None and monitor.active_when is not None:
        state.settled_at = min(state.settled_at, time + monitor.active_when.settle)
        if time < state.settled_at:
            return True
    state.settled_at = None
    return False


def _is_jump(earlier: float, later: float, arrival: float) -> bool:
    """Whether the clock, rather than time itself, went from the one stamp to the other."""
    was_set = 0 <= earlier < _UNSET_BEFORE and later > _SET_AFTER
    return was_set or later > max(earlier, arrival) + CLOCK_TOLERANCE


def clock_fault(state: StreamState, reading: Reading) -> str | None:
    """What is wrong with the reading's own time, if anything. Moves `state.latest` on."""
    time, latest = reading.time, state.latest
    ahead = reading.arrival + CLOCK_TOLERANCE
    if time < latest:
        if 0 <= time < _UNSET_BEFORE and latest > _SET_AFTER:
            return "clock_unset"
        # One stamp from the future must not make all that follow late.
        on_time = abs(time - reading.arrival) < _ON_TIME < (latest - reading.arrival) / 2
        if not (on_time or time <= ahead < latest):
            return "late"
    elif latest > -math.inf and time > max(latest + CLOCK_TOLERANCE, ahead):
        return "clock_ahead"
    state.latest = time
    return None


def gap(state: StreamState, reading: Reading, before: float, fault: str | None) -> float | None:
    """The time since the event before, or None where that is unknown. Never negative.

    `before` is `state.latest` as this reading found it.
    """
    time, previous = reading.time, state.previous
    if math.isnan(time):
        raise SampleError("missing_time", "an event needs a time; set the monitor's `time`")
    state.previous = time
    if previous is None:
        return None
    if fault is None:
        return None if time < before or _is_jump(before, time, reading.arrival) else time - before
    # Two odd stamps in order show a clock that was moved, and runs on from there.
    if previous != before and previous <= time and not _is_jump(previous, time, previous):
        return time - previous
    if fault == "late":
        return 0.0
    raise SampleError(fault, f"the event's time, {clock_time(time)}, cannot be right")


def increase(state: StreamState, total: float) -> float | None:
    """The count since the last running total, or None at the first one and after a reset."""
    before, state.total = state.total, total
    if before is not None and total < before:
        tally(state.notices, "total_reset")
        state.interrupted = True
        return None
    return None if before is None else total - before


def subgroup(
    state: StreamState, monitor: Monitor, value: float, key: str | None
) -> list[float] | None:
    """Add a value to the open subgroup, and return the subgroup that this closes, if any."""
    closed = None
    if monitor.subgroup is not None and key != state.group_key:
        closed, state.group, state.group_key = state.group or None, [], key
    if len(state.group) >= MAX_SUBGROUP:
        raise SampleError("subgroup_too_large", f"a subgroup holds at most {MAX_SUBGROUP:,}")
    state.group.append(value)
    if monitor.subgroup is None and len(state.group) >= monitor.chart.sample_size:
        closed, state.group = state.group, []
    return closed


def interrupt(state: StreamState) -> None:
    """Forget what would otherwise span a stop: the open subgroup, gap and running total."""
    if state.group:
        tally(state.notices, "unfinished_subgroup")
    state.group, state.group_key, state.previous, state.total = [], None, None, None
    state.interrupted, state.settled_at = True, None
