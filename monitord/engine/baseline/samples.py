"""A stream's samples that are not yet charted: its baseline, then any that await the design."""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from monitord.engine.inputs import StreamId


class LoggedSample(Struct, frozen=True, array_like=True, gc=False):
    time: float
    sample: float | list[float]
    grouped_by: int = 1  # the chart's sample size when it was logged
    follows: bool = True  # directly after the entry before it


class SampleLog(Protocol):
    """The driver keeps it, since weeks of baseline need not sit in a daemon's memory."""

    def extend(self, stream: StreamId, position: int, samples: Sequence[LoggedSample]) -> None:
        """Drop the entries from `position` on, and add these."""

    def read(self, stream: StreamId) -> list[LoggedSample]: ...


class MemorySampleLog:
    def __init__(self) -> None:
        self.samples: dict[StreamId, list[LoggedSample]] = {}

    def extend(self, stream: StreamId, position: int, samples: Sequence[LoggedSample]) -> None:
        self.samples.setdefault(stream, [])[position:] = samples

    def read(self, stream: StreamId) -> list[LoggedSample]:
        return list(self.samples.get(stream, ()))
