"""The engine's `SampleLog` in SQLite: baselines, and the samples that await a design."""

from collections.abc import Callable, Sequence

from msgspec import msgpack

from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.inputs import StreamId
from monitord.store.store import Store

decode_sample = msgpack.Decoder(LoggedSample).decode
_encode = msgpack.Encoder().encode


class StoredSamples:
    """Changes stay in memory until they are committed, so the engine reads back what it wrote."""

    def __init__(self, store: Store, row_id: Callable[[StreamId], int | None]) -> None:
        self._store, self._row_id = store, row_id
        self._unsaved: dict[StreamId, tuple[int, list[LoggedSample]]] = {}  # from a position on

    def extend(self, stream: StreamId, position: int, samples: Sequence[LoggedSample]) -> None:
        start, unsaved = self._unsaved.get(stream, (position, []))
        unsaved[max(0, position - start) :] = samples
        self._unsaved[stream] = (min(start, position), unsaved)

    def read(self, stream: StreamId, count: int) -> list[LoggedSample]:
        start, unsaved = self._unsaved.get(stream, (count, []))
        saved = self._store.database.execute(
            "SELECT entry FROM entries WHERE stream = ? AND position < ? ORDER BY position",
            (self._row_id(stream), min(start, count)),
        )
        return [decode_sample(each) for (each,) in saved] + unsaved[: max(0, count - start)]

    def stage(self) -> None:
        ends, rows = [], []
        for stream, (start, unsaved) in self._unsaved.items():
            if (row := self._row_id(stream)) is not None:
                ends.append((row, start))
                rows += [(row, at, _encode(each)) for at, each in enumerate(unsaved, start)]
        self._store.write_many("DELETE FROM entries WHERE stream = ? AND position >= ?", ends)
        self._store.write_many("INSERT INTO entries VALUES (?, ?, ?)", rows)
        self._store.after_commit(self._unsaved.clear)
