"""What all the streams of one engine share."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from monitord.engine.baseline.designs import DesignFailure, DesignJob, StreamDesign
from monitord.engine.baseline.samples import LoggedSample, SampleLog
from monitord.engine.events import Event
from monitord.engine.inputs import StreamId

# Returns the outcome, or None to hand it to `Engine.deliver` later.
Designer = Callable[[DesignJob], StreamDesign | DesignFailure | None]
# The entries of each stream whose baseline is a file.
FileBaselines = Mapping[StreamId, Sequence[LoggedSample]]


class Timers:
    """When to look at each stream next. A reading that only postpones a deadline costs nothing:
    the stream is woken too early, and sets its timer again."""

    def __init__(self) -> None:
        self.next = math.inf
        self._due: dict[StreamId, float] = {}
        self._heap: list[tuple[float, StreamId]] = []

    def wake_by(self, stream: StreamId, due: float) -> None:
        if due < self._due.get(stream, math.inf):
            self._due[stream] = due
            heapq.heappush(self._heap, (due, stream))
            self.next = self._heap[0][0]

    def expired(self, now: float) -> Iterator[tuple[float, StreamId]]:
        while self.next <= now:
            due, stream = heapq.heappop(self._heap)
            self.next = self._heap[0][0] if self._heap else math.inf
            if self._due.get(stream) == due:
                del self._due[stream]
                yield due, stream


class Context:
    def __init__(
        self, designer: Designer, sample_log: SampleLog, file_baselines: FileBaselines, points: bool
    ):
        self.designer = designer
        self.sample_log = sample_log
        self.file_baselines = file_baselines
        self.points = points  # whether to report every plotted point
        self.events: list[Event] = []
        self.timers = Timers()
        self.listening_since = math.inf  # infinite while timers hold
        self.held_since = -math.inf
        self.waiting = 0  # samples that await a design
        self.shared: dict[
            str, StreamDesign | DesignFailure
        ] = {}  # outcomes that further streams may need
        self.pending: dict[str, list[StreamId]] = {}

    def request(self, stream: StreamId, job: DesignJob) -> StreamDesign | DesignFailure | None:
        if job.key in self.pending:
            self.pending[job.key].append(stream)
            return None
        outcome = self.shared.get(job.key) or self.designer(job)
        if outcome is None:
            self.pending[job.key] = [stream]
        elif job.monitor.baseline.learn is None:
            self.shared[job.key] = outcome
        return outcome
