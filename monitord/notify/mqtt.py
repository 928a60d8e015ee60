"""Alarm events as MQTT messages."""

import logging
from collections.abc import Sequence
from functools import partial

from monitord.mqtt.link import Link
from monitord.notify.notifier import Notifier, Queued, Report

log = logging.getLogger(__name__)


class MqttNotifier(Notifier):
    """Publishes each event under `prefix`, on the link that also brings the readings."""

    name = "mqtt"
    retry_seconds = (1.0, 1.0)
    pipelined = True

    def __init__(self, link: Link) -> None:
        self.prefix = ""
        self._link = link
        self._rejection_logged = False

    @property
    def ready(self) -> bool:
        return self._link.connected

    def notify(self, events: Sequence[Queued], report: Report) -> None:
        for number, path, body in events:
            try:
                answered = partial(self._answered, report, number)
                self._link.publish(f"{self.prefix}/{path}", body, answered)
            except ValueError:
                log.error("an alarm's topic is too long for MQTT: %.100s", path)
                report(number, "dropped")

    def _answered(self, report: Report, number: int, accepted: bool) -> None:
        report(number, "delivered" if accepted else "failed")
        if not accepted and self._link.connected and not self._rejection_logged:
            self._rejection_logged = True
            log.error("the broker refuses alarms; allow writing to %s/alarms/#", self.prefix)
