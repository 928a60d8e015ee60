"""Finds the limit that gives a target ARL, in few evaluations."""

import math
from collections.abc import Callable

from charts.errors import DesignError

LONGEST_ARL = 1e100  # stands for "never", as on the blind side of a one-sided chart
_LOWEST_LIMIT = 1e-4
_HIGHEST_LIMIT = 1e12


class OutOfReach(DesignError):
    """No limit gives the target. `nearest` is the ARL that comes closest."""

    def __init__(self, target: float, nearest: float) -> None:
        super().__init__(target, nearest)
        self.target = target
        self.nearest = nearest

    def __str__(self) -> str:
        if self.nearest > self.target:
            return (
                f"even the narrowest limits give an ARL of {self.nearest:.4g}, above the target "
                f"of {self.target:.4g}: raise the target"
            )
        return (
            f"the largest ARL that this chart can promise is {self.nearest:.4g}, below the target "
            f"of {self.target:.4g}: lower the target, or use a longer baseline if it is fitted"
        )


def find_limit(
    arl_at: Callable[[float], float],
    target: float,
    start: float,
    highest: float = math.inf,
    tolerance: float = 1e-7,
) -> float:
    """The limit, at most `highest`, where the growing `arl_at` is within `tolerance` of `target`.

    Secant steps on log ARL, which is nearly straight; bisection when they leave the bracket.

    >>> round(find_limit(math.exp, 100, start=1), 4)
    4.6052
    """
    highest = min(highest, _HIGHEST_LIMIT)
    below, above = 0.0, math.inf
    limit = min(max(start, _LOWEST_LIMIT), highest)
    last_limit = last_miss = math.nan
    for attempt in range(200):
        arl = arl_at(limit)
        miss = math.log(arl / target)
        if abs(miss) < tolerance:
            return limit
        if limit == (highest if miss < 0 else _LOWEST_LIMIT):
            raise OutOfReach(target, arl)
        below, above = (limit, above) if miss < 0 else (below, limit)
        if above - below < 1e-9 * limit:
            break  # the ARL jumps across the target here
        if attempt == 0:
            step = limit * (1 - max(-0.5, min(0.5, miss / (1 + math.log(target)))))
        elif miss != last_miss:
            step = limit - miss * (limit - last_limit) / (miss - last_miss)
        else:
            step = math.nan
        stalled = attempt > 8 and attempt % 2
        if stalled or not below < step < min(above, 4 * limit):
            step = 4 * limit if above == math.inf else (below + above) / 2
        last_limit, last_miss = limit, miss
        limit = min(max(step, _LOWEST_LIMIT), highest)
    return above
