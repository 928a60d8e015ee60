import pytest

from charts import AdaptiveEwma, CChart, Cusum, Normal, ParameterError, Poisson
from charts.compare import compare

STANDARD = Normal(mean=0, sigma=1)


def cusum(arl=500, **options):
    return Cusum(**options).design(STANDARD, arl=arl)


def test_designs_are_ranked_by_their_known_losses():
    adaptive = AdaptiveEwma(smoothing=0.1253, gamma=2.7765).design(STANDARD, arl=500)
    comparison = compare({"small": cusum(k=0.25), "usual": cusum(), "adaptive": adaptive})
    assert [score.name for score in comparison.scores] == ["adaptive", "usual", "small"]
    # From independent simulations of the three charts.
    assert [score.eql for score in comparison.scores] == pytest.approx([15.7, 18.1, 24.2], abs=0.1)
    best, _, worst = comparison.scores
    assert (best.rarl, best.pci) == (1, 1)
    assert worst.pci == pytest.approx(24.2 / 15.7, abs=0.02)
    assert not comparison.warnings


def test_uneven_shifts_are_weighted_by_their_spacing():
    best, other = compare({"a": cusum(), "b": cusum(k=0.25)}, [4, 1, 2, 2]).scores
    a, b, c = best.arls
    assert best.eql == pytest.approx(((a + 4 * b) / 2 + (4 * b + 16 * c)) / 3)
    a, b, c = (own / least for own, least in zip(other.arls, best.arls, strict=True))
    assert other.rarl == pytest.approx(((a + b) / 2 + (b + c)) / 3)


def test_a_ratio_counts_by_its_distance_from_one():
    design = CChart().design(Poisson(mean=9), arl=500)
    assert compare({"c": design}, [3]).scores[0].eql == pytest.approx(4 * design.arl(3))
    with pytest.raises(ParameterError, match="separately"):
        compare({"c": design, "cusum": cusum()})


@pytest.mark.parametrize(
    ("options", "words"),
    [({"sides": "upper"}, "b: upper"), ({"arl": 370}, "b: 370"), ({"n": 5}, "b: 5")],
)
def test_an_unfair_comparison_is_warned_of(options, words):
    (warning,) = compare({"a": cusum(), "b": cusum(**options)}).warnings
    assert words in warning


def test_nothing_to_compare_is_refused():
    with pytest.raises(ParameterError, match="at least one"):
        compare({})
    with pytest.raises(ParameterError, match="other than 0"):
        compare({"a": cusum()}, [0])
