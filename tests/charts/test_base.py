"""Traits, model checks and saved formats, which all chart types share."""

import numpy as np
import pytest

from charts import CChart, ChartType, Cusum, Design, DesignError, Normal, Poisson, base, families
from charts.checks import check_baseline, check_block


def test_a_chart_type_that_sets_only_its_family_has_the_traits():
    class Own(ChartType, frozen=True):
        family = "events"

    assert Own().traits is families.EVENTS


def test_only_a_newer_format_is_refused(monkeypatch):
    design = Cusum().design(Normal(0, 1), arl=100)
    saved = design.save()
    monkeypatch.setattr(base, "FORMAT", base.FORMAT + 1)
    assert Design.load(saved) == design
    with pytest.raises(DesignError, match="newer release"):
        Design.load(saved | {"format": base.FORMAT + 1})
    with pytest.raises(DesignError, match="damaged"):
        Design.load(saved | {"format": None})


def test_model_checks_find_what_departs_from_the_design():
    readings, counts = Cusum().design(Normal(0, 1), arl=100), CChart().design(Poisson(4), arl=100)
    assert not check_block(readings, 0.0, 1.0, 0.0, True)
    assert set(check_block(readings, 0.0, 4.0, 3.0, True)) == {"autocorrelation", "spread"}
    assert set(check_block(counts, 0.0, 12.0, 0.0, True)) == {"overdispersion"}
    assert not check_block(counts, 0.0, 12.0, 0.0, False)
    assert not check_block(counts, 8.0, 12.0, 0.0, True)  # as much as a mean of 12 explains
    noise = np.random.default_rng(0).standard_normal(300)
    assert not check_baseline(readings, noise.tolist())
    assert "drift" in check_baseline(readings, (noise + np.linspace(0, 3, 300)).tolist())
    assert "stuck" in check_baseline(readings, [*noise, *[0.0] * 40])
