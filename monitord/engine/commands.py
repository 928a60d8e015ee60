"""Operators' commands. They are inputs like any other, and are checked where they take effect."""

from typing import ClassVar

from msgspec import Struct

from monitord.engine.events import Action, Kind
from monitord.engine.inputs import StreamId


class ActionError(Exception):
    """The command does not apply to the stream as it is now, and has changed nothing."""


class Command(Struct, frozen=True):
    """With an `id`, it applies only while that alarm is the stream's latest of its `kind`."""

    action: ClassVar[Action]

    stream: StreamId
    time: float
    note: str = ""
    kind: Kind = "signal"
    id: str | None = None


class Acknowledge(Command, frozen=True):
    action = "acknowledge"


class Shelve(Command, frozen=True, kw_only=True):
    """Record this kind of alarm, but send it nowhere, until a given time."""

    action = "shelve"

    until: float


class Unshelve(Command, frozen=True):
    action = "unshelve"


class Relearn(Command, frozen=True):
    """Drop the chart and its baseline, and start a new one."""

    action = "relearn"


class Forget(Command, frozen=True):
    """Remove the stream. Only its alarm history stays."""

    action = "forget"


COMMANDS = {kind.action: kind for kind in (Acknowledge, Shelve, Unshelve, Relearn, Forget)}
