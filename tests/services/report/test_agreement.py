"""The tally of residuals does not depend on the batches, and its sample stays small."""

import numpy as np
import pytest

from daq.results import Comparison, Prediction
from models.evaluation.breakdown import Periods
from services.report.agreement import RigTally
from tests.support.sites import rig_site, site_from


def test_the_statistics_use_every_sample_and_the_parity_plot_an_even_choice():
    spec = site_from(rig_site(("temp_air", "relative_humidity", "temp_surface"))).rigs["rig"]
    tally, residuals = RigTally(Periods(spec.type(spec.setup))), np.sin(np.arange(9001.0)) - 0.25
    rows = (
        Prediction("rig", 60.0 * n, {"temp_surface": Comparison(20 + r, 20, 19, 21)}, {})
        for n, r in enumerate(residuals)
    )
    assert sum(1 for _ in tally.passing(rows)) == 9001
    target = tally.targets["temp_surface"]
    found = target.over()
    assert (found.count, found.inside) == (9001, np.sum(residuals >= -1))
    assert (found.mean(found.residuals), found.rmse, found.largest) == pytest.approx(
        (residuals.mean(), np.sqrt(np.mean(residuals**2)), residuals.min())
    )
    assert target.samples[:, 0].tolist() == list(range(0, 60 * 9001, 60 * 8))
