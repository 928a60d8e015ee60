"""A connection that mends itself, driven from one thread by `poll`."""

import contextlib
import logging
import math
import secrets
import select
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

from paho.mqtt.client import ConnectFlags
from paho.mqtt.reasoncodes import ReasonCode

from monitord.common.errors import InputError
from monitord.ingest.traffic import LinkChange, Message
from monitord.mqtt.backlog import BacklogDetector
from monitord.mqtt.client import Client, tls_context
from monitord.settings.mqtt import Mqtt

log = logging.getLogger(__name__)

MAX_BATCH = 1000
_MAX_BATCH_BYTES = 2**18
_FIRST_RETRY, _LAST_RETRY = 0.1, 5.0


class Link:
    """With a `client_id` the broker keeps the session, and queues messages while we are away.
    Without one the session is a throw-away, which disturbs no other."""

    def __init__(self, settings: Mqtt, filters: Iterable[str] = (), client_id: str | None = None):
        settings.password(), tls_context(settings)  # a mistake in them stops start-up
        self.problem: str | None = "not connected yet"  # None once every filter is granted
        self.connected = self.subscription_refused = False
        self.held_filters: set[str] = set()  # that the broker's session may hold
        self.on_session: Callable[[bool], None] = lambda present: None
        self._settings, self._filters = settings, sorted(filters)
        self._persistent = client_id is not None
        self._client_id = client_id or f"monitord{secrets.token_hex(7)}"
        self._client: Client | None = None
        self._opening: Future[Client] | None = None
        self._retry_at, self._retry_after = 0.0, _FIRST_RETRY
        self._requests: dict[int | None, list[str]] = {}  # filters, by the id of their packet
        self._published: dict[int, Callable[[bool], None]] = {}
        self._unacknowledged: list[int] = []
        self._backlog = BacklogDetector()
        self._probe: int | None = None  # the id of its packet
        self._alarm_clock, self._waker = socket.socketpair()
        self._waker.setblocking(False)

    def poll(self, timeout: float, read: bool = True) -> list[Message | LinkChange]:
        """What has arrived, as soon as the socket runs dry. Without `read`, the broker waits."""
        if read:
            self._connect_if_due()
            self._probe_if_due()
        self._wait(timeout, read)
        batch: list[Message | LinkChange] = [*self._backlog.before_reading(time.time(), read)]
        if (client := self._client) is None:
            return batch
        client.received, client.received_bytes, client.dry = [], 0, not read
        messages = client.received
        while not client.dry and len(messages) < MAX_BATCH:
            if client.loop_read() or client.received_bytes > _MAX_BATCH_BYTES:
                break
        batch += messages
        self._unacknowledged += [message.packet_id for message in messages if message.packet_id]
        if client.want_write():
            client.loop_write()
        client.loop_misc()
        if client.socket() is None:
            self._lost()
            batch += self._backlog.disconnected(time.time())
        elif self.subscription_refused:
            batch += self._backlog.disconnected(time.time())
        elif read and self.connected:
            count = len(messages) if client.dry else MAX_BATCH
            batch += self._backlog.after_reading(time.time(), count, self.problem is None)
        return batch

    def acknowledge(self) -> None:
        """Tell the broker that all the messages so far are safe."""
        if self._unacknowledged and self._client is not None:
            self._client.ack_all(self._unacknowledged)
            self._unacknowledged.clear()

    def publish(
        self,
        topic: str,
        payload: bytes,
        done: Callable[[bool], None] = lambda accepted: None,
        retain: bool = False,
    ) -> None:
        """At QoS 1. `done` learns whether the broker took it. Raises ValueError on a bad topic."""
        if self._client is None or not self.connected:
            done(False)
        else:
            self._published[self._client.publish(topic, payload, 1, retain).mid] = done

    def set_filters(self, filters: Iterable[str]) -> None:
        """Subscribes even to the same ones, so that retained machine states come again."""
        self._filters = sorted(filters)
        self._subscribe()

    def wake(self) -> None:
        """Make `poll` return. Safe from any thread and from a signal handler."""
        with contextlib.suppress(OSError):
            self._waker.send(b".")

    def close(self) -> None:
        if self._client is not None:
            self._client.disconnect()
        self._alarm_clock.close()
        self._waker.close()

    def _wait(self, timeout: float, read: bool) -> None:
        client = self._client
        connection = client and client.socket()
        readers: list[Any] = [self._alarm_clock]
        if client and connection and read:
            readers.append(connection)
            timeout = timeout if client.dry else 0
        writers = [connection] if client and connection and client.want_write() else []
        if self._alarm_clock in select.select(readers, writers, [], max(0, timeout))[0]:
            self._alarm_clock.recv(4096)

    def _connect_if_due(self) -> None:
        if self._opening is not None and self._opening.done():
            opening, self._opening = self._opening, None
            try:
                self._client = opening.result()
            except (OSError, ValueError, InputError) as error:
                self._fail(f"cannot reach {self._settings.url}: {_advice(error)}")
        elif time.monotonic() < self._retry_at or self._opening is not None:
            return
        elif self._client is None:
            # Name look-up, TCP and TLS may each take seconds, which timers and the page cannot.
            self._opening = Future()
            threading.Thread(target=self._open, args=(self._opening,), daemon=True).start()
        elif self.subscription_refused:
            self._retry_at = math.inf  # until the answer
            self._subscribe()

    def _probe_if_due(self) -> None:
        """Unsubscribing from nothing is a round trip that any broker answers, in its turn."""
        if self._client is not None and self.problem is None and self._backlog.wants_probe():
            self._probe = self._client.unsubscribe(f"{self._settings.prefix}/probe")[1]

    def _open(self, opening: Future[Client]) -> None:
        try:
            client = Client(self._settings, self._client_id, self._persistent)
            client.on_connect, client.on_publish = self._on_connect, self._on_publish
            client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_unsubscribe
            client.open()
            opening.set_result(client)
        except Exception as error:
            opening.set_exception(error)
        self.wake()

    def _fail(self, problem: str) -> None:
        if problem != self.problem:
            log.error("%s; trying again", problem)
        self.problem = problem
        self._retry_at = time.monotonic() + self._retry_after
        self._retry_after = min(2 * self._retry_after, _LAST_RETRY)

    def _lost(self) -> None:
        if self.connected:
            self._fail(f"lost the connection to {self._settings.url}")
        elif time.monotonic() >= self._retry_at:  # else a refusal has just given its reason
            self._fail(f"{self._settings.url} hung up; check its scheme, version and certificates")
        self._client, self.connected, self.subscription_refused = None, False, False
        self._requests.clear()
        # Old ids would acknowledge a new session's messages. The broker sends these again.
        self._unacknowledged.clear()
        published, self._published = self._published, {}
        for done in published.values():
            done(False)

    def _subscribe(self) -> None:
        if self._client is None or not self.connected:
            return
        self.held_filters.update(self._filters)
        if self._filters:
            packet = self._client.subscribe([(name, 1) for name in self._filters])[1]
            self._requests[packet] = self._filters
        else:
            self.problem = None
        if outdated := sorted(self.held_filters.difference(self._filters)):
            self._requests[self._client.unsubscribe(outdated)[1]] = outdated

    def _on_connect(self, _: Any, __: Any, flags: ConnectFlags, code: ReasonCode, ___: Any) -> None:
        if code.is_failure:
            self._fail(f"{self._settings.url} refused the login ({code}); check the mqtt section")
            return
        self.connected = True
        self.on_session(flags.session_present)
        self._subscribe()

    def _on_subscribe(
        self, _: Any, __: Any, packet: int, codes: list[ReasonCode], ___: Any
    ) -> None:
        granted = dict(zip(self._requests.pop(packet, ()), codes, strict=False))
        if refused := [name for name, code in granted.items() if code.is_failure]:
            self.subscription_refused = True
            self._fail(f"the broker refused the subscription to {', '.join(refused)}; see its ACL")
            return
        if weak := [name for name, code in granted.items() if code.value == 0]:
            log.warning(
                "the broker grants only QoS 0 on %s: outages lose readings", ", ".join(weak)
            )
        log.info("subscribed at %s to %s", self._settings.url, ", ".join(granted))
        self.problem, self.subscription_refused, self._retry_after = None, False, _FIRST_RETRY

    def _on_unsubscribe(self, _: Any, __: Any, packet: int, ___: Any, ____: Any) -> None:
        if packet == self._probe:
            self._probe = None
            self._backlog.probe_answered()
        self.held_filters -= set(self._requests.pop(packet, ())).difference(self._filters)

    def _on_publish(self, _: Any, __: Any, packet: int, code: ReasonCode, ___: Any) -> None:
        if done := self._published.pop(packet, None):
            done(not code.is_failure)


def _advice(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check mqtt.tls.ca_file"
    return str(getattr(error, "strerror", None) or error)
