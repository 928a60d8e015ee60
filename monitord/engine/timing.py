"""A stream's timers: staleness, windows, overdue events and the machine's stops."""

import math

from monitord.engine.alarms import wording
from monitord.engine.baseline.lifecycle import Charting
from monitord.engine.context import Context
from monitord.engine.coverage import Coverage
from monitord.engine.inputs import StreamId
from monitord.engine.sampling import intake
from monitord.engine.state import StreamState, tally
from monitord.settings import Monitor

# By default a stream is stale after five times the longest silence of its first hour, or of as
# long as twenty such silences take.
PACE_SECONDS, PACE_SILENCES = 3600.0, 20
PACE_FACTOR = 5
LEAST_SILENCE = 60.0
MAX_EMPTY_WINDOWS = 1_000_000  # more at once is a clock that jumped


class Timing(Charting):
    __slots__ = ("_stale", "active_from")

    def __init__(
        self,
        stream: StreamId,
        monitor: Monitor,
        state: StreamState,
        monitor_version: int,
        context: Context,
    ) -> None:
        super().__init__(stream, monitor, state, monitor_version, context)
        self.active_from = -math.inf  # infinite while the machine is stopped
        if state.coverage == Coverage():
            state.coverage = Coverage(context.listening_since, context.listening_since)
        self._stale = self.alarms["stale"].active

    def _heard(self, arrival: float) -> None:
        state = self.state
        rearm = self._stale or self.monitor.counts_messages or self.monitor.window is not None
        silence = arrival - state.last_arrival
        if state.first_arrival is None:
            state.first_arrival, rearm = arrival, True
        elif silence > state.longest_silence and state.last_arrival >= self._silent_from():
            learning = max(PACE_SECONDS, PACE_SILENCES * state.longest_silence)
            if not state.longest_silence or arrival - state.first_arrival <= learning:
                state.longest_silence, rearm = silence, True
        state.last_arrival = arrival
        self._end_stale(arrival)
        if rearm:
            self.set_timer()

    def listening_resumed(self, held_from: float, now: float) -> None:
        self.state.coverage.resume(
            held_from, now, self.state.last_arrival, self.monitor.window or 0.0
        )
        self.set_timer()

    def machine_changed(self, active_from: float, now: float) -> None:
        self.active_from = active_from
        if active_from == math.inf:
            intake.interrupt(self.state)
            self._end_stale(now)
        elif self.monitor.time is not None and not self._listening:
            # The start came out of a backlog, with the readings that followed it close behind.
            self.active_from, self.state.settled_at = -math.inf, math.inf
            self.state.coverage.silent_from = self.state.coverage.whole_from = math.inf
        self.set_timer()

    def went_offline(self, now: float) -> None:
        if not (self._stale or self._inactive(now) or self.monitor.alarm.stale_after == "never"):
            self._raise_stale(now, None)

    def set_timer(self) -> None:
        due = self.alarms.next_unshelving()
        if (since := self._silent_from()) < math.inf:
            if not self.id.values:  # it exists before its first message, and so do its windows
                self._open_window(self._whole_from())
            due = min(due, self._stale_due(since), self._window_due(), self._overdue(since)[0])
        self._context.timers.wake_by(self.id, due)

    def wake(self, due: float, now: float) -> None:
        """Act on the deadlines up to `due`. Those up to `now` follow, in their turn."""
        self.alarms.unshelve_expired(due)
        if (since := self._silent_from()) < math.inf:
            if self._window_due() <= due:
                self._close_window(self._whole_from(), now)
            if (deadline := self._stale_due(since)) <= due:
                self._raise_stale(deadline, self._silence_allowed())
            deadline, track = self._overdue(since)
            if deadline <= due:
                self.state.overdue = True
                self.signal_overdue(deadline, deadline - self.state.last_arrival, track)
        self.set_timer()

    def _inactive(self, now: float) -> bool:
        return self.active_from == math.inf or now < self.active_from

    @property
    def _listening(self) -> bool:
        return self._context.listening_since < math.inf

    def _silent_from(self) -> float:
        """Since when silence has meant something. Infinite while timers hold."""
        return (
            max(self.state.coverage.silent_from, self.active_from) if self._listening else math.inf
        )

    def _whole_from(self) -> float:
        return max(self.state.coverage.whole_from, self.active_from)

    def _silence_allowed(self) -> float:
        monitor, given = self.monitor, self.monitor.alarm.stale_after
        if given is not None:
            return math.inf if given == "never" else given
        # Events, and nodes that report by exception, are silent when all is well.
        irregular = monitor.chart.family == "events" or monitor.window or monitor.is_sparkplug
        if irregular or not self.state.longest_silence:
            return math.inf
        return max(LEAST_SILENCE, PACE_FACTOR * self.state.longest_silence)

    def _stale_due(self, since: float) -> float:
        if self._stale:
            return math.inf
        return max(since, self.state.last_arrival) + self._silence_allowed()

    def _raise_stale(self, time: float, silence: float | None) -> None:
        self._stale = True
        message = self._about(wording.silence(silence, self.state.last_arrival))
        self.alarms.raise_("stale", time, message)

    def _end_stale(self, time: float) -> None:
        if self._stale:
            self._stale = False
            self.state.coverage.whole_from = max(self.state.coverage.whole_from, time)
            self.alarms.clear("stale", time)

    def _overdue(self, since: float) -> tuple[float, int]:
        state = self.state
        running = self.monitor.counts_messages and state.previous is not None and not state.overdue
        longest = self.chart.longest_gap(state.group) if running and self.chart else None
        if longest is None:
            return math.inf, 0
        return max(since, state.last_arrival) + longest[0], longest[1]

    def _open_window(self, time: float) -> None:
        if (length := self.monitor.window) and self.state.window is None:
            self.state.window = math.floor(time / length)

    def _window_due(self) -> float:
        window, length = self.state.window, self.monitor.window
        return math.inf if window is None or length is None else (window + 1) * length

    def _close_window(self, since: float, now: float) -> None:
        state, length = self.state, self.monitor.window
        assert state.window is not None and length is not None
        end, count, following = self._window_due(), state.window_count, state.window + 1
        jumped = now - end > MAX_EMPTY_WINDOWS * length
        if state.window * length < since or self._stale or jumped:
            following = max(following, math.floor((now if jumped else min(since, now)) / length))
            tally(state.notices, "missing_window", following - state.window)
            state.interrupted = True
        else:
            self.take(end, count)
        state.window, state.window_count, state.coverage.window_held = following, 0.0, 0.0

    def _about(self, message: str) -> str:
        return f"{wording.subject(self.monitor, self.id)}: {message}"
