"""Guarantees, against closed forms and against freshly drawn baselines."""

import math

import numpy as np
import pytest
from scipy import stats

from charts import Cusum, Ewma, Individuals, Normal, Xbar, cache
from charts.measurements.guarantee import guaranteed_limit
from charts.measurements.normal import Fitting
from tests.calibration.classic import true_arls


def history(size):
    return np.random.default_rng(1).standard_normal(size)


@pytest.mark.parametrize("size", [10, 100, 100_000])
@pytest.mark.parametrize("sides", ["upper", "lower"])
def test_a_one_sided_guarantee_is_the_normal_tolerance_factor(size, sides):
    design = Individuals(sides=sides).design(Normal.fit(history(size), "sd"), arl=1000)
    known = stats.norm.isf(1 / 1000)
    factor = stats.nct.ppf(0.9, size - 1, known * math.sqrt(size)) / math.sqrt(size)
    assert design.chart.limit - known == pytest.approx(factor - known, rel=0.05)


@pytest.mark.parametrize("size", [25, 100])
def test_the_average_guarantee_is_students_prediction_limit(size):
    design = Individuals().design(Normal.fit(history(size), "sd"), arl=370, guarantee="average")
    factor = stats.t.isf(0.5 / 370, size - 1) * math.sqrt(1 + 1 / size)
    assert design.chart.limit == pytest.approx(factor, abs=0.02)


def test_the_average_guarantee_puts_a_cusums_mean_arl_on_target():
    arls = true_arls(Cusum(), 500, readings=250, arl=200, guarantee="average")
    assert np.mean(arls) == pytest.approx(200, abs=4 * stats.sem(arls))


def test_a_simulated_chart_is_asked_about_one_small_grid():
    nodes = set()

    def arl_at(limit, mean, sd):
        nodes.add((mean, sd))
        return 1 / (stats.norm.sf(limit, mean, sd) + stats.norm.cdf(-limit, mean, sd))

    limit = guaranteed_limit(arl_at, 370, 0.9, Fitting("sd", "mean", 100, 1), start=3)
    assert len(nodes) == 15
    assert limit == pytest.approx(3.32, abs=0.02)  # Howe's two-sided tolerance factor


def test_costs_and_rough_figures_are_pointed_out():
    baseline = Normal.fit(history(10))
    assert "too uncertain" in Cusum().design(baseline, arl=370).warnings[0]
    assert "only rough" in Ewma().design(baseline, arl=1e6, guarantee="average").warnings[0]
    assert Cusum().design(Normal.fit(history(100)), arl=370).warnings == ()


@pytest.mark.parametrize("chart", [Cusum(k=0.6), Ewma(smoothing=0.3), Xbar(n=3, spread="s")])
@pytest.mark.slow
def test_every_figure_can_be_kept_in_a_store(chart):
    class Store(dict):
        put = dict.__setitem__

    store = Store()
    cache.use_store(store)
    try:
        baseline = chart.fit(chart.draw(Normal(0, 1), np.random.default_rng(1), 12))
        design = chart.design(baseline, arl=1e9)
        assert design.run_length_quantile(0.9999) > design.arl(4) > 1
    finally:
        cache.use_store(None)
    assert len(store) >= 4


@pytest.mark.slow
@pytest.mark.parametrize("chart", [Individuals(), Cusum(), Ewma()], ids=lambda chart: chart.name)
@pytest.mark.parametrize(("readings", "arl"), [(10, 370), (25, 1e6), (250, 1e9), (5000, 1000)])
def test_the_guarantee_holds_for_any_baseline_size_and_target(chart, readings, arl):
    assert 0.86 <= np.mean(np.array(true_arls(chart, 600, readings, arl)) >= arl) <= 0.95
