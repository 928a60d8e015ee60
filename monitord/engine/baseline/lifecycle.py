"""A stream's chart through its life: learning, designing, then monitoring or failed."""

import math
from collections.abc import Sequence
from typing import Any, Literal

from charts import Chart, Point, SampleError
from monitord.common.text import rounded
from monitord.engine.alarms import wording
from monitord.engine.alarms.states import Alarms
from monitord.engine.baseline.checks import check_live
from monitord.engine.baseline.designs import DesignFailure, DesignJob, StreamDesign
from monitord.engine.baseline.health import Health
from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.context import Context
from monitord.engine.events import LogMessage, Plotted, Rejected
from monitord.engine.inputs import NO_TIME, StreamId
from monitord.engine.state import Alarm, StreamState, tally
from monitord.settings import Monitor


class Charting:
    __slots__ = (
        "_alarm",
        "_center",
        "_context",
        "_slack",
        "alarms",
        "awaited",
        "chart",
        "designed",
        "failure",
        "id",
        "monitor",
        "name",
        "state",
    )

    def __init__(
        self,
        stream: StreamId,
        monitor: Monitor,
        state: StreamState,
        monitor_version: int,
        context: Context,
    ) -> None:
        self.id, self.monitor, self.state, self._context = stream, monitor, state, context
        self.name = stream.name(monitor)
        self.alarms = Alarms(stream, self.name, monitor, state, monitor_version, context.events)
        self.designed: StreamDesign | None = None
        self.chart: Chart | None = None
        self.failure: str | None = None
        self.awaited: str | None = None  # the key of the job under way
        self._center = self._slack = 0.0
        self._alarm: Alarm | None = self.alarms["signal"] if self.alarms["signal"].active else None

    @property
    def learning(self) -> bool:
        return self.state.baseline_length is None

    @property
    def waiting(self) -> int:
        return 0 if self.learning else self.state.logged - (self.state.baseline_length or 0)

    @property
    def clear_after(self) -> int | None:
        return self.monitor.alarm.clear_after or (
            self.designed.clear_after if self.designed else None
        )

    def resume(self, designed: StreamDesign | None) -> None:
        """Carry on from the state, with the stored plan if the settings still ask for it."""
        self._context.waiting += self.waiting
        if designed is not None and designed.design_key == self.monitor.design_key:
            self._start(designed)
        elif self.learning:
            self._find_baseline()
        else:
            self._design()

    def take(self, time: float, sample: Any, readings: int = 1) -> None:
        """Chart one sample, or keep it for the baseline or until the design is ready."""
        chart, state = self.chart, self.state
        if chart is None:
            self._keep(time, sample, readings)
            return
        try:
            state.point = point = chart.update(sample)
        except SampleError as error:
            self.reject(time, error.reason, error.problem)
            return
        if self._context.points:
            self._context.events.append(Plotted(self.id.monitor, self.name, time, point=point))
        health = state.health
        if health.observe(point.level - self._center, time, self._slack):
            self._check_model(time)
        if self._alarm is not None:
            self._extend_or_clear(self._alarm, point, time)
            return
        health.armed += 1
        if point.signal is not None:
            self._raise_signal(point, time)

    def signal_overdue(self, time: float, waited: float, track: int) -> None:
        """The running gap is certain to signal. The chart itself moves only when it ends."""
        assert self.designed is not None
        if self._alarm is not None:
            self._alarm.quiet = 0
            return
        limits = self.designed.design.tracks[track]
        message = wording.overdue(waited, self._center)
        facts = {"statistic": limits.upper, "limit": limits.upper, "value": waited}
        self.state.health.armed += 1  # in place of the point, which will find the alarm open
        self._raise(time, message, track=limits.name, side="upper", rule="overdue", **facts)

    def reject(self, time: float, reason: str, detail: str) -> None:
        tally(self.state.rejected, reason)
        rejected = Rejected(self.id.monitor, self.name, time, reason=reason, detail=detail)
        self._context.events.append(rejected)

    def adopt(self, outcome: StreamDesign | DesignFailure) -> None:
        """Take the finished design, and chart the samples that waited for it."""
        state, sample_log, self.awaited = self.state, self._context.sample_log, None
        waited: Sequence[LoggedSample] = ()
        if self.waiting:
            waited = sample_log.read(self.id)[state.baseline_length :]
            self._truncate(state.baseline_length or 0)
        if isinstance(outcome, DesignFailure):
            self.fail(outcome.problem)
        else:
            self._start(outcome)
            promise = f"one false alarm in {rounded(outcome.design.arl_target)} points"
            self._log("info", f"monitoring with {self.monitor.chart.name}, for {promise}")
            for warning in outcome.warnings:
                self._log("warning", warning)
        for each in waited:
            self.take(each.time, each.sample)

    def fail(self, problem: str) -> None:
        self._end_alarm(self.state.last_arrival)
        self._drop_design()
        self.failure = problem
        self._log("error", f"no chart: {problem}")

    def relearn(self, now: float) -> None:
        state = self.state
        self._end_alarm(now)
        self._drop_design()
        self._truncate(0)
        state.baseline_version += 1
        state.learnt, state.baseline_length = 0, None
        self._find_baseline()

    def _find_baseline(self) -> None:
        source, state = self.monitor.baseline, self.state
        if source.file is not None:
            samples = self._history()
            if not samples:
                self.fail(f"{source.file.name} has no readings of this stream; add some, or learn")
                return
            self._context.sample_log.extend(self.id, 0, samples)
            state.logged = len(samples)
        elif source.learn is not None and state.learnt < source.learn:
            return
        state.baseline_length = state.logged
        self._design()

    def _history(self) -> Sequence[LoggedSample] | None:
        """This stream's own, or else that of a file without topics, which serves every match."""
        captured = len(self.id.values) - len(self.monitor.labels)
        any_topic = StreamId(self.id.monitor, ("",) * captured + self.id.values[captured:])
        return self._context.file_baselines.get(self.id) or self._context.file_baselines.get(
            any_topic
        )

    def _keep(self, time: float, sample: Any, readings: int) -> None:
        state, chart = self.state, self.monitor.chart
        if self.failure is not None:
            tally(state.notices, "not_charted", readings)
            return
        size = 1 if chart.family == "events" and self.learning else chart.sample_size
        each = LoggedSample(time, sample, size, not state.interrupted)
        self._context.sample_log.extend(self.id, state.logged, (each,))
        state.logged += 1
        state.interrupted = False
        if self.learning:
            state.learnt += readings
            self._find_baseline()
        else:
            self._context.waiting += 1

    def _truncate(self, length: int) -> None:
        self._context.waiting -= self.waiting
        self._context.sample_log.extend(self.id, length, ())
        self.state.logged = length

    def _design(self) -> None:
        self._drop_design()
        length = self.state.baseline_length
        job = DesignJob.of(
            self.monitor, self._context.sample_log.read(self.id)[:length] if length else ()
        )
        self.awaited = job.key
        if (outcome := self._context.request(self.id, job)) is not None:
            self.adopt(outcome)

    def _drop_design(self) -> None:
        self.designed = self.chart = self.failure = self.awaited = None
        self.state.chart, self.state.point, self.state.health = None, None, Health()

    def _start(self, designed: StreamDesign) -> None:
        design = designed.design
        self.designed, self.chart = designed, design.start(self.state.chart)
        self._center = design.level_mean
        tuned_for = abs(design.level_at(design.tuned_shift) - design.level_mean)
        self._slack = min(tuned_for, design.level_sd) / 2

    def _check_model(self, time: float) -> None:
        designed, health = self.designed, self.state.health
        assert designed is not None
        # Arrival times out of a backlog say nothing of the readings' pace.
        queued = (health.block_start or 0) < self._context.listening_since
        pace = None if queued and self.monitor.time is None else designed.seconds_per_point
        expected = designed.stuck_after, pace
        for finding in check_live(health, self.monitor, designed.design, time, *expected):
            self._log("warning", finding, time)

    def _raise_signal(self, point: Point, time: float) -> None:
        assert self.designed is not None
        track, upward = point.tracks[point.track], point.signal == "upper"
        shift = self.state.health.shift(upward, time, self._slack)
        self._raise(
            time,
            wording.signal(self.monitor, self.designed.design, point, shift),
            track=track.name,
            side=point.signal,
            rule=point.rule,
            statistic=track.statistic if math.isfinite(track.statistic) else None,
            limit=track.upper if upward else track.lower,
            value=point.level,
        )

    def _raise(self, time: float, message: str, **facts: Any) -> None:
        health = self.state.health
        health.alarms += 1
        health.armed_at_alarm = health.armed
        message = f"{wording.subject(self.monitor, self.id)}: {message}"
        self._alarm = self.alarms.raise_("signal", time, message, **facts)

    def _extend_or_clear(self, alarm: Alarm, point: Point, time: float) -> None:
        alarm.quiet = 0 if point.signal is not None or point.holding else alarm.quiet + 1
        if alarm.quiet and alarm.quiet >= (self.clear_after or 0):
            self._end_alarm(time)

    def _end_alarm(self, time: float) -> None:
        self.alarms.clear("signal", time)
        self._alarm = None
        self.state.health.excess = 0.0  # the next shift has its own start

    def _log(
        self, level: Literal["info", "warning", "error"], text: str, time: float = NO_TIME
    ) -> None:
        self._context.events.append(
            LogMessage(self.id.monitor, self.name, time, level=level, text=text)
        )
