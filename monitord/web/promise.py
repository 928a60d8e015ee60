"""What a design promises and what came of it, in figures and in a process engineer's words."""

from typing import Any

import msgspec

from charts import capability
from monitord.common.text import counted, duration, quantity, rounded
from monitord.engine.baseline.budget import Budget
from monitord.engine.baseline.designs import StreamDesign
from monitord.settings import Monitor
from monitord.settings.alarm import Spec


def level_unit(monitor: Monitor) -> str:
    return "s" if monitor.times_events else monitor.unit


def describe_design(monitor: Monitor, designed: StreamDesign, spec: Spec | None) -> dict[str, Any]:
    design, baseline = designed.design, designed.design.baseline
    parameters = msgspec.structs.asdict(design.chart)
    return {
        "parameters": {key: value for key, value in parameters.items() if value not in (None, ())},
        "baseline": {key: getattr(baseline, key) for key in baseline.keys},
        "baseline_size": baseline.size,
        "baseline_findings": baseline.details.get("findings", []),
        "tracks": design.tracks,
        "level_mean": design.level_mean,
        "level_sd": design.level_sd,
        "arl_target": design.arl_target,
        "arl0": design.arl0,
        "guarantee": design.guarantee,
        "method": design.method,
        "seconds_per_point": designed.seconds_per_point,
        "curve": [{"level": level, "arl": arl} for level, arl in designed.curve],
        "promise": f"One false alarm in {_span(designed, design.arl_target)}",
        "assurance": _assurance(designed),
        "detection": _detection(monitor, designed) if designed.curve else [],
        "capability": _capability(spec, designed),
    }


def describe_outcome(budget: Budget) -> dict[str, Any]:
    """Only points plotted while no signal alarm was open count."""
    target, armed, alarms = budget.arl, budget.armed, budget.alarms
    pvalue, (least, most) = budget.excess_pvalue, budget.arl_interval()
    if not armed:
        words = "No point has been watched yet."
    elif most is None:
        words = f"No alarm in {counted(armed, 'point')} watched."
        if least >= target:
            words += " That is long enough to show that the promise holds."
    else:
        words = (
            f"One alarm in {counted(armed / alarms, 'point')}; with 95% confidence, one in "
            f"{rounded(least)} to {rounded(most)}."
        )
        if budget.exceeded:
            words += (
                " Chance does not explain so many: either the process really changed, or the "
                "baseline no longer fits it."
            )
    return {
        "points": armed,
        "alarms": alarms,
        "expected": budget.expected,
        "arl_observed": budget.arl_observed,
        "arl_interval": [least, most],
        "excess_pvalue": pvalue,
        "over_budget": budget.exceeded,
        "words": words,
    }


def _span(designed: StreamDesign, points: float, slowed: float = 1) -> str:
    if designed.seconds_per_point is None:
        return counted(points, "point")
    seconds = points * designed.seconds_per_point * slowed
    return f"{duration(seconds)} ({counted(points, 'point')})"


def _assurance(designed: StreamDesign) -> str:
    guarantee, size = designed.design.guarantee, designed.design.baseline.size
    if size is None:
        return "That is an average, and holds if the known baseline is right."
    if guarantee == "none":
        return f"That takes the baseline of {size:,} readings as exact, so it may be well off."
    if guarantee == "average":
        return f"That holds on average over baselines of {size:,} readings."
    return f"Or fewer, with {guarantee * 100:g}% certainty from a baseline of {size:,} readings."


def _detection(monitor: Monitor, designed: StreamDesign) -> list[dict[str, str]]:
    """How soon a few lasting shifts are caught, on the sides that are watched."""
    design = designed.design
    shifts = (2.0, 0.5) if design.chart.traits.shift_is_ratio else (1.0, 3.0, -1.0, -3.0)
    levels = [design.level_at(shift) for shift in shifts]
    rises = sorted(level for level in levels if level > design.level_mean)
    falls = sorted((level for level in levels if level < design.level_mean), reverse=True)
    watched = {"both": rises + falls, "upper": rises, "lower": falls}[design.chart.sides]
    paced = design.chart.traits.takes_gaps  # by the gaps themselves
    return [
        {
            "shift": ("Rise to " if level > design.level_mean else "Fall to ")
            + quantity(level, design.level_sd, level_unit(monitor)),
            "delay": _span(
                designed, designed.arl_at(level), level / design.level_mean if paced else 1
            ),
        }
        for level in watched
    ]


def _capability(spec: Spec | None, designed: StreamDesign) -> dict[str, Any] | None:
    if spec is None or designed.design.chart.keeps_learning:
        return None
    indices = capability(designed.design.baseline, spec.lower, spec.upper)
    worst = min(indices["cpk"], indices.get("ppk", indices["cpk"]))
    if worst >= 1.33:
        words = "Capable: the baseline fits the specification with room to spare."
    elif worst >= 1:
        words = "Barely capable: a small shift will put readings out of specification."
    else:
        words = "Not capable: even in control, some readings will be out of specification."
    return {"indices": indices, "words": words}
