import numpy as np
import pytest

from charts import CountEwma, DesignError, Poisson


def simulated_arl(design, shift, runs):
    rng, track = np.random.default_rng(1), design.tracks[0]
    z, points = np.full(runs, track.center), 0
    while len(z):
        points += len(z)
        z += design.chart.smoothing * (rng.poisson(track.center * shift, len(z)) - z)
        z = z[(z >= (track.lower or 0)) & (z <= (track.upper or np.inf))]
    return points / runs


@pytest.mark.parametrize(
    ("mean", "smoothing", "sides"),
    [(4, 0.2, "both"), (0.01, 0.2, "both"), (0.4, 0.2, "lower"), (1e9, 0.05, "upper")],
)
def test_run_lengths_agree_with_simulation(mean, smoothing, sides):
    design = CountEwma(smoothing=smoothing, sides=sides).design(Poisson(mean=mean), arl=500)
    assert 500 <= design.arl0 < 510
    for shift in (1, design.tuned_shift):
        assert design.arl(shift) == pytest.approx(simulated_arl(design, shift, 8000), rel=0.04)


def test_large_counts_give_the_limit_for_normal_data():
    # From Knoth's R package spc, for smoothing 0.2 and an ARL of 370.
    design = CountEwma().design(Poisson(mean=1e8), arl=370)
    assert design.chart.limit == pytest.approx(2.859, abs=0.004)


def test_the_recursion_and_a_lower_limit_that_is_never_negative():
    design = CountEwma(smoothing=0.5, limit=3).design(Poisson(mean=1))
    live = design.start()
    points = [live.update(count) for count in (0, 3, 4, 1)]
    assert [point.tracks[0].statistic for point in points] == [0.5, 1.75, 2.875, 1]
    assert [point.signal for point in points] == [None, None, "upper", None]
    assert design.tracks[0].lower == 0
    assert "a drop cannot signal" in design.warnings[0]


def test_a_larger_sample_weighs_more():
    design = CountEwma(n=10).design(Poisson(mean=2), arl=370)
    usual, large = design.start().update((30, 10)), design.start().update((120, 40))
    assert usual.level == large.level == 3
    assert [point.tracks[0].statistic for point in (usual, large)] == pytest.approx([2.2, 2.4])


def test_a_long_target_under_each_guarantee():
    baseline = Poisson(mean=30, size=100)
    average, none, sure = (CountEwma().design(baseline, 1e9, g) for g in ("average", "none", 0.9))
    assert 1e9 <= none.arl0 < 1.02e9
    assert max(average.chart.limit, none.chart.limit) < sure.chart.limit


@pytest.mark.parametrize(
    ("chart", "mean", "arl", "cause"),
    [
        (CountEwma(), 5, 1e11, r"up to 1e\+10"),
        (CountEwma(), 1e-5, 1e9, "too rare"),
        (CountEwma(sides="lower", limit=3), 0.1, None, "nothing can signal"),
    ],
)
def test_designs_out_of_reach_are_refused(chart, mean, arl, cause):
    with pytest.raises(DesignError, match=cause):
        chart.design(Poisson(mean=mean), arl=arl)
