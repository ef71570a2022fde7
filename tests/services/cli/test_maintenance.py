"""`rigwatch maintenance` keeps a log in the site file, and leaves the rest of the file alone."""

import pytest

from config.loading import load_site
from daq.errors import InputError
from services.analysis.maintenance import log_maintenance
from tests.support.sites import RADIATORS_SITE, rig_site, rigwatch_json, site_file

NOW = 1.8e9


def test_entries_are_written_and_listed_in_order_of_time(tmp_path):
    path, note = tmp_path / "site.toml", 'new "K" wire\n[rigs]'
    path.write_text(before := RADIATORS_SITE.read_text("utf-8"), "utf-8")
    log_maintenance(load_site(path), ["black"], "replaced", "2024-06-02T09:00", note, NOW)
    listed = rigwatch_json("maintenance", path, "cleaned", "--at", "2024-06-01")["maintenance"]
    assert [(one["rig"], one["action"], one["note"]) for one in listed] == [
        ("black", "cleaned", ""),
        ("white", "cleaned", ""),
        ("black", "replaced", note),
    ]
    assert set(before.splitlines()) <= set(path.read_text("utf-8").splitlines())


@pytest.mark.parametrize(
    "written",
    ["", '[[rigs.rig.maintenance]]\ntime = 2024-05-01T08:00:00\naction = "cleaned"\n'],
)
def test_an_entry_joins_the_log_however_that_is_written_and_only_once(written):
    with site_file(f"{rig_site(['temp_air', 'temp_surface'])}\n{written}") as site:
        for _ in range(2):
            site = log_maintenance(site, [], "recalibrated", "2024-06-01", "", NOW)
        assert len(load_site(site.path).rigs["rig"].policy.maintenance) == 1 + bool(written)


@pytest.mark.parametrize(
    ("rigs", "action", "at", "said"),
    [
        ([], "cleand", None, "cleaned"),
        (["rgi"], "cleaned", None, "rig"),
        ([], "cleaned", "yesterday", "not a time"),
        ([], "cleaned", "2199-01-01", "between 1970 and now"),
        ([], "cleaned", "2999-01-01", "between 1900 and 2255"),
    ],
)
def test_a_wrong_entry_is_refused_and_nothing_is_written(rigs, action, at, said):
    with site_file(text := rig_site(["temp_air", "temp_surface"])) as site:
        with pytest.raises(InputError, match=said):
            log_maintenance(site, rigs, action, at, "", NOW)
        assert site.path.read_text("utf-8") == text
