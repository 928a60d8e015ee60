"""The running sums that a model of the sensors is fitted from."""

import math
from typing import Self

import numpy as np

from charts.multivariate.window import LAGS, pack, unpack
from charts.samples import Floats


class Moments:
    """The weighted count, mean and scatter of windows. A sensor never read has the mean NaN.

    `resolutions` holds the smallest step that each sensor has made, and infinity if none.
    """

    __slots__ = ("count", "mean", "resolutions", "scatter")

    def __init__(self, count: float, mean: Floats, scatter: Floats, resolutions: Floats) -> None:
        self.count, self.mean, self.scatter, self.resolutions = count, mean, scatter, resolutions

    @classmethod
    def of(cls, windows: Floats, resolutions: Floats) -> Self:
        deviations = np.nan_to_num(windows - windows[0])  # exactly 0 for a constant sensor
        centre = deviations.mean(axis=0)
        deviations -= centre
        return cls(len(windows), windows[0] + centre, deviations.T @ deviations, resolutions)

    def add(self, window: Floats, weight: float) -> None:
        """Welford's update."""
        deviation = window - self.mean
        if math.isnan(deviation.sum()):
            self.mean = np.where(np.isnan(self.mean), window, self.mean)
            deviation = np.nan_to_num(deviation)
        share = weight / (self.count + weight)
        self.mean = self.mean + share * deviation
        deviation *= math.sqrt(share * self.count)  # on both factors, for exact symmetry
        self.scatter += np.dot(deviation[:, None], deviation[None])
        self.count += weight

    def note_steps(self, window: Floats) -> None:
        width = len(self.resolutions)
        steps = np.abs(window[:width] - window[width : 2 * width])
        np.minimum(self.resolutions, steps, out=self.resolutions, where=steps > 0)

    def forget(self, keep: float) -> None:
        """Weigh the past down to a count of `keep`."""
        if self.count > keep:
            self.scatter *= keep / self.count
            self.count = keep

    def save(self) -> bytes:
        triangle = self.scatter[np.tri(len(self.mean), dtype=bool)]
        return pack([len(self.resolutions), self.count], self.resolutions, self.mean, triangle)

    @classmethod
    def load(cls, saved: bytes) -> Self:
        numbers = unpack(saved)
        width = int(numbers[0])
        size = (LAGS + 1) * width
        resolutions, mean, triangle = np.split(numbers[2:], [width, width + size])
        scatter, lower = np.empty((size, size)), np.tri(size, dtype=bool)
        scatter[lower] = scatter.T[lower] = triangle
        return cls(float(numbers[1]), mean, scatter, resolutions)
