"""The designs that an engine's streams await, and those that they use."""

from collections import Counter
from collections.abc import Callable, Mapping

from monitord.engine.baseline.designs import DesignFailure, DesignJob, StreamDesign
from monitord.engine.inputs import StreamId

Outcome = StreamDesign | DesignFailure
# Returns the outcome, or None to feed it to the engine later.
Designer = Callable[[DesignJob], Outcome | None]


class DesignRequests:
    """Asks for each design once, however many streams want it, and tells the store which to keep.

    `known` holds the designs of known baselines, which are kept even while they have no stream.
    """

    def __init__(self, designer: Designer, known: Mapping[str, StreamDesign]) -> None:
        self.waiting = 0  # samples that await a design
        self._designer = designer
        self._pending: dict[str, list[StreamId]] = {}
        self._at_hand = dict(known)
        self._users = Counter(known.keys())
        self._stored: set[str] = set()
        self._touched = set(known)  # since the last drain

    def restore(self, stored: Mapping[str, StreamDesign]) -> None:
        self._at_hand = {**stored, **self._at_hand}
        self._stored = set(stored)
        self._touched |= self._stored

    def get(self, key: str | None) -> StreamDesign | None:
        return None if key is None else self._at_hand.get(key)

    def request(self, stream: StreamId, job: DesignJob) -> Outcome | None:
        if job.key in self._pending:
            self._pending[job.key].append(stream)
            return None
        outcome = self._at_hand.get(job.key) or self._designer(job)
        if outcome is None:
            self._pending[job.key] = [stream]
        return outcome

    def finish(self, key: str) -> list[StreamId]:
        """The streams that asked for a design. Some may no longer want it."""
        return self._pending.pop(key, [])

    def use(self, designed: StreamDesign) -> None:
        self._at_hand.setdefault(designed.key, designed)
        self._users[designed.key] += 1
        self._touched.add(designed.key)

    def release(self, designed: StreamDesign) -> None:
        self._users[designed.key] -= 1
        self._touched.add(designed.key)

    def drain(self) -> dict[str, StreamDesign | None]:
        """The designs to store, and with None those to delete."""
        changes: dict[str, StreamDesign | None] = {}
        for key in self._touched:
            if not self._users[key]:
                del self._users[key], self._at_hand[key]
                if key in self._stored:
                    self._stored.remove(key)
                    changes[key] = None
            elif key not in self._stored:
                self._stored.add(key)
                changes[key] = self._at_hand[key]
        self._touched.clear()
        return changes
