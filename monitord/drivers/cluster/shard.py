"""One partition's streams, with an engine of their own.

Its time is that of its records, never the worker's clock. So timers fire at the same place among
the readings however late they are read, and hold when the bridge falls silent.
"""

import math
import time
from collections.abc import Mapping, Sequence

from monitord.drivers.cluster.records import Heartbeat, Item, Opening, Record, monitor_of
from monitord.drivers.cluster.saved import MachineRow, Saved, StreamRow
from monitord.drivers.setup import Setup
from monitord.engine.alarms import states as alarms
from monitord.engine.baseline.designs import StreamDesign
from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.context import Designer
from monitord.engine.engine import Engine
from monitord.engine.events import LogMessage
from monitord.engine.inputs import Listening, StreamId
from monitord.engine.state import StreamState, tally

REMEMBERED_RUNS = 32
_MISMATCH = "skipping its readings: the bridge configures it otherwise; give both the same file"
_RIVAL = "two are writing at once, so readings may count twice; give each its own kafka.name"


class Shard:
    """Also its engine's `SampleLog`. `known` holds the plans of known baselines."""

    def __init__(
        self, setup: Setup, saved: Saved, designer: Designer, known: Mapping[str, StreamDesign]
    ) -> None:
        self._saved, self._summary = saved, saved.summary
        self._baseline_keys = {
            monitor.name: monitor.baseline_key for monitor in setup.settings.monitors
        }
        self._stream_slots: dict[StreamId, int] = {}
        self._machine_slots: dict[StreamId, int] = {}
        self._designs: set[str] = set()  # that the store has
        self._objections: set[tuple[str, str]] = set()  # that have been logged
        self.unsaved = False  # whether records have been taken since `save`
        self.connected, self.heard_at = True, time.monotonic()  # of the bridge
        self.engine = Engine(
            setup.settings,
            designer=designer,
            sample_log=self,
            file_baselines=setup.file_baselines,
            monitor_versions={
                name: saved.monitor_version(name, each)
                for name, each in self._baseline_keys.items()
            },
        )
        self.engine.context.shared |= known
        self._restore(known)

    def take(self, record: Record, item: Item) -> None:
        engine, runs = self.engine, self._summary.runs
        self.unsaved = True
        if record.run not in runs:
            # Nobody listened since the last run ended. Stamped so that no timer falls due first.
            engine.feed(Listening(False, -math.inf))
            if len(runs) >= REMEMBERED_RUNS:
                del runs[next(iter(runs))]
        elif record.number <= runs[record.run]:
            tally(engine.state.notices, "repeated_record")
            return
        elif record.run != next(reversed(runs)):
            self._object("second_bridge", "bridge", _RIVAL)
        runs[record.run] = record.number
        if isinstance(item, Heartbeat):
            self.connected, self.heard_at = item.connected, time.monotonic()
            engine.feed(Listening(item.listening, item.arrival))
            engine.tick(item.arrival)
        elif self._baseline_keys.get(name := monitor_of(item)) != record.baseline_key:
            self._object("other_configuration", name, _MISMATCH)
        elif not isinstance(item, Opening):
            engine.feed(item)
        elif item.stream not in engine.streams:
            engine.changed.add(engine.restore(item.stream, StreamState(), None))

    def save(self) -> None:
        engine, saved = self.engine, self._saved
        for stream in engine.changed:
            (monitor, values), designed = stream.id, stream.designed
            if designed is not None and designed.key not in self._designs:
                self._designs.add(designed.key)
                saved.put_design(designed)
            key = None if designed is None else designed.key
            row = StreamRow(monitor, self._baseline_keys[monitor], values, key, stream.snapshot())
            self._stream_slots[stream.id] = saved.put_row(self._stream_slots.get(stream.id), row)
        for name in engine.changed_machines:
            baseline_key = self._baseline_keys[name.monitor]
            machine = MachineRow(name.monitor, baseline_key, name.values, engine.machines[name])
            self._machine_slots[name] = saved.put_row(self._machine_slots.get(name), machine)
        self._summary.now = engine.now
        self._summary.listening_since = engine.context.listening_since
        self._summary.held_since = engine.context.held_since
        saved.put_summary()
        engine.changed.clear()
        engine.changed_machines.clear()
        self.unsaved = False

    def extend(self, stream: StreamId, position: int, samples: Sequence[LoggedSample]) -> None:
        self._saved.put_samples((stream, self._baseline_keys[stream.monitor]), position, samples)

    def read(self, stream: StreamId) -> list[LoggedSample]:
        logged = self.engine.streams[stream].state.logged
        return self._saved.samples((stream, self._baseline_keys[stream.monitor]), logged)

    def _object(self, reason: str, about: str, detail: str) -> None:
        tally(self.engine.state.notices, reason)
        if (reason, about) not in self._objections:
            self._objections.add((reason, about))
            message = LogMessage(about, "", self.engine.now, level="error", text=detail)
            self.engine.events.append(message)

    def _restore(self, known: Mapping[str, StreamDesign]) -> None:
        engine, saved = self.engine, self._saved
        engine.now = saved.summary.now
        engine.context.listening_since = saved.summary.listening_since
        engine.context.held_since = saved.summary.held_since
        streams = []
        for slot, row in saved.rows():
            name = StreamId(row.monitor, row.values)
            if self._baseline_keys.get(row.monitor) != row.baseline_key:
                self._set_aside(slot, row)
            elif isinstance(row, MachineRow):
                self._machine_slots[name], engine.machines[name] = slot, row.active_from
            else:
                self._stream_slots[name] = slot
                streams.append((name, row))
        designs: dict[str | None, StreamDesign | None] = {None: None}
        for name, row in streams:
            if row.designed is not None and row.designed not in designs:
                self._designs.add(row.designed)
                designs[row.designed] = known.get(row.designed) or saved.designed(row.designed)
            engine.restore(name, row.state, designs[row.designed])

    def _set_aside(self, slot: int, row: StreamRow | MachineRow) -> None:
        """The row stays, so undoing a typo brings it back. Only its open alarms end."""
        if isinstance(row, StreamRow) and any(each.active for each in row.state.alarms.values()):
            now = max(self.engine.now, row.state.last_arrival)
            for alarm in row.state.alarms.values():
                alarms.clear(alarm, now, self.engine.events)
            self._saved.put_row(slot, row)
