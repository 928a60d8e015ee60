"""What the event charts share: gaps that are independent and exponential."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from charts.base import Baseline, ChartType, Guarantee, Sample
from charts.errors import DesignError, SampleError, require

FEWEST_GAPS = 5
LONGEST_GAP = 1e100  # so that no sum or square overflows


class Exponential(Baseline, frozen=True, kw_only=True):
    """Events that come at random, `rate` of them in each unit of time."""

    keys = ("rate",)

    rate: float

    def __post_init__(self) -> None:
        require(
            1e-100 <= self.rate <= 1e100,
            "rate",
            "give the usual number of events per unit of time, above 0",
        )


class EventChart(ChartType[Exponential], frozen=True, kw_only=True):
    """A chart of the gaps between events. "upper" means longer gaps, so rarer events."""

    family = "events"
    baseline_type = Exponential

    def check(self, sample: Sample) -> None:
        total_gap(sample, self.sample_size if isinstance(sample, list | tuple) else 1)

    def fit(self, samples: Sequence[Sample], breaks: Collection[int] = ()) -> Exponential:
        gaps = [checked_gap(gap) for sample in samples for gap in _as_gaps(sample)]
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
        return Exponential(
            rate=1 / mean,
            size=len(gaps),
            warnings=_model_warnings(variation, len(gaps)),
            details={"variation": variation, "resolution": _resolution(gaps)},
        )

    def draw(
        self,
        baseline: Exponential,
        rng: np.random.Generator,
        count: int,
        shift: float | None = None,
    ) -> list[Sample]:
        shape = (count,) if self.sample_size == 1 else (count, self.sample_size)
        samples: list[Sample] = rng.exponential(1 / (baseline.rate * (shift or 1)), shape).tolist()
        return samples


def checked_gap(gap: Any) -> float:
    if not isinstance(gap, float | int) or gap != gap:
        raise SampleError("not_a_number", "a gap between events must be a number")
    if not 0 <= gap <= LONGEST_GAP:
        raise SampleError("out_of_range", f"a gap must lie between 0 and {LONGEST_GAP:g}")
    return float(gap)


def total_gap(sample: Any, size: int) -> float:
    """The sum of a sample that must hold `size` gaps."""
    gaps = _as_gaps(sample)
    if len(gaps) != size:
        raise SampleError("wrong_size", f"a point takes {size} gaps, not {len(gaps)}")
    return sum(map(checked_gap, gaps))


def average_warnings(guarantee: Guarantee, target: float, arl0: float) -> tuple[str, ...]:
    if guarantee != "average" or arl0 >= target / 2:
        return ()
    return (
        "Guarantee average is met here through a few lucky baselines: a typical one gives a false "
        f"alarm every {arl0:,.0f} points, not every {target:,.0f}. Use guarantee: 0.9.",
    )


def _as_gaps(sample: Any) -> Sequence[Any]:
    return sample if isinstance(sample, list | tuple) else (sample,)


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
