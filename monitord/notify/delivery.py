"""Moves alarm events from the outbox to MQTT and the webhooks, at least once each."""

import functools
import logging
import time
from collections import deque
from collections.abc import Sequence

from monitord.common.text import to_json
from monitord.engine.events import Cleared, Raised, public_form, topic_path
from monitord.mqtt.link import Link
from monitord.notify.webhook import Outcome, WebhookSender, destination_name
from monitord.settings import Settings
from monitord.store.outbox import Outbox
from monitord.telemetry.instruments import DaemonInstruments

log = logging.getLogger(__name__)

MQTT = "mqtt"
_IN_FLIGHT = 100
_MQTT_RETRY_SECONDS = 1.0


class _Route:
    def __init__(self, sender: WebhookSender | None) -> None:
        self.sender = sender  # None for MQTT
        self.handed_over = 0  # the number of the last event
        self.in_flight: set[int] = set()
        self.retry_at: float | None = None


class Delivery:
    def __init__(self, outbox: Outbox, link: Link, instruments: DaemonInstruments) -> None:
        self._outbox, self._link, self._instruments = outbox, link, instruments
        self._routes = {MQTT: _Route(None)}
        self._outcomes: deque[tuple[str, int, Outcome]] = deque()
        self._prefix, self._capacity, self._refusal_logged = "", 0, False

    def configure(self, settings: Settings) -> None:
        self._prefix, self._capacity = settings.mqtt.prefix, settings.storage.keep_alarms
        wanted = {destination_name(webhook): webhook for webhook in settings.webhooks}
        for name, route in list(self._routes.items()):
            if route.sender is not None:  # made anew, since its token may have changed
                route.sender.close()
                del self._routes[name]
                self._instruments.outbox.remove(name)
        for name, webhook in wanted.items():
            sender = WebhookSender(webhook, functools.partial(self._report, name))
            self._routes[name] = _Route(sender)
        for name in set(self._outbox.lengths).difference(self._routes):
            if count := self._outbox.abandon(name):
                self._drop(name, count, "it is no longer configured")
        instruments = self._instruments
        for name in self._routes:
            instruments.outbox.labels(name).set_function(functools.partial(self._length, name))
            for counter in (instruments.delivered, instruments.failed, instruments.dropped):
                counter.labels(name)

    def add(self, path: str, body: bytes) -> None:
        """Queue an event that is in its public form already."""
        for name in self._routes:
            self._outbox.add(name, path, body)

    def stage(self, events: Sequence[Raised | Cleared] = ()) -> None:
        """Queue new events, and the removal of delivered ones, for the next commit."""
        for event in events:
            self.add(topic_path(event), to_json(public_form(event)).encode())
        while self._outcomes:
            self._settle(*self._outcomes.popleft())

    def send(self) -> None:
        """Hand committed events to whichever destination has room."""
        for name, route in self._routes.items():
            if self._length(name) <= len(route.in_flight):
                continue
            if (excess := self._length(name) - self._capacity) > 0:
                oldest = self._outbox.after(name, route.handed_over, excess)
                self._outbox.remove(name, [number for number, _, _ in oldest])
                self._drop(name, len(oldest), "more than storage.keep_alarms are waiting")
                route.handed_over = oldest[-1][0] if oldest else route.handed_over
                continue
            if route.retry_at is not None:
                if route.in_flight or time.monotonic() < route.retry_at:
                    continue
                route.handed_over, route.retry_at = 0, None
            room = _IN_FLIGHT - len(route.in_flight)
            if room and (route.sender or self._link.connected):
                for number, path, body in self._outbox.after(name, route.handed_over, room):
                    route.handed_over = number
                    route.in_flight.add(number)
                    if route.sender is not None:
                        route.sender.send(number, body)
                    else:
                        self._publish(number, path, body)

    @property
    def busy(self) -> bool:
        return any(route.in_flight for route in self._routes.values())

    def close(self) -> None:
        for route in self._routes.values():
            if route.sender is not None:
                route.sender.close()

    def _length(self, name: str) -> int:
        return self._outbox.lengths.get(name, 0)

    def _publish(self, number: int, path: str, body: bytes) -> None:
        def done(accepted: bool) -> None:
            self._outcomes.append((MQTT, number, "delivered" if accepted else "failed"))

        try:
            self._link.publish(f"{self._prefix}/{path}", body, done)
        except ValueError:
            log.error("an alarm's topic is too long for MQTT: %.100s", path)
            self._outcomes.append((MQTT, number, "dropped"))

    def _report(self, name: str, number: int, outcome: Outcome) -> None:
        self._outcomes.append((name, number, outcome))
        self._link.wake()

    def _settle(self, name: str, number: int, outcome: Outcome) -> None:
        route, instruments = self._routes.get(name), self._instruments
        if route is None or number not in route.in_flight:
            return
        getattr(instruments, outcome).labels(name).inc()
        if outcome != "failed":
            route.in_flight.remove(number)
            self._outbox.remove(name, [number])
        elif route.sender is None:  # a webhook's sender tries again by itself
            route.in_flight.remove(number)
            route.retry_at = time.monotonic() + _MQTT_RETRY_SECONDS
            if self._link.connected and not self._refusal_logged:
                self._refusal_logged = True
                log.error("the broker refuses alarms; allow writing to %s/alarms/#", self._prefix)

    def _drop(self, name: str, count: int, cause: str) -> None:
        self._instruments.dropped.labels(name).inc(count)
        log.error("gave up %d events for %s: %s; the history still has them", count, name, cause)
