"""A rig's predictions, thinned for a chart."""

from unittest.mock import patch

from daq.results import Comparison, Prediction
from services.storage.series import rig_series
from tests.support.sites import rig_site, site_from

RIG = site_from(rig_site(["temp_air", "temp_surface"])).rigs["rig"]


def predicted(time, measured):
    return Prediction("rig", time, {"temp_surface": Comparison(measured, 1.0, 0.0, 2.0)}, {})


def test_a_series_that_begins_just_after_a_compacted_gap_begins_with_its_first_prediction():
    outline = [(predicted(9000.0, 1.0), 7200.0), (predicted(9060.0, 2.0), 60.0)]
    assert rig_series(RIG, outline, 0, float)["time"] == [9000.0, 9060.0]


def test_each_step_keeps_its_first_lowest_its_last_highest_and_its_end_across_batches():
    outline = [(predicted(float(time), [2, 1, 1, 3, 3, 2][time % 6]), None) for time in range(18)]
    with patch("services.storage.series._AT_A_TIME", 8):
        assert rig_series(RIG, outline, 6, float)["time"] == [1, 4, 5, 7, 10, 11, 13, 16, 17]


def test_a_spike_in_the_residual_stays_though_the_reading_is_no_extreme():
    rows = [predicted(float(time), float(time)) for time in range(6)]
    rows[2].targets["temp_surface"] = Comparison(2.0, 9.0, 8.0, 10.0)
    assert rig_series(RIG, [(row, None) for row in rows], 6, float)["time"] == [0, 2, 5]
