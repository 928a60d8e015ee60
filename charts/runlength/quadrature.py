"""Run lengths of charts with memory, from the integral equation on Gauss-Legendre nodes.

The nodes become the states of a `Chain`. Its chances of a signal are exact tail areas and are never
found by subtraction from 1, which keeps an ARL of 1e30 as accurate as one of 100.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from charts.runlength.search import LONGEST_ARL

Array = NDArray[np.float64]

GEOMETRIC_ARL = 1e7  # beyond it a chart forgets its start long before it signals


class Chain(NamedTuple):
    """A chart as a Markov chain. Its last state is the start, to which nothing returns."""

    moves: Array  # from each state to each state, without a signal
    signals: Array  # from each state
    home: int  # a state that the chart often returns to

    def arls(self) -> tuple[float, float]:
        """The ARL from the start, and from `home`."""
        from scipy.linalg.lapack import dgesv

        # Cut the run into excursions that end at home or in a signal. They are short, so their
        # equations are well conditioned however rare a signal is.
        size = len(self.signals)
        system = -self.moves
        system.flat[:: size + 1] = 0
        leaving = self.signals - system.sum(axis=1)
        system[:, self.home] = 0
        leaving[self.home] += self.moves[self.home, self.home]
        system.flat[:: size + 1] = leaving
        origins = np.zeros((size, 2), order="F")
        origins[-1, 0] = origins[self.home, 1] = 1
        visits = dgesv(system.T, origins, overwrite_a=True, overwrite_b=True)[2]
        first_length, length = visits.sum(axis=0).tolist()
        first_signal, signal = (self.signals @ visits).tolist()
        from_home = length / max(signal, length / LONGEST_ARL)
        from_start = first_length + max(0, 1 - first_signal) * from_home
        return min(max(from_start, 1.0), LONGEST_ARL), from_home

    def arl(self) -> float:
        return self.arls()[0]

    def stochastic_moves(self) -> Array:
        """`moves`, with the quadrature's error in each row's total put back on the diagonal."""
        errors: Array = 1 - self.signals - self.moves.sum(axis=1)
        return self.moves + np.diag(errors)

    def quantile(self, q: float) -> int:
        arl = self.arl()
        if arl > GEOMETRIC_ARL:
            return geometric_quantile(arl, q)
        start = np.zeros(len(self.signals))
        start[-1] = 1
        return survival_quantile(self.stochastic_moves(), start, 1 - q)


def normal_chain(
    means: Array, sd: float, nodes: Array, weights: Array, ends: tuple[float, float], floor: bool
) -> tuple[Array, Array]:
    """Moves and signals of a statistic whose next value is N(means[state], sd²).

    It signals outside `ends`. With `floor` it rests on the lower end instead, and that is the
    first state. The nodes follow, and the start comes last.
    """
    from scipy.special import ndtr

    scaled = means / sd
    gaps = nodes / sd - scaled[:, None]
    moves = np.zeros((len(means), len(means)))
    # Densities are kept clear of denormal numbers, which slow the solver a hundredfold.
    densities = np.exp(np.maximum(-0.5 * gaps * gaps, -300))
    moves[:, int(floor) : -1] = densities * (weights / (sd * math.sqrt(2 * math.pi)))
    under, over = ndtr(ends[0] / sd - scaled), ndtr(scaled - ends[1] / sd)
    if floor:
        moves[:, 0] = under
    return moves, over if floor else over + under


def gauss_legendre(lower: float, upper: float, sd: float) -> tuple[Array, Array]:
    """Enough nodes, with their weights, to resolve a normal density of this `sd`."""
    count = 8 + math.ceil(1.7 * (upper - lower) / sd)
    nodes, weights = _unit_rule(count if count < 32 else count + -count % 8)
    return lower + (upper - lower) * nodes, (upper - lower) * weights


def survival_quantile(moves: Array, start: Array, surviving: float) -> int:
    """The first step at which the total of `start @ moves**step` is down to `surviving`."""
    powers = [moves]
    while (start @ powers[-1]).sum() > surviving and len(powers) < 50:
        square = powers[-1] @ powers[-1]
        square[np.abs(square) < 1e-100] = 0
        powers.append(square)
    steps = 0
    for exponent, power in reversed(list(enumerate(powers))):
        if (ahead := start @ power).sum() > surviving:
            start, steps = ahead, steps + 2**exponent
    return steps + 1


def geometric_quantile(arl: float, q: float) -> int:
    points = 1 if arl <= 1 else math.ceil(math.log1p(-q) / math.log1p(-1 / arl))
    return min(max(1, points), 10**18)  # still a 64-bit integer


@functools.cache
def _unit_rule(count: int) -> tuple[Array, Array]:
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2
