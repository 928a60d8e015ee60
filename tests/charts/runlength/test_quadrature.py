import math

import numpy as np
import pytest

from charts.runlength.chain import Chain
from charts.runlength.quantiles import geometric_quantile
from charts.runlength.search import OutOfReach, find_limit


def two_in_a_row(p):
    """Signals on the second success in a row. The states: none, one, the start."""
    moves = np.array([[1 - p, p, 0], [1 - p, 0, 0], [1 - p, p, 0]])
    return Chain(moves, np.array([0, p, 0]), home=0)


@pytest.mark.parametrize("p", [0.5, 1e-3, 1e-20])
def test_a_chains_arl_is_exact_however_rare_its_signals(p):
    assert two_in_a_row(p).arl() == pytest.approx((1 + p) / p**2, rel=1e-12)


def test_quantiles_follow_the_exact_distribution():
    # With a fair coin, 1/4, 3/8, 1/2 and 19/32 of runs have ended after 2, 3, 4 and 5 tosses.
    assert [two_in_a_row(0.5).quantile(q) for q in (0.2, 0.3, 0.45, 0.55)] == [2, 3, 4, 5]
    assert geometric_quantile(2, 0.9) == 4


@pytest.mark.parametrize("start", [1e-3, 5, 500])
def test_the_search_converges_from_a_poor_start(start):
    assert find_limit(lambda x: math.exp(min(x * x, 200)), math.exp(25), start) == pytest.approx(5)


def test_the_search_ends_on_the_safe_side_of_a_jump():
    assert 3 <= find_limit(lambda limit: 10 if limit < 3 else 1000, 100, 1) < 3.0001


def test_the_search_names_the_nearest_arl_that_it_can_reach():
    with pytest.raises(OutOfReach) as caught:
        find_limit(lambda limit: min(1 + limit, 255), 370, 1)
    assert caught.value.nearest == 255
