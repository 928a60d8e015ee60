"""Stores an engine's streams, and builds the engine again from them."""

from collections.abc import Mapping, Sequence
from operator import itemgetter

from msgspec import Struct, field, msgpack

from monitord.engine.baseline.designs import StreamDesign
from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.context import Designer, FileBaselines
from monitord.engine.engine import Engine, EngineState
from monitord.engine.events import Acted, Event, Plotted
from monitord.engine.inputs import StreamId
from monitord.engine.state import StreamState
from monitord.engine.stream import Stream
from monitord.settings import Settings
from monitord.store.monitors import delete_streams, match_monitors
from monitord.store.store import Store

# The latest points ride in the stream's own row, so that a reading dirties one page, not two.
CHUNK_POINTS = 8

_encoder = msgpack.Encoder()
_encode, _encode_into = _encoder.encode, _encoder.encode_into
_decode_state = msgpack.Decoder(StreamState).decode
decode_sample = msgpack.Decoder(LoggedSample).decode
_decode_labels = msgpack.Decoder(tuple[str, ...]).decode


class _Row(Struct, gc=False):
    id: int
    designed: StreamDesign | None = None
    plotted: int = 0
    chunked: int = 0  # of those points, the ones that have moved to the table of points
    latest_points: bytearray = field(default_factory=bytearray)  # the rest, end to end


