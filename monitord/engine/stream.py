"""One stream: which readings reach its chart, and what its timers do when none come."""

import math
from typing import Literal

from charts import SampleError
from monitord.engine import intake, wording
from monitord.engine.charting import Charting
from monitord.engine.context import Context
from monitord.engine.inputs import Reading, StreamId
from monitord.engine.intake import CLOCK_TOLERANCE
from monitord.engine.planning import LEAST_CLEAR_AFTER
from monitord.engine.state import StreamState, tally
from monitord.settings import Monitor

Phase = Literal["learning", "designing", "monitoring", "inactive", "stale", "failed"]

# By default a stream is stale after five times the longest of its first twenty silences.
PACE_ARRIVALS = 21
PACE_FACTOR = 5
LEAST_SILENCE = 60.0
MAX_EMPTY_WINDOWS = 1_000_000  # more at once is a clock that jumped


class Stream(Charting):
    __slots__ = ("_plain", "_repeated", "_stale", "active_from")

    def __init__(
        self, stream: StreamId, monitor: Monitor, state: StreamState, edition: int, context: Context
    ) -> None:
        super().__init__(stream, monitor, state, edition, context)
        self.active_from = -math.inf  # infinite while the machine is stopped
        self._stale = self.alarms["stale"].active
        self._repeated = False
        chart = monitor.chart
        extras = monitor.spec or monitor.sequence or monitor.active_when
        self._plain = chart.family == "measurements" and chart.sample_size == 1 and not extras

    def phase(self, now: float) -> Phase:
        if self.failure is not None:
            return "failed"
        if self._inactive(now):
            return "inactive"
        if self._stale:
            return "stale"
        return "monitoring" if self.chart else "learning" if self.learning else "designing"

    def snapshot(self) -> StreamState:
        """The state, ready to be stored. It is the live object, so encode it at once."""
        self.state.chart = None if self.chart is None else self.chart.save()
        return self.state

    def read(self, reading: Reading) -> None:
        state, time, arrival = self.state, reading.time, reading.arrival
        odd_time = time < state.latest or time > arrival + CLOCK_TOLERANCE
        if self._plain and not odd_time and type(reading.value) is float:
            state.latest = time
            state.readings += 1
            self.take(time, reading.value)
        else:
            try:
                self._read_with_care(reading)
            except SampleError as error:
                self.refuse(arrival, error.reason, error.problem)
                return
        if state.arrivals < PACE_ARRIVALS or self._stale or not self._plain:
            self._heard(arrival)
        else:
            state.last_arrival = arrival

    def _read_with_care(self, reading: Reading) -> None:
        state, monitor, chart = self.state, self.monitor, self.monitor.chart
        if self._inactive(reading.arrival):
            raise SampleError("inactive", "the machine is stopped or settling")
        values = reading.value if isinstance(reading.value, list) else [reading.value]
        whole = values is reading.value and chart.sample_size > 1 and chart.family != "events"
        whole = whole and monitor.subgroup is None
        if reading.size is not None:
            for value in values:
                chart.check([0 if monitor.total else value, reading.size])
        else:
            for sample in [values] if whole else values:
                chart.check(sample)
        if monitor.window is not None and math.isnan(reading.arrival):
            raise SampleError("missing_time", "a window needs times; set the monitor's `time`")
        if monitor.sequence is not None:
            self._check_sequence(reading)

        before = state.latest
        fault = intake.clock_fault(state, reading)
        if fault == "late" and monitor.late == "drop":
            raise SampleError("late", "it is older than a reading before it")
        if monitor.counts_messages and chart.family == "events":
            # Arrival times tell nothing of events that queued up in the broker.
            if monitor.time is None and state.last_arrival < self._context.listening_since:
                state.previous = None
            gap = intake.gap(state, reading, before, fault)
            state.overdue = False
            if gap is not None:
                self._add(gap, reading, before)
        else:
            if monitor.spec is not None:
                for value in values:
                    self._check_spec(value, reading.time)
            if whole:
                lifetimes = chart.family == "lifetimes"
                self.take(reading.time, values, chart.sample_size if lifetimes else len(values))
            else:
                for value in values:
                    self._add(value, reading, before)
        state.readings += len(values) or 1
        if fault is not None:
            tally(state.notices, fault)

    def _check_sequence(self, reading: Reading) -> None:
        """Of a message's readings only the first bears its number, and the rest share its fate.
        A counter that falls has wrapped or restarted, which is no fault."""
        state, number = self.state, reading.sequence
        if number is not None:
            self._repeated = number == state.sequence
            if state.sequence is not None and number > state.sequence + 1:
                tally(state.notices, "sequence_gap")
            state.sequence = number
        if self._repeated:
            raise SampleError("duplicate", f"sequence number {state.sequence} came twice")

    def _add(self, value: float, reading: Reading, before: float) -> None:
        """`before` is the time of the reading before."""
        state, monitor, chart = self.state, self.monitor, self.monitor.chart
        if monitor.total:
            if (increase := intake.increase(state, value)) is None:
                return
            value = increase
        if monitor.window is not None:
            self._open_window(reading.arrival)
            state.window_count += value
        elif reading.size is not None:
            chart.check([value, reading.size])
            self.take(reading.time, [value, reading.size])
        elif chart.sample_size == 1 or (chart.family == "events" and self.learning):
            self.take(reading.time, value)
        elif group := intake.subgroup(state, monitor, value, reading.subgroup):
            self.take(reading.time if monitor.subgroup is None else before, group, len(group))

    def end_of_file(self) -> None:
        """Chart a full subgroup that only the next one's name would close."""
        state = self.state
        if len(group := state.group) >= self.monitor.chart.sample_size:
            state.group = []
            self.take(state.latest, group, len(group))

    def _check_spec(self, value: float, time: float) -> None:
        spec, alarm = self.monitor.spec, self.alarms["spec"]
        assert spec is not None
        if spec.upper is not None and value > spec.upper:
            side, limit = "upper", spec.upper
        elif spec.lower is not None and value < spec.lower:
            side, limit = "lower", spec.lower
        else:
            if alarm.active:
                alarm.quiet += 1
                if alarm.quiet >= (self.monitor.alarm.clear_after or LEAST_CLEAR_AFTER):
                    self.alarms.clear("spec", time)
            return
        alarm.quiet = 0
        if not alarm.active:
            message = self._about(wording.out_of_spec(self.monitor, value, side, limit))
            facts = {"statistic": value, "limit": limit, "value": value}
            self.alarms.raise_("spec", time, message, side=side, rule="spec", **facts)

    def _heard(self, arrival: float) -> None:
        state = self.state
        rearm = self._stale or self.monitor.counts_messages or self.monitor.window is not None
        if state.arrivals < PACE_ARRIVALS and arrival > state.last_arrival:
            if state.arrivals and state.last_arrival >= self._watched_since():
                state.longest_silence = max(state.longest_silence, arrival - state.last_arrival)
            state.arrivals += bool(state.longest_silence) or not state.arrivals
            rearm = True
        state.last_arrival = arrival
        self._end_stale(arrival)
        if rearm:
            self.set_timer()

    def machine_changed(self, active_from: float, now: float) -> None:
        self.active_from = active_from
        if active_from == math.inf:
            intake.interrupt(self.state)
            self._end_stale(now)
        self.set_timer()

    def went_offline(self, now: float) -> None:
        if not (self._stale or self._inactive(now) or self.monitor.alarm.stale_after == "never"):
            self._raise_stale(now, None)

    def set_timer(self) -> None:
        due = self.alarms.next_unshelving()
        if (since := self._watched_since()) < math.inf:
            self._open_window(since, only_fixed=True)
            due = min(due, self._stale_due(since), self._window_due(), self._overdue(since)[0])
        self._context.timers.wake_by(self.id, due)

    def wake(self, due: float, now: float) -> None:
        """Act on the deadlines up to `due`. Those up to `now` follow, in their turn."""
        self.alarms.unshelve_expired(due)
        if (since := self._watched_since()) < math.inf:
            if self._window_due() <= due:
                self._close_window(since, now)
            if (deadline := self._stale_due(since)) <= due:
                self._raise_stale(deadline, self._silence_allowed())
            deadline, track = self._overdue(since)
            if deadline <= due:
                self.state.overdue = True
                self.signal_overdue(deadline, deadline - self.state.last_arrival, track)
        self.set_timer()

    def _inactive(self, now: float) -> bool:
        return self.active_from == math.inf or now < self.active_from

    def _watched_since(self) -> float:
        """Since when silence has meant something. Infinite while timers hold."""
        return max(self._context.listening_since, self.active_from)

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
            self.alarms.clear("stale", time)

    def _overdue(self, since: float) -> tuple[float, int]:
        state = self.state
        running = self.monitor.counts_messages and state.previous is not None and not state.overdue
        longest = self.chart.longest_gap(state.group) if running and self.chart else None
        if longest is None:
            return math.inf, 0
        return max(since, state.last_arrival) + longest[0], longest[1]

    def _open_window(self, time: float, only_fixed: bool = False) -> None:
        """A stream without labels exists before its first message, and so do its windows."""
        length = self.monitor.window
        if length and self.state.window is None and not (only_fixed and self.id.values):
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
        state.window, state.window_count = following, 0.0

    def _about(self, message: str) -> str:
        return f"{wording.subject(self.monitor, self.id)}: {message}"
