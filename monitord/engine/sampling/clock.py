"""A stream's own clock: the times that its readings bear, and what can be wrong with them."""

from charts import SampleError
from monitord.engine.inputs import LONG_AGO, Reading
from monitord.engine.state import StreamState

CLOCK_TOLERANCE = 86400.0  # how far a stamp may run ahead: a wrong zone is within it
_UNSET_BEFORE = 365 * 86400.0  # a device without a clock counts from 1970
_SET_AFTER = 30 * _UNSET_BEFORE
_ON_TIME = 300.0  # a stamp this near its arrival comes from a clock that is right


def is_jump(earlier: float, later: float, arrival: float) -> bool:
    """Whether the clock, rather than time itself, went from the one stamp to the other."""
    was_set = 0 <= earlier < _UNSET_BEFORE and later > _SET_AFTER
    return was_set or later > max(earlier, arrival) + CLOCK_TOLERANCE


class Clock:
    __slots__ = ("_drops_late", "before", "fault", "latest")

    def __init__(self, saved: StreamState, drops_late: bool) -> None:
        self._drops_late = drops_late
        self.latest = saved.latest  # the furthest that it has come
        self.before = saved.latest  # `latest`, as the present reading found it
        self.fault: str | None = None  # what is wrong with the present reading's time

    def save(self, state: StreamState) -> None:
        state.latest = self.latest

    def advance(self, reading: Reading) -> None:
        """A faulty time leaves the clock where it is."""
        time = reading.time
        self.before, self.fault = self.latest, None
        if time < self.latest or time > reading.arrival + CLOCK_TOLERANCE:
            self.fault = self._fault(time, reading.arrival)
            if self.fault == "late" and self._drops_late:
                raise SampleError("late", "it is older than a reading before it")
            if self.fault is not None:
                return
        self.latest = time

    def _fault(self, time: float, arrival: float) -> str | None:
        latest = self.latest
        if time >= latest:
            return "clock_ahead" if LONG_AGO < latest < time - CLOCK_TOLERANCE else None
        if 0 <= time < _UNSET_BEFORE and latest > _SET_AFTER:
            return "clock_unset"
        # One stamp from the future must not make all that follow late.
        on_time = abs(time - arrival) < _ON_TIME < (latest - arrival) / 2
        return None if on_time or time <= arrival + CLOCK_TOLERANCE < latest else "late"
