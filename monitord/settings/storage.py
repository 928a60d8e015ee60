"""The `storage` section."""

from typing import Annotated

from pydantic import Field

from monitord.settings.values import PositiveDuration, Section


class Storage(Section):
    survive_power_loss: bool = False
    """Wait for the disk at every commit. Without it, state survives crashes but not power cuts."""
    keep_points: Annotated[int, Field(ge=0, le=100_000)] = 500
    """Recent points kept for each stream's chart."""
    keep_alarms: Annotated[int, Field(ge=100)] = 100_000
    """Ended alarms kept in the history, and as many acts and undelivered events."""
    keep_removed: PositiveDuration = 90 * 86400.0
    """How long a monitor's state outlives its removal or renaming."""
