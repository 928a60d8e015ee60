import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from charts import (
    Binomial,
    CChart,
    CountCusum,
    CountEwma,
    DesignError,
    Inar,
    NpChart,
    PChart,
    Poisson,
    SampleError,
    UChart,
)
from charts.counts.laws import above, below
from tests.support.data import data_rows

CANS, BOARDS = ("orangejuice.csv", "D"), ("circuit.csv", "x")


@pytest.mark.parametrize(
    ("kind", "source", "excluded", "limits", "beyond"),
    [
        (PChart, CANS, (), (0.2313333, 0.05242755, 0.4102391), [15, 23, 41]),
        (PChart, CANS, (15, 23), (0.215, 0.04070284, 0.3892972), [15, 21, 23, 41]),
        (NpChart, CANS, (), (11.56667, 2.621377, 20.51196), [15, 23, 41]),
        (CChart, BOARDS, (), (19.84615, 6.481447, 33.21086), [6, 20]),
        (CChart, BOARDS, (6, 20), (19.66667, 6.362532, 32.9708), [6, 20]),
        (UChart, BOARDS, (), (0.1984615, 0.06481447, 0.3321086), [6, 20]),
    ],
)
def test_montgomerys_examples_as_the_r_package_qcc_gives_them(
    kind, source, excluded, limits, beyond
):
    rows = data_rows(source[0])
    samples = {int(row["sample"]): (float(row[source[1]]), float(row["size"])) for row in rows}
    trial = [int(row["sample"]) for row in rows if row["trial"] == "TRUE"]
    chart = kind(limit=3)
    design = chart.design(chart.fit([samples[i] for i in trial if i not in excluded]))
    (track,), live = design.tracks, design.start()
    assert (track.center, track.lower, track.upper) == pytest.approx(limits, rel=1e-6)
    assert [i for i, sample in samples.items() if live.update(sample).signal] == beyond


@pytest.mark.parametrize("arl", [20, 370, 1e9])
@pytest.mark.parametrize("size", [1, 30, 1000, 20_000])
@pytest.mark.parametrize("binomial", [True, False])
def test_each_size_gets_limits_that_keep_the_target(binomial, size, arl):
    if binomial:
        design, law = PChart().design(Binomial(proportion=0.1), arl=arl), stats.binom(size, 0.1)
    else:
        design, law = UChart().design(Poisson(mean=0.1), arl=arl), stats.poisson(0.1 * size)
    track = design.start().update((0, size)).tracks[0]
    lower, upper = round(track.lower * size), round(track.upper * size)
    assert law.cdf(lower - 1) + law.sf(upper) <= 1 / arl
    # Neither limit is wider than half the budget asks for.
    assert max(law.ppf(0.5 / arl), 0) <= lower <= upper <= law.isf(0.5 / arl)


def test_run_lengths_are_those_of_the_limits():
    design = CChart().design(Poisson(mean=20), arl=370)
    lower, upper = design.tracks[0].lower, design.tracks[0].upper
    for shift in (0.5, 1, 1.5):
        law = stats.poisson(20 * shift)
        assert design.arl(shift) == pytest.approx(1 / (law.cdf(lower - 1) + law.sf(upper)))
    signals = [design.start().update(x).signal for x in (lower - 1, lower, upper, upper + 1)]
    assert signals == ["lower", None, None, "upper"]


def test_without_a_lower_limit_the_upper_gets_the_whole_budget():
    design = CChart().design(Poisson(mean=2), arl=900)
    assert (design.tracks[0].lower, design.tracks[0].upper) == (0, stats.poisson.isf(1 / 900, 2))
    assert "a drop cannot signal" in design.warnings[0]
    with pytest.raises(DesignError, match="No count can cross"):
        CChart(sides="lower").design(Poisson(mean=2), arl=900)


def test_textbook_limits_stay_within_what_can_occur():
    live = PChart(limit=3).design(Binomial(proportion=0.5)).start()
    track = live.update((1, 4)).tracks[0]
    assert (track.lower, track.upper) == (0, 1)
    assert [live.update((x, 100)).signal for x in (34, 35, 65, 66)] == [
        "lower",
        None,
        None,
        "upper",
    ]


