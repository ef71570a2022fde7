"""Comparing stored runs."""

import shutil

import pytest

import rigwatch
from config.loading import load_site
from services.runs.building import import_run
from services.runs.stored import open_run
from services.runs.summary import outcome_of
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog
from tests.support.sites import RADIATORS_SITE, rigwatch_json


@pytest.fixture(scope="module")
def _campaign(tmp_path_factory):
    """Two short nights with a duller plate, and one run of two nights and a stub without."""
    path = tmp_path_factory.mktemp("campaign")
    text = RADIATORS_SITE.read_text().replace('"2 min"', '"10 min"')
    (path / "site.toml").write_text(text)
    (path / "dull.toml").write_text(text.replace("absorptance = 0.95", "emissivity = 0.75"))
    site, folder = load_site(path / "site.toml"), DataFolder(path / "rigwatch-data" / "radiators")
    for name, truth, days in (
        ("one", "dull", [1]),
        ("long", "site", [2, 3, 4]),
        ("two", "dull", [5]),
    ):
        files = [path / f"{day}.csv" for day in days]
        for day, file in zip(days, files, strict=True):
            start = f"2009-11-{day:02} {22 if day == 4 else 19}:00"
            span = {"start": start, "end": f"2009-11-{day:02} 23:30"}
            rigwatch.simulate(path / f"{truth}.toml", **span, seed=day, out=file)
        run = import_run(site, folder, files, name).run
        Catalog(folder.catalog).set_treatments(run, {"": "bare" if truth == "site" else "dull"})
    return path


@pytest.fixture
def site(_campaign, tmp_path):
    return shutil.copytree(_campaign, tmp_path / "lab") / "site.toml"


@pytest.mark.parametrize("figure", ["cooling_power", "cooling_energy", "depression"])
def test_a_nights_figure_is_the_one_that_check_gives(site, figure):
    nights = rigwatch.compare(site, figure, rig="black").nights.set_index("run")
    with open_run(
        load_site(site), DataFolder(site.parent / "rigwatch-data/radiators"), "one"
    ) as run:
        checked = outcome_of(run)["rigs"]["black"]["figures"][figure]["value"]
    assert nights.loc["one", figure] == pytest.approx(checked)


def test_a_long_run_splits_into_its_nights_and_a_control_shows_the_effect(site, tmp_path):
    out = tmp_path / "figures"
    result = rigwatch_json(
        "compare", site, "--control", "white", "--baseline", "bare", "--out", out
    )
    nights = [(row["night"][-2:], row["run"], row["left_out"]) for row in result["nights"]]
    assert nights == [
        ("01", "one", ""),
        ("02", "long", ""),
        ("03", "long", ""),
        ("04", "long", "incomplete"),
        ("05", "two", ""),
    ]
    (difference,) = result["differences"]
    assert (difference["treatment"], difference["against"], result["n"]) == ("dull", "bare", 4)
    assert difference["high"] < 0
    assert {"treatments.svg", "intervals.pdf", "anova.tex"} <= {file.name for file in out.iterdir()}
    again = rigwatch.compare(out / "nights.csv", "cooling_power", control="white", baseline="bare")
    assert again.differences.loc[0, "p"] == pytest.approx(difference["p"])


def test_a_channel_is_compared_with_the_controls_own_sensor(site):
    by_channel = rigwatch.compare(site, "black_outlet", control="white").to_dict()
    by_role = rigwatch.compare(site, "temp_outlet", control="white").to_dict()
    by_name = rigwatch.compare(site, "black_outlet", control="white_outlet").to_dict()
    values = [result["differences"][0]["value"] for result in (by_channel, by_role, by_name)]
    assert values == pytest.approx([values[0]] * 3, abs=1e-6)
    assert by_channel["unit"] == "K"


def test_the_model_is_one_yardstick_whatever_site_file_a_run_had(site):
    before = rigwatch.compare(site, rig="black", adjust="model")
    site.write_text(site.with_name("dull.toml").read_text())
    after = rigwatch.compare(site, rig="black", adjust="model")
    assert after.to_dict()["covariates"] == ["expected"]
    assert after.nights["cooling_power"].equals(before.nights["cooling_power"])
    assert (after.nights["expected"] < before.nights["expected"]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "--rig: black or white"),
        ({"rig": "black", "response": "cooling"}, "Did you mean 'cooling_power'"),
        ({"rig": "black", "control": "black"}, "its own control"),
        ({"response": "air", "control": "white"}, "white has no"),
        ({"rig": "black", "runs": "long"}, "only treatment is 'bare'"),
    ],
)
def test_a_question_that_the_runs_cannot_answer_says_why(site, options, cause):
    with pytest.raises(rigwatch.InputError, match=cause):
        rigwatch.compare(site, **options)


def test_two_sensors_are_compared_with_no_labels_even_if_a_rig_has_the_name_of_one(site):
    catalog = Catalog(site.parent / "rigwatch-data/radiators/runs.sqlite")
    for run in catalog.runs():
        catalog.set_treatments(run, {})
    site.write_text(site.read_text().replace("rigs.black", "rigs.black_inlet"))
    result = rigwatch.compare(site, "white_outlet", control="black_inlet")
    assert repr(result).startswith("white_outlet is lower than black_inlet, by")
