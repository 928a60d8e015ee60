"""Running figures on how a chart is doing, since its design began.

They are a handful of sums rather than river's running statistics, which cannot be saved without
pickle and would bring scipy.stats into every daemon.
"""

import math

from msgspec import Struct

BLOCK = 100  # points between two rounds of model checks
_SMOOTHING = 0.05
_UNLIKELY = 0.01


class Health(Struct, array_like=True, gc=False):
    """A deviation is a point's level less the design's mean level."""

    armed: int = 0  # points plotted while no signal alarm was open
    alarms: int = 0
    armed_at_alarm: int = 0
    drift: float = 0.0  # the smoothed deviation

    # A small CUSUM of its own dates and sizes a shift, for any chart.
    excess: float = 0.0
    span: int = 0
    onset: float = 0.0

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    products: float = 0.0
    previous: float = 0.0
    repeats: int = 0
    block_start: float | None = None
    suspected: list[str] = []  # checks that failed on the last block
    findings: dict[str, str] = {}  # checks that failed on the last two, with their remedies

    def observe(self, deviation: float, time: float, slack: float) -> bool:
        """Take in one point. True when the model checks have something new to look at."""
        self.drift += _SMOOTHING * (deviation - self.drift)

        excess = self.excess
        if excess > 0.0 and excess + deviation > slack:
            self.excess = excess + deviation - slack
            self.span += 1
        elif excess < 0.0 and excess + deviation < -slack:
            self.excess = excess + deviation + slack
            self.span += 1
        elif -slack <= deviation <= slack:
            self.excess = 0.0
        else:
            self.excess = deviation - slack if deviation > 0.0 else deviation + slack
            self.span = 1
            self.onset = time

        previous = self.previous
        self.previous = deviation
        self.total += deviation
        self.squares += deviation * deviation
        self.products += deviation * previous
        self.count = count = self.count + 1
        if deviation == previous:
            self.repeats += 1
            return True
        if self.repeats:
            self.repeats = 0
            return True
        return count >= BLOCK

    def start_block(self, time: float) -> None:
        self.count, self.total, self.squares, self.products = 0, 0.0, 0.0, 0.0
        self.block_start = time

    def shift(self, upward: bool, time: float, slack: float) -> tuple[float, int, float]:
        """The likeliest size of the shift behind a signal, its length in points and its start."""
        if self.excess and (self.excess > 0) == upward:
            size = self.excess / self.span + math.copysign(slack, self.excess)
            alone = self.previous if (self.previous > 0) == upward else 0.0
            if size * size * self.span >= alone * alone:
                return size, self.span, self.onset
        return self.previous, 1, time

    @property
    def run_length(self) -> int:
        return self.armed - self.armed_at_alarm

    @property
    def arl_observed(self) -> float | None:
        return self.armed / self.alarms if self.alarms else None

    def arl_interval(self) -> tuple[float, float | None]:
        """The 95% interval of the observed ARL, from the exact one of a Poisson count."""
        if not self.alarms:
            return self.armed / -math.log(0.025), None
        from scipy.special import gammaincinv

        most, least = gammaincinv([self.alarms + 1, self.alarms], [0.975, 0.025])
        return self.armed / float(most), self.armed / float(least)

    def over_budget(self, arl: float) -> bool:
        return self.excess_pvalue(arl) < _UNLIKELY

    def excess_pvalue(self, arl: float) -> float:
        """The chance of this many alarms or more, were they all false and on budget."""
        if not self.alarms:
            return 1.0
        return _poisson_tail(self.alarms, self.armed / arl)


def _poisson_tail(count: int, mean: float) -> float:
    """P(X ≥ count), summed away from the mean. Importing scipy would stall the first scrape."""
    upward = count > mean
    at = count if upward else count - 1
    term, total = math.exp(at * math.log(mean) - mean - math.lgamma(at + 1)), 0.0
    while term > total * 1e-16:
        total += term
        term *= mean / (at + 1) if upward else at / mean
        at += 1 if upward else -1
    return total if upward else 1 - total
