"""One partition's streams, with an engine of their own.

Its time is that of its records, never the worker's clock. So timers fire at the same place among
the readings however late they are read, and hold when the bridge falls silent.
"""

import math
import time
from collections.abc import Mapping, Sequence

from monitord.drivers.cluster.records import Beat, Item, Opening, Record, monitor_of
from monitord.drivers.cluster.saved import MachineRow, Saved, StreamRow
from monitord.drivers.setup import Setup
from monitord.engine.alarms import states as alarms
from monitord.engine.baseline.designs import Plan
from monitord.engine.baseline.samples import Entry
from monitord.engine.context import Planner
from monitord.engine.engine import Engine
from monitord.engine.events import Remark
from monitord.engine.inputs import Listening, StreamId
from monitord.engine.state import StreamState, tally

REMEMBERED_RUNS = 32
_MISMATCH = "skipping its readings: the bridge configures it otherwise; give both the same file"
_RIVAL = "two are writing at once, so readings may count twice; give each its own kafka.name"


class Shard:
    """Also its engine's `Ledger`. `known` holds the plans of known baselines."""

    def __init__(
        self, setup: Setup, saved: Saved, planner: Planner, known: Mapping[str, Plan]
    ) -> None:
        self._saved, self._summary = saved, saved.summary
        self._subjects = {monitor.name: monitor.subject for monitor in setup.settings.monitors}
        self._stream_slots: dict[StreamId, int] = {}
        self._machine_slots: dict[StreamId, int] = {}
        self._plans: set[str] = set()  # that the store has
        self._objections: set[tuple[str, str]] = set()  # that have been logged
        self.unsaved = False  # whether records have been taken since `save`
        self.connected, self.heard_at = True, time.monotonic()  # of the bridge
        self.engine = Engine(
            setup.settings,
            planner=planner,
            ledger=self,
            histories=setup.histories,
            editions={name: saved.edition(name, each) for name, each in self._subjects.items()},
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
        if isinstance(item, Beat):
            self.connected, self.heard_at = item.connected, time.monotonic()
            engine.feed(Listening(item.listening, item.arrival))
            engine.tick(item.arrival)
        elif self._subjects.get(name := monitor_of(item)) != record.subject:
            self._object("other_configuration", name, _MISMATCH)
        elif not isinstance(item, Opening):
            engine.feed(item)
        elif item.stream not in engine.streams:
            engine.changed.add(engine.restore(item.stream, StreamState(), None))

    def save(self) -> None:
        engine, saved = self.engine, self._saved
        for stream in engine.changed:
            (monitor, values), plan = stream.id, stream.plan
            if plan is not None and plan.key not in self._plans:
                self._plans.add(plan.key)
                saved.put_plan(plan)
            key = None if plan is None else plan.key
            row = StreamRow(monitor, self._subjects[monitor], values, key, stream.snapshot())
            self._stream_slots[stream.id] = saved.put_row(self._stream_slots.get(stream.id), row)
        for name in engine.changed_machines:
            subject = self._subjects[name.monitor]
            machine = MachineRow(name.monitor, subject, name.values, engine.machines[name])
            self._machine_slots[name] = saved.put_row(self._machine_slots.get(name), machine)
        self._summary.now = engine.now
        self._summary.listening_since = engine.context.listening_since
        self._summary.held_since = engine.context.held_since
        saved.put_summary()
        engine.changed.clear()
        engine.changed_machines.clear()
        self.unsaved = False

    def extend(self, stream: StreamId, position: int, entries: Sequence[Entry]) -> None:
        self._saved.put_entries((stream, self._subjects[stream.monitor]), position, entries)

    def read(self, stream: StreamId) -> list[Entry]:
        logged = self.engine.streams[stream].state.logged
        return self._saved.entries((stream, self._subjects[stream.monitor]), logged)

    def _object(self, reason: str, about: str, detail: str) -> None:
        tally(self.engine.state.notices, reason)
        if (reason, about) not in self._objections:
            self._objections.add((reason, about))
            remark = Remark(about, "", self.engine.now, level="error", text=detail)
            self.engine.events.append(remark)

    def _restore(self, known: Mapping[str, Plan]) -> None:
        engine, saved = self.engine, self._saved
        engine.now = saved.summary.now
        engine.context.listening_since = saved.summary.listening_since
        engine.context.held_since = saved.summary.held_since
        streams = []
        for slot, row in saved.rows():
            name = StreamId(row.monitor, row.values)
            if self._subjects.get(row.monitor) != row.subject:
                self._set_aside(slot, row)
            elif isinstance(row, MachineRow):
                self._machine_slots[name], engine.machines[name] = slot, row.active_from
            else:
                self._stream_slots[name] = slot
                streams.append((name, row))
        plans: dict[str | None, Plan | None] = {None: None}
        for name, row in streams:
            if row.plan is not None and row.plan not in plans:
                self._plans.add(row.plan)
                plans[row.plan] = known.get(row.plan) or saved.plan(row.plan)
            engine.restore(name, row.state, plans[row.plan])

    def _set_aside(self, slot: int, row: StreamRow | MachineRow) -> None:
        """The row stays, so undoing a typo brings it back. Only its open alarms end."""
        if isinstance(row, StreamRow) and any(each.active for each in row.state.alarms.values()):
            now = max(self.engine.now, row.state.last_arrival)
            for alarm in row.state.alarms.values():
                alarms.clear(alarm, now, self.engine.events)
            self._saved.put_row(slot, row)
