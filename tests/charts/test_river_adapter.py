import numpy as np
import pytest
from river import anomaly, base, compose, drift, naive_bayes

from charts import (
    ChartAnomalyDetector,
    ChartDriftDetector,
    Cusum,
    Envelope,
    Multivariate,
    Normal,
    ParameterError,
    SampleError,
)

DESIGN = Cusum().design(Normal(mean=0, sigma=1), arl=200)


def test_it_reports_the_charts_signals_and_a_clone_starts_afresh():
    detector, chart = ChartDriftDetector(DESIGN), DESIGN.start()
    assert isinstance(detector, base.DriftDetector)
    for x in np.random.default_rng(0).normal(0.5, size=300):
        detector.update(x)
        assert detector.drift_detected == bool(chart.update(float(x)).signal)

    detector = ChartDriftDetector(DESIGN)
    detector.update(3)
    clone = detector.clone()
    detector.update(3)
    clone.update(3)
    assert (detector.drift_detected, clone.drift_detected) == (True, False)


def test_rivers_retraining_classifier_recovers_from_a_drift_with_it():
    errors = Cusum(k=1, sides="upper").design(Normal(mean=0.05, sigma=0.22), arl=1e8)
    plain = naive_bayes.GaussianNB()
    watched = drift.DriftRetrainingClassifier(
        plain.clone(), ChartDriftDetector(errors), train_in_background=False
    ).clone()
    rng = np.random.default_rng(0)
    for position, x in enumerate(rng.normal(size=900).tolist()):
        for model in (plain, watched):
            model.learn_one({"x": x}, (x > 0) == (position < 600))  # the labels flip at 600
    assert (watched.predict_one({"x": 1.0}), plain.predict_one({"x": 1.0})) == (False, True)


def test_subgroups_and_bad_values_are_refused():
    with pytest.raises(ParameterError, match="one value at a time"):
        ChartDriftDetector(Cusum(n=5).design(Normal(mean=0, sigma=1), arl=200))
    with pytest.raises(SampleError):
        ChartDriftDetector(DESIGN).update(float("nan"))


@pytest.mark.parametrize(
    ("chart", "width"),
    [(Envelope(), 1), (Multivariate(keep_learning=True), 3)],
    ids=["one", "three"],
)
def test_an_anomaly_detector_scores_above_a_half_where_its_chart_signals(chart, width):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(700, 1)) + rng.normal(0, 0.2, (700, width))
    rows[600:620, 0] += 8
    detector = ChartAnomalyDetector(chart, arl=1000, warm_up=300).clone()
    samples = (rows if width > 1 else rows[:, 0]).tolist()
    running = chart.design(chart.fit(samples[:300]), 1000).start()
    for number, row in enumerate(rows.tolist()):
        x = dict(enumerate(row))
        score = detector.score_one(x)
        assert 0 <= score <= 1 and detector.score_one(x) == score
        assert (score > 0.5) == (number >= 300 and bool(running.update(samples[number]).signal))
        assert score > 0.5 or number != 600
        detector.learn_one(x)


def test_an_anomaly_detector_works_in_rivers_pipelines_and_filters():
    detector = anomaly.ThresholdFilter(ChartAnomalyDetector(Envelope(), warm_up=100), 0.5)
    model = compose.Select("celsius") | detector
    for x in np.random.default_rng(0).normal(size=200):
        model.learn_one({"celsius": x, "line": "a"})
    assert detector.classify(model.score_one({"celsius": 30, "line": "a"}))
    with pytest.raises(ParameterError, match="keeps learning"):
        ChartAnomalyDetector(Cusum())
