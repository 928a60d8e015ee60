"""How one partition's state lies in Quix's store, which finds values by key and lists none.

Nothing is ever deleted. A worker that dies while committing leaves values in the changelog that a
later recovery may apply; its successor writes the same keys again, which undoes any of them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from msgspec import Raw, Struct, msgpack
from quixstreams.state.base import PartitionTransaction

from monitord.common.errors import MonitordError
from monitord.engine.baseline.designs import StreamDesign
from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.state import StreamState

FORMAT = 1
CHUNK_SAMPLES = 32
PART_BYTES = 2**19  # a longer value is split, since Kafka takes records of up to a megabyte

_encode = msgpack.Encoder().encode
_decode_samples = msgpack.Decoder(list[LoggedSample]).decode


class Summary(Struct):
    format: int = FORMAT
    rows: int = 0
    runs: dict[str, int] = {}  # the last record's number from each of the bridge's latest runs
    now: float = -math.inf
    listening_since: float = math.inf
    held_since: float = -math.inf


class StreamRow(Struct, array_like=True, tag=0):
    monitor: str
    baseline_key: str
    values: tuple[str, ...]
    designed: str | None
    state: StreamState


class MachineRow(Struct, array_like=True, tag=1):
    monitor: str
    baseline_key: str
    values: tuple[str, ...]
    active_from: float


_decode_row = msgpack.Decoder(StreamRow | MachineRow).decode


class Saved:
    """`transaction` gives the one that Quix will commit together with the offsets."""

    def __init__(self, transaction: Callable[[], PartitionTransaction[Any, Any]]) -> None:
        self._transaction = transaction
        saved = self._get("summary")
        if saved and (found := msgpack.decode(saved)["format"]) > FORMAT:
            raise MonitordError(
                f"the state in Kafka has format {found}, from a newer monitord, and has been left "
                "as it is; upgrade this worker"
            )
        self.summary = msgpack.decode(saved, type=Summary) if saved else Summary()

    def put_summary(self) -> None:
        self._put(self.summary, "summary")

    def monitor_version(self, monitor: str, baseline_key: str) -> int:
        """Each subject that a name has stood for has its own, so that no alarm id recurs."""
        saved = self._get("subjects", monitor)
        baseline_keys = msgpack.decode(saved, type=list[str]) if saved else []
        if baseline_key not in baseline_keys:
            baseline_keys.append(baseline_key)
            self._put(baseline_keys, "subjects", monitor)
        return baseline_keys.index(baseline_key)

    def rows(self) -> Iterator[tuple[int, StreamRow | MachineRow]]:
        for slot in range(self.summary.rows):
            if (saved := self._get("row", slot)) is None:
                raise MonitordError(
                    "Kafka has lost part of the state; check that nothing but compaction removes "
                    "records from the changelog topic, and start afresh under a new kafka.name"
                )
            yield slot, _decode_row(saved)

    def put_row(self, slot: int | None, row: StreamRow | MachineRow) -> int:
        """Returns the slot, which is a new one for None."""
        if slot is None:
            slot = self.summary.rows
            self.summary.rows += 1
        self._put(row, "row", slot)
        return slot

    def designed(self, key: str) -> StreamDesign | None:
        saved = self._get("plan", key)
        return None if saved is None else StreamDesign.load(saved)

    def put_design(self, designed: StreamDesign) -> None:
        self._put(Raw(designed.save()), "plan", designed.key)

    def samples(self, owner: Any, count: int) -> list[LoggedSample]:
        chunks = range(-(-count // CHUNK_SAMPLES))
        return [logged for chunk in chunks for logged in self._chunk(owner, chunk)][:count]

    def put_samples(self, owner: Any, position: int, samples: Sequence[LoggedSample]) -> None:
        first, kept = divmod(position, CHUNK_SAMPLES)
        if samples and kept:
            samples = [*self._chunk(owner, first)[:kept], *samples]
        for chunk, start in enumerate(range(0, len(samples), CHUNK_SAMPLES), first):
            self._put(samples[start : start + CHUNK_SAMPLES], "entries", owner, chunk)

    def _chunk(self, owner: Any, chunk: int) -> list[LoggedSample]:
        saved = self._get("entries", owner, chunk)
        return _decode_samples(saved) if saved else []

    def _get(self, *key: Any) -> bytes | None:
        parts: list[bytes] = []
        while not parts or len(parts[-1]) == PART_BYTES:
            if (part := self._transaction().get_bytes(_encode((*key, len(parts))), b"")) is None:
                return None
            parts.append(part)
        return b"".join(parts)

    def _put(self, value: Any, *key: Any) -> None:
        encoded = _encode(value)
        for number, start in enumerate(range(0, len(encoded) + 1, PART_BYTES)):
            part = encoded[start : start + PART_BYTES]
            self._transaction().set_bytes(_encode((*key, number)), part, b"")