def test_an_assumed_size_is_said_until_n_is_given():
    assert "Set `n`" in PChart().design(Binomial(proportion=0.1), arl=370).warnings[0]
    assert PChart(n=400).design(Binomial(proportion=0.1), arl=370).warnings == ()


def test_guarantees_widen_the_limits():
    baseline = CChart().fit(np.random.default_rng(1).poisson(900, 20))
    uppers = [
        CChart().design(baseline, arl=1000, guarantee=guarantee).tracks[0].upper
        for guarantee in ("none", "average", 0.9, 0.99)
    ]
    assert uppers == sorted(set(uppers))


def test_the_average_guarantee_follows_the_predictive_law():
    design = CChart(sides="upper").design(Poisson(mean=900, size=20), 1e6, "average")
    assert design.tracks[0].upper == stats.nbinom.isf(1e-6, 18_000.5, 20 / 21)


def test_far_tails_of_large_poisson_counts():
    mean, counts = 4e6, np.arange(30_000)
    high, low = stats.poisson.pmf([4_012_001 + counts, 3_987_999 - counts], mean).sum(axis=1)
    assert above("poisson", mean, 1, 4_012_000) == pytest.approx(high, rel=1e-4)
    assert below("poisson", mean, 1, 3_988_000) == pytest.approx(low, rel=1e-4)


def test_a_spread_unlike_the_models_draws_a_warning():
    rng = np.random.default_rng(1)
    sizes = rng.integers(100, 500, 200)
    steady, wandering = rng.binomial(sizes, 0.1), rng.binomial(sizes, rng.beta(10, 90, 200))
    assert PChart().fit(list(zip(steady, sizes, strict=True))).warnings == ()
    assert "overdispersed" in PChart().fit(list(zip(wandering, sizes, strict=True))).warnings[0]
    assert "steadier" in CChart().fit([59, 60, 61] * 20).warnings[0]


@pytest.mark.parametrize(("count", "cause"), [(0, "is 0"), (5, "Every item")])
def test_a_baseline_without_variation_is_refused(count, cause):
    with pytest.raises(DesignError, match=cause):
        PChart().fit([(count, 5)] * 30)


@pytest.mark.parametrize(
    ("chart", "sample", "reason"),
    [
        (CChart(), -1, "not_a_count"),
        (CChart(), 1e300, "not_a_count"),
        (CountCusum(), 2.5, "not_a_count"),
        (CountEwma(), [1, 2, 3], "not_a_count"),
        (UChart(), (2.5, 10), "not_a_count"),
        (UChart(), (2, 0), "bad_size"),
        (PChart(), 3.0, "bad_size"),
        (PChart(), (3, 7.5), "bad_size"),
        (NpChart(), [8.0, 7.0], "count_above_size"),
    ],
)
def test_bad_samples_are_refused_by_reason(chart, sample, reason):
    with pytest.raises(SampleError) as refusal:
        chart.check(sample)
    assert refusal.value.reason == reason


def test_c_ignores_a_size():
    live = CChart().design(Poisson(mean=20), arl=370).start()
    assert live.update((30.0, 100.0)) == live.update(30)


def test_running_a_saved_design_needs_no_scipy():
    saved = [
        (CountCusum().design(Inar(mean=5), arl=100).save(), 3.0),
        (CountEwma().design(Poisson(mean=5), arl=100).save(), 3.0),
        (CChart().design(Poisson(mean=5), arl=100).save(), 3.0),
        (PChart(n=50).design(Binomial(proportion=0.1), arl=100).save(), (3.0, 50.0)),
    ]
    script = f"""
import sys, charts.counts.cusum, charts.counts.ewma, charts.counts.defects, charts.counts.defectives
for design, sample in {saved!r}:
    charts.Design.load(design).start().update(sample)
sys.exit("scipy" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
