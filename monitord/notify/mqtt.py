"""Alarm events as MQTT messages."""

import logging
from collections.abc import Sequence
from functools import partial

from monitord.mqtt.link import Link
from monitord.mqtt.publisher import TooLarge
from monitord.notify.notifier import Notifier, Queued, Report

log = logging.getLogger(__name__)


class MqttNotifier(Notifier):
    """Publishes each event under `prefix`, on the link that also brings the readings."""

    name = "mqtt"
    retry_seconds = (1.0, 60.0)
    pipelined = True

    def __init__(self, link: Link) -> None:
        self.prefix = ""
        self._link = link
        self._rejection_logged = False

    @property
    def ready(self) -> bool:
        return self._link.can_publish(self.prefix)

    def notify(self, events: Sequence[Queued], report: Report) -> None:
        for number, path, body in events:
            try:
                answered = partial(self._answered, report, number)
                self._link.publish(f"{self.prefix}/{path}", body, answered)
            except ValueError as error:
                too_large = isinstance(error, TooLarge)
                self.problem = str(error) if too_large else "its topic is too long for MQTT"
                log.error("gave up the event for %.100s: %s", path, self.problem)
                report(number, "dropped")

    def _answered(self, report: Report, number: int, accepted: bool) -> None:
        if not accepted:
            self.problem = self._link.publisher.problem
        if not accepted and self._link.connected and not self._rejection_logged:
            self._rejection_logged = True
            log.error(
                "%s, and allow writing to %s/alarms/#, or set mqtt.publish_alarms: false",
                self.problem,
                self.prefix,
            )
        report(number, "delivered" if accepted else "failed")
