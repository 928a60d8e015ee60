import math

import pytest

from charts import CountCusum, DesignError, Inar, ParameterError


@pytest.mark.parametrize(
    ("mean", "alpha", "parameters", "arl0"),
    [
        (2.5, 0.25, (3, 19, 2, 15), 510.68),
        (5, 0.25, (6, 21, 4, 16), 524.66),
        (5, 0.5, (6, 32, 4, 24), 516.89),
    ],
)
def test_automatic_designs_are_the_unbiased_ones_of_the_thesis(mean, alpha, parameters, arl0):
    design = CountCusum().design(Inar(mean=mean, alpha=alpha), arl=500)
    chart = design.chart
    assert (chart.k_upper, chart.h_upper, chart.k_lower, chart.h_lower) == parameters
    assert design.arl0 == pytest.approx(arl0, abs=0.011)
    assert design.details["bias"] < 1


@pytest.mark.parametrize(
    ("mean", "alpha", "arl"),
    [(1e-4, 0, 1e6), (0.3, 0.3, 500), (1, 0, 370), (5, 0.5, 1e9), (1e9, 0.5, 1e4), (20, 0.99, 1e5)],
)
def test_any_mean_gets_a_design_near_its_target(mean, alpha, arl):
    design = CountCusum().design(Inar(mean=mean, alpha=alpha), arl=arl)
    assert 0 < design.chart.k_lower < mean < design.chart.k_upper
    assert arl <= design.arl0 <= 1.11 * arl
    assert max(design.arl(0.5), design.arl(2)) < design.arl0 / 3
    assert bool(design.warnings) == ("extrapolated" in design.method)
    assert design.chart.design(design.baseline).arl0 == design.arl0


def test_a_one_sided_limit_is_the_first_to_reach_the_target():
    baseline = Inar(mean=8, alpha=0.4)
    design = CountCusum(sides="upper", k_upper=10, head_start=0.5).design(baseline, arl=2000)
    lower = CountCusum(sides="upper", k_upper=10, h_upper=design.chart.h_upper - 1, head_start=0.5)
    assert lower.design(baseline).arl0 < 2000 <= design.arl0


def test_a_sum_signals_on_reaching_its_limit_and_restarts_from_the_head_start():
    chart = CountCusum(k_upper=3, h_upper=5, k_lower=0.1, h_lower=0.7, head_start=0.5)
    live = chart.design(Inar(mean=2)).start()
    points = [live.update(count) for count in (0, 0, 0, 4, 4)]
    assert [point.signal for point in points] == [None, None, "lower", None, "upper"]
    assert [point.tracks[1].statistic for point in points] == [-0.5, -0.6, -0.7, 0, 0]
    assert [point.tracks[0].statistic for point in points] == [0, 0, 0, 4, 5]
    assert (points[2].track, points[4].track) == (1, 0)


def test_a_guarantee_costs_more_the_surer_it_is_and_the_shorter_the_baseline():
    def arl0(size, guarantee):
        baseline = Inar(mean=5, alpha=0.3, size=size)
        return CountCusum().design(baseline, arl=1000, guarantee=guarantee).arl0

    assert arl0(250, "average") <= arl0(250, "none") < arl0(2500, 0.9) < arl0(250, 0.9)
    assert arl0(250, 0.9) < arl0(250, 0.99)


def test_a_short_baseline_moves_k_clear_of_where_the_mean_may_be():
    chart = CountCusum().design(Inar(mean=100, alpha=0.8, size=40), arl=1e9).chart
    assert chart.k_upper > 100 + 1.645 * math.sqrt(100 * 9 / 40)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"h_upper": 5}, "h_lower"),
        ({"k_lower": 0}, "k_lower"),
        ({"k_upper": math.nan}, "k_upper"),
        ({"k_upper": 2, "k_lower": 3}, "k_lower"),
        ({"sides": "upper", "k_lower": 3}, "k_lower"),
        ({"head_start": 1}, "head_start"),
    ],
)
def test_bad_parameters_name_their_key(keys, key):
    with pytest.raises(ParameterError) as refusal:
        CountCusum(**keys)
    assert refusal.value.key == key


def test_k_on_the_wrong_side_of_the_mean_is_refused_unless_limits_are_explicit():
    with pytest.raises(DesignError, match=r"k_upper \(4\) is not above"):
        CountCusum(k_upper=4).design(Inar(mean=5), arl=500)
    design = CountCusum(sides="upper", k_upper=4, h_upper=20).design(Inar(mean=5))
    assert "is not above" in design.warnings[0]


def test_a_target_out_of_reach_is_refused():
    with pytest.raises(DesignError, match=r"up to 1e\+12"):
        CountCusum().design(Inar(mean=5), arl=1e13)
