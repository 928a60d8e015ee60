import math

import numpy as np
import pytest

from charts import DesignError, Exponential, ParameterError, Tr


def test_the_rate_is_gaps_over_their_total_with_ties_counted():
    baseline = Tr(r=2).fit([4, 0, 6, 2.5, 7.5])
    assert (baseline.rate, baseline.size, baseline.details["resolution"]) == (0.25, 5, 0.5)


@pytest.mark.parametrize(("gaps", "cause"), [([1, 2], "at least 5"), ([0] * 9, "same time")])
def test_a_useless_baseline_is_refused(gaps, cause):
    with pytest.raises(DesignError, match=cause):
        Tr().fit(gaps)


@pytest.mark.parametrize(("shape", "found"), [(0.2, ["bursts"]), (1, []), (8, ["regularly"])])
def test_gaps_that_are_not_random_give_a_warning(shape, found):
    warnings = Tr().fit(np.random.default_rng(1).gamma(shape, size=200).tolist()).warnings
    assert [word for word in ("bursts", "regularly") if word in " ".join(warnings)] == found


@pytest.mark.parametrize("rate", [0, -1, math.nan, math.inf])
def test_a_known_rate_must_be_positive(rate):
    with pytest.raises(ParameterError, match="rate"):
        Exponential(rate=rate)
