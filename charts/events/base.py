"""What the event charts share: their baseline, and how they read a sample."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from charts.base import ChartType, Guarantee, Sample
from charts.errors import SampleError
from charts.events.exponential import Exponential, gap_of
from charts.samples import is_group, values_of
from charts.tables import takes_tables


class EventChart(ChartType[Exponential], frozen=True, kw_only=True):
    """A chart of the gaps between events. "upper" means longer gaps, so rarer events."""

    family = "events"
    baseline_type = Exponential

    def check(self, sample: Sample) -> None:
        total_gap(sample, self.sample_size if is_group(sample) else 1)

    @takes_tables
    def fit(self, samples: Sequence[Sample], breaks: Collection[int] = ()) -> Exponential:
        return Exponential.fit([gap for sample in samples for gap in values_of(sample)])

    def draw(
        self,
        baseline: Exponential,
        rng: np.random.Generator,
        count: int,
        shift: float | None = None,
    ) -> list[Sample]:
        self._check_baseline(baseline)
        shape = (count,) if self.sample_size == 1 else (count, self.sample_size)
        samples: list[Sample] = rng.exponential(1 / (baseline.rate * (shift or 1)), shape).tolist()
        return samples


def total_gap(sample: Any, size: int) -> float:
    """The sum of a sample that must hold `size` gaps."""
    gaps = values_of(sample)
    if len(gaps) != size:
        raise SampleError("wrong_size", f"a point takes {size} gaps, not {len(gaps)}")
    return sum(map(gap_of, gaps))


def average_warnings(guarantee: Guarantee, target: float, arl0: float) -> tuple[str, ...]:
    if guarantee != "average" or arl0 >= target / 2:
        return ()
    return (
        "Guarantee average is met here through a few lucky baselines: a typical one gives a false "
        f"alarm every {arl0:,.0f} points, not every {target:,.0f}. Use guarantee: 0.9.",
    )
