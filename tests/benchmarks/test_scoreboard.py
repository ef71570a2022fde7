"""One lab of the scoreboard, so that it keeps working. Its figures need all of them."""

from tests.benchmarks.scoreboard import report
from tests.benchmarks.scoreboard.labs import build_lab
from tests.benchmarks.scoreboard.runs import run_lab


def test_a_lab_is_scored_on_a_truth_that_is_not_its_model_and_a_wrong_cause_counts_against_it():
    lab = build_lab("glazing", "Temixco, March", 0, [])
    assert lab.truth.rigs["rig"].setup.parameters["h_outer"] != lab.spec.setup.parameters["h_outer"]
    outcomes = run_lab(lab, 1, ["optical_loss=20%", "sensor_open:temp_air"])
    assert report.meets_the_bars(outcomes)
    assert "| rigwatch | 0 | 100.0% |" in report.tables(outcomes)

    healthy, optical, broken = outcomes
    assert not report.meets_the_bars([healthy, optical, broken._replace(fault=optical.fault)])
    assert not report.meets_the_bars([healthy._replace(alarms=broken.alarms), optical, broken])
