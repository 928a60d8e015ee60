import numpy as np
import pytest

from charts import CountCusum, DesignError, Inar
from tests.support.data import data_rows


def series(mean, alpha, count, seed=1):
    return Inar(mean=mean, alpha=alpha).draw(np.random.default_rng(seed), count)


def test_the_ip_counts_of_weiss():
    counts = [float(row["count"]) for row in data_rows("ip_counts.csv")]
    fitted = CountCusum().fit(counts)
    assert fitted.alpha == pytest.approx(0.236, abs=5e-4)
    assert fitted.mean * (1 - fitted.alpha) == pytest.approx(1.009, abs=5e-4)
    assert fitted.details["autocorrelation"] == pytest.approx(0.2194, abs=1e-3)
    assert fitted.warnings == ()
    counts[223] = 1.0  # the outlier
    assert CountCusum().fit(counts).alpha == pytest.approx(0.292, abs=5e-4)


@pytest.mark.parametrize(("mean", "alpha"), [(0.2, 0.3), (5, 0), (5, 0.75), (1e8, 0.5)])
def test_a_long_series_gives_its_parameters_back(mean, alpha):
    fitted = Inar.fit(series(mean, alpha, 5000))
    assert fitted.mean == pytest.approx(mean, abs=0.1 * mean**0.5)
    assert fitted.alpha == pytest.approx(alpha, abs=0.04)
    assert fitted.warnings == ()


def test_pairs_that_span_a_break_are_left_out():
    counts = [count for seed in range(500) for count in series(5, 0.8, 2, seed)]
    fitted = Inar.fit(counts, breaks=set(range(0, 1000, 2)))
    assert fitted.details["pairs"] == 500
    assert fitted.alpha == pytest.approx(0.8, abs=0.04)
    assert Inar.fit(counts).alpha < 0.5


def test_overdispersion_draws_a_warning_but_dependence_alone_does_not():
    bursts = np.random.default_rng(1).negative_binomial(5, 0.5, 300)
    assert "overdispersed" in CountCusum().fit(bursts).warnings[0]
    assert sum(bool(Inar.fit(series(5, 0.75, 300, seed)).warnings) for seed in range(100)) <= 5


def test_a_short_baseline_draws_a_warning():
    assert "at least 200" in Inar.fit(series(5, 0.5, 100)).warnings[-1]


@pytest.mark.parametrize(
    ("counts", "breaks", "cause"),
    [
        ([], (), "at least 10"),
        ([0] * 50, (), "is 0"),
        ([7] * 50, (), "is 7"),
        ([1, 2] * 25, range(50), "directly follow"),
    ],
)
def test_a_useless_baseline_is_refused(counts, breaks, cause):
    with pytest.raises(DesignError, match=cause):
        Inar.fit(counts, breaks)
