"""The running `envelope` chart: the six statistics that it makes of a reading."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import msgspec

from charts.learning import Learnt
from charts.measurements.base import standardise
from charts.measurements.envelope.daily import DailyProfile
from charts.measurements.envelope.keeper import CLEAR_AFTER, KeptChart, LimitKeeper, Watch
from charts.observation import Observation
from charts.point import Point
from charts.samples import LARGEST_READING
from charts.sides import Sides

_SHIFT_SPAN, _DRIFT_SPAN, _DAILY_SPAN = 8, 64, 4  # a mean gives each reading the weight 1/span
_STUCK_OFFSET = 4  # under the root, so that the first few repeats do not count for more
_CHANCE_REPEATS = 2  # so many equal readings after a first are never called stuck


def watches(sides: Sides) -> list[Watch]:
    levels = [Watch(name, sides) for name in ("level", "step", "shift", "drift", "time_of_day")]
    return [*levels, Watch("stuck", "upper", math.sqrt(_STUCK_OFFSET + _CHANCE_REPEATS))]


class RunningEnvelope(KeptChart):
    __slots__ = (
        "_arl",
        "_count",
        "_daily",
        "_drift",
        "_follows",
        "_last",
        "_profile",
        "_repeats",
        "_shift",
        "_sides",
        "_taught",
        "_warm_up",
    )

    def __init__(self, sides: Sides, arl: float, warm_up: int, taught: bytes = b"") -> None:
        """`taught` is the packed state of a chart that has been through the warm-up."""
        self._sides, self._arl, self._warm_up, self._taught = sides, arl, warm_up, taught
        self._begin(CLEAR_AFTER)

    def _begin(self, clear_after: int) -> None:
        self._keeper = LimitKeeper(watches(self._sides), self._arl, self._warm_up)
        self._keeper.clear_after = clear_after
        self._profile = DailyProfile()
        self._count = self._repeats = 0
        self._last = self._shift = self._drift = self._daily = 0.0
        self._follows = False
        if self._taught:
            self.restore(msgspec.msgpack.decode(self._taught))
            self._keeper.retarget()

    def update(self, sample: Any, /) -> Point:
        return self.observe(Observation(math.nan, sample))

    def observe(self, seen: Observation, /) -> Point:
        reading = seen.value
        if type(reading) is not float or not abs(reading) < LARGEST_READING:
            reading = standardise(reading, 0.0, 1.0)[0]
        keeper, last = self._keeper, self._last
        step = reading - last if self._follows and seen.follows else None
        self._repeats = repeats = self._repeats + 1 if reading == last and self._count else 0
        self._last, self._follows = reading, True
        self._count = count = self._count + 1
        # A sensor that has never moved cannot be said to have stopped moving.
        stuck = math.sqrt(_STUCK_OFFSET + repeats) if repeats + 1 < count else None

        # The means take a reading only as far as the level's limits, or a wild one would
        # keep them in alarm long after it.
        level = keeper.bands[0]
        usual = level.upper if reading > level.upper else max(reading, level.lower)
        self._shift += (usual - self._shift) / (_SHIFT_SPAN if count > _SHIFT_SPAN else count)
        self._drift += (usual - self._drift) / (_DRIFT_SPAN if count > _DRIFT_SPAN else count)
        daily = self._profile.departure(seen.time, usual, not keeper.in_alarm)
        if daily is not None:
            self._daily = daily = self._daily + (daily - self._daily) / _DAILY_SPAN
        return keeper.plot(reading, (reading, step, self._shift, self._drift, daily, stuck))

    def interrupt(self) -> None:
        self._follows = False

    def reset(self) -> None:
        """Forget all that was learnt since the warm-up."""
        self._begin(self.clear_after)

    def limits(self) -> list[tuple[float | None, float | None]]:
        """Each track's lower and upper limit, as the next point will meet them."""
        return [band.shown for band in self._keeper.bands]

    def learnt(self) -> Learnt:
        keeper = self._keeper
        level, step, shift, drift, *_ = self.limits()
        jump = self._farthest((level, self._shift), (step, 0.0))
        lasting = self._farthest((level, self._shift), (shift, self._shift), (drift, self._drift))
        if jump is not None and lasting is not None:
            lasting = min(lasting, jump)
        return Learnt(keeper.remembered, keeper.running_in, jump, lasting)

    @staticmethod
    def _farthest(*tracks: tuple[tuple[float | None, float | None], float]) -> float | None:
        """The step that takes some track from where it is to a limit, in the harder direction."""
        down = [now - lower for (lower, _), now in tracks if lower is not None]
        up = [upper - now for (_, upper), now in tracks if upper is not None]
        return max((max(min(way), 0.0) for way in (down, up) if way), default=None)

    def describe(self, point: Point, amount: Callable[[float], str], seconds: float | None) -> str:
        track, up = point.tracks[point.track], point.signal == "upper"
        limit = track.upper if up else track.lower
        if point.signal is None or limit is None:
            return f"{amount(point.level)}, within its learnt limits"
        beyond = f"{'above' if up else 'below'} its learnt limit of {amount(limit)}"
        match track.name:
            case "level":
                return f"{amount(point.level)} is {beyond}"
            case "step":
                moved = "jumped" if track.statistic > 0 else "dropped"
                if track.statistic == 0 or (track.statistic > 0) != up:
                    return f"{'rose' if track.statistic >= 0 else 'fell'} by less than usual"
                return f"{moved} by {amount(abs(track.statistic))} to {amount(point.level)}"
            case "shift" | "drift":
                moved = "shifted" if track.name == "shift" else "drifted"
                mean = amount(track.statistic)
                return f"{moved} {'up' if up else 'down'}: its recent mean of {mean} is {beyond}"
            case "time_of_day":
                return f"{amount(point.level)} is {'high' if up else 'low'} for this time of day"
        repeats = round(track.statistic**2) - _STUCK_OFFSET
        span = _duration(repeats * seconds) if seconds else f"{repeats + 1:,} readings"
        return f"stuck at {amount(point.level)} for {span}"

    def save(self) -> list[Any]:
        return [
            [self._count, self._repeats, self._follows],
            [self._last, self._shift, self._drift, self._daily],
            self._profile.save(),
            self._keeper.save(),
        ]

    def restore(self, state: Sequence[Any]) -> None:
        (self._count, self._repeats, self._follows), means, profile, keeper = state
        self._last, self._shift, self._drift, self._daily = means
        self._profile.restore(profile)
        self._keeper.restore(keeper)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.3g} seconds"
