"""The real weather that the scoreboard's rigs stand in."""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from daq.errors import InputError
from simulator.station import Station, read_station
from tests.support.needs import TEMIXCO, shared_path
from tests.support.sites import site_from

DAY, EVERY = 86400.0, 60.0
_DTU = (
    'temp_air = "air_temperature"\nrelative_humidity = "relative_humidity"\n'
    'wind_speed = "wind_speed_avg"\npoa_global = "GHI"\npoa_diffuse = "DHI"\n'
    'longwave_down = "LWD"\nrain = "rain_intensity"'
)
_TEMIXCO = (
    'temp_air = "AirTC_Avg"\nrelative_humidity = "RH"\nwind_speed = "WS_ms_Avg"\n'
    'poa_global = "I_glo_Avg"\nrain = "Rain_mm_Tot"'
)
_GRAZ = (
    'temp_air = { name = "te_amb", unit = "K" }\nwind_speed = "ve_wind"\npoa_global = "rd_ghi"\n'
    'relative_humidity = { name = "rh_amb", unit = "fraction" }'
)


class Climate(NamedTuple):
    """`rain_to_hourly` turns the file's rain into mm an hour."""

    files: tuple[str, ...]
    latitude: float
    longitude: float
    altitude: float
    zone: str
    columns: str
    rain_to_hourly: float = 1.0

    @property
    def head(self):
        return (
            f'[site]\nname = "lab"\nlatitude = {self.latitude}\nlongitude = {self.longitude}\n'
            f'altitude = {self.altitude}\ntimezone = "{self.zone}"\n'
            f'[devices.logger]\ndriver = "recording"\nevery = {EVERY}\n'
        )


_LYNGBY, _ESOLMET = (55.79, 12.53, 50, "UTC", _DTU), (18.84, -99.23, 1280, "UTC-6", _TEMIXCO)
_MAY = tuple(
    f"data/fhw-graz/FHW_ArcS_2017-05-{days}.csv" for days in ("01_08", "09_16", "17_24", "25_31")
)
CLIMATES = {
    "Lyngby, July": Climate(("data/dtu-sky/dtu_2024_07_01-25.csv",), *_LYNGBY),
    "Graz, May": Climate(_MAY, 47.05, 15.44, 344, "UTC", _GRAZ),
    "Temixco, March": Climate((TEMIXCO,), *_ESOLMET, 60),
    "Temixco, rains": Climate(
        ("data/temixco/20230921_Esolmet_CR6_IP_Table2_10min.dat",), *_ESOLMET, 6
    ),
    "Lyngby, November": Climate(("data/dtu-sky/dtu_2024_11_01-20.csv",), *_LYNGBY),
}


@cache
def station_of(name):
    climate = CLIMATES[name]
    lone = '[channels]\nx = { device = "logger", sensor = "number" }\n'
    site = site_from(f"{climate.head}{lone}[weather.columns]\n{climate.columns}")
    parts = [read_station(site, shared_path(file)) for file in climate.files]
    readings = {
        role: tuple(np.concatenate([part.readings[role] for part in parts], axis=1))
        for role in parts[0].readings
    }
    if "rain" in readings:
        readings["rain"] = readings["rain"][0], readings["rain"][1] * climate.rain_to_hourly
    return Station(site.place, parts[0].path, readings, [])


def whole_days(name, solar_hour):
    """The start of each 24 hours from `solar_hour` for which there is weather."""
    station, starts = station_of(name), []
    offset = round(60 * (solar_hour - CLIMATES[name].longitude / 15)) * 60
    for day in range(int(station.span[0] // DAY), int(station.span[1] // DAY)):
        with suppress(InputError):
            station.at(day * DAY + offset + np.arange(0, DAY + 1, 600))
            starts.append(day * DAY + offset)
    return starts
