"""One stream: its parts, and the order in which a reading, a timer or a command meets them."""

from collections.abc import Callable

from charts import SampleError
from monitord.engine.alarms.spec import check_spec
from monitord.engine.alarms.staleness import Staleness
from monitord.engine.alarms.states import Alarms, kinds
from monitord.engine.baseline.designs import StreamDesign
from monitord.engine.baseline.lifecycle import Lifecycle
from monitord.engine.commands import ActionError, Command, Forget, Relearn
from monitord.engine.coverage import Coverage
from monitord.engine.events import Acted
from monitord.engine.inputs import NEVER, Reading
from monitord.engine.reporter import Reporter
from monitord.engine.sampling import pooling, sampler_for
from monitord.engine.sampling.base import Neighbours, Single, values_of
from monitord.engine.sampling.clock import Clock
from monitord.engine.sampling.repeats import Repeats
from monitord.engine.state import StreamState


class Stream:
    """The parts are chosen once, from the monitor's keys, so a plain stream pays for no other."""

    __slots__ = (
        "_checks",
        "_first_values",
        "_repeats",
        "_spec",
        "alarms",
        "clock",
        "coverage",
        "lifecycle",
        "reporter",
        "sampler",
        "staleness",
    )

    def __init__(
        self, reporter: Reporter, saved: StreamState, monitor_version: int, active_from: float
    ) -> None:
        monitor = reporter.monitor
        self.reporter, self._spec = reporter, monitor.spec
        self.alarms = Alarms(reporter, saved, monitor_version)
        self.clock = Clock(saved, drops_late=monitor.late == "drop")
        self.coverage = Coverage(reporter, saved, active_from)
        self.staleness = Staleness(monitor, saved, self.alarms, self.coverage)
        self.lifecycle = Lifecycle(reporter, saved, self.alarms)
        parts = Neighbours(reporter, self.clock, self.coverage, self.staleness, self.lifecycle)
        self.sampler = sampler_for(monitor)(parts, saved)
        self._repeats = Repeats(reporter, saved) if monitor.sequence else None
        self._first_values: list[float] | None = [] if monitor.chart.traits.measures else None
        # Each raises `SampleError` for a reading that must go no further.
        self._checks: tuple[Callable[[Reading], None], ...] = (
            *([self._repeats.check] if self._repeats else []),
            *([self.coverage.check] if monitor.active_when else []),
            # Ingest gives only finite numbers, and that is all that a single measurement needs.
            *([self.sampler.check] if type(self.sampler) is not Single else []),
        )

    def snapshot(self) -> StreamState:
        state = StreamState()
        self.reporter.save(state)
        self.alarms.save(state)
        self.clock.save(state)
        self.coverage.save(state)
        self.staleness.save(state)
        self.lifecycle.save(state)
        self.sampler.save(state)
        if self._repeats is not None:
            self._repeats.save(state)
        return state

    def resume(self, saved: StreamState, designed: StreamDesign | None) -> None:
        """Start work. The settings may have changed since the state was stored."""
        monitor = self.reporter.monitor
        if designed is not None and designed.design.chart.sample_size != monitor.chart.sample_size:
            self.sampler.interrupt()
        if monitor.spec is None:
            self.alarms.clear("spec", saved.last_arrival)
        self.lifecycle.resume(saved, designed)

    def read(self, reading: Reading) -> None:
        try:
            for check in self._checks:
                check(reading)
            self.clock.advance(reading)
            if self._spec is not None:
                for value in values_of(reading):
                    check_spec(self.reporter.monitor, self.alarms, value, reading.time)
            self.sampler.add(reading)
        except SampleError as error:
            self.reporter.reject(reading.arrival, error.reason, error.problem)
            return
        self.reporter.readings += (
            1 if type(reading.value) is float else len(values_of(reading)) or 1
        )
        if self.clock.fault is not None:
            self.reporter.notice(self.clock.fault)
        if self._first_values is not None:
            self._first_values += values_of(reading)
            if len(self._first_values) >= pooling.READINGS:
                pooling.check_pooling(self.reporter, self._first_values)
                self._first_values = None
        if self.staleness.heard(reading.arrival) or self.sampler.timed:
            self.set_timer()

    def act(self, command: Command) -> None:
        """Raises `ActionError` if the command cannot apply."""
        self.alarms.check(command)
        if not isinstance(command, Relearn | Forget):
            self.alarms.act(command)
            return
        if isinstance(command, Relearn) and self.reporter.monitor.known is not None:
            raise ActionError("this baseline is `known`: change it in the configuration")
        self.reporter.emit(Acted, command.time, action=command.action, note=command.note)
        if isinstance(command, Relearn):
            self.lifecycle.relearn(command.time)
            return
        self.lifecycle.discard(command.time)
        for kind in kinds(self.reporter.monitor):
            self.alarms.clear(kind, command.time)

    def machine_changed(self, active_from: float, now: float) -> None:
        if active_from == NEVER:
            self.sampler.pause(now)
            self.sampler.interrupt()
            self.staleness.end(now)
        self.coverage.machine_changed(active_from)

    def set_timer(self) -> None:
        due = min(self.alarms.due(), self.lifecycle.due(), self.sampler.due(), self.staleness.due())
        self.reporter.context.schedule.wake_by(self.reporter.id, due)

    def wake(self, due: float, now: float) -> None:
        """Act on the deadlines up to `due`. Those up to `now` follow, in their turn."""
        self.alarms.wake(due)
        self.lifecycle.wake(due)
        self.sampler.wake(due, now)
        self.staleness.wake(due)
