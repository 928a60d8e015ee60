"""The Western Electric and Nelson rules: what they catch, and what they cost."""

import numpy as np
import pytest

from charts import DesignError, Individuals, Normal, ParameterError, Xbar
from tests.support.data import reference_rows

UNIT = Normal(mean=0, sigma=1)


def verdicts(readings, **parameters):
    chart = Individuals(limit=3, **parameters).design(UNIT).start()
    return [point.signal and (point.rule, point.signal) for point in map(chart.update, readings)]


@pytest.mark.parametrize(
    ("rule", "readings"),
    [
        ("we2", [2.1, -2.5, 2.1]),
        ("we3", [1.1, 1.1, -2, 2.5, 1.1]),
        ("we4", [0.1] * 8),
        ("nelson2", [0.1] * 9),
        ("nelson3", [-2, -1.9, -1.8, -1.7, -1.6, -1.5]),
        ("nelson4", [0.1, 0.2] * 7),
        ("nelson5", [2.1, 2.1]),
        ("nelson6", [1.1] * 4),
        ("nelson7", [0.9, -0.9, 0.5] * 5),
        ("nelson8", [-1.1, 1.1] * 4),
    ],
)
@pytest.mark.parametrize(("sign", "side"), [(1, "upper"), (-1, "lower")])
def test_a_rule_signals_on_the_last_point_of_its_pattern(rule, readings, sign, side):
    found = verdicts([sign * reading for reading in readings], rules=[rule])
    assert found == [None] * (len(readings) - 1) + [(rule, side)]


@pytest.mark.parametrize(
    ("rule", "readings"),
    [
        ("we2", [2.1, 0, 0, 2.1]),
        ("we4", [0.1] * 7 + [0] + [0.1] * 7),
        ("nelson3", [0.1, 0.2, 0.3, 0.3, 0.4, 0.5, 0.6]),
    ],
)
def test_a_broken_pattern_gives_no_signal(rule, readings):
    assert not any(verdicts(readings, rules=[rule]))


def test_a_one_sided_chart_ignores_patterns_on_the_other_side():
    falling = np.linspace(-1, -5, 20).tolist()
    assert not any(verdicts(falling, rules=["western_electric", "nelson3"], sides="upper"))


def test_zones_are_thirds_of_the_limit_for_the_mean():
    chart = Xbar(n=4, limit=3, rules=("we2",)).design(UNIT).start()
    assert [chart.update([x] * 4).signal for x in (0.99, 1.01, 1.01)] == [None, None, "upper"]


@pytest.mark.parametrize(
    "row", [row for row in reference_rows("classical_arl.csv") if "electric" in row["chart"]]
)
def test_arls_match_spc(row):
    design = Individuals(limit=3, rules=("we1", f"we{row['chart'][-1]}")).design(UNIT)
    assert design.arl(float(row["shift"])) == pytest.approx(float(row["arl"]), rel=1e-6)


@pytest.mark.parametrize("arl", [370, 1e9])
def test_limits_widen_to_keep_the_budget(arl):
    plain, ruled = (Individuals(rules=rules).design(UNIT, arl) for rules in ((), ("we2", "we3")))
    assert ruled.arl0 == pytest.approx(arl)
    assert ruled.chart.limit > plain.chart.limit
    assert ruled.arl(1) < plain.arl(1)


def test_a_rule_that_alone_exceeds_the_budget_is_named():
    chart = Individuals(rules=("western_electric",))
    with pytest.raises(DesignError, match=r"rule we4 .* alone gives a false alarm every 255"):
        chart.design(UNIT, arl=370)
    assert "use up most" in chart.design(UNIT, arl=240).warnings[0]


def test_the_largest_target_named_can_be_kept():
    chart = Individuals(rules=("nelson7",))
    with pytest.raises(DesignError, match="can keep is 311"):
        chart.design(UNIT, arl=370)
    assert chart.design(UNIT, arl=311).arl0 == pytest.approx(311)


@pytest.mark.parametrize(
    "parameters", [{"rules": ("we5",)}, {"rules": "we2"}, {"rules": ("nelson",), "sides": "upper"}]
)
def test_bad_rules_are_refused(parameters):
    with pytest.raises(ParameterError, match="rules"):
        Individuals(**parameters)


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize(
    "chart",
    [
        Individuals(limit=3, rules=("nelson",)),
        Individuals(limit=3, rules=("nelson3", "nelson4")),
        Individuals(limit=3, rules=("western_electric",), spread="mr"),
    ],
    ids=["nelson", "trends", "moving_range"],
)
def test_approximate_arls_are_within_a_few_percent(chart, shift):
    design = chart.design(UNIT)
    update = design.start().update
    readings = chart.draw(UNIT, np.random.default_rng(1), 600_000, shift)
    observed = len(readings) / sum(bool(update(reading).signal) for reading in readings)
    assert design.arl(shift) == pytest.approx(observed, rel=0.05)
