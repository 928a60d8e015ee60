from types import SimpleNamespace

import pytest

from charts import Normal, ParameterError, capability

PROCESS = SimpleNamespace(mean=10, sigma=1, overall_sigma=2)


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        (4, 22, {"cp": 3, "cpk": 2, "pp": 1.5, "ppk": 1}),
        (None, 22, {"cpk": 4, "ppk": 2}),
        (13, None, {"cpk": -1, "ppk": -0.5}),
        (None, None, {}),
    ],
)
def test_only_the_indices_that_apply_are_given(lower, upper, expected):
    assert capability(PROCESS, lower, upper) == expected


def test_drift_lowers_pp_but_not_cp():
    indices = capability(Normal.fit([[1, 2], [11, 12]], "rbar", "mean"), 0, 12)
    assert (indices["cp"], indices["pp"]) == pytest.approx((2 * 1.128379, 2 / 5.802298))


def test_crossed_limits_are_refused():
    with pytest.raises(ParameterError, match="lower below upper"):
        capability(PROCESS, 12, 8)
