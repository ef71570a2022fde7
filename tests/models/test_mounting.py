"""Trackers, rows and transposition, against pvlib and against a real station."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance, shading, tracking
from pvlib.bifacial.utils import vf_row_sky_2d_integ

from models import glass, mounting, outdoors, sun, transposition
from models.mounting import Axis
from tests.support.needs import ROOT

_RANDOM = np.random.default_rng(1)
ELEVATION, AZIMUTH = _RANDOM.uniform(1, 89, 500), _RANDOM.uniform(0, 360, 500)
AXES = [Axis(180.0), Axis(0.0), Axis(90.0), Axis(200.0, 20.0)]


@pytest.mark.parametrize("ground_cover", [0.0, 0.45])
@pytest.mark.parametrize("axis", AXES)
def test_a_tracker_stands_as_pvlibs_does(axis, ground_cover):
    theirs = tracking.singleaxis(
        90 - ELEVATION, AZIMUTH, axis.tilt, axis.azimuth, 50, bool(ground_cover), ground_cover
    )
    rotation = mounting.tracked(axis.sun(ELEVATION, AZIMUTH)[0], 50, ground_cover)
    assert rotation == pytest.approx(theirs["tracker_theta"], abs=1e-6)
    incidence = sun.incidence(*axis.plane(rotation), ELEVATION, AZIMUTH)
    assert incidence == pytest.approx(theirs["aoi"], abs=1e-4)


@pytest.mark.parametrize("axis", AXES[:3])
def test_rows_shade_each_other_as_in_pvlib_also_when_turned_from_the_sun(axis):
    rotation = np.random.default_rng(2).uniform(-60, 60, len(AZIMUTH))
    theirs = shading.shaded_fraction1d(
        90 - ELEVATION, AZIMUTH, axis.azimuth, rotation, collector_width=2.6, pitch=5.8
    )
    ours = mounting.row_shade(axis.sun(ELEVATION, AZIMUTH)[0], rotation, 2.6 / 5.8)
    assert ours == pytest.approx(theirs, abs=1e-9)
    assert (ours > 0).sum() > 30


def test_a_backtracking_row_is_never_shaded():
    across, _ = Axis(180.0).sun(ELEVATION, AZIMUTH)
    assert mounting.row_shade(across, mounting.tracked(across, 60, 0.4), 0.4).max() < 1e-9


@pytest.mark.parametrize("ground_cover", [0.2, 0.73, 1.0])
def test_a_row_sees_as_much_sky_as_in_pvlib(ground_cover):
    tilt = np.array([5.0, 30.0, 44.0, 90.0])
    seen = (1 - mounting.row_masking(tilt, ground_cover)) * (1 + np.cos(np.radians(tilt))) / 2
    assert seen == pytest.approx(vf_row_sky_2d_integ(tilt, ground_cover), abs=1e-6)


def test_a_far_horizon_hides_all_or_nothing_and_closes_through_north():
    hills = np.array([[10.0, 20.0, 90.0], [180.0, 0.0, 90.0], [350.0, 10.0, 90.0]])
    shade = mounting.horizon_shade(hills, np.array([14.9, 15.1]), np.zeros(2))
    assert shade.tolist() == [1, 0]


@pytest.mark.parametrize("tilt", [30.0, 90.0])
def test_the_split_on_a_tilted_plane_undoes_pvlibs_erbs_and_hay_davies(tilt):
    facing = sun.incidence(tilt, 180, ELEVATION, AZIMUTH)
    kept = (facing < 60) & (ELEVATION > 10)
    zenith, azimuth = 90 - ELEVATION[kept], AZIMUTH[kept]
    ghi = np.linspace(0.1, 0.78, kept.sum()) * 1361 * np.cos(np.radians(zenith))
    split = irradiance.erbs(ghi, zenith, 100)
    plane = irradiance.get_total_irradiance(
        *(tilt, 180, zenith, azimuth, split["dni"], ghi, split["dhi"], 1361),
        albedo=0.2,
        model="haydavies",
    )
    inputs = {"poa_global": plane["poa_global"], "surface_tilt": np.full_like(ghi, tilt)}
    inputs |= {"incidence": facing[kept], "solar_elevation": 90 - zenith}
    assert glass.beam_and_diffuse(inputs)[0] == pytest.approx(plane["poa_direct"], abs=10)


@pytest.mark.parametrize("plane", [(30.0, 180.0), (90.0, 90.0), (60.0, 0.0)])
def test_a_level_reading_is_transposed_as_by_pvlibs_erbs_and_hay_davies(plane):
    """Above a clearness of 0.8, pvlib rounds the diffuse share. Its beam has no upper limit."""
    random = np.random.default_rng(0)
    time = random.uniform(1.5e9, 1.7e9, 4000)
    elevation, azimuth = sun.position(sun.Place(47.0, 15.0), time)
    zenith, day = 90 - elevation, time / 86400 % 365.2425 + 1
    ghi = random.uniform(0, 1150, len(time)) * np.maximum(np.cos(np.radians(zenith)), 0.01)
    split, extra = irradiance.erbs(ghi, zenith, day), irradiance.get_extra_radiation(day)
    pvlibs = irradiance.get_total_irradiance(
        *(*plane, zenith, azimuth, split["dni"], ghi, split["dhi"], extra),
        albedo=0.2,
        model="haydavies",
    )
    inputs = {"time": time, "solar_elevation": elevation, "ghi": ghi}
    inputs |= {"incidence": sun.incidence(*plane, elevation, azimuth)}
    made = transposition.transposed(inputs | {"surface_tilt": np.full_like(time, plane[0])})
    assert made["poa_global"] == pytest.approx(pvlibs["poa_global"], abs=0.3)


def test_a_real_level_pyranometer_gives_the_tilted_ones_hours(shared):
    files = sorted(shared("data/fhw-graz").glob("FHW_*.csv"))
    month = pd.concat(pd.read_csv(path, sep=";", index_col=0, parse_dates=True) for path in files)
    month = month[month.rd_gti > 100].dropna()
    time = month.index.as_unit("s").astype("int64").to_numpy(float)
    elevation, azimuth = sun.position(sun.Place(47.047201, 15.436428), time)
    inputs = {"time": time, "solar_elevation": elevation, "solar_azimuth": azimuth}
    inputs |= {"incidence": sun.incidence(30, 180, elevation, azimuth)}
    inputs |= {"surface_tilt": np.full_like(time, 30), "ghi": month.rd_ghi.to_numpy()}
    made = transposition.transposed(inputs)["poa_global"]

    def hourly_rmse(estimate):
        return ((estimate - month.rd_gti).resample("h").mean() ** 2).mean() ** 0.5

    assert hourly_rmse(made) < 0.06 * month.rd_gti.mean()
    assert hourly_rmse(made) < 0.6 * hourly_rmse(month.rd_ghi)


def test_a_shaded_pyranometer_gives_way_to_its_twin_and_a_sound_one_does_not():
    readings = np.array([[800.0, 800.0, 0.0, np.nan], [780.0, 100.0, 0.0, np.nan]])
    inputs = {"poa_global": readings.mean(axis=0), "solar_elevation": np.full(4, 30.0)}
    lit = outdoors.sunshine(inputs | outdoors.unshaded(readings))
    assert lit == pytest.approx([790, 800, 0, 0])


def test_a_site_with_no_horizontal_sensor_does_not_load_pvlib():
    script = (
        "import sys, pathlib, numpy; from config.loading import load_site\n"
        "spec = load_site(pathlib.Path(sys.argv[1])).rigs['array']\n"
        "spec.type(spec.setup).complete(numpy.zeros(1), {})\n"
        "sys.exit('pvlib.irradiance' in sys.modules)"
    )
    site = ROOT / "config/examples/fhw-graz.toml"
    assert subprocess.run([sys.executable, "-c", script, site]).returncode == 0
