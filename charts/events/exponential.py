"""The baseline of the event charts: gaps that are independent and exponential."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from charts.base import Baseline
from charts.errors import DesignError, require
from charts.samples import number_in

FEWEST_GAPS = 5
LONGEST_GAP = 1e100  # so that no sum or square overflows


class Exponential(Baseline, frozen=True):
    """Events that come at random, `rate` of them in each unit of time."""

    keys = ("rate",)

    rate: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            1e-100 <= self.rate <= 1e100,
            "rate",
            "give the usual number of events per unit of time, above 0",
        )

    @classmethod
    def fit(cls, gaps: Sequence[float]) -> Self:
        """Estimate the rate from the gaps between events."""
        gaps = list(map(gap_of, gaps))
        if len(gaps) < FEWEST_GAPS:
            raise DesignError(
                f"the baseline has {len(gaps)} gaps between events: give at least {FEWEST_GAPS}"
            )
        mean = math.fsum(gaps) / len(gaps)
        if mean < 1e-100:
            raise DesignError(
                "all the baseline's events have the same time: check the time field, or use a "
                "count chart if events are reported in batches"
            )
        variation = float(np.std(gaps, ddof=1)) / mean
        return cls(
            rate=1 / mean,
            size=len(gaps),
            warnings=_model_warnings(variation, len(gaps)),
            details={"variation": variation, "resolution": _resolution(gaps)},
        )


def gap_of(value: Any) -> float:
    return number_in(value, 0.0, LONGEST_GAP, "a gap between events")


def _resolution(gaps: Sequence[float]) -> float:
    """The tick of the clock that measured the gaps; 0 if it is a millionth or finer."""
    millionths = math.gcd(*(round(gap * 1e6) for gap in gaps))
    return millionths / 1e6 if millionths > 1 else 0.0


def _model_warnings(variation: float, size: int) -> tuple[str, ...]:
    # Random gaps have a coefficient of variation of 1, with standard error 1/sqrt(size).
    allowed = math.exp(max(0.2, 3.5 / math.sqrt(size)))
    if variation > allowed:
        return (
            f"The baseline's events come in bursts: its gaps vary {variation:.1f} times as much "
            "as random ones, so false alarms will exceed the budget. Report one event per burst, "
            "or take the baseline from a period with a steady rate.",
        )
    if variation < 1 / allowed:
        return (
            "The baseline's events come more regularly than random ones, so this chart will be "
            "slow to see a change. Chart the gaps as measurements instead, with type auto.",
        )
    return ()
