"""Readings against their specification: the `spec` alarm, and the recent capability."""

import math

from monitord.engine.alarms import wording
from monitord.engine.alarms.states import Alarms
from monitord.engine.baseline.designs import LEAST_CLEAR_AFTER
from monitord.engine.state import StreamState
from monitord.settings import Monitor
from monitord.settings.alarm import Spec

RECENT = 250  # readings: older ones fade with this time constant
_FEWEST = 25  # for capability
_D2 = 2 / math.sqrt(math.pi)  # the mean distance between two normal readings, in sigmas


class SpecCheck:
    __slots__ = ("_alarms", "_monitor", "_recent", "spec")

    def __init__(self, monitor: Monitor, spec: Spec, saved: StreamState, alarms: Alarms) -> None:
        self._monitor, self.spec, self._alarms = monitor, spec, alarms
        # The count and the last reading, then the fading means of: the readings, their squared
        # deviations, their moving ranges, and being out of specification.
        self._recent = saved.recent or (0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def save(self, state: StreamState) -> None:
        state.recent = self._recent

    def check(self, value: float, time: float) -> None:
        spec, alarm = self.spec, self._alarms["spec"]
        if spec.upper is not None and value > spec.upper:
            side, limit = "upper", spec.upper
        elif spec.lower is not None and value < spec.lower:
            side, limit = "lower", spec.lower
        else:
            self._remember(value, outside=False)
            if alarm.active:
                alarm.quiet += 1
                if alarm.quiet >= (self._monitor.alarm.clear_after or LEAST_CLEAR_AFTER):
                    self._alarms.clear("spec", time)
            return
        self._remember(value, outside=True)
        alarm.quiet = 0
        if not alarm.active:
            message = wording.out_of_spec(self._monitor, value, side, limit)
            facts = {"statistic": value, "limit": limit, "value": value}
            self._alarms.raise_("spec", time, message, side=side, rule="spec", **facts)

    def capability(self) -> dict[str, float]:
        """Of the recent readings: `outside`, their share out of specification, and those of cp,
        cpk, pp and ppk that the specification and the spread allow. Empty at first."""
        count, _, mean, variance, moving_range, outside = self._recent
        if count < _FEWEST:
            return {}
        lower, upper, figures = self.spec.lower, self.spec.upper, {"outside": outside}
        room = min(
            math.inf if upper is None else upper - mean, math.inf if lower is None else mean - lower
        )
        for name, sigma in (("cp", moving_range / _D2), ("pp", math.sqrt(variance))):
            if sigma > 0:
                figures[f"{name}k"] = room / (3 * sigma)
                if lower is not None and upper is not None:
                    figures[name] = (upper - lower) / (6 * sigma)
        return figures

    def _remember(self, value: float, outside: bool) -> None:
        count, last, mean, variance, moving_range, share = self._recent
        weight, deviation = 1 / min(count + 1, RECENT), value - mean
        if count:
            moving_range += (abs(value - last) - moving_range) / min(count, RECENT)
        variance = (1 - weight) * (variance + weight * deviation * deviation)
        share += weight * (outside - share)
        self._recent = count + 1, value, mean + weight * deviation, variance, moving_range, share
