import numpy as np
import pandas as pd
import polars as pl
import pytest

from charts import Auto, Cusum, Envelope, Mewma, Multivariate, ParameterError, SampleError, Xbar

VALUES = np.random.default_rng(0).normal(10, 1, (120, 3))


@pytest.fixture(params=[pd, pl], ids=["pandas", "polars"])
def frame(request):
    return request.param.DataFrame(dict(zip("abc", VALUES.T, strict=True)))


@pytest.mark.parametrize("chart", [Auto(), Cusum(), Envelope()], ids=lambda chart: chart.name)
def test_a_series_or_one_column_is_fitted_as_its_values_and_several_are_refused(chart, frame):
    expected = chart.fit(VALUES[:, 0].tolist())
    assert chart.fit(frame["a"]) == chart.fit(frame[["a"]]) == expected
    with pytest.raises(ParameterError, match="takes one column, and this table has a, b, c"):
        chart.fit(frame)


def test_each_row_is_a_subgroup_or_a_row_of_sensors(frame):
    assert Xbar(n=3).fit(frame) == Xbar(n=3).fit(VALUES.tolist())
    assert Mewma().fit(frame) == Mewma().fit(VALUES.tolist())
    chart = Multivariate(sensors=("c", "a"), given=("b",))
    assert chart.fit(frame) == chart.fit(VALUES[:, [2, 0, 1]].tolist())


def test_numbered_columns_are_not_taken_for_readings():
    with pytest.raises(ParameterError, match="takes one column"):
        Auto().fit(pd.DataFrame(VALUES.T))


@pytest.mark.parametrize("chart", [Auto(), Cusum(), Envelope()], ids=lambda chart: chart.name)
def test_a_missing_value_is_refused_with_its_position(chart):
    with pytest.raises(SampleError, match="at position 17"):
        chart.fit(pd.Series([*VALUES[:17, 0], np.nan, *VALUES[17:, 0]]))
