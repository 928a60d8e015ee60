"""The calibration study: does a chart fitted on a random baseline keep its promise?"""

import importlib

import numpy as np

BASELINES, TARGET = 1000, 1000
_MODULES = [
    importlib.import_module(f"tests.calibration.{name}")
    for name in ("classic", "adaptive", "auto", "counts", "events", "lifetimes", "multivariate")
]
STUDIES = {label: study for module in _MODULES for label, study in module.STUDIES.items()}
RATE_STUDIES = importlib.import_module("tests.calibration.auto").RATE_STUDIES


def share_kept(label):
    """Of the fitted charts, the share whose true ARL reaches the target, and their median ARL."""
    arls = np.array(STUDIES[label](BASELINES))
    assert len(arls) == BASELINES
    return np.mean(arls >= TARGET), np.median(arls)
