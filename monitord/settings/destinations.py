"""Where alarms go, beside MQTT."""

from typing import Annotated

from pydantic import Field, field_validator

from monitord.settings.addresses import split_url
from monitord.settings.secrets import read_secret
from monitord.settings.values import FilePath, PositiveDuration, Section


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
        split_url(url, ("http", "https"), "https://host/path")
        return url
