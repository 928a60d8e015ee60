"""What the charts for counts share: their samples, and the checks on their targets."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

from charts.base import B, ChartType, Sample
from charts.counts.baselines import Rate
from charts.errors import DesignError, SampleError, require

LARGEST = 1e15  # floats hold every whole number up to here
SMALLEST_SIZE = 1e-9
NUMBERS: Any = (float, int, Real)  # the last admits numpy's; the others are quicker to test


def count_of(value: Any) -> int:
    if not isinstance(value, NUMBERS) or not -math.inf < value < math.inf:
        raise SampleError("not_a_number", f"{value!r:.40} is not a single, finite number")
    if not 0 <= value <= LARGEST or value % 1:
        raise SampleError("not_a_count", f"{value!r:.40} is not a whole number from 0 to 1e15")
    return int(value)


def count_and_size(sample: Any) -> tuple[int, float | None]:
    """Split `(count, size)`. A bare count has no size."""
    if not isinstance(sample, tuple | list):
        return count_of(sample), None
    if len(sample) != 2:
        raise SampleError("not_a_count", f"{len(sample)} values are not a count and its size")
    count, size = count_of(sample[0]), sample[1]
    if not isinstance(size, NUMBERS) or not SMALLEST_SIZE <= size <= LARGEST:
        raise SampleError("bad_size", f"the size {size!r:.40} is not a number from 1e-9 to 1e15")
    return count, float(size)


def check_limit(key: str, limit: float | None) -> None:
    require(limit is None or 0 < limit <= 100, key, "use standard errors, above 0 and up to 100")


def check_size(n: float | None) -> None:
    require(n is None or SMALLEST_SIZE <= n <= LARGEST, "n", "use a size from 1e-9 to 1e15")


def typical(sizes: Sequence[float]) -> float:
    """The median of sorted sizes, as one that occurred."""
    return sizes[len(sizes) // 2]


class CountChart(ChartType[B], frozen=True, kw_only=True):
    family = "counts"

    def check(self, sample: Sample) -> None:
        count_of(sample)

    def _check_target(self, arl: float | None, largest: float) -> None:
        if arl is not None and arl > largest:
            raise DesignError(
                f"{self.name} serves targets up to {largest:.0e} points between false alarms, "
                f"not {arl:.3g}. Lower the target, or count over longer windows."
            )


def sizes_to_plan_for(n: float | None, baseline: Rate, default: float) -> tuple[float, ...]:
    """The equally likely sample sizes that a design's figures assume."""
    return (float(n),) if n is not None else baseline.sizes or (default,)
