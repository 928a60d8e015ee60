"""Routes inputs to streams, runs their timers and hands out finished designs."""

import math
from collections.abc import Mapping

from msgspec import Struct, field

from monitord.engine.alarms.states import ActionError, kinds
from monitord.engine.baseline.designs import DesignFailure, StreamDesign, make_design
from monitord.engine.baseline.samples import MemorySampleLog, SampleLog
from monitord.engine.context import Context, Designer, FileBaselines
from monitord.engine.events import Acted, Action, Event, Kind, Rejected
from monitord.engine.inputs import (
    Activity,
    Input,
    Listening,
    Offline,
    Reading,
    Rejection,
    StreamId,
)
from monitord.engine.state import StreamState, tally
from monitord.engine.stream import Stream
from monitord.settings import Monitor, Settings
from monitord.settings.topics import captures

_BROKE_DOWN = "the chart broke down ({!r}); learn a new baseline"


class EngineState(Struct):
    """What belongs to no one stream."""

    notices: dict[str, int] = {}
    rejected: dict[str, dict[str, int]] = {}  # by monitor: readings that reached no stream
    first_baseline_version: int = field(
        default=0, name="first_generation"
    )  # above that of every forgotten stream, so that no alarm id recurs


class Engine:
    """Feed it inputs in arrival order, and tick it when time passes without any. What happens
    collects in `events`; the streams and machines that a driver must store again collect in
    `changed` and `changed_machines`. The driver empties all three. A changed stream that is no
    longer in `streams` has been forgotten."""

    def __init__(
        self,
        settings: Settings,
        *,
        designer: Designer = make_design,
        sample_log: SampleLog | None = None,
        file_baselines: FileBaselines | None = None,
        monitor_versions: Mapping[str, int] | None = None,
        points: bool = False,
    ) -> None:
        self.settings = settings
        self.monitors = {monitor.name: monitor for monitor in settings.monitors}
        self.context = Context(
            designer, sample_log or MemorySampleLog(), file_baselines or {}, points
        )
        self.events = self.context.events
        self.state = EngineState()
        self.streams: dict[StreamId, Stream] = {}
        self.changed: set[Stream] = set()
        # From when each machine counts as running, by the captures of `active_when.topic`.
        self.machines: dict[StreamId, float] = {}
        self.changed_machines: set[StreamId] = set()
        self.now = -math.inf  # of the last tick
        self._monitor_versions = monitor_versions or {}
        self._timers = self.context.timers
        self._on_machine: dict[StreamId, list[Stream]] = {}

    def feed(self, item: Input) -> None:
        if item.arrival >= self._timers.next:
            self.tick(item.arrival)
        events = self.events
        start = len(events)
        if type(item) is not Reading:
            self._feed_other(item)
        elif stream := self.streams.get(item.stream) or self._open(item.stream, item.arrival):
            self.changed.add(stream)
            try:
                stream.read(item)
            except Exception as error:  # one stream's failure must harm no other
                stream.fail(_BROKE_DOWN.format(error))
        if item.row is not None and len(events) > start:
            for event in events[start:]:
                event.row = item.row

    def tick(self, now: float) -> None:
        self.now = now
        for due, name in self._timers.expired(now):
            if stream := self.streams.get(name):
                self.changed.add(stream)
                stream.wake(due, now)

    def deliver(self, outcome: StreamDesign | DesignFailure) -> None:
        """Take the outcome of a job that the planner put off."""
        for name in self.context.pending.pop(outcome.key, ()):
            stream = self.streams.get(name)
            if stream is not None and stream.awaited == outcome.key:
                if stream.monitor.baseline.learn is None:
                    self.context.shared[outcome.key] = outcome
                self.changed.add(stream)
                try:
                    stream.adopt(outcome)
                except Exception as error:
                    stream.fail(_BROKE_DOWN.format(error))
                stream.set_timer()

    def act(
        self,
        name: StreamId,
        action: Action,
        now: float,
        note: str = "",
        kind: Kind = "signal",
        until: float | None = None,
    ) -> None:
        """An operator's act. `until` ends a shelving. Raises `ActionError` if it cannot apply."""
        stream = self.streams.get(name)
        if stream is None or kind not in kinds(stream.monitor):
            raise ActionError("there is no such stream or alarm")
        if (action == "shelve") != (until is not None):
            raise ActionError("shelving, and only shelving, needs a time at which it ends")
        if action == "relearn" and stream.monitor.known is not None:
            raise ActionError("this baseline is `known`: change it in the configuration")
        if action in ("relearn", "forget"):
            self.events.append(Acted(name.monitor, stream.name, now, action=action, note=note))
        if action == "relearn":
            stream.relearn(now)
        elif action == "forget":
            self._forget(stream, now)
        else:
            stream.alarms.act(action, kind, now, note, until)
        self.changed.add(stream)
        stream.set_timer()

    def take_events(self) -> list[Event]:
        events = self.events.copy()
        self.events.clear()
        return events

    def open_fixed_streams(self) -> None:
        """Make the one stream of each monitor without labels, so that its silence shows."""
        for monitor in self.monitors.values():
            if not monitor.label_names and StreamId(monitor.name) not in self.streams:
                self._open(StreamId(monitor.name), self.now)

    def restore(self, name: StreamId, state: StreamState, designed: StreamDesign | None) -> Stream:
        """Add a stream as it was stored. Fill `machines` first."""
        monitor = self.monitors[name.monitor]
        stream = Stream(
            name, monitor, state, self._monitor_versions.get(name.monitor, 0), self.context
        )
        self.streams[name] = stream
        if machine := machine_of(monitor, name):
            self._on_machine.setdefault(machine, []).append(stream)
            stream.active_from = self.machines.get(machine, -math.inf)
        if designed is not None and monitor.baseline.learn is None:
            self.context.shared[designed.key] = designed
        events = len(self.events)
        stream.resume(designed)
        if stream.designed is not designed or len(self.events) > events:
            self.changed.add(stream)
        stream.set_timer()
        return stream

    def carry_on_from(self, old: "Engine", now: float) -> None:
        """After a reload: timers run on where a monitor still hears what it heard before."""
        self.context.held_since = old.context.held_since
        self._listen(old.context.listening_since < math.inf, now)
        for name, stream in self.streams.items():
            was, monitor = old.streams.get(name), stream.monitor
            if was and (was.monitor.baseline_key, was.monitor.topic) == (
                monitor.baseline_key,
                monitor.topic,
            ):
                stream.state.coverage = was.state.coverage
                stream.set_timer()

    def _forget(self, stream: Stream, now: float) -> None:
        for kind in kinds(stream.monitor):
            stream.alarms.clear(kind, now)
        self.state.first_baseline_version = max(
            self.state.first_baseline_version, stream.state.baseline_version + 1
        )
        self.context.waiting -= stream.waiting
        del self.streams[stream.id]
        if machine := machine_of(stream.monitor, stream.id):
            self._on_machine[machine].remove(stream)

    def _open(self, name: StreamId, arrival: float) -> Stream | None:
        if len(self.streams) < self.settings.limits.streams:
            stream = self.restore(
                name, StreamState(baseline_version=self.state.first_baseline_version), None
            )
            self.changed.add(stream)
            return stream
        self._reject_unplaced(name.monitor, arrival, "too_many_streams", "raise limits.streams")
        return None

    def _feed_other(self, item: Input) -> None:
        if isinstance(item, Rejection):
            if item.values is None:
                self._reject_unplaced(item.monitor, item.arrival, item.reason, item.detail)
                return
            name = StreamId(item.monitor, item.values)
            if stream := self.streams.get(name) or self._open(name, item.arrival):
                self.changed.add(stream)
                stream.reject(item.arrival, item.reason, item.detail)
        elif isinstance(item, Activity):
            self._set_machine(item)
        elif isinstance(item, Offline):
            if stream := self.streams.get(item.stream):
                self.changed.add(stream)
                stream.went_offline(item.arrival)
        elif isinstance(item, Listening):
            self._listen(item.on and not math.isnan(item.arrival), item.arrival)
        elif not isinstance(item, Reading):
            tally(self.state.notices, item.reason)

    def _reject_unplaced(self, monitor: str, arrival: float, reason: str, detail: str) -> None:
        tally(self.state.rejected.setdefault(monitor, {}), reason)
        self.events.append(Rejected(monitor, "", arrival, reason=reason, detail=detail))

    def _listen(self, on: bool, now: float) -> None:
        context = self.context
        if not on and context.listening_since < math.inf:
            context.listening_since, context.held_since = math.inf, now
        elif on and context.listening_since == math.inf:
            context.listening_since = now
            self.changed.update(self.streams.values())
            for stream in self.streams.values():
                stream.listening_resumed(context.held_since, now)

    def _set_machine(self, activity: Activity) -> None:
        """A machine counts as running until it says otherwise."""
        machine = StreamId(activity.monitor, activity.values)
        rule = self.monitors[activity.monitor].active_when
        if rule is None or activity.running == (self.machines.get(machine) != math.inf):
            return
        if machine not in self.machines and len(self.machines) >= self.settings.limits.streams:
            detail = "too many machines; raise limits.streams"
            self._reject_unplaced(activity.monitor, activity.arrival, "too_many_streams", detail)
            return
        started = -math.inf if math.isnan(activity.arrival) else activity.arrival + rule.settle
        self.machines[machine] = started if activity.running else math.inf
        self.changed_machines.add(machine)
        for stream in self._on_machine.get(machine, ()):
            self.changed.add(stream)
            stream.machine_changed(self.machines[machine], activity.arrival)


def machine_of(monitor: Monitor, stream: StreamId) -> StreamId | None:
    """The machine whose state governs the stream, if the monitor has `active_when`."""
    if monitor.active_when is None:
        return None
    labels = stream.labels(monitor)
    names = captures(monitor.active_when.topic)
    return StreamId(monitor.name, tuple(labels[name] for name in names if name))
