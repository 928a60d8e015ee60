"""A stream's chart through its life.

A design may take its time in another process, yet no event may depend on how long. So samples that
come while it is awaited are logged, and charted in order once it is there. When the settings ask
for a new design, the running chart carries on for a set number of samples and then stops, whether
or not its successor is ready.
"""

from collections.abc import Sequence
from typing import Literal

from charts import Observation
from monitord.common.text import rounded
from monitord.engine.alarms.states import Alarms
from monitord.engine.baseline.designs import DesignFailure, DesignJob, StreamDesign
from monitord.engine.baseline.monitoring import Monitoring
from monitord.engine.baseline.requests import Outcome
from monitord.engine.baseline.samples import LoggedSample, Wait
from monitord.engine.events import Acted
from monitord.engine.inputs import NEVER, StreamId
from monitord.engine.reporter import Reporter
from monitord.engine.state import StreamState

Stage = Literal["learning", "designing", "monitoring", "replacing", "failed"]
Trigger = Literal["learnt", "designed", "redesign", "swap", "fail", "relearn"]

_ANY_TIME: dict[Trigger, Stage] = {"fail": "failed", "relearn": "learning"}
TRANSITIONS: dict[Stage, dict[Trigger, Stage]] = {
    "learning": {"learnt": "designing", **_ANY_TIME},  # samples join the baseline
    "designing": {"designed": "monitoring", **_ANY_TIME},  # samples wait
    "monitoring": {"redesign": "replacing", **_ANY_TIME},  # samples are charted
    "replacing": {"swap": "designing", **_ANY_TIME},  # the old chart takes them, up to the swap
    "failed": _ANY_TIME,  # samples are counted as not charted
}

# The swap comes after this many samples. A stream that brings fewer in so many seconds swaps then,
# since a design has time enough between two of its samples.
SWAP_SAMPLES, SWAP_SECONDS = 100, 5.0


