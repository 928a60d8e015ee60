"""An engine's state in SQLite: it gives a snapshot to start from, and saves the changes."""

from collections.abc import Sequence
from operator import itemgetter

from msgspec import Struct, field, msgpack

from monitord.engine.baseline.designs import StreamDesign
from monitord.engine.events import Event, Plotted
from monitord.engine.inputs import StreamId
from monitord.engine.snapshot import Changes, EngineState, SavedStream, Snapshot, Sources
from monitord.engine.state import StreamState
from monitord.settings import Monitor, Settings
from monitord.store.monitors import delete_streams, match_monitors
from monitord.store.samples import StoredSamples
from monitord.store.store import Store

# The latest points ride in the stream's own row, so that a reading dirties one page, not two.
CHUNK_POINTS = 8

_encoder = msgpack.Encoder()
_encode, _encode_into = _encoder.encode, _encoder.encode_into
_decode_state = msgpack.Decoder(StreamState).decode
_decode_labels = msgpack.Decoder(tuple[str, ...]).decode


class _Row(Struct, gc=False):
    id: int
    design: str | None = None
    plotted: int = 0
    chunked: int = 0  # of those points, the ones that have moved to the table of points
    latest_points: bytearray = field(default_factory=bytearray)  # the rest, end to end


class StreamStore:
    """Knows the row of each stream. Its writes take effect with the store's next commit."""

    def __init__(self, store: Store) -> None:
        self._store, self._samples = store, StoredSamples(store, self.row_id)
        self._monitors: dict[str, tuple[int, Monitor]] = {}  # each with the id of its row
        self._rows: dict[tuple[StreamId, str], _Row] = {}  # by stream and baseline key
        self._named: dict[tuple[str, str], _Row] = {}  # by the names that events bear
        self._last_id = 0

    def row_id(self, stream: StreamId) -> int | None:
        found = self._monitors.get(stream.monitor)
        row = found and self._rows.get((stream, found[1].baseline_key))
        return row.id if row else None

    def design(self, key: str) -> StreamDesign | None:
        found = self._store.database.execute("SELECT plan FROM plans WHERE key = ?", (key,))
        return next((StreamDesign.load(saved) for (saved,) in found), None)

    def load(self, settings: Settings, now: float) -> Snapshot:
        """Everything must be committed before this call."""
        store, query = self._store, self._store.database.execute
        kept, replaced = match_monitors(store, settings, now)
        ids = {(each.name, each.baseline_key): row for row, each in kept.items()}
        self._monitors = {m.name: (ids[m.name, m.baseline_key], m) for m in settings.monitors}
        current = dict(self._monitors.values())
        self._rows, self._named, streams = {}, {}, []
        (self._last_id,) = query("SELECT ifnull(max(id), 0) FROM streams").fetchone()
        for row_id, monitor, labels, design, state, plotted, chunked, points in query(
            "SELECT * FROM streams"
        ):
            if owner := kept.get(monitor):
                name = StreamId(owner.name, _decode_labels(labels))
                streams.append(SavedStream(name, owner.baseline_key, design, _decode_state(state)))
                row = _Row(row_id, design, plotted, chunked, bytearray(points))
                self._rows[name, owner.baseline_key] = row
                if monitor in current:
                    self._named[owner.name, name.name(current[monitor])] = row
        self._samples.keep_only({each.state.shared for each in streams})
        return Snapshot(
            now=now,
            state=store.get("engine", EngineState) or EngineState(),
            sources=store.get("sources", Sources) or Sources(),
            monitor_versions={monitor.name: kept[row].version for row, monitor in current.items()},
            replaced=replaced,
            machines={
                StreamId(current[monitor].name, _decode_labels(labels)): active_from
                for monitor, labels, active_from in query("SELECT * FROM machines")
                if monitor in current
            },
            designs={key: StreamDesign.load(saved) for key, saved in query("SELECT * FROM plans")},
            streams=streams,
            sample_log=self._samples,
        )

    def save(self, changes: Changes) -> None:
        store = self._store
        for name in changes.forgotten:
            self._delete(name)
        rows = [self._rows.get((s.id, s.baseline_key)) or self._create(s) for s in changes.streams]
        self._add_points(changes.events)
        self._write_streams(rows, changes.streams)
        self._samples.stage()
        for key, designed in changes.designs.items():
            if designed is None:
                store.write("DELETE FROM plans WHERE key = ?", key)
            else:
                store.write("REPLACE INTO plans VALUES (?, ?)", key, designed.save())
        for machine, active_from in changes.machines.items():
            which = (self._monitors[machine.monitor][0], _encode(machine.values))
            if active_from is None:
                store.write("DELETE FROM machines WHERE monitor = ? AND labels = ?", *which)
            else:
                store.write("REPLACE INTO machines VALUES (?, ?, ?)", *which, active_from)
        store.put("engine", changes.state)
        if changes.sources is not None:
            store.put("sources", changes.sources)

    def _write_streams(self, rows: Sequence[_Row], streams: Sequence[SavedStream]) -> None:
        store, states, chunks = self._store, [], []
        for row, saved in zip(rows, streams, strict=True):
            if saved.design != row.design:
                row.design = saved.design
                store.write("UPDATE streams SET plan = ? WHERE id = ?", row.design, row.id)
            if row.plotted - row.chunked >= CHUNK_POINTS:
                chunks.append((row.id, row.plotted, row.plotted - row.chunked, row.latest_points))
                row.chunked, row.latest_points = row.plotted, bytearray()
            state = bytearray()  # which sqlite3 binds much faster than bytes
            _encode_into(saved.state, state)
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

    def _add_points(self, events: Sequence[Event]) -> None:
        for event in events if self._store.storage.keep_points else ():
            if type(event) is Plotted and (row := self._named.get((event.monitor, event.stream))):
                _encode_into((event.time, event.point), row.latest_points, -1)
                row.plotted += 1

    def _create(self, saved: SavedStream) -> _Row:
        self._last_id += 1
        row, (monitor_id, monitor) = _Row(self._last_id), self._monitors[saved.id.monitor]
        self._rows[saved.id, saved.baseline_key] = row
        self._named[monitor.name, saved.id.name(monitor)] = row
        statement = "INSERT INTO streams VALUES (?, ?, ?, NULL, x'', 0, 0, x'')"
        self._store.write(statement, row.id, monitor_id, _encode(saved.id.values))
        return row

    def _delete(self, name: StreamId) -> None:
        monitor = self._monitors[name.monitor][1]
        if row := self._rows.pop((name, monitor.baseline_key), None):
            del self._named[monitor.name, name.name(monitor)]
            delete_streams(self._store, "id = ?", row.id)
