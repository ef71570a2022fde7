"""Comparing a user's own table."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.formula.api import ols
from statsmodels.stats.weightstats import DescrStatsW

import rigwatch
from tests.support.campaigns import Kind, campaign


@pytest.fixture
def nights():
    return campaign(Kind("ab" * 6, effect_of_b=5), np.random.default_rng(0))


def first_interval(result):
    return tuple(result.differences.loc[0, ["low", "high"]])


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture
def sprayed_roof(shared):
    """Table 4 of the study: the evaporation at each humidity, wind and flow, twice."""
    text = shared("sources/003_0ee5c7de10c03e9a.txt").read_text("utf-8")
    lines = re.findall(r"^\d?\t(0\.00\d\d)((?:\t\d\.\d\dE-0\d){6})$", text, re.MULTILINE)
    rows = [
        (humidity, wind, flow, float(rate))
        for wind, (flow, rates) in zip((5, 5, 3, 3), lines, strict=True)
        for humidity, rate in zip((25, 25, 35, 35, 45, 45), rates.split(), strict=True)
    ]
    return pd.DataFrame(rows, columns=["humidity", "wind", "flow", "evaporation"])


def test_the_sprayed_roofs_misprint_is_found_and_hides_every_effect(sprayed_roof):
    factors = ["humidity", "wind", "flow"]
    printed = rigwatch.compare(sprayed_roof, by=factors)
    assert warns(printed, "9.37e-06 would fit")
    assert printed.anova["p"].min() > 0.2

    corrected = sprayed_roof.replace(9.37e-5, 9.37e-6)
    result = rigwatch.compare(corrected, by=factors)
    fit = ols("evaporation ~ C(humidity) * C(wind) * C(flow)", corrected).fit()
    theirs = sm.stats.anova_lm(fit, typ=2)["PR(>F)"].tolist()
    assert result.anova["p"].tolist() == pytest.approx(theirs, nan_ok=True)
    assert result.anova.query("p < 0.05").index.tolist() == ["humidity", "humidity × flow"]
    assert not warns(result, "far from")


def test_the_weather_is_adjusted_for_unless_that_is_refused(nights):
    for adjust, formula in ((None, "treatment + relative_humidity"), ("none", "treatment")):
        result = rigwatch.compare(nights, "cooling", adjust=adjust, errors="classical")
        theirs = ols(f"cooling ~ {formula}", nights).fit().conf_int().iloc[1]
        assert first_interval(result) == pytest.approx(tuple(theirs))


def test_a_control_is_a_paired_test_however_the_table_is_laid_out(nights):
    wide = nights.drop(columns="treatment")
    long = wide.melt("night", ["white", "cooling"], "rig", "power")
    theirs = DescrStatsW((wide["cooling"] - wide["white"]).to_numpy()).tconfint_mean()
    for result in (
        rigwatch.compare(wide, "cooling", control="white", errors="classical"),
        rigwatch.compare(long, "power", control="white", errors="classical"),
        rigwatch.compare(long, "power", errors="classical"),
    ):
        assert first_interval(result) == pytest.approx(theirs)


def test_swapping_treatments_between_rigs_cancels_their_offset(nights):
    east = nights.assign(rig="east")
    west = nights.assign(rig="west", treatment=list("ba" * 6))
    west["cooling"] = nights["white"] + 5 * (west["treatment"] == "b")
    both = pd.concat([east, west])
    result = rigwatch.compare(both, "cooling")
    theirs = (
        ols("cooling ~ treatment + rig + C(night)", both).fit().conf_int().loc["treatment[T.b]"]
    )
    assert first_interval(result) == pytest.approx(tuple(theirs))
    fixed = rigwatch.compare(both.assign(treatment=list("a" * 12 + "b" * 12)), "cooling")
    assert warns(fixed, "stayed on its own rig")


def test_several_rows_of_one_night_count_once(nights):
    repeated = rigwatch.compare(pd.concat([nights] * 30), "cooling")
    assert first_interval(repeated) == pytest.approx(
        first_interval(rigwatch.compare(nights, "cooling"))
    )
    assert warns(repeated, "count once")


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        (Kind("ab" * 3), {}, "there are few nights"),
        (Kind("abababAb"), {}, "slip of typing"),
        (Kind("abbb" * 5), {}, "More of a would help"),
        (Kind("a" * 8 + "b" * 8), {}, "tried in stretches"),
        (Kind("a" * 25 + "b" * 25, correlation=0.7), {}, "carry over"),
        (Kind("ab" * 10, scatter_of_a=6), {}, "scatter may differ"),
        (Kind("ab" * 8, drier_with_a=20), {"adjust": "none"}, "may be the whole difference"),
        (Kind("ab" * 8, drier_with_a=55), {}, "do not even overlap"),
    ],
)
def test_a_weak_campaign_is_warned_of(kind, options, words):
    nights = campaign(kind, np.random.default_rng(1))
    assert warns(rigwatch.compare(nights, "cooling", **options), words)


def test_a_sound_campaign_has_no_warning_until_the_effect_follows_the_weather(nights):
    assert rigwatch.compare(nights, "cooling").warnings == []
    nights["cooling"] += (nights["treatment"] == "b") * nights["relative_humidity"]
    assert warns(rigwatch.compare(nights, "cooling"), "changes with relative_humidity")


def test_an_alarm_that_a_treatment_may_cause_keeps_its_night(nights):
    nights["alarms"] = ["sensor_open", "flow_lost", "heat_loss", "flow_lost"] + [
        "",
        "flow_lost",
    ] * 4
    counts = {
        rule: rigwatch.compare(nights, "cooling", alarms=rule).to_dict()["n"]
        for rule in ("auto", "keep")
    }
    assert counts == {"auto": 11, "keep": 12}
    with pytest.raises(rigwatch.InputError, match=r"left out 6 nights .*flow_lost"):
        rigwatch.compare(nights, "cooling", alarms="drop")


@pytest.mark.parametrize("form", ["semicolons", "workbook", "saved"])
def test_a_file_gives_what_its_dataframe_does(nights, tmp_path, form):
    nights = nights.rename(columns={"cooling": "cooling (W/m²)"}).replace({"a": "-5 K", "b": "$b_"})
    direct, path = rigwatch.compare(nights, "cooling"), tmp_path / "nights.csv"
    if form == "semicolons":
        text = nights.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
        path.write_bytes(f"Roof, March\r\n\r\n{text}".encode("cp1252"))
    elif form == "workbook":
        nights.to_excel(path := path.with_suffix(".xlsx"), index=False)
    else:
        direct.tables["nights"].save(path)
    read = rigwatch.compare(path, "cooling")
    assert first_interval(read) == pytest.approx(first_interval(direct))
    assert (read.to_dict()["unit"], read.means["treatment"].tolist()) == ("W/m²", ["-5 K", "$b_"])


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"response": "coling"}, "Did you mean 'cooling'"),
        ({}, {"response": None}, "cooling or white"),
        ({}, {"baseline": "c"}, "unknown treatment 'c'"),
        ({}, {"adjust": "model"}, "no expected value"),
        ({}, {"confidence": 95}, "share from 0.5"),
        ({"treatment": "a"}, {}, "only treatment is 'a'"),
        ({"treatment": list("abcdefghijkl")}, {}, "tried only once"),
        ({"cooling": 3.0}, {}, "no scatter"),
        ({"cooling": ["n/a?"] + [1] * 11}, {}, "row 1 .* not a number"),
        ({"cooling": ["1,234"] * 12}, {}, "decimals or thousands"),
    ],
)
def test_bad_input_names_its_cause(nights, change, options, cause):
    with pytest.raises(rigwatch.InputError, match=cause):
        rigwatch.compare(nights.assign(**change), **{"response": "cooling"} | options)
