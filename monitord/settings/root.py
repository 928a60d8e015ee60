"""The whole file, and the sections that concern the daemon rather than one monitor."""

import ipaddress
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import SplitResult, urlsplit

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from charts.errors import require
from monitord.settings.kafka import Kafka
from monitord.settings.monitor import Monitor
from monitord.settings.secrets import read_secret
from monitord.settings.values import FilePath, PositiveDuration, Section

_MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


def _split_url(url: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in schemes and parts.hostname and parts.port != 0
        (parts.hostname or "").encode("idna")
    except ValueError:
        valid = False
    if not valid or not url.isprintable() or " " in url:
        raise ValueError(f"write it like {example}, starting with {' or '.join(schemes)}")
    if parts.username is not None:
        raise ValueError("keep the login out of the URL, where it would be logged")
    return parts


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Tls(Section):
    ca_file: FilePath | None = None
    """The authority that signed the broker's certificate; by default the system's."""
    cert_file: FilePath | None = None
    """A client certificate, in PEM."""
    key_file: FilePath | None = None
    """Its private key, without a passphrase."""


class Mqtt(Section):
    url: str = "mqtt://127.0.0.1:1883"
    """The broker: `mqtt`, `mqtts`, `ws` or `wss`."""
    version: Annotated[
        Literal["3.1.1", "5"],
        BeforeValidator(lambda given: "5" if given == 5 else given),
        WithJsonSchema({"enum": ["3.1.1", "5", 5]}),
    ] = "3.1.1"
    """The protocol version. With 5 the broker can report a refused alarm."""
    embedded: bool = False
    """Start the bundled broker at `url`. It is the default when there is no `mqtt` section."""
    username: str | None = None
    """The login name."""
    password_file: FilePath | None = None
    """A file that holds the password."""
    password_env: str | None = None
    """An environment variable that holds the password."""
    tls: Tls = Tls()
    """Certificates for `mqtts` and `wss`. The broker's is always verified."""
    client_id: Annotated[str, Field(min_length=1, max_length=128)] | None = None
    """By default a random one, kept in the state folder."""
    prefix: str = "monitord"
    """Alarms go to `<prefix>/alarms/<monitor>/<stream>`, which is never read as data."""
    sparkplug_rebirth: bool = False
    """Ask a Sparkplug node to announce its metrics again when they are unknown."""

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or _MQTT_PORTS[parts.scheme]

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme

    def password(self) -> str | None:
        return read_secret("mqtt.password", self.password_file, self.password_env)

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str) -> str:
        _split_url(url, tuple(_MQTT_PORTS), "mqtt://host:1883")
        return url

    @field_validator("prefix")
    @classmethod
    def _is_a_topic(cls, prefix: str) -> str:
        if not all(prefix.split("/")) or not prefix.isprintable() or set(prefix) & set("+#$ "):
            raise ValueError("use topic levels with no wildcard or space, such as plant/spc")
        return prefix

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        secrets = [self.password_file, self.password_env]
        require(not all(secrets), "password_env", "give it or password_file, not both")
        require(not any(secrets) or bool(self.username), "username", "a password needs it; add it")
        secure = self.scheme in ("mqtts", "wss")
        require(secure or self.tls == Tls(), "tls", "it needs a url with mqtts:// or wss://")
        require(not self.tls.key_file or bool(self.tls.cert_file), "tls.cert_file", "add it")
        if self.embedded:
            require(
                self.scheme == "mqtt" and is_loopback(self.address[0]) and not self.username,
                "url",
                "the embedded broker has no login, so it serves only mqtt://127.0.0.1:PORT; "
                "use Mosquitto to take readings from other machines",
            )
            require(self.version != "5", "version", "the embedded broker speaks only 3.1.1")
        return self


class Http(Section):
    listen: str = "127.0.0.1:9750"
    """The address of the page, the API and the metrics."""
    token_file: FilePath | None = None
    """A file with the token that changes need. Off loopback, no token means no changes."""
    token_env: str | None = None
    """An environment variable that holds the token."""
    protect_reads: bool = False
    """Require the token for the page, the API and the metrics too."""
    hosts: tuple[str, ...] = ()
    """Names by which browsers reach the daemon, beside IP addresses and this machine's name."""

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)

    def token(self) -> str | None:
        return read_secret("http.token", self.token_file, self.token_env)

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise ValueError("write host:port, such as 127.0.0.1:9750, or 0.0.0.0:9750 for all")
        return listen

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        secrets = [self.token_file, self.token_env]
        require(not all(secrets), "token_env", "give it or token_file, not both")
        require(any(secrets) or not self.protect_reads, "protect_reads", "add token_file as well")
        return self


class Webhook(Section):
    url: str
    """Each raised and cleared event is posted here as JSON."""
    timeout: Annotated[PositiveDuration, Field(le=300)] = 10.0
    """How long one attempt may take."""
    token_file: FilePath | None = None
    """A file with a bearer token to send."""
    token_env: str | None = None
    """An environment variable that holds the token."""

    def token(self) -> str | None:
        return read_secret("webhooks.token", self.token_file, self.token_env)

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        _split_url(url, ("http", "https"), "https://host/path")
        return url


class Storage(Section):
    survive_power_loss: bool = False
    """Wait for the disk at every commit. Without it, state survives crashes but not power cuts."""
    keep_points: Annotated[int, Field(ge=0, le=100_000)] = 500
    """Recent points kept for each stream's chart."""
    keep_alarms: Annotated[int, Field(ge=100)] = 100_000
    """Ended alarms kept in the history, and as many acts and undelivered events."""
    keep_removed: PositiveDuration = 90 * 86400.0
    """How long a monitor's state outlives its removal or renaming."""


class Limits(Section):
    streams: Annotated[int, Field(ge=1)] = 20_000
    """Readings of further streams are refused."""
    payload_bytes: Annotated[int, Field(ge=64, le=2**28)] = 2**20
    """Larger messages are refused."""


class Settings(Section):
    mqtt: Mqtt = Mqtt(embedded=True)
    """The broker."""
    kafka: Kafka | None = None
    """Kafka, for `bridge` and `worker`."""
    http: Http = Http()
    """The page, the API and the metrics."""
    webhooks: tuple[Webhook, ...] = ()
    """Further destinations of alarms."""
    state_dir: FilePath = Field(default=Path("state"), validate_default=True)
    """Where baselines, charts and alarms are kept. Paths are relative to this file."""
    storage: Storage = Storage()
    """Durability and retention."""
    limits: Limits = Limits()
    """Bounds on what the daemon takes in."""
    monitors: Annotated[tuple[Monitor, ...], Field(min_length=1)]
    """What to watch."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen = set()
        for index, monitor in enumerate(self.monitors):
            problem = f"another monitor is called '{monitor.name}'; rename one"
            require(monitor.name not in seen, f"monitors.{index}.name", problem)
            seen.add(monitor.name)
            require(
                not f"{monitor.topic}/".startswith(f"{self.mqtt.prefix}/alarms/"),
                f"monitors.{index}.topic",
                "monitord's own alarms go there and are never read; change it or mqtt.prefix",
            )
        urls = {webhook.url for webhook in self.webhooks}
        require(len(urls) == len(self.webhooks), "webhooks", "a url is listed twice; remove one")
        return self
