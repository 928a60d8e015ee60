"""What all the streams of one engine share."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from monitord.engine.baseline.designs import Failure, Job, Plan
from monitord.engine.baseline.samples import Entry, Ledger
from monitord.engine.events import Event
from monitord.engine.inputs import StreamId

# Returns the outcome, or None to hand it to `Engine.deliver` later.
Planner = Callable[[Job], Plan | Failure | None]
# The entries of each stream whose baseline is a file.
Histories = Mapping[StreamId, Sequence[Entry]]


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
    def __init__(self, planner: Planner, ledger: Ledger, histories: Histories, points: bool):
        self.planner = planner
        self.ledger = ledger
        self.histories = histories
        self.points = points  # whether to report every plotted point
        self.events: list[Event] = []
        self.timers = Timers()
        self.listening_since = math.inf  # infinite while timers hold
        self.held_since = -math.inf
        self.waiting = 0  # samples that await a design
        self.shared: dict[str, Plan | Failure] = {}  # outcomes that further streams may need
        self.pending: dict[str, list[StreamId]] = {}

    def request(self, stream: StreamId, job: Job) -> Plan | Failure | None:
        if job.key in self.pending:
            self.pending[job.key].append(stream)
            return None
        outcome = self.shared.get(job.key) or self.planner(job)
        if outcome is None:
            self.pending[job.key] = [stream]
        elif job.monitor.baseline.learn is None:
            self.shared[job.key] = outcome
        return outcome
