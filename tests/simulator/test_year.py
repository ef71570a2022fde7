"""Typical years as weather, against pvlib's reading and transposing of the same files."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pvlib
import pytest

from daq.errors import InputError
from drivers.recordings import Layout
from models import insolation, sun
from simulator.station import read_weather
from simulator.year import make_year
from tests.support.weather import GREENSBORO, SAND_POINT


def days_of(path, folder, first, count, change=lambda text: text):
    lines = path.read_text().splitlines()
    text = "\n".join([*lines[:2], *lines[2 + 24 * first : 2 + 24 * (first + count)], ""])
    (folder / "days.csv").write_text(change(text))
    return read_weather(folder / "days.csv", Layout(), None)


@pytest.mark.parametrize("path", [GREENSBORO, SAND_POINT], ids=lambda path: path.stem)
def test_a_tmy3_year_on_a_tilted_plane_is_pvlibs(path):
    table, header = pvlib.iotools.read_tmy3(path, coerce_year=1990)
    middles = table.index - pd.Timedelta("30min")
    position = pvlib.solarposition.get_solarposition(
        middles, header["latitude"], header["longitude"]
    )
    parts = [table[name].to_numpy() for name in ("dni", "ghi", "dhi")]
    angles = 60, 250, position.zenith.to_numpy(), position.azimuth.to_numpy()
    year = make_year(read_weather(path, Layout(), None))
    assert (year.days, year.shift, year.place.latitude) == (365, 0, header["latitude"])
    for length in (3600.0, 900.0):
        steps = year.in_steps(length)
        weather = steps.weather
        incidence = sun.incidence(60, 250, weather["solar_elevation"], weather["solar_azimuth"])
        aureole = {**weather, **insolation.with_aureole(weather, weather["solar_elevation"])}
        # Facing west, an error of half an hour would make 4%.
        for model, level in (("isotropic", weather), ("haydavies", aureole)):
            theirs = pvlib.irradiance.get_total_irradiance(
                *angles, *parts, dni_extra=1361, albedo=0.2, model=model
            )["poa_global"]
            ours = sum(insolation.tilted(level, 60, incidence))
            assert ours.mean() == pytest.approx(theirs.mean(), rel=0.01)
        assert weather["temp_air"].mean() == pytest.approx(table.temp_air.mean(), abs=0.01)
        assert np.diff(steps.firsts)[:3].tolist() == [24 * 3600 / length * n for n in (31, 28, 31)]


def test_the_simulator_centres_an_hours_sunshine_and_fills_in_29_february(tmp_path):
    station = days_of(GREENSBORO, tmp_path, 30, 31)
    noon = datetime(1988, 2, 28, 17, tzinfo=UTC).timestamp()
    time, level = station.readings["poa_global"]
    at = station.at(noon - 1800 + np.array([0.0, 86400.0]))["poa_global"]
    assert at.tolist() == [level[time == noon][0]] * 2


def test_the_time_offset_that_a_pvgis_file_states_is_found_from_its_sunshine(shared):
    year = make_year(read_weather(shared("loggers/epw/pvgis_tmy.epw"), Layout(), None))
    # Its comment has instants at −0.8239 h. Its times are UTC, though it states UTC+1.
    assert year.shift / 3600 == pytest.approx(1 - 0.8239 + 0.5, abs=0.1)


def test_a_zone_with_a_decimal_comma_is_not_taken_for_two_fields(shared, tmp_path):
    text = shared("loggers/epw/pvgis_tmy.epw").read_text()
    (tmp_path / "a.epw").write_text(text.replace("45.000000,8.000000,1,250", "23.015,72.59,5,5,49"))
    place = read_weather(tmp_path / "a.epw", Layout(), None).place
    assert (place.latitude, place.altitude, str(place.zone)) == (23.015, 49, "UTC+05:30")


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda text: text.replace("-79.950", "79.950"), "sunshine at night"),
        (lambda text: "".join(x for x in text.splitlines(True) if "01/02/" not in x), "no gap"),
        (lambda text: text.replace("GHI (", "Lux ("), "no column is known to hold the sunshine"),
        (lambda text: text.partition("\n")[2], "where it was recorded"),
    ],
)
def test_a_file_that_would_give_a_wrong_yield_is_refused(tmp_path, change, told):
    with pytest.raises(InputError, match=told):
        make_year(days_of(GREENSBORO, tmp_path, 0, 3, change))


@pytest.mark.parametrize("place", [(0, 0), (36.1, -79.95), (-33.9, 151.2), (78, 179), (-90, 0)])
def test_the_sun_over_months_is_the_sun_of_each_moment(place):
    time = 1.7e9 + np.sort(np.random.default_rng(0).uniform(0, 366 * 86400, 6))
    exact = sun.position(sun.Place(*place), time)
    elevation, azimuth = sun.position(sun.Place(*place), time)
    assert sun.incidence(90 - elevation, azimuth, *exact).max() < 0.01
