"""The `spec` alarm: a single reading outside the specification limits."""

from monitord.engine.alarms import wording
from monitord.engine.alarms.states import Alarms
from monitord.engine.baseline.designs import LEAST_CLEAR_AFTER
from monitord.settings import Monitor


def check_spec(monitor: Monitor, alarms: Alarms, value: float, time: float) -> None:
    spec, alarm = monitor.spec, alarms["spec"]
    assert spec is not None
    if spec.upper is not None and value > spec.upper:
        side, limit = "upper", spec.upper
    elif spec.lower is not None and value < spec.lower:
        side, limit = "lower", spec.lower
    else:
        if alarm.active:
            alarm.quiet += 1
            if alarm.quiet >= (monitor.alarm.clear_after or LEAST_CLEAR_AFTER):
                alarms.clear("spec", time)
        return
    alarm.quiet = 0
    if not alarm.active:
        message = wording.out_of_spec(monitor, value, side, limit)
        facts = {"statistic": value, "limit": limit, "value": value}
        alarms.raise_("spec", time, message, side=side, rule="spec", **facts)
