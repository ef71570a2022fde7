"""The collector test, on a real test stand and on simulated collectors."""

import json
from pathlib import Path

import numpy as np
import pytest

import rigwatch
from config.loading import load_site
from services.cli import make_app
from services.studies.collector_test.analysis import Method, collector_test
from tests.support.collectors import (
    GLAZED,
    ROLES,
    UNGLAZED,
    collector_site,
    collector_text,
    plain_regression,
    simulated_days,
)
from tests.support.needs import ROOT
from tests.support.sites import read_recording, site_from


@pytest.fixture(scope="module")
def site():
    return collector_site(GLAZED)


@pytest.fixture(scope="module")
def days(site):
    return simulated_days(site, 3, seed=1)


def rmse(errors):
    return float(np.sqrt(np.mean(errors**2)))


def test_each_real_day_left_out_is_predicted_better_than_by_a_plain_regression(shared):
    site, folder = load_site(ROOT / "config/examples/pvt-test.toml"), shared("data/pvt-test")
    outcome = collector_test(site, site.rigs["panel"], read_recording(site, [folder]), Method())
    plain, ours = [], []
    for time, power, predicted in plain_regression(folder):
        same = np.searchsorted(outcome.samples.time, time - 1)
        assert outcome.samples.time[same] == pytest.approx(time, abs=1)
        plain.append(rmse(power - predicted))
        ours.append(rmse(power - outcome.predicted[same]))
    print(np.round(plain, 1), np.round(ours, 1))  # the figures of the manual, with pytest -s
    assert plain == pytest.approx([10.3, 42.6, 28.9, 40.0], abs=0.11)  # as published with the data
    assert (np.array(ours) < plain).all()
    assert not outcome.document["glazed"]
    assert any("shadow ring" in warning for warning in outcome.document["warnings"])


@pytest.mark.parametrize("truth", [GLAZED, UNGLAZED])
def test_a_simulated_collectors_parameters_are_found(truth):
    site = collector_site(truth, (*ROLES, "longwave_down"))
    result = rigwatch.collector_test(site, simulated_days(site, 3, seed=2))
    found = result.parameters["value"]
    # The sensors' lag, and the curve of the temperature along the tubes, are not in the equation.
    assert found[list(truth)].to_dict() == pytest.approx(truth, rel=0.12)
    assert found["eta0"] == pytest.approx(truth["eta0"], rel=0.01)
    assert result.to_dict()["glazed"] == (truth is GLAZED)


def test_a_term_that_the_collector_lacks_is_dropped(site):
    days = simulated_days(site, 3, seed=3, slow=0.03)
    result = rigwatch.collector_test(site, days, terms="b0,kd,a2,a3,a6").to_dict()
    assert {"a3", "a6"} <= result["dropped"].keys()
    assert {"b0", "kd"} <= result["parameters"].keys()


def test_an_interval_allows_for_a_true_term_that_was_dropped(site):
    result = rigwatch.collector_test(site, simulated_days(site, 3, seed=4, slow=0.1), t_ratio=5)
    loss = result.parameters.loc["a1"]
    assert "a2" in result.to_dict()["dropped"]
    assert loss["low"] < GLAZED["a1"] < loss["high"]
    assert any("With all terms" in warning for warning in result.warnings)


def test_a_day_that_is_held_out_plays_no_part_in_its_prediction(site, days):
    spoilt = days.copy()
    spoilt.loc["2009-11-02", "temp_outlet"] += 1.0
    clean, named = (rigwatch.collector_test(site, d, hold_out="2009-11-02") for d in (days, spoilt))
    assert named.parameters["value"].to_dict() == pytest.approx(clean.parameters["value"].to_dict())
    in_turn = rigwatch.collector_test(site, spoilt).held_out.loc["2009-11-02"]
    assert in_turn.to_dict() == pytest.approx(named.held_out.iloc[0].to_dict())
    assert in_turn["mean_residual"] == pytest.approx(2.4 / 60 * 4186 / 2, rel=0.05)  # of 1 K


