"""A monitor's `alarm`."""

from typing import Annotated, Literal

from pydantic import Field

from monitord.settings.values import PositiveDuration, Section


class AlarmOptions(Section):
    clear_after: Annotated[int, Field(ge=1)] | None = None
    """Quiet points that end an alarm; by default enough that a lasting shift gives one alarm."""
    priority: Literal["low", "medium", "high"] = "medium"
    """Passed on in events and metrics."""
    stale_after: Literal["never"] | PositiveDuration | None = None
    """The silence that raises a `stale` alarm; by default learnt from the first messages."""
