"""Moves alarm events from the outbox to every destination, at least once each."""

from collections.abc import Container, Iterable, Sequence
from typing import Any

from monitord.common.text import to_json
from monitord.engine.events import Acted, Cleared, Raised
from monitord.engine.public import public_form, topic_path
from monitord.mqtt.link import Link
from monitord.notify.destination import Destination
from monitord.notify.health import Health
from monitord.notify.mqtt import MqttNotifier
from monitord.notify.webhook import WebhookNotifier
from monitord.settings import Settings
from monitord.store.outbox import Outbox
from monitord.telemetry.instruments import DaemonInstruments


class Delivery:
    """All the destinations. A driver calls `stage` before each commit, and `send` after it."""

    def __init__(self, outbox: Outbox, link: Link, instruments: DaemonInstruments) -> None:
        self._outbox, self._link, self._instruments = outbox, link, instruments
        self._health = Health(outbox, instruments)
        self._mqtt = MqttNotifier(link)
        self._to_mqtt = Destination(self._mqtt, "mqtt", outbox, self._health)
        self._destinations: dict[str, Destination] = {}  # replaced whole: other threads read it
        self._capacity = 0

    def configure(
        self,
        settings: Settings,
        open_alarms: Iterable[Raised] = (),
        attended: Container[str] = (),
    ) -> None:
        """A destination that is new gets `open_alarms`. Those whose ids are in `attended` have
        been acknowledged or shelved, and are not escalated."""
        outbox, health = self._outbox, self._health
        wanted = [self._to_mqtt] if settings.mqtt.publish_alarms else []
        for webhook in settings.webhooks:  # made anew, since the token may have changed
            notifier = WebhookNotifier(webhook, self._link.wake)
            wanted.append(Destination(notifier, "webhook", outbox, health))
        self._mqtt.prefix, self._capacity = settings.mqtt.prefix, settings.storage.keep_alarms
        self._replace(wanted)
        for name in outbox.lengths.keys() - self._destinations.keys():
            if count := outbox.abandon(name):
                health.give_up(name, count, "it is no longer configured")

    def _replace(self, wanted: list[Destination]) -> None:
        gauges = self._instruments
        for old in self._destinations.values():
            if old not in wanted:
                old.notifier.close()
                gauges.outbox.remove(old.name)
                gauges.failing.remove(old.name)
        self._destinations = {each.name: each for each in wanted}
        for new in wanted:
            gauges.outbox.labels(new.name).set_function(new.length)
            gauges.failing.labels(new.name).set_function(new.is_failing)
            for counter in (gauges.delivered, gauges.failed, gauges.dropped):
                counter.labels(new.name)

    def add(self, path: str, body: bytes) -> None:
        """Queue an event that is in its public form already."""
        for name in self._destinations:
            self._outbox.add(name, path, body)

    def stage(self, events: Sequence[Raised | Cleared | Acted] = ()) -> None:
        """Queue new events, and the removal of delivered ones, for the next commit."""
        for event in events:
            if not isinstance(event, Acted) and not event.shelved:
                self.add(topic_path(event), to_json(public_form(event)).encode())
        for destination in self._destinations.values():
            destination.settle()

    def send(self) -> None:
        """Hand committed events to whichever destination has room."""
        for destination in self._destinations.values():
            destination.send(self._capacity)

    def destinations(self) -> list[dict[str, Any]]:
        """How each destination is doing. Safe from any thread."""
        status, present = self._health.status, self._destinations
        return [
            *(status(name, it.kind, it.length(), it.trouble()) for name, it in present.items()),
            *(
                status(name, "removed", 0, None)
                for name in self._health.with_losses()
                if name not in present
            ),
        ]

    @property
    def busy(self) -> bool:
        return any(each.busy for each in self._destinations.values())

    def close(self) -> None:
        for destination in self._destinations.values():
            destination.notifier.close()
