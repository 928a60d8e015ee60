"""Tells whether messages arrive as they are sent, or out of a backlog.

MQTT does not say. But a broker with a backlog fills its whole window, 20 messages or more, as soon
as the last is acknowledged. So seconds of full reads mean a backlog, and it is over when a round
trip sent behind our acknowledgements comes back with hardly a message ahead of it.
"""

from typing import Literal

from monitord.ingest.traffic import LinkChange

_FEW = 10  # messages
_PATIENCE = 2.0  # seconds


class BacklogDetector:
    def __init__(self) -> None:
        self._state: Literal["disconnected", "behind", "live"] = "disconnected"
        self._last_read = self._last_small_read = 0.0
        self._ahead_of_probe: int | None = None  # messages, while a probe is under way
        self._answered = False
        self._mostly_small_since: float | None = None
        self._small_lead = 0  # small reads less full ones, since then

    def before_reading(self, now: float, reading: bool) -> list[LinkChange]:
        """Also catches a process that was suspended, and a clock that was moved."""
        stalled = not reading or abs(now - self._last_read) > _PATIENCE
        if self._state == "live" and (stalled or now - self._last_small_read > _PATIENCE):
            self._state = "behind"
            return [LinkChange("backlog", self._last_read)]
        return []

    def wants_probe(self) -> bool:
        """If so, the caller sends one now."""
        if self._state == "live" or self._ahead_of_probe is not None:
            return False
        self._ahead_of_probe, self._answered = 0, False
        return True

    def probe_answered(self) -> None:
        self._answered = True

    def after_reading(self, now: float, count: int, subscribed: bool) -> list[LinkChange]:
        self._last_read = now
        if count < _FEW:
            self._last_small_read = now
        if self._state == "live" or not subscribed:
            return []
        if not (self._probe_found_few(count) or self._long_been_small(now, count)):
            return []
        before, self._state, self._last_small_read = self._state, "live", now
        self._start_afresh()
        return [LinkChange("caught_up" if before == "behind" else "connected", now)]

    def disconnected(self, now: float) -> list[LinkChange]:
        before, self._state = self._state, "disconnected"
        self._start_afresh()
        return [] if before == "disconnected" else [LinkChange("disconnected", now)]

    def _start_afresh(self) -> None:
        self._ahead_of_probe = None
        self._mostly_small_since, self._small_lead = None, 0

    def _probe_found_few(self, count: int) -> bool:
        if self._ahead_of_probe is None:
            return False
        self._ahead_of_probe += count
        few = self._answered and self._ahead_of_probe < _FEW
        if self._answered:
            self._ahead_of_probe = None
        return few

    def _long_been_small(self, now: float, count: int) -> bool:
        """For busy traffic from a distant broker, where no round trip is ever that empty."""
        self._small_lead = max(0, self._small_lead + (1 if count < _FEW else -3))
        if not self._small_lead or self._mostly_small_since is None:
            self._mostly_small_since = now
        return now - self._mostly_small_since > _PATIENCE
