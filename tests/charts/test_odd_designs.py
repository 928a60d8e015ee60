"""Odd but plausible requests get a design that the daemon can use, or a clear refusal."""

import json

import msgspec
import numpy as np
import pytest

from charts import (
    Auto,
    CChart,
    CountCusum,
    CountEwma,
    Cusum,
    DesignError,
    EventCusum,
    Ewma,
    Exponential,
    Inar,
    Individuals,
    Normal,
    ParameterError,
    Poisson,
    Tr,
    UChart,
)
from charts.runlength.search import LONGEST_ARL

PROCESS = Normal(10, 0.2)


@pytest.mark.parametrize(("sides", "arl"), [("both", 2), ("upper", 1e9), ("both", 1e11)])
@pytest.mark.parametrize(
    ("chart", "process"),
    [
        *((chart, PROCESS) for chart in (Auto(), Individuals(), Cusum(), Ewma())),
        *((chart, Poisson(4)) for chart in (CChart(), CountEwma())),
        *((chart, Exponential(0.1)) for chart in (Tr(), EventCusum())),
        (CountCusum(), Inar(4, 0.3)),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_short_baseline_at_an_extreme_target(chart, process, sides, arl):
    chart = msgspec.structs.replace(chart, sides=sides)
    baseline = chart.fit(chart.draw(process, np.random.default_rng(3), 25))
    if (chart.name, arl) == ("count_ewma", 1e11):
        with pytest.raises(DesignError, match=r"up to 1e\+10"):
            chart.design(baseline, arl)
        return
    design = chart.design(baseline, arl)
    json.dumps(design.save(), allow_nan=False)
    assert design.arl0 >= arl
    for shift in (-4, 4) if chart.family == "measurements" else (0.25, 4):
        assert 1 <= design.arl(shift) <= 1.01 * LONGEST_ARL
        assert 1 <= design.run_length_quantile(0.9999, shift) < 2**63


@pytest.mark.parametrize(
    ("chart", "baseline", "word"),
    [
        (Individuals(limit=0.003), PROCESS, "narrow"),
        (Cusum(limit=200), PROCESS, "wide"),
        (EventCusum(limit=3600), Exponential(0.1), "wide"),
    ],
)
def test_explicit_limits_that_always_or_never_signal_are_pointed_out(chart, baseline, word):
    assert f"so {word}" in chart.design(baseline).warnings[-1]


def test_an_event_cusum_that_a_short_baseline_makes_useless_says_so():
    assert "too uncertain" in EventCusum().design(Exponential(1, size=10), 1e9).warnings[0]
    assert EventCusum().design(Exponential(1, size=100), 1e9).warnings == ()


def test_scales_that_floats_cannot_chart_are_refused():
    with pytest.raises(ParameterError, match="rounding"):
        Normal(1e9, 1e-9)
    with pytest.raises(DesignError, match="larger units"):
        UChart(n=1e9).design(Poisson(1e12), 370)
