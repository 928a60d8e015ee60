"""Tells whether messages arrive as they are sent, or out of a backlog.

MQTT does not say. But a broker with a backlog fills its whole window, 20 messages or more, as
soon as the last is acknowledged, so a small read means that we have caught up.
"""

from typing import Literal

from monitord.ingest.recording import LinkChange

_SMALL_READ = 10
_PATIENCE = 2.0  # seconds of full reads, or without any read, that make a backlog


class Pace:
    def __init__(self) -> None:
        self._state: Literal["disconnected", "behind", "live"] = "disconnected"
        self._last_read = self._last_small_read = 0.0

    def before_reading(self, now: float, reading: bool) -> list[LinkChange]:
        """Also catches a process that was suspended, and a clock that was moved."""
        stalled = not reading or abs(now - self._last_read) > _PATIENCE
        if self._state == "live" and (stalled or now - self._last_small_read > _PATIENCE):
            self._state = "behind"
            return [LinkChange("backlog", self._last_read)]
        return []

    def after_reading(self, now: float, count: int) -> list[LinkChange]:
        self._last_read = now
        if count >= _SMALL_READ:
            return []
        self._last_small_read = now
        before, self._state = self._state, "live"
        if before == "live":
            return []
        return [LinkChange("caught_up" if before == "behind" else "connected", now)]

    def disconnected(self, now: float) -> list[LinkChange]:
        before, self._state = self._state, "disconnected"
        return [] if before == "disconnected" else [LinkChange("disconnected", now)]
