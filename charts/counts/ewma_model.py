"""The arithmetic that the live count EWMA and its run-length solver share."""

import math
from typing import Any

from msgspec import Struct

from charts.counts.base import typical
from charts.sides import Sides, watched


class Model(Struct, frozen=True):
    smoothing: float
    sides: Sides
    mean: float  # per unit
    sizes: tuple[float, ...]  # equally likely, in order

    @property
    def size(self) -> float:
        return typical(self.sizes)

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.smoothing / (2 - self.smoothing) * self.mean / self.size)

    def limits(self, limit: float) -> tuple[float | None, float | None]:
        width = limit * self.standard_error
        return watched(self.sides, max(self.mean - width, 0.0), self.mean + width)

    def weighed(self, count: Any, size: float) -> Any:
        """The count per unit, moved towards or away from the mean until it varies like that of a
        sample of the usual size. It takes an array of counts too."""
        return self.mean + (count / size - self.mean) * math.sqrt(size / self.size)
