"""Tells whether messages arrive as they are sent, or out of a backlog.

MQTT does not say. But a broker with a backlog fills its window of unacknowledged messages as soon
as there is room. Seconds of large reads therefore mean a backlog. Small reads prove nothing, since
the window may be as small as one message, so the end of a backlog is found by trials: acknowledge
everything, send a round trip behind that, and count the messages until a moment after its answer.
A long trial holds further acknowledgements back, which shows how large the window is. The backlog
is over when a long trial brings nothing, or when most short ones bring less than a window.
"""

from msgspec import Struct

from monitord.ingest.traffic import LinkChange

_FEW = 10  # messages in a read
_MANY = 200  # messages in a trial, which end it
_PATIENCE = 2.0  # seconds, like the following
_LONG_TRIAL = 0.25
_SHORT_TRIAL = 0.003  # for a broker that answers the round trip ahead of its queue
_AFTER_ROOM, _AFTER_FULL = 0.02, 0.1  # until the next trial
_SHORT_IN_A_ROW = 50  # trials
_CONVINCING_LEAD = 12  # of trials that left room; one that did not counts twice against


class _Trial(Struct):
    seconds: float  # that it lasts after the answer
    answered: float | None = None
    messages: int = 0
    windowed: int = 0  # those of them that await an acknowledgement
    had_small_read: bool = False


class BacklogDetector:
    def __init__(self) -> None:
        self.live = False
        self._has_been_live = False  # on this connection
        self._new_session = False
        self._last_read = self._last_small_read = self._last_trial = 0.0
        self._trial: _Trial | None = None
        self._window = 1  # the most messages that a long trial has brought
        self._until_long = 0  # short trials
        self._lead = 0

    @property
    def holding(self) -> bool:
        """Whether acknowledgements have to wait."""
        return self._trial is not None and self._trial.seconds == _LONG_TRIAL

    def connected(self, now: float, session_present: bool) -> None:
        self._last_read = now
        self._new_session = not session_present  # which can have no backlog

    def before_reading(self, now: float, reading: bool) -> list[LinkChange]:
        """Also catches a process that was suspended, and a clock that was moved."""
        stalled = not reading or abs(now - self._last_read) > _PATIENCE
        if stalled:
            self._new_session = False
            self._start_afresh()
        if self.live and (stalled or now - self._last_small_read > _PATIENCE):
            self.live = False
            return [LinkChange("backlog", self._last_read)]
        return []

    def longest_wait(self) -> float:
        """For the socket, while the link is not live."""
        trial = self._trial
        answered = trial is not None and trial.answered is not None
        return min(trial.seconds, _AFTER_ROOM) if trial and answered else _AFTER_ROOM

    def start_trial(self, now: float) -> bool:
        """If one is due, the caller sends its round trip now, behind all acknowledgements."""
        pause = _AFTER_ROOM if self._lead else _AFTER_FULL
        if self.live or self._trial is not None or 0 <= now - self._last_trial < pause:
            return False
        seconds = _SHORT_TRIAL if self._until_long else _LONG_TRIAL
        self._trial = _Trial(0.0 if self._new_session else seconds)
        return True

    def answered(self, now: float) -> None:
        if self._trial is not None:
            self._trial.answered = now

    def after_reading(self, now: float, count: int, windowed: int) -> list[LinkChange]:
        """Of `count` messages, `windowed` await an acknowledgement."""
        self._last_read = now
        if count < _FEW:
            self._last_small_read = now
        if (trial := self._trial) is None:
            return []
        trial.messages += count
        trial.windowed += windowed
        trial.had_small_read |= count < _FEW
        over = trial.answered is not None and abs(now - trial.answered) >= trial.seconds
        if not over and trial.messages < _MANY:
            return []
        self._trial, self._last_trial = None, now
        if not self._has_caught_up(trial):
            return []
        self._start_afresh()
        before, self._has_been_live, self.live = self._has_been_live, True, True
        return [LinkChange("caught_up" if before else "connected", now)]

    def disconnected(self, now: float) -> list[LinkChange]:
        before, self._has_been_live, self.live = self._has_been_live, False, False
        self._start_afresh()
        return [LinkChange("disconnected", now)] if before else []

    def _start_afresh(self) -> None:
        self._trial, self._last_trial = None, 0.0
        self._window, self._until_long, self._lead = 1, 0, 0

    def _has_caught_up(self, trial: _Trial) -> bool:
        calm = trial.had_small_read and trial.messages < _MANY
        if self._new_session:
            self._new_session = False
            return calm
        if trial.seconds == _LONG_TRIAL:
            self._window, self._until_long = max(self._window, trial.windowed), _SHORT_IN_A_ROW
            return calm and not trial.windowed
        room = calm and trial.windowed < self._window
        # If the queue has just run empty, a long trial settles it at once.
        ran_empty = calm and not trial.windowed and not self._lead and self._window > 1
        self._until_long = 0 if ran_empty else self._until_long - 1
        self._lead = max(0, self._lead + (1 if room else -2))
        return self._lead >= _CONVINCING_LEAD
