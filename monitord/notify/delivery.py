"""Moves alarm events from the outbox to every destination, at least once each."""

import logging
import time
from collections import deque
from collections.abc import Sequence

from monitord.common.text import to_json
from monitord.engine.events import Cleared, Raised
from monitord.engine.public import public_form, topic_path
from monitord.mqtt.link import Link
from monitord.notify.mqtt import MqttNotifier
from monitord.notify.notifier import Notifier, Outcome, Queued
from monitord.notify.webhook import WebhookNotifier
from monitord.settings import Settings
from monitord.store.outbox import Outbox
from monitord.telemetry.instruments import DaemonInstruments

log = logging.getLogger(__name__)

_MOST_IN_FLIGHT = 100


class _Destination:
    """One notifier's share of the outbox: what is in flight, when to retry and what to drop."""

    def __init__(self, notifier: Notifier, outbox: Outbox, instruments: DaemonInstruments) -> None:
        self.notifier, self._outbox, self._instruments = notifier, outbox, instruments
        self.in_flight: dict[int, Queued] = {}  # read from the outbox, not delivered or dropped
        self._last_read = 0  # an event's number
        self._unanswered = 0  # attempts whose outcome is still to come
        self._outcomes: deque[tuple[int, Outcome]] = deque()  # filled from any thread
        self._retry_at: float | None = None
        self._retry_wait = notifier.retry_seconds[0]
        instruments.outbox.labels(notifier.name).set_function(self._length)
        for counter in (instruments.delivered, instruments.failed, instruments.dropped):
            counter.labels(notifier.name)

    def send(self, capacity: int) -> None:
        """Drop the oldest waiting events beyond `capacity`, then retry or send new ones."""
        notifier = self.notifier
        if excess := self._read(self._length() - capacity):
            self._outbox.remove(notifier.name, [number for number, _, _ in excess])
            cause = "more than storage.keep_alarms are waiting"
            _count_dropped(self._instruments, notifier.name, len(excess), cause)
        if not notifier.ready or (self._unanswered and not notifier.pipelined):
            return
        if self._retry_at is None:
            events = self._read(_MOST_IN_FLIGHT - len(self.in_flight))
            self.in_flight.update((event[0], event) for event in events)
        elif self._unanswered or time.monotonic() < self._retry_at:
            return
        else:
            events, self._retry_at = list(self.in_flight.values()), None
            self._retry_wait = min(2 * self._retry_wait, notifier.retry_seconds[1])
        if events:
            self._unanswered += len(events)
            notifier.notify(events, lambda number, result: self._outcomes.append((number, result)))

    def settle(self) -> None:
        """Act on the outcomes that the notifier has reported."""
        while self._outcomes:
            number, outcome = self._outcomes.popleft()
            self._unanswered -= 1
            if outcome == "skipped":
                continue
            getattr(self._instruments, outcome).labels(self.notifier.name).inc()
            if outcome == "failed":
                self._retry_at = time.monotonic() + self._retry_wait
            else:
                del self.in_flight[number]
                self._outbox.remove(self.notifier.name, [number])
                self._retry_wait = self.notifier.retry_seconds[0]

    def _length(self) -> int:
        return self._outbox.lengths.get(self.notifier.name, 0)

    def _read(self, most: int) -> list[Queued]:
        """The next committed events that are not in flight."""
        if most <= 0 or self._length() <= len(self.in_flight):
            return []
        if events := self._outbox.after(self.notifier.name, self._last_read, most):
            self._last_read = events[-1][0]
        return events


class Delivery:
    """All the destinations. A driver calls `stage` before each commit, and `send` after it."""

    def __init__(self, outbox: Outbox, link: Link, instruments: DaemonInstruments) -> None:
        self._outbox, self._link, self._instruments = outbox, link, instruments
        self._mqtt = MqttNotifier(link)
        self._destinations = {self._mqtt.name: _Destination(self._mqtt, outbox, instruments)}
        self._capacity = 0

    def configure(self, settings: Settings) -> None:
        """Every notifier but MQTT's is made anew, since its token may have changed."""
        outbox, instruments = self._outbox, self._instruments
        self._mqtt.prefix, self._capacity = settings.mqtt.prefix, settings.storage.keep_alarms
        for name in self._destinations.keys() - {self._mqtt.name}:
            self._destinations.pop(name).notifier.close()
            instruments.outbox.remove(name)
        for notifier in (WebhookNotifier(each, self._link.wake) for each in settings.webhooks):
            self._destinations[notifier.name] = _Destination(notifier, outbox, instruments)
        for name in outbox.lengths.keys() - self._destinations.keys():
            if count := outbox.abandon(name):
                _count_dropped(instruments, name, count, "it is no longer configured")

    def add(self, path: str, body: bytes) -> None:
        """Queue an event that is in its public form already."""
        for name in self._destinations:
            self._outbox.add(name, path, body)

    def stage(self, events: Sequence[Raised | Cleared] = ()) -> None:
        """Queue new events, and the removal of delivered ones, for the next commit."""
        for event in events:
            self.add(topic_path(event), to_json(public_form(event)).encode())
        for destination in self._destinations.values():
            destination.settle()

    def send(self) -> None:
        """Hand committed events to whichever destination has room."""
        for destination in self._destinations.values():
            destination.send(self._capacity)

    @property
    def busy(self) -> bool:
        return any(each.in_flight and each.notifier.ready for each in self._destinations.values())

    def close(self) -> None:
        for destination in self._destinations.values():
            destination.notifier.close()


def _count_dropped(instruments: DaemonInstruments, name: str, count: int, cause: str) -> None:
    instruments.dropped.labels(name).inc(count)
    log.error("gave up %d events for %s: %s; the history still has them", count, name, cause)
