import numpy as np
import pytest
from river import base, drift, naive_bayes

from charts import ChartDriftDetector, Cusum, Normal, ParameterError, SampleError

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
