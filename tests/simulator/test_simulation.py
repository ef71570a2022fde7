"""A whole simulated night, and its recording."""

import pytest

from daq.scan import Quality
from simulator.faults import parse_fault
from simulator.recording import write_recording
from simulator.simulation import Scenario, simulate
from simulator.weather import Sky
from tests.simulator.radiators import RADIATORS, SPAN
from tests.support.sites import (
    RADIATORS_SITE,
    read_recording,
    simulated_scans,
    site_from,
)


def test_a_seed_fixes_the_night_and_another_changes_it():
    assert simulated_scans(RADIATORS, seed=3) == simulated_scans(RADIATORS, seed=3)
    assert simulated_scans(RADIATORS, seed=3) != simulated_scans(RADIATORS, seed=4)


def test_the_morning_sun_warms_the_black_plate_more_and_its_tank_from_the_top():
    last = dict(simulated_scans(RADIATORS, sky=Sky.CLEAR)[-2].readings())
    assert last["black_plate_1"].value > last["white_plate_1"].value + 3
    assert last["black_tank_top"].value > last["black_tank_bottom"].value + 1


@pytest.mark.parametrize(
    "layout",
    [
        "",
        '[recording]\nseparator = ";"\ndecimal = ","\nencoding = "utf-16"\n'
        'time_column = ["day", "hour"]',
        '[recording.columns]\nblack_plate_1 = { name = "=T1", unit = "degF" }',
    ],
)
def test_a_written_recording_reads_back_as_the_same_scans(tmp_path, layout):
    site = site_from(RADIATORS_SITE.read_text() + layout)
    fault = "sensor_open:black_plate_1@01:00+10min"
    raws = simulate(site, Scenario(*SPAN, faults=[parse_fault(fault, site, *SPAN)]))
    write_recording(site, raws, tmp_path / "night.csv")
    back, direct = read_recording(site, [tmp_path / "night.csv"]), simulated_scans(site, fault)
    assert back.warnings == []
    assert [(s.time, s.qualities) for s in back.scans] == [(s.time, s.qualities) for s in direct]
    assert sum(s.qualities.count(Quality.OPEN) for s in direct) == 5
    for read, made in zip(back.scans, direct, strict=True):
        assert read.values == pytest.approx(made.values)
    assert b",=T1" not in (tmp_path / "night.csv").read_bytes()


@pytest.mark.parametrize(
    "form", ["unix", "unix-ms", "unix-ns", "labview", "serial", "serial-1904", "seconds", "hours"]
)
def test_a_recording_is_read_back_in_the_site_s_own_time_format(tmp_path, form):
    layout = f'[recording]\ntime_format = "{form}"\nstart = "2009-11-01T06:00:00"\n'
    site = site_from(RADIATORS_SITE.read_text() + layout)
    raws = simulate(site, Scenario(SPAN[0], SPAN[0] + 1200))
    write_recording(site, raws, tmp_path / "night.csv")
    read = read_recording(site, [tmp_path / "night.csv"])
    assert [scan.time for scan in read.scans] == pytest.approx([raw.time for raw in raws], abs=1e-3)