class StreamStore:
    """Also the engine's `SampleLog`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._monitors: dict[str, int] = {}
        self._rows: dict[StreamId, _Row] = {}
        self._plotted: dict[tuple[str, str], _Row] = {}
        self._last_id = 0
        # Ledger changes since the last commit: the position at which each starts, and its entries.
        self._unsaved: dict[StreamId, tuple[int, list[LoggedSample]]] = {}

    def row_id(self, stream: StreamId) -> int | None:
        row = self._rows.get(stream)
        return row.id if row else None

    def designed(self, key: str) -> StreamDesign | None:
        found = self._store.database.execute("SELECT plan FROM plans WHERE key = ?", (key,))
        return next((StreamDesign.load(saved) for (saved,) in found), None)

    def load(
        self,
        settings: Settings,
        designer: Designer,
        file_baselines: FileBaselines,
        known: Mapping[str, StreamDesign],
        now: float,
    ) -> Engine:
        """`known` holds the plans of known baselines. All must be committed before this call."""
        database, events = self._store.database, list[Event]()
        matched = match_monitors(self._store, settings, now, events)
        self._monitors = {name: monitor for name, (monitor, _) in matched.items()}
        engine = Engine(
            settings,
            designer=designer,
            sample_log=self,
            file_baselines=file_baselines,
            monitor_versions={
                name: monitor_version for name, (_, monitor_version) in matched.items()
            },
            points=True,
        )
        engine.events += events
        engine.state = self._store.get("engine", EngineState) or engine.state
        engine.context.shared |= known
        designs: dict[str | None, StreamDesign] = dict(known.items())
        self._rows, self._plotted = {}, {}
        (self._last_id,) = database.execute("SELECT ifnull(max(id), 0) FROM streams").fetchone()
        for name, monitor in self._monitors.items():
            query = "SELECT labels, active_from FROM machines WHERE monitor = ?"
            for labels, active_from in database.execute(query, (monitor,)):
                engine.machines[StreamId(name, _decode_labels(labels))] = active_from
        names = {monitor: name for name, monitor in self._monitors.items()}
        for (
            row_id,
            monitor,
            labels,
            key,
            state,
            plotted,
            chunked,
            points,
            saved,
        ) in database.execute(
            "SELECT streams.*, plans.plan FROM streams LEFT JOIN plans ON key = streams.plan"
        ):
            if monitor in names:
                if saved is not None and key not in designs:
                    designs[key] = StreamDesign.load(saved)
                stream = StreamId(names[monitor], _decode_labels(labels))
                row = _Row(row_id, designs.get(key), plotted, chunked, bytearray(points))
                self._rows[stream] = row
                restored = engine.restore(stream, _decode_state(state), row.designed)
                self._plotted[stream.monitor, restored.name] = row
        engine.open_fixed_streams()
        self._store.write(
            "DELETE FROM plans WHERE key NOT IN (SELECT plan FROM streams WHERE plan IS NOT NULL)"
        )
        for designed in known.values():
            self._write_design(designed)
        return engine

    def stage(self, engine: Engine, events: Sequence[Event]) -> None:
        """Queue the writes for all that has changed. Call `committed` once they are on disk."""
        store, rows = self._store, self._rows
        for stream in engine.changed:
            if stream.id not in rows:
                self._create(stream)
        self._stage_points(events)
        states, chunks = [], []
        for stream in engine.changed:
            row = rows[stream.id]
            if stream.designed is not row.designed:
                row.designed = stream.designed
                key = None if stream.designed is None else self._write_design(stream.designed)
                store.write("UPDATE streams SET plan = ? WHERE id = ?", key, row.id)
            if row.plotted - row.chunked >= CHUNK_POINTS:
                chunks.append((row.id, row.plotted, row.plotted - row.chunked, row.latest_points))
                row.chunked, row.latest_points = row.plotted, bytearray()
            state = bytearray()  # which sqlite3 binds much faster than bytes
            _encode_into(stream.snapshot(), state)
            states.append((state, row.plotted, row.chunked, row.latest_points, row.id))
        states.sort(key=itemgetter(-1))  # neighbours share a page
        store.write_many(
            "UPDATE streams SET state = ?, plotted = ?, chunked = ?, latest_points = ? "
            "WHERE id = ?",
            states,
        )
        outdated = [(row_id, last - store.storage.keep_points) for row_id, last, _, _ in chunks]
        store.write_many("DELETE FROM points WHERE stream = ? AND last <= ?", outdated)
        store.write_many("INSERT INTO points VALUES (?, ?, ?, ?)", chunks)
        self._stage_samples()
        if any(type(event) is Acted and event.action == "forget" for event in events):
            self._delete_forgotten(engine)
        for machine in engine.changed_machines:
            key_parts = (self._monitors[machine.monitor], _encode(machine.values))
            store.write(
                "REPLACE INTO machines VALUES (?, ?, ?)", *key_parts, engine.machines[machine]
            )
        store.put("engine", engine.state)
        engine.changed.clear()
        engine.changed_machines.clear()

    def committed(self) -> None:
        self._unsaved.clear()

    def extend(self, stream: StreamId, position: int, samples: Sequence[LoggedSample]) -> None:
        start, unsaved = self._unsaved.get(stream, (position, []))
        unsaved[max(0, position - start) :] = samples
        self._unsaved[stream] = (min(start, position), unsaved)

    def read(self, stream: StreamId) -> list[LoggedSample]:
        start, unsaved = self._unsaved.get(stream, (2**62, []))
        saved = self._store.database.execute(
            "SELECT entry FROM entries WHERE stream = ? AND position < ? ORDER BY position",
            (self.row_id(stream), start),
        )
        return [decode_sample(logged) for (logged,) in saved] + unsaved

    def _create(self, stream: Stream) -> None:
        self._last_id += 1
        row = _Row(self._last_id)
        self._rows[stream.id] = self._plotted[stream.id.monitor, stream.name] = row
        self._store.write(
            "INSERT INTO streams VALUES (?, ?, ?, NULL, x'', 0, 0, x'')",
            row.id,
            self._monitors[stream.id.monitor],
            _encode(stream.id.values),
        )

    def _write_design(self, designed: StreamDesign) -> str:
        self._store.write(
            "INSERT OR IGNORE INTO plans VALUES (?, ?)", designed.key, designed.save()
        )
        return designed.key

    def _stage_points(self, events: Sequence[Event]) -> None:
        rows = self._plotted
        for event in events if self._store.storage.keep_points else ():
            if type(event) is Plotted:
                row = rows[event.monitor, event.stream]
                _encode_into((event.time, event.point), row.latest_points, -1)
                row.plotted += 1

    def _stage_samples(self) -> None:
        ends, samples = [], []
        for stream, (start, unsaved) in self._unsaved.items():
            if row := self._rows.get(stream):
                ends.append((row.id, start))
                samples += [
                    (row.id, at, _encode(logged)) for at, logged in enumerate(unsaved, start)
                ]
        self._store.write_many("DELETE FROM entries WHERE stream = ? AND position >= ?", ends)
        self._store.write_many("INSERT INTO entries VALUES (?, ?, ?)", samples)

    def _delete_forgotten(self, engine: Engine) -> None:
        for stream in engine.changed:
            if stream.id not in engine.streams:
                del self._plotted[stream.id.monitor, stream.name]
                delete_streams(self._store, "id = ?", self._rows.pop(stream.id).id)