def test_the_two_editions_describe_one_collector(site, days):
    options = {"t_ratio": 0, "hold_out": "2009-11-03.."}
    new = rigwatch.collector_test(site, days, terms="b0,kd,a2", **options)
    old = rigwatch.collector_test(site, days, terms="b0,kd,c2", edition=2013, **options)
    assert old.parameters["value"].tolist() == pytest.approx(new.parameters["value"].tolist())
    assert old.site.rigs["rig"].setup.parameters.keys() >= {"c1", "c5"}


@pytest.mark.parametrize("inline", [False, True])
def test_the_new_site_file_describes_a_collector_that_was_known_only_by_its_build(days, inline):
    text = collector_text(GLAZED).partition("[rigs.rig.parameters]")[0]
    text += 'to_fit = ["absorptance", "slow_capacity"]\n'
    values = ["area = 2", 'nominal_flow = "2.4 L/min"', "slow_capacity = 900"]
    text += (
        f"parameters = {{ {', '.join(values)} }}"
        if inline
        else "\n".join(["[rigs.rig.parameters]", *values])
    )
    tested = rigwatch.collector_test(site_from(text), days).site
    checked = rigwatch.check(tested, days, start="2009-11-03").to_dict()
    assert checked["rigs"]["rig"]["targets"]["temp_outlet"]["rmse"] < 0.15
    assert tested.rigs["rig"].setup.spreads.keys() >= {"eta0", "a1", "capacity"}


def test_the_command_scores_a_named_day_and_writes_the_site(days, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("site.toml").write_text(collector_text(GLAZED))
    days.to_csv("days.csv")
    options = "--hold-out", "2009-11-02", "--write-site", "tested.toml", "--json"
    with pytest.raises(SystemExit, match="0"):
        make_app(["collector-test"])(["collector-test", "site.toml", "days.csv", *options])
    document = json.loads(capsys.readouterr().out)
    assert [day["date"] for day in document["held_out"]["days"]] == ["2009-11-02"]
    written = load_site(Path("tested.toml")).rigs["rig"].setup.number("a1")
    assert written == pytest.approx(document["parameters"]["a1"]["value"], rel=1e-4)


def test_few_sensors_and_one_morning_give_parameters_and_what_is_missing(days):
    roles = ("temp_inlet", "temp_outlet", "temp_air", "poa_global")
    morning = days.loc["2009-11-01 08:00":"2009-11-01 11:30", list(roles)]
    result = rigwatch.collector_test(collector_site(GLAZED, roles), morning)
    missing = " ".join(result.conditions.query("not met").index)
    assert "afternoon" in missing
    assert "wind" in missing
    for words in ("only 1 day", "no day could be left out", "flow is not measured", "estimated"):
        assert any(words in warning for warning in result.warnings)


def test_its_charts_name_their_units_and_its_table_claims_no_compliance(site, days):
    result = rigwatch.collector_test(site, days)
    assert result.charts.keys() == {"parity", "power_curve", "coverage"}
    for axes in (axes for chart in result.charts.values() for axes in chart.figure().axes):
        assert axes.get_xlabel()[-1] == axes.get_ylabel()[-1] == ")"
    assert "not a test in compliance" in result.tables["parameters"].latex()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"terms": "a9"}, "no term of the 2017 edition"),
        ({"hold_out": "2009-12-01"}, "no usable readings"),
        ({"hold_out": "2009-11-01.."}, "every day is held out"),
        ({"hold_out": "1/11/2009"}, "write the days"),
        ({"end": "2009-11-01 05:00"}, "the pump is off"),
        ({"minutes": 0}, "averaging time"),
    ],
)
def test_bad_input_names_its_cause(site, days, options, cause):
    with pytest.raises(rigwatch.InputError, match=cause):
        rigwatch.collector_test(site, days, **options)


def test_exchanged_thermometers_and_other_rigs_are_refused(site, days):
    swapped = days.rename(columns={"temp_inlet": "temp_outlet", "temp_outlet": "temp_inlet"})
    with pytest.raises(rigwatch.InputError, match="exchanged"):
        rigwatch.collector_test(site, swapped)
    with pytest.raises(rigwatch.InputError, match="needs a pumped collector"):
        rigwatch.collector_test(rigwatch.example_site("radiators"), days)