class Lifecycle:
    """Takes a stream's observations, and does with each what its stage calls for."""

    __slots__ = (
        "_alarms",
        "_awaited",
        "_context",
        "_logged",
        "_reporter",
        "_successor",
        "_swap",
        "baseline_length",
        "failure",
        "learnt",
        "monitoring",
        "stage",
    )

    def __init__(self, reporter: Reporter, saved: StreamState, alarms: Alarms) -> None:
        self._reporter, self._context, self._alarms = reporter, reporter.context, alarms
        self.learnt = saved.learnt  # readings in the baseline so far
        self._logged = saved.logged  # samples in the log: the baseline, then those that wait
        self.baseline_length = saved.baseline_length  # in samples; None until it is complete
        self.stage: Stage = "learning" if saved.baseline_length is None else "designing"
        self.monitoring: Monitoring | None = None
        self.failure: str | None = None
        self._awaited: str | None = None  # the key of the design that was asked for
        self._successor: Outcome | None = None  # that came before the swap
        self._swap = saved.swap  # the samples left to the old chart, and its last moment
        self._context.designs.waiting += self._waiting

    def save(self, state: StreamState) -> None:
        state.learnt, state.logged, state.swap = self.learnt, self._logged, self._swap
        state.baseline_length = self.baseline_length
        if self.monitoring is not None:
            self.monitoring.save(state)

    def resume(self, saved: StreamState, designed: StreamDesign | None) -> None:
        """Carry on with the stored design, and replace it if the settings ask for another."""
        monitor, now = self._reporter.monitor, self._context.now
        if self._has_other_tests():
            note = "the baseline's life tests have another number of units than the chart"
            self._reporter.emit(Acted, now, action="relearn", note=note)
            self.relearn(now)
        elif self.stage == "learning":
            self._complete_baseline()
        elif designed is None:
            self._request_design()
        else:
            self._start(designed, saved)
            if designed.design_key == monitor.design_key:
                self._swap = None
                return
            # A known baseline's design is at hand, and no chart takes samples of another size.
            at_once = (
                monitor.known or designed.design.chart.sample_size != monitor.chart.sample_size
            )
            self._swap = (0, now) if at_once else self._swap or (SWAP_SAMPLES, now + SWAP_SECONDS)
            self._move("redesign")
            self._request_design()
            self.wake(now)

    def observe(self, seen: Observation, readings: int = 1) -> None:
        """`readings` is how many the observation is made of."""
        if self.monitoring is not None:
            self.monitoring.observe(seen)
            if self._swap is not None:
                self._swap = self._swap[0] - 1, self._swap[1]
                if not self._swap[0]:
                    self._hand_over()
        elif self.stage == "failed":
            self._reporter.notice("not_charted", readings)
        else:
            chart, learning = self._reporter.monitor.chart, self.stage == "learning"
            size = 1 if learning and chart.traits.takes_gaps else chart.sample_size
            self._log([LoggedSample(seen.time, seen.value, size, seen.follows)])  # type: ignore[arg-type]
            if learning:
                self.learnt += readings
                self._complete_baseline()

    def endure(self, wait: Wait) -> None:
        """Take a stretch in which no event came."""
        if self.monitoring is not None:
            self.monitoring.endure(wait)
        elif self.stage == "designing":
            self._log([LoggedSample(wait.end, [], wait=wait)])

    def baseline(self) -> list[LoggedSample]:
        return self._samples(self._logged - self._waiting)

    def due(self) -> float:
        return self._swap[1] if self._swap and self.stage == "replacing" else NEVER

    def wake(self, due: float) -> None:
        if self.due() <= due:
            self._hand_over()

    def adopt(self, outcome: Outcome) -> None:
        """Take a finished design, and chart the samples that waited for it."""
        if outcome.key != self._awaited:
            return
        if self.stage == "replacing":
            self._successor = outcome
            return
        waited = self._samples(self._logged)[self.baseline_length :] if self._waiting else []
        self._truncate(self.baseline_length or 0)
        if isinstance(outcome, DesignFailure):
            self.fail(outcome.problem, self._swap[1] if self._swap else self._context.now)
        else:
            self._start(outcome, StreamState())
            promise = f"one false alarm in {rounded(outcome.design.arl_target)} points"
            self._reporter.log(
                "info", f"monitoring with {outcome.design.chart.name}, for {promise}"
            )
            for warning in outcome.warnings:
                self._reporter.log("warning", warning)
        self._awaited = self._successor = self._swap = None
        for each in waited:
            if each.wait is None:
                self.observe(Observation(each.time, each.sample, each.follows))
            else:
                self.endure(each.wait)

    def fail(self, problem: str, time: float) -> None:
        self._give_up("fail", time)
        self.failure = problem
        self._reporter.log("error", f"no chart: {problem}")

    def relearn(self, now: float) -> None:
        self.discard(now)
        self._alarms.next_baseline()
        self._complete_baseline()

    def discard(self, now: float) -> None:
        """Drop the chart and its baseline."""
        if self._waiting:
            self._reporter.notice("not_charted", self._waiting)
        self._give_up("relearn", now)
        self._truncate(0)
        self.learnt, self.baseline_length = 0, None

    def _move(self, trigger: Trigger) -> None:
        self.stage = TRANSITIONS[self.stage][trigger]

    def _complete_baseline(self) -> None:
        """Go on to the design, if the baseline is known, in a file, or learnt by now."""
        source = self._reporter.monitor.baseline
        if source.file is not None:
            if not (samples := self._file_baseline()):
                problem = f"{source.file.name} has no readings of this stream; add some, or learn"
                self.fail(problem, self._context.now)
                return
            self._truncate(0)
            self._log(samples)
        elif source.learn is not None and self.learnt < source.learn:
            return
        self.baseline_length = self._logged
        self._move("learnt")
        self._request_design()

    def _request_design(self) -> None:
        job = DesignJob.of(self._reporter.monitor, self.baseline())
        self._awaited = job.key
        if (outcome := self._context.designs.request(self._reporter.id, job)) is not None:
            self.adopt(outcome)

    def _start(self, designed: StreamDesign, saved: StreamState) -> None:
        self.monitoring = Monitoring(designed, self._reporter, self._alarms, saved)
        self._context.designs.use(designed)
        self._move("designed")

    def _hand_over(self) -> None:
        self._stop()
        self._move("swap")
        if self._successor is not None:
            self.adopt(self._successor)

    def _stop(self) -> None:
        if self.monitoring is not None:
            self._context.designs.release(self.monitoring.designed)
            self.monitoring = None

    def _give_up(self, trigger: Trigger, time: float) -> None:
        self._alarms.clear("signal", time)
        self._stop()
        self._move(trigger)
        self.failure = self._awaited = self._successor = self._swap = None

    def _has_other_tests(self) -> bool:
        """Readings can be dealt into subgroups of a new size, but a life test's failures cannot."""
        chart = self._reporter.monitor.chart
        first = self._samples(1) if chart.traits.takes_tests and self._logged else []
        return any(each.grouped_by != chart.sample_size for each in first)

    def _file_baseline(self) -> Sequence[LoggedSample] | None:
        """This stream's own, or else that of a file without topics, which serves every match."""
        stream, baselines = self._reporter.id, self._context.file_baselines
        captured = self._reporter.monitor.capture_count
        any_topic = StreamId(stream.monitor, ("",) * captured + stream.values[captured:])
        return baselines.get(stream) or baselines.get(any_topic)

    @property
    def _waiting(self) -> int:
        return 0 if self.baseline_length is None else self._logged - self.baseline_length

    def _samples(self, count: int) -> list[LoggedSample]:
        return self._context.sample_log.read(self._reporter.id, count) if count else []

    def _log(self, samples: Sequence[LoggedSample]) -> None:
        self._context.sample_log.extend(self._reporter.id, self._logged, samples)
        self._logged += len(samples)
        if self.baseline_length is not None:
            self._context.designs.waiting += len(samples)

    def _truncate(self, length: int) -> None:
        if length < self._logged:
            self._context.designs.waiting -= self._waiting
            self._context.sample_log.extend(self._reporter.id, length, ())
            self._logged = length
