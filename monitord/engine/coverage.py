"""How much of a stream's recent past was really watched.

While the daemon is disconnected or behind, silence and empty windows mean nothing. Such a hold
pauses the timers rather than restarts them, or a regular hiccup would keep them from ever firing.
"""

import math

from msgspec import Struct

_WINDOW_SHARE, _GAP_SHARE = 0.01, 0.1  # of each that may pass unwatched


class Coverage(Struct, array_like=True, gc=False):
    silent_from: float = math.inf  # a silence counts from here at the earliest
    whole_from: float = math.inf  # a window that began earlier is missing
    window_held: float = 0.0

    def resume(self, held_from: float, now: float, last_arrival: float, window: float) -> None:
        self.silent_from = now - max(0.0, held_from - max(last_arrival, self.silent_from))
        self.window_held += now - held_from
        if self.window_held > _WINDOW_SHARE * window or self.whole_from == math.inf:
            self.whole_from = now

    def saw_gap(self, start: float, end: float) -> bool:
        """Whether an event between these arrivals would have been noticed."""
        return self.silent_from - start <= _GAP_SHARE * (end - start)
