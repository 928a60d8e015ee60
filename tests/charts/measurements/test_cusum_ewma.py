"""The classic charts with memory, against R's spc, known data and their own live runs."""

import math

import numpy as np
import pytest

from charts import Cusum, DesignError, Ewma, Normal, ParameterError, SampleError
from tests.support.data import data_rows, reference_rows

UNIT = Normal(mean=0, sigma=1)


@pytest.mark.parametrize(
    "row",
    [row for row in reference_rows("classical_arl.csv") if row["chart"] in ("cusum", "ewma")],
    ids=lambda row: "-".join(row.values()),
)
def test_limits_and_arls_match_spc(row):
    value = float(row["parameter"])
    chart = Cusum(k=value, sides=row["sides"]) if row["chart"] == "cusum" else Ewma(smoothing=value)
    design = chart.design(UNIT, arl=float(row["arl0"]))
    assert design.chart.limit == pytest.approx(float(row["limit"]), abs=1e-4)
    assert design.arl(float(row["shift"])) == pytest.approx(float(row["arl"]), rel=1e-5)


def test_rare_false_alarms_keep_their_digits():
    # Far out, a CUSUM's ARL grows by exactly exp(2k) for each unit of its limit.
    low, high = (Cusum().design(UNIT, arl=arl).chart.limit for arl in (1e9, 1e15))
    assert high - low == pytest.approx(math.log(1e6), abs=1e-5)
    # Without smoothing, an EWMA is a Shewhart chart.
    arl = Ewma(smoothing=1, limit=8).design(UNIT).arl0
    assert arl == pytest.approx(1 / math.erfc(8 / math.sqrt(2)))


@pytest.mark.parametrize("shift", [0, 0.1, 1])
def test_the_diffusion_approximation_takes_over_smoothly(shift):
    below, above = (Cusum(k=0.05, head_start=0.5, limit=h).design(UNIT) for h in (100, 100.001))
    assert below.method != above.method
    assert above.arl(shift) == pytest.approx(below.arl(shift), rel=0.01)


@pytest.mark.parametrize(
    ("chart", "shift"),
    [
        (Cusum(k=0.25, head_start=0.5, limit=4), 0),
        (Cusum(sides="upper", head_start=0.9, limit=3), 0.5),
        (Cusum(limit=110), -4),
        (Ewma(smoothing=0.1, limit=2.5), 0.7),
        (Ewma(sides="lower", limit=2.5), -0.5),
    ],
)
def test_quantiles_match_the_live_chart(chart, shift):
    design = chart.design(UNIT)
    update = design.start().update
    samples = chart.draw(UNIT, np.random.default_rng(1), 100_000, shift)
    lengths = np.diff(np.flatnonzero([True] + [bool(update(x).signal) for x in samples]))
    error = lengths.std() / math.sqrt(len(lengths))
    allowance = 0 if design.method == "quadrature" else 0.01
    assert lengths.mean() == pytest.approx(design.arl(shift), abs=4 * error, rel=allowance)
    for q in (0.1, 0.5, 0.95):
        quantile = design.run_length_quantile(q, shift)
        assert np.mean(lengths < quantile) - 0.03 < q < np.mean(lengths <= quantile) + 0.03


@pytest.mark.parametrize("kind", [Cusum, Ewma])
def test_one_sided_charts_mirror_each_other_and_are_blind_on_the_other_side(kind):
    upper, lower = (kind(sides=sides).design(UNIT, arl=1e9) for sides in ("upper", "lower"))
    assert lower.arl(-1) == pytest.approx(upper.arl(1))
    assert 1e20 < upper.arl(-4) < math.inf
    assert upper.start().update(-1e6).signal is None
    assert lower.start().update(-1e6).signal == "lower"


def test_the_cusum_plots_the_sums_of_its_sides():
    point = Cusum(limit=4, head_start=0.5).design(Normal(10, 2)).start().update(4)
    assert [(t.name, t.statistic, t.lower, t.upper) for t in point.tracks] == [
        ("upper_sum", 0, None, 4),
        ("lower_sum", -4.5, -4, None),
    ]
    assert (point.level, point.signal, point.track) == (4, "lower", 1)
    point = Cusum(limit=4, sides="lower").design(UNIT).start().update(-5)
    assert (point.tracks[0].name, len(point.tracks), point.track) == ("lower_sum", 1, 0)


def test_subgroups_count_by_their_own_size():
    cusum = Cusum(n=4, limit=9).design(Normal(10, 2)).start()
    assert [cusum.update([12] * size).tracks[0].statistic for size in (4, 1, 9)] == [1.5, 2, 4.5]
    ewma = Ewma(n=4, smoothing=0.5, limit=9).design(Normal(10, 2)).start()
    assert ewma.update([11, 12, 12, 13]).tracks[0].statistic == 11


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        (1e200, "out_of_range"),
        (10**400, "out_of_range"),
        (True, "not_a_number"),
        ([], "wrong_size"),
    ],
    ids=["huge", "huge_integer", "boolean", "empty"],
)
def test_unusable_samples_give_their_reason(sample, reason):
    with pytest.raises(SampleError) as caught:
        Cusum(limit=4).design(UNIT).start().update(sample)
    assert caught.value.reason == reason


def test_numpy_readings_give_plain_points():
    point = Ewma(limit=3).design(Normal(np.float64(0), np.float64(1))).start().update(np.float32(1))
    assert type(point.level) is type(point.tracks[0].statistic) is float


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        (Cusum, "k", -1),
        (Cusum, "head_start", 0.75),
        (Cusum, "limit", math.nan),
        (Cusum, "n", 0),
        (Cusum, "estimator", "rbar"),
        (Ewma, "smoothing", 0),
        (Ewma, "limit", 0),
        (Ewma, "location", "median"),
    ],
)
def test_bad_parameters_are_named(kind, key, value):
    with pytest.raises(ParameterError) as caught:
        kind(**{key: value})
    assert caught.value.key == key


def test_a_target_below_what_k_allows_is_refused():
    with pytest.raises(DesignError, match="narrowest limits give an ARL of 370"):
        Cusum(k=3).design(UNIT, arl=100)


def test_the_nile_falls_in_1902():
    rows = data_rows("nile.csv")
    flows = [float(row["flow"]) for row in rows]
    chart = Cusum(limit=5).design(Normal.fit(flows[:25])).start()
    points = ((row["year"], chart.update(flow)) for row, flow in zip(rows, flows, strict=True))
    year, point = next((year, point) for year, point in points if point.signal)
    assert (year, point.signal) == ("1902", "lower")
    assert point.tracks[1].statistic == pytest.approx(-7.249, abs=0.005)


def test_the_piston_rings_grow_at_subgroup_37():
    rings = np.reshape([float(row["diameter"]) for row in data_rows("pistonrings.csv")], (40, 5))
    chart = Cusum(n=5, limit=5).design(Normal.fit(rings[:25], "rbar", "mean")).start()
    points = [chart.update(subgroup) for subgroup in rings[:37]]
    assert [point.signal for point in points] == [None] * 36 + ["upper"]
    sums = [point.tracks[0].statistic for point in points[-2:]]
    assert sums == pytest.approx([4.163, 7.187], abs=0.002)
