"""The `http` section."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from charts.errors import require
from monitord.settings.addresses import split_url
from monitord.settings.secrets import read_secret
from monitord.settings.values import FilePath, Section

Role = Literal["viewer", "operator", "engineer"]  # each may do all that those before it may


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
    public_url: str | None = None
    """The page's address in the links of messages, such as `https://spc.plant.example`."""

    @field_validator("public_url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        split_url(url, ("http", "https"), "https://host/path")
        return url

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
