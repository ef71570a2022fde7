"""A weather record as the means of even steps, with the sun's position: the weather of a yield."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from daq.errors import InputError
from models import air, glass, outdoors, sun
from models.arrays import Array, Series, first_known, values_of
from models.sun import DAY, Place
from simulator.station import IRRADIANCES, Station

_LONGEST = 31 * 366 * DAY
# Under this sine of the sun's elevation, a level sensor says little of the beam.
_LOW_SUN = 0.05
# The shifts of a file's clock that are tried, in seconds.
_SHIFTS = 300.0 * np.arange(-24, 25)
# If more than this share of a file's sunshine comes at night, its place or its clock is wrong.
_AT_NIGHT = 0.03


@dataclass(frozen=True)
class Steps:
    """The weather in steps of one `length` in seconds. `time` is the end of each.

    `weather` has roles, the sun's position, and `ghi`, `dhi` and `dni`. `months` names each month
    as 2024-07, and `firsts` gives its first step.
    """

    time: Array
    length: float
    weather: Series
    months: list[str]
    firsts: list[int]


@dataclass
class Year:
    """A record of any length, which is usually a typical year.

    `shift` is the number of seconds by which its sunshine comes later than its clock says.
    """

    station: Station
    start: float
    end: float
    shift: float
    remarks: list[str]
    _steps: dict[float, Steps] = field(default_factory=dict)

    @property
    def place(self) -> Place:
        """Where the weather is from."""
        return self.station.place

    @property
    def path(self) -> Path:
        """The weather file."""
        return self.station.path

    @property
    def days(self) -> float:
        """The length of the record."""
        return (self.end - self.start) / DAY - (self.station.leap_day is not None)

    def in_steps(self, length: float) -> Steps:
        """The weather in steps of `length` seconds, which should divide an hour."""
        if length not in self._steps:
            self._steps[length] = self._divided(length)
        return self._steps[length]

    def _divided(self, length: float) -> Steps:
        station = self.station
        edges = self.start + length * np.arange(round((self.end - self.start) / length) + 1)
        time = edges[1:]
        means = {
            role: _means(edges, known, values, station.interval if role in IRRADIANCES else 0.0)
            for role, (known, values) in station.readings.items()
        }
        weather = {role: x for role, x in means.items() if role not in (*IRRADIANCES, "rain")}
        weather["temp_dew"] = outdoors.dew_point(weather)
        if not np.isnan(weather["temp_dew"]).all():
            humidity = air.relative_humidity(weather["temp_air"], weather["temp_dew"])
            weather.setdefault("relative_humidity", humidity)
        weather |= _sunshine(self.place, edges + self.shift, means, station.interval)
        if station.leap_day is not None:
            kept = (time <= station.leap_day) | (time > station.leap_day + DAY)
            time, weather = time[kept], {role: x[kept] for role, x in weather.items()}
        local = time - length / 2 + sun.standard_offset(self.place, self.start)
        months = local.astype("M8[s]").astype("M8[M]")
        firsts = [0, *(np.flatnonzero(months[1:] != months[:-1]) + 1).tolist()]
        return Steps(time, length, weather, [str(months[first]) for first in firsts], firsts)


def make_year(station: Station) -> Year:
    """Checks a record for a yield. Raises `InputError` if it lacks what every rig needs."""
    path, readings = station.path, station.readings
    if "poa_global" not in readings:
        raise InputError(
            f"{path}: no column is known to hold the sunshine on a level plane. Name it in the "
            'site file, under [weather.columns]: poa_global = "..."'
        )
    time = readings["temp_air"][0]
    start = time[0] - station.interval
    end = start + 3600 * np.floor((time[-1] - start) / 3600)
    if not DAY <= end - start <= _LONGEST:
        raise InputError(
            f"{path} covers {(end - start) / DAY:.2g} days. A yield needs from a day to 30 years."
        )
    needed = ("temp_air", *(role for role in IRRADIANCES if role in readings))
    for hole in station.holes(needed, start, end):
        raise InputError(f"{hole} A yield needs a record with no gap of over three hours.")
    others = (role for role in readings if role not in (*needed, "rain"))
    remarks = [f"{hole} It was interpolated." for hole in station.holes(others, start, end)]
    if shift := _clock_error(station):
        remarks.append(
            f"{path}: its global, direct and diffuse sunshine agree only if they are "
            f"{abs(shift) / 60:.0f} min {'later' if shift > 0 else 'earlier'} than its clock says, "
            "and were taken so."
        )
    known, level = readings["poa_global"]
    elevation, _ = sun.position(station.place, known + shift - station.interval / 2)
    if np.sum(level[(elevation < -8) & (level > 10)]) > _AT_NIGHT * np.sum(np.abs(level)):
        raise InputError(
            f"{path} has sunshine at night, at latitude {station.place.latitude:g} and longitude "
            f"{station.place.longitude:g}. Check the place and the time zone."
        )
    return Year(station, float(start), float(end), shift, [*station.remarks, *remarks])


def _clock_error(station: Station) -> float:
    """The shift at which GHI = DHI + DNI·sin(elevation), if that holds far better than with none.

    Some writers of EPW files give instants in place of means, or times in another zone.
    """
    if not station.readings.keys() >= set(IRRADIANCES):
        return 0.0
    time, normal = station.readings["dni"]
    sunny = np.flatnonzero(normal > 200)
    sunny = sunny[:: len(sunny) // 300 + 1]
    if len(sunny) < 20:
        return 0.0
    level, diffuse = (np.interp(time[sunny], *station.readings[role]) for role in IRRADIANCES[:2])
    moments = time[sunny] - station.interval / 2 + _SHIFTS[:, None]
    elevation = sun.position(station.place, moments.ravel())[0].reshape(moments.shape)
    misfit = np.abs(normal[sunny] * np.sin(np.radians(elevation)) + diffuse - level).mean(axis=1)
    best = int(misfit.argmin())
    is_plain = abs(_SHIFTS[best]) >= 900 and misfit[best] < misfit[len(_SHIFTS) // 2] / 2
    return float(_SHIFTS[best]) if is_plain else 0.0


def _means(edges: Array, time: Array, values: Array, interval: float) -> Array:
    """The means between `edges`, of readings at instants or of the `interval` before each."""
    if interval:
        time, heights = np.concatenate([[time[0] - interval], time]), values
    else:
        knots = np.sort(np.concatenate([edges, time]))
        time, values = knots, np.interp(knots, time, values)
        heights = (values[1:] + values[:-1]) / 2
    integral = np.concatenate([[0.0], np.cumsum(heights * np.diff(time))])
    return np.asarray(np.diff(np.interp(edges, time, integral)) / np.diff(edges))


def _sunshine(place: Place, edges: Array, means: Series, interval: float) -> dict[str, Array]:
    """The sun's position and the level irradiances in each step.

    In a step with a sunrise or a sunset, the sun is placed in the middle of the time that it is up.
    """
    height, length = sun.position(place, edges)[0], edges[1] - edges[0]
    before, after = height[:-1], height[1:]
    up = np.clip(np.maximum(before, after) / np.maximum(np.abs(after - before), 1e-9), 0.0, 1.0)
    off_centre = np.where(up > 0, np.sign(after - before) * (1 - up) / 2, 0.0)
    elevation, azimuth = sun.position(place, edges[:-1] + length * (0.5 + off_centre))

    share = np.ones_like(up)
    if (parts := round(interval / length)) > 1:  # the light of a row comes while the sun is up
        row = np.arange(len(up)) // parts
        lit = (np.bincount(row, up) / np.bincount(row))[row]
        share = np.where(lit > 0, up / np.maximum(lit, 1e-9), 1.0)
    level, diffuse, normal = (share * np.maximum(values_of(means, r), 0.0) for r in IRRADIANCES)
    sine = np.maximum(np.sin(np.radians(elevation)), 0.0)
    position = {"solar_elevation": elevation, "solar_azimuth": azimuth}
    if "dni" not in means:
        flat = {"poa_global": level, "poa_diffuse": diffuse, "incidence": 90 - elevation}
        beam = glass.beam_and_diffuse(flat | position)[0]
        normal = np.where(sine > _LOW_SUN, beam / np.maximum(sine, _LOW_SUN), 0.0)
        diffuse = np.full_like(level, np.nan)
    normal = np.minimum(normal, glass.SOLAR_CONSTANT) * (up > 0)
    diffuse = first_known(diffuse, np.maximum(level - normal * sine, 0.0))
    return position | {"ghi": diffuse + normal * sine, "dhi": diffuse, "dni": normal}
