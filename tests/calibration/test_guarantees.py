import re

import pytest

from charts.base import CHART_TYPES
from tests.calibration.study import STUDIES, share_kept


def chart_of(label):
    return CHART_TYPES[re.match(r"\w+", label).group()]


def test_every_chart_is_studied():
    assert {chart_of(label).name for label in STUDIES} == set(CHART_TYPES)


@pytest.mark.slow
@pytest.mark.parametrize("label", STUDIES)
def test_the_guarantee_is_kept_without_wasting_sensitivity(label):
    chart = chart_of(label)
    # Whole counts allow only some limits, and auto also pays for not knowing its model.
    highest = 1 if chart.family == "counts" or chart.name == "auto" else 0.96
    assert 0.87 <= share_kept(label)[0] <= highest
