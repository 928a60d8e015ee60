"""The broker's session, and what must be stored to carry it over a restart."""

import logging
import secrets

from monitord.engine.inputs import Input, Listening, Notice
from monitord.ingest.messages.decoder import Decoder
from monitord.ingest.traffic import LinkChange, Message
from monitord.mqtt.link import Link
from monitord.settings import Settings
from monitord.settings.mqtt import Mqtt
from monitord.store.receipts import Receipts
from monitord.store.store import Store
from monitord.telemetry.instruments import DaemonInstruments

log = logging.getLogger(__name__)


class Session:
    """Call `configure` first. Acknowledge messages only once `stage` has been committed."""

    def __init__(self, mqtt: Mqtt, store: Store, instruments: DaemonInstruments) -> None:
        self._store, self._instruments = store, instruments
        self._receipts = Receipts(store)
        # 23 letters and digits are what every broker must accept.
        store.put("client_id", store.get("client_id") or f"monitord{secrets.token_hex(7)}")
        self.link = Link(mqtt, client_id=mqtt.client_id or store.get("client_id"))
        self.link.held_filters = set(store.get("filters") or ())
        self.link.on_session = self._on_session

    def configure(self, settings: Settings) -> None:
        self._decoder = Decoder(settings)
        if (saved := self._store.get("decoder")) is not None:
            self._decoder.restore(saved)
        self.link.set_filters(self._decoder.subscriptions())

    def inputs(self, batch: list[Message | LinkChange]) -> list[Input]:
        decode, is_repeat = self._decoder.decode, self._receipts.is_repeat
        inputs: list[Input] = []
        messages = len(batch)
        for item in batch:
            if isinstance(item, LinkChange):
                messages -= 1
                inputs.append(Listening(item.listening, item.arrival))
            elif item.packet_id and is_repeat(
                item.packet_id, item.topic, item.payload, item.redelivered
            ):
                inputs.append(Notice("redelivered", item.arrival))
            else:
                inputs += decode(item)
        if messages:
            self._instruments.messages.inc(messages)
        return inputs

    def stage(self) -> None:
        self._receipts.stage()
        self._store.put("filters", sorted(self.link.held_filters))
        if self._decoder.changed:
            self._decoder.changed = False
            self._store.put("decoder", self._decoder.save())

    def request_births(self) -> None:
        while self._decoder.requests:
            self.link.publish(*self._decoder.requests.pop(0))

    def _on_session(self, present: bool) -> None:
        if not present:
            self._receipts.forget()
            if self._store.get("had_session"):
                self._instruments.sessions_lost.inc()
                log.warning("the broker lost our session: messages sent meanwhile are gone")
        self._store.put("had_session", True)
