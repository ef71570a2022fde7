"""Labelling runs with a treatment."""

import sqlite3
from contextlib import closing

import pytest

from config.loading import load_site
from daq.errors import InputError
from daq.scan import Origin
from services.runs.treatments import read_treatments, runs_named
from services.storage.run_catalog import MIGRATIONS, Catalog, Run
from tests.support.sites import RADIATORS_SITE, rigwatch_json


def test_a_run_is_labelled_at_its_start_and_afterwards(tmp_path):
    data = "--data", tmp_path
    run = rigwatch_json("runs", "start", RADIATORS_SITE, "one", "--treatment", "bare", *data)["run"]
    assert (run["treatment"], run["rig_treatments"]) == ("bare", {})
    words = "runs", "label", RADIATORS_SITE, "o*", "--treatment", "black=film; 'thin'"
    (run,) = rigwatch_json(*words, *data)["runs"]
    assert (run["treatment"], run["rig_treatments"]) == ("bare", {"black": "film; 'thin'"})
    stored = Catalog(tmp_path / "runs.sqlite").get("one")
    assert (stored.treatment("black"), stored.treatment("white")) == ("film; 'thin'", "bare")


def test_a_catalog_from_before_treatments_is_read_and_then_migrated(tmp_path):
    path = tmp_path / "runs.sqlite"
    with closing(sqlite3.connect(path)) as db:
        row = "INSERT INTO runs VALUES (NULL, 'old', 'hand', 'live', 0, 9)"
        db.executescript(f"{MIGRATIONS[0]}; {row}; PRAGMA user_version = 1")
    catalog = Catalog(path)
    assert catalog.get("old").treatment() is None
    assert catalog.set_treatments(catalog.get("old"), {"": "wet"}).treatment("roof") == "wet"


def test_a_new_run_does_not_inherit_the_label_of_a_removed_one(tmp_path):
    catalog = Catalog(tmp_path / "runs.sqlite")
    run = Run("a", "hand", Origin.LIVE, 0, 1, [])
    catalog.remove(catalog.set_treatments(catalog.add(run), {"": "wet"}))
    catalog.add(run)
    assert catalog.get("a").treatments == {}


def test_a_runs_own_name_goes_before_a_pattern(tmp_path):
    catalog = Catalog(tmp_path / "runs.sqlite")
    for name in ("n[12]", "n1", "n2"):
        catalog.add(Run(name, "hand", Origin.LIVE, 0, 1, []))
    assert [run.name for run in runs_named(catalog, ["N[12]"])] == ["n[12]"]
    assert [run.name for run in runs_named(catalog, ["n?", "n1"])] == ["n1", "n2"]
    with pytest.raises(InputError, match="x"):
        runs_named(catalog, ["x*"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["blak=film"], "black"), (["a", "b"], "two treatments"), ([" "], "needs a label")],
)
def test_a_bad_label_names_its_cause(words, cause):
    with pytest.raises(InputError, match=cause):
        read_treatments(load_site(RADIATORS_SITE), words)
