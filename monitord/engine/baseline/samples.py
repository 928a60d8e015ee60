"""A stream's samples that are not yet charted: its baseline, then any that await the design."""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from monitord.engine.inputs import StreamId


class Entry(Struct, frozen=True, array_like=True, gc=False):
    time: float
    sample: float | list[float]
    grouped_by: int = 1  # the chart's sample size when it was logged
    follows: bool = True  # directly after the entry before it


class Ledger(Protocol):
    """The driver keeps it, since weeks of baseline need not sit in a daemon's memory."""

    def extend(self, stream: StreamId, position: int, entries: Sequence[Entry]) -> None:
        """Drop the entries from `position` on, and add these."""

    def read(self, stream: StreamId) -> list[Entry]: ...


class MemoryLedger:
    def __init__(self) -> None:
        self.entries: dict[StreamId, list[Entry]] = {}

    def extend(self, stream: StreamId, position: int, entries: Sequence[Entry]) -> None:
        self.entries.setdefault(stream, [])[position:] = entries

    def read(self, stream: StreamId) -> list[Entry]:
        return list(self.entries.get(stream, ()))
