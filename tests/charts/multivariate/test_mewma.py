import math

import numpy as np
import pytest
from scipy import stats

from charts import DesignError, Ewma, Mewma, MultivariateNormal, Normal, ParameterError, SampleError
from tests.support.data import reference_rows

NAMES = ("flow", "pressure", "current")


def standard(sensors, size=None):
    return MultivariateNormal(np.zeros(sensors), np.eye(sensors), size=size)


def rows(count):
    rng = np.random.default_rng(0)
    return rng.normal(size=(count, 3)) + 2 * rng.normal(size=(count, 1))


def test_limits_and_run_lengths_match_spc():
    for row in reference_rows("mewma_arl.csv"):
        chart = Mewma(smoothing=float(row["smoothing"]))
        design = chart.design(standard(int(row["sensors"])), arl=float(row["arl0"]))
        assert design.chart.limit == pytest.approx(float(row["limit"]), abs=0.001)
        assert design.arl(float(row["shift"])) == pytest.approx(float(row["arl1"]), rel=0.005)


def test_one_sensor_is_the_ewma_chart():
    several, single = (
        Mewma().design(standard(1), 500),
        Ewma(smoothing=0.1).design(Normal(0, 1), 500),
    )
    assert several.chart.limit == pytest.approx(single.chart.limit**2, rel=1e-5)
    for shift in (0.25, 1, 3):
        assert several.arl(shift) == pytest.approx(single.arl(shift), rel=0.005)


def test_without_smoothing_it_is_hotellings_chart():
    design = Mewma(smoothing=1).design(MultivariateNormal([1, 2], [[4, 1], [1, 1]]), arl=200)
    assert design.chart.limit == pytest.approx(stats.chi2.isf(1 / 200, 2))
    assert design.start().update([3, 1]).level == pytest.approx(4)


def test_the_two_run_length_methods_agree_on_rare_alarms():
    design = Mewma().design(standard(20), arl=1e9)
    assert design.arl(1e-6) == pytest.approx(1e9, rel=0.01)


def test_a_shorter_baseline_widens_the_limit():
    limits = [Mewma().design(standard(4, size), 1000).chart.limit for size in (50, 500, None)]
    assert limits == sorted(set(limits), reverse=True)
    average = Mewma().design(standard(4, 500), 1000, "average").chart.limit
    assert limits[2] < average < limits[1]


def test_a_missing_sensor_leaves_the_score_of_the_rest():
    whole = Mewma(smoothing=1).fit(rows(200))
    rest = Mewma(smoothing=1).fit(rows(200)[:, 1:])
    points = [
        Mewma(smoothing=1, limit=20).design(baseline).start().update(row)
        for baseline, row in ((whole, [math.nan, 1.0, -2.0]), (rest, [1.0, -2.0]))
    ]
    assert points[0].level == pytest.approx(points[1].level)
    assert points[0].expected[1:] == pytest.approx(points[1].expected)


def test_constant_unread_and_repeated_sensors_are_named_and_left_out():
    table = np.c_[rows(200), np.full(200, 0.1), np.full(200, math.nan), 1.8 * rows(200)[:, 1] + 32]
    chart = Mewma(sensors=(*NAMES, "valve", "spare", "psi"))
    design = chart.design(chart.fit(table), 1000)
    assert "psi only repeats pressure" in design.warnings[0]
    assert "valve and spare" in design.warnings[1]
    assert design.chart.limit == Mewma().design(standard(3, 200), 1000).chart.limit
    running = design.start()
    assert math.isfinite(running.update([1e149, 0, 0, 5, 5, 5]).level)
    assert {blame.name for blame in running.blame()} == set(NAMES)
    with pytest.raises(SampleError):
        running.update({"valve": 1})


def test_too_few_whole_rows_are_refused_with_the_cause():
    table = rows(100)
    table[5:, 2] = math.nan
    with pytest.raises(DesignError, match=r"at least 10 whole rows.* lack a reading of current"):
        Mewma(sensors=NAMES).fit(table)


def test_readings_that_follow_one_another_are_pointed_to_multivariate():
    table = rows(300)
    assert Mewma(sensors=NAMES).fit(table).warnings == ()
    table[:, 0] = table[:, 0].cumsum()
    [warning] = Mewma(sensors=NAMES).fit(table).warnings
    assert "Readings of flow follow" in warning


@pytest.mark.parametrize(
    ("covariance", "problem"),
    [
        ([[1, 0]], "2 lists of 2"),
        ([1, 1], "list of numbers"),
        ([[1, 0.5], [0, 1]], "symmetric"),
        ([[1, 2], [2, 1]], "positive semidefinite"),
        ([[-1, 0], [0, 1]], "variances"),
        ([[math.nan, 0], [0, 1]], "finite"),
    ],
)
def test_an_impossible_covariance_is_refused(covariance, problem):
    with pytest.raises(ParameterError, match=f"covariance: .*{problem}"):
        MultivariateNormal([0, 0], covariance)


def test_a_known_baseline_must_match_the_sensors():
    with pytest.raises(ParameterError, match="each of the 3 sensors"):
        Mewma(sensors=NAMES).design(standard(2), 1000)
