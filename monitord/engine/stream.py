"""One stream: which readings reach its chart, and in what form."""

import math
from typing import Literal

from charts import SampleError
from monitord.engine.alarms import wording
from monitord.engine.baseline.designs import LEAST_CLEAR_AFTER, StreamDesign
from monitord.engine.context import Context
from monitord.engine.inputs import Reading, StreamId
from monitord.engine.sampling import intake
from monitord.engine.sampling.intake import CLOCK_TOLERANCE
from monitord.engine.state import StreamState, tally
from monitord.engine.timing import Timing
from monitord.settings import Monitor

Phase = Literal["learning", "designing", "monitoring", "inactive", "stale", "failed"]


class Stream(Timing):
    """One object in three layers, a file each, which spares each reading some calls."""

    __slots__ = ("_plain", "_repeated")

    def __init__(
        self,
        stream: StreamId,
        monitor: Monitor,
        state: StreamState,
        monitor_version: int,
        context: Context,
    ) -> None:
        super().__init__(stream, monitor, state, monitor_version, context)
        self._repeated: float | None = None  # the arrival of a message that came before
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

    def resume(self, designed: StreamDesign | None) -> None:
        """The settings may have changed since the state was stored."""
        if (
            designed is not None
            and designed.design.chart.sample_size != self.monitor.chart.sample_size
        ):
            intake.interrupt(self.state)
        if self.monitor.spec is None:
            self.alarms.clear("spec", self.state.last_arrival)
        super().resume(designed)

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
                self.reject(arrival, error.reason, error.problem)
                return
        if arrival - state.last_arrival > state.longest_silence or self._stale or not self._plain:
            self._heard(arrival)
        else:
            state.last_arrival = arrival

    def _read_with_care(self, reading: Reading) -> None:
        state, monitor, chart = self.state, self.monitor, self.monitor.chart
        if monitor.sequence is not None:
            self._check_sequence(reading)
        if self._inactive(reading.arrival) or intake.is_settling(state, monitor, reading.time):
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

        before = state.latest
        fault = intake.clock_fault(state, reading)
        if fault == "late" and monitor.late == "drop":
            raise SampleError("late", "it is older than a reading before it")
        if monitor.counts_messages and chart.family == "events":
            self._add_event(reading, before, fault)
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
        """Of a message's readings only the first bears its number, and the rest share its fate."""
        if reading.sequence is not None:
            repeated = intake.is_repeat(self.state, self.monitor, reading)
            self._repeated = reading.arrival if repeated else None
            if repeated:
                raise SampleError("duplicate", f"sequence number {reading.sequence} came before")
        elif reading.arrival == self._repeated:
            raise SampleError("duplicate", "its message came before")

    def _add_event(self, reading: Reading, before: float, fault: str | None) -> None:
        state = self.state
        # Arrival times tell nothing of events that queued up in the broker.
        by_arrival = self.monitor.time is None
        queued = by_arrival and not self._listening
        if queued or (
            by_arrival and not self.state.coverage.saw_gap(state.last_arrival, reading.arrival)
        ):
            state.previous = None
        gap = intake.gap(state, reading, before, fault)
        state.overdue = False
        if queued:
            state.previous = None
        if gap is not None:
            self._add(gap, reading, before)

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
            self._take_group(reading.time if monitor.subgroup is None else before, group)

    def end_of_file(self) -> None:
        """Chart a full subgroup that only the next one's name would close."""
        state = self.state
        if len(group := state.group) >= self.monitor.chart.sample_size:
            state.group = []
            self._take_group(state.latest, group)

    def _take_group(self, time: float, group: list[float]) -> None:
        try:
            self.monitor.chart.check(group)
        except SampleError as error:
            self.reject(time, error.reason, error.problem)
        else:
            self.take(time, group, len(group))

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
