"""Model checks, on the baseline and live. Each finding names its remedy.

The thresholds lie three or more standard errors out, and where a departure starts to cost false
alarms: a warning that cries wolf is as bad as an alarm that does.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from charts import Design
from monitord.common.text import duration
from monitord.engine.baseline.health import BLOCK, Health
from monitord.settings import Monitor

LEAST_STUCK = 30  # equal points in a row
_FOLLOWING = {
    "measurements": "use `chart: {type: auto}`, which allows for it, or sample less often",
    "counts": "use `count_cusum` with a fitted baseline, which allows for it, or longer windows",
}


def longest_repeat(levels: Sequence[float]) -> int:
    return max((len(list(run)) for _, run in itertools.groupby(levels)), default=0)


def size_is_assumed(monitor: Monitor, design: Design[Any, Any]) -> bool:
    """Samples come with their sizes, of which a known baseline could tell the design nothing."""
    return monitor.size is not None and bool(design.details.get("size_assumed"))


def check_baseline(design: Design[Any, Any], levels: Sequence[float]) -> dict[str, str]:
    findings: dict[str, str] = {}
    values = np.array(levels)
    count = len(values)
    if count < 20 or not values.std() > 0:
        return findings
    values = (values - values.mean()) / values.std()

    repeat = longest_repeat(levels)
    ties = float(np.mean(values[1:] == values[:-1]))
    other_ties = (ties * (count - 1) - (repeat - 1)) / max(1, count - repeat)
    if _can_stick(design) and repeat >= LEAST_STUCK and count * other_ties**repeat < 1e-6:
        findings["stuck"] = (
            f"{repeat} baseline points in a row are equal, as from a stuck sensor. Leave them out "
            "with baseline.exclude, or learn a new baseline."
        )

    expected = design.level_autocorrelation
    if expected is None:
        return findings
    lag = float(values[1:] @ values[:-1]) / count
    if lag - expected > max(0.2, 3 / math.sqrt(count)):
        findings["autocorrelation"] = _autocorrelated(design, lag, "in the baseline")

    third = count // 3
    first, last = values[:third], values[-third:]
    change = abs(last.mean() - first.mean())
    noise = np.concatenate([first - first.mean(), last - last.mean()])
    memory = min(0.95, max(0.0, float(noise[1:] @ noise[:-1] / (noise @ noise + 1e-12))))
    error = noise.std() * math.sqrt(2 / third * (1 + memory) / (1 - memory))
    if change > max(0.5, 4 * error):
        findings["drift"] = (
            f"The baseline drifts: its last third lies {change:.1f} standard deviations from its "
            "first. Learn a new one while the process is steady."
        )
    return findings


def check_live(
    health: Health,
    monitor: Monitor,
    design: Design[Any, Any],
    time: float,
    stuck_after: int,
    period: float | None,
) -> list[str]:
    """Bring `health.findings` up to date, and return those that are new."""
    before = set(health.findings)
    if health.count >= BLOCK:
        budget = monitor.false_alarms
        paced = budget is not None and budget.every is not None and not monitor.counts_messages
        spread_known = not size_is_assumed(monitor, design)
        found = _check_block(health, design, time, period if paced else None, spread_known)
        # A lasting shift upsets one block only, so a finding must show in two running.
        health.findings = {name: text for name, text in found.items() if name in health.suspected}
        health.suspected = list(found)
        health.start_block(time)
    if _can_stick(design) and health.repeats >= stuck_after:
        health.findings["stuck"] = (
            f"The last {stuck_after} points or more are equal. Check the sensor: a chart cannot "
            "see the process through a stuck one."
        )
    else:
        health.findings.pop("stuck", None)
    return [text for name, text in health.findings.items() if name not in before]


def _check_block(
    health: Health, design: Design[Any, Any], time: float, period: float | None, spread_known: bool
) -> dict[str, str]:
    found = {}
    mean = health.total / health.count
    variance = max(0.0, health.squares / health.count - mean * mean)
    expected = design.level_autocorrelation
    ratio = math.sqrt(variance) / design.level_sd if design.level_sd > 0 else 1.0
    # The spread of counts and of gaps rightly follows their level.
    level = (design.level_mean + mean) / design.level_mean if design.level_mean else 0.0

    if expected is not None and ratio > 1e-3:
        lag = min(1.0, (health.products / health.count - mean * mean) / variance)
        if lag - expected > 0.3:
            found["autocorrelation"] = _autocorrelated(design, lag, "of late")
    if design.chart.family == "counts":
        if spread_known and level > 0 and ratio * ratio / level > 1.6:
            found["overdispersion"] = (
                f"Counts vary {ratio * ratio / level:.1f} times as much as the chart allows for, "
                "so expect more false alarms. Split mixed products by a label, or use `auto`."
            )
    else:
        if design.chart.family != "measurements" and level > 0:
            ratio /= level
        # A wandering process shows little of its spread within one block.
        if ratio > 1.4 or (expected is not None and 1e-3 < ratio < 0.6):
            effect = "expect more false alarms" if ratio > 1 else "small shifts go unseen"
            found["spread"] = (
                f"The spread is {ratio:.2g} times the baseline's, so {effect}. Find the cause; if "
                "this is the new normal, learn a new baseline."
            )
    if period is not None and health.block_start is not None:
        gap = (time - health.block_start) / health.count
        if gap > 2 * period or 0 <= gap < period / 2:
            found["period"] = (
                f"Points come every {duration(gap)}, but the budget was worked out for one every "
                f"{duration(period)}. Set false_alarms.period to the real time between readings."
            )
    return found


def _can_stick(design: Design[Any, Any]) -> bool:
    return design.chart.family in ("measurements", "lifetimes")


def _autocorrelated(design: Design[Any, Any], lag: float, when: str) -> str:
    remedy = _FOLLOWING.get(design.chart.family, "look for a drift or for bursts")
    return (
        f"Points {when} follow one another (lag-1 autocorrelation {lag:.2f}), so expect far more "
        f"false alarms than budgeted: {remedy}."
    )
