"""Turns a statistic with normal steps into a Markov chain, on Gauss-Legendre nodes."""

import functools
import math

import numpy as np

from charts.samples import Floats


def normal_chain(
    means: Floats, sd: float, nodes: Floats, weights: Floats, ends: tuple[float, float], floor: bool
) -> tuple[Floats, Floats]:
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


def gauss_legendre(lower: float, upper: float, sd: float) -> tuple[Floats, Floats]:
    """Enough nodes, with their weights, to resolve a normal density of this `sd`."""
    count = 8 + math.ceil(1.7 * (upper - lower) / sd)
    nodes, weights = _unit_rule(count if count < 32 else count + -count % 8)
    return lower + (upper - lower) * nodes, (upper - lower) * weights


@functools.cache
def _unit_rule(count: int) -> tuple[Floats, Floats]:
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2
