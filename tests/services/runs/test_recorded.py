"""Runs of the daemon's data, started by hand or by a schedule."""

from datetime import datetime
from functools import partial

import pytest

from daq.clock import format_time, parse_time
from daq.errors import InputError
from daq.scan import Origin
from daq.store import Store
from services.analysis import check as checking
from services.runs.building import revise_run
from services.runs.recorded import Scheduler, start_run, stop_run
from services.runs.removal import remove_run
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog
from tests.support.runs import STATION, contents_of, plain, run_names
from tests.support.sites import (
    FakeClock,
    causes,
    check_scans,
    read_recording,
    site_from,
)


def test_a_run_of_the_daemons_data_is_a_span_with_figures_of_its_own(lab):
    site, folder, clock = lab.site, lab.folder, FakeClock()
    recording = read_recording(site, [lab.night])
    folder.claim(site.name, Origin.LIVE)
    with Store(folder.store) as store:
        store.append(recording.scans, checking.results_of(site, recording), {})
    clock.wall = first = recording.scans[0].time
    start_run(site, folder, "early", None, clock)
    with pytest.raises(InputError, match="already"):
        start_run(site, folder, "Early", None, clock)
    with pytest.raises(InputError, match="still open"):
        revise_run(site, folder, "early")
    clock.advance(2 * 3600)
    assert stop_run(folder, None, None, clock).end == first + 7200
    lab.edit("absorptance = 0.95", "absorptance = 0.5")

    scans, _, outcome = contents_of(lab.site, folder, "early")
    early = [scan for scan in recording.scans if scan.time <= first + 7200]
    direct = check_scans(site, early)["rigs"]["black"]
    assert scans == plain(early)
    assert outcome["rigs"]["black"]["figures"] == direct["figures"]
    for role, errors in direct["targets"].items():
        assert outcome["rigs"]["black"]["targets"][role] == pytest.approx(errors, abs=1e-3)
    assert causes(outcome) == ["sensor_open"]

    assert len(revise_run(lab.site, folder, "early").run.versions) == 2
    remove_run(folder, "early")
    assert (run_names(folder), len(list(folder.runs.glob("*.sqlite")))) == (["night"], 1)
    with Store(folder.store) as store:
        assert len(list(store.scans())) == len(recording.scans)


def scheduled(tmp_path, hours, start, days, place=None):
    text = f'{STATION}[runs.night]\nhours = "{hours}"\n'
    for old, new in zip(("18.84", "-99.23", "UTC-6"), place or (), strict=False):
        text = text.replace(old, str(new))
    site, folder = site_from(text), DataFolder(tmp_path)
    first = parse_time(start, site.place.zone)
    for _ in range(2):  # the second is a restart
        Scheduler(site, folder, Origin.LIVE, FakeClock()).see(
            first + 600 * n for n in range(144 * days)
        )
    written = partial(format_time, zone=site.place.zone)
    return [(r.name, written(r.start), written(r.end)) for r in Catalog(folder.catalog).runs()]


def test_a_schedule_keeps_to_the_sites_clock_through_its_change(tmp_path):
    assert scheduled(tmp_path, "18:00-09:00", "2024-10-26T03:00", 1, (42, 12, "Europe/Rome")) == [
        ("night-2024-10-25", "2024-10-25T18:00:00+02:00", "2024-10-26T09:00:00+02:00"),
        ("night-2024-10-26", "2024-10-26T18:00:00+02:00", "2024-10-27T09:00:00+01:00"),
    ]


def test_sunset_and_sunrise_agree_with_pvlibs_own_routine(tmp_path):
    from pandas import date_range
    from pvlib.solarposition import sun_rise_set_transit_spa

    ((_, start, end),) = scheduled(
        tmp_path, "sunset to sunrise", "2024-06-20T12:00", 1, (47, 15, "UTC")
    )
    table = sun_rise_set_transit_spa(date_range("2024-06-20", periods=2, tz="UTC"), 47, 15)
    for ours, known in ((start, table.sunset.iloc[0]), (end, table.sunrise.iloc[1])):
        assert abs(datetime.fromisoformat(ours).timestamp() - known.timestamp()) < 15


def test_a_polar_day_has_no_night_run_and_a_wrong_schedule_is_explained(tmp_path):
    assert scheduled(tmp_path, "sunset-sunrise", "2024-06-20T12:00", 2, (78, 15, "UTC")) == []
    with pytest.raises(InputError, match=r"runs\.night\.hours: 'dusk-dawn' is not a span"):
        scheduled(tmp_path, "dusk-dawn", "2024-06-20", 1)


def test_a_list_of_runs_that_cannot_be_written_does_not_stop_the_recorder(tmp_path):
    folder = DataFolder(tmp_path)
    folder.catalog.write_text("not a database" * 100)
    site = site_from(f'{STATION}[runs.day]\nhours = "00:00-24:00"\n')
    scheduler = Scheduler(site, folder, Origin.LIVE, FakeClock())
    scheduler.see([1.7e9])
    assert "runs.sqlite" in scheduler.problem


def test_a_wrong_timestamp_lists_no_scheduled_run(tmp_path):
    folder, site = DataFolder(tmp_path), site_from(f'{STATION}[runs.day]\nhours = "00:00-24:00"\n')
    Scheduler(site, folder, Origin.LIVE, FakeClock()).see([1.7e9, 1.8e9, 1.8e9, 0.0, 1.7e9 + 60])
    assert [run.name for run in Catalog(folder.catalog).runs()] == ["day-2023-11-14"]
