"""A weather station's file, as roles over time."""

import calendar
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from config.site import Site
from daq.clock import format_time
from daq.errors import InputError, unknown
from daq.units import Scale, scale
from drivers.recordings import Layout, Reader, Table, read_table
from models import outdoors, sky
from models.arrays import Array
from models.outdoors import STATION_ROLES
from models.roles import ROLES, Role
from models.sun import DAY, Place

# Tried, after the role's own name, when the site file has no [weather.columns]. These are the
# names that Campbell Scientific's programs usually give.
_USUAL_NAMES = {
    "temp_air": ("AirTC_Avg", "AirTC", "AirT_C_Avg", "air_temperature"),
    "relative_humidity": ("RH_Avg", "RH"),
    "wind_speed": ("WS_ms_Avg", "WS_ms", "wind_speed_avg"),
    "poa_global": ("SlrW_Avg", "SlrFD_W_Avg", "I_glo_Avg", "GHI"),
    "longwave_down": ("LWD",),
}
_LONGEST_HOLE = 3 * 3600
# In files of these formats, an irradiance is the mean of the interval that ends at its row.
_CLIMATE_FORMATS = ("epw", "tmy3")
IRRADIANCES = ("poa_global", "poa_diffuse", "dni")
_CLOUD = "opaque sky cover"
_ROLES = {**ROLES, _CLOUD: Role("", "the cloud, in tenths", (0.0, 10.0), (0.0, 0.0))}
# What such a file has beyond the roles' own names.
_CLIMATE_NAMES = {"poa_diffuse": ("dhi",), "dni": ("dni",), _CLOUD: (_CLOUD,)}
# A file from further away than this, in degrees, is from another place.
_NEAR = 1.0


@dataclass(frozen=True)
class Station:
    """A weather record: each role's good readings as times and values, and remarks for the user.

    `poa_global` and `poa_diffuse` are on a level plane. `place` is the one that the file states,
    or else the site's. In an EPW or TMY3 file, each of the `IRRADIANCES` is the mean of the
    `interval` that ends at its time. Otherwise `interval` is zero. `leap_day` is the start of a
    29 February that the file lacks, and that repeats the day before.
    """

    place: Place
    path: Path
    readings: dict[str, tuple[Array, Array]]
    remarks: list[str]
    interval: float = 0.0
    leap_day: float | None = None

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time at which every role is known."""
        times = [time for time, _ in self.readings.values()]
        return max(float(time[0]) for time in times), min(float(time[-1]) for time in times)

    def at(self, time: Array) -> dict[str, Array]:
        """The weather at each `time`, interpolated. Raises `InputError` at a gap of hours."""
        zone = self.place.zone
        first, last = self.span
        if time[0] < first - self.interval or time[-1] > last + (time[1] - time[0]):
            raise InputError(
                f"{self.path} covers {format_time(first, zone)} to {format_time(last, zone)}. "
                "Choose --from and --to within that."
            )
        for hole in self.holes(self.readings, time[0], time[-1]):
            raise InputError(f"{hole} Choose another span.")
        return {
            role: np.interp(time + self.interval / 2 * (role in IRRADIANCES), *readings)
            for role, readings in self.readings.items()
            if role in STATION_ROLES
        }

    def holes(self, roles: Iterable[str], start: float, end: float) -> list[str]:
        """A sentence for each of `roles` that has a gap of hours between `start` and `end`."""
        sentences = []
        for role in roles:
            known = np.concatenate([[start], self.readings[role][0], [end]])
            holes = (np.diff(known) > _LONGEST_HOLE) & (known[1:] > start) & (known[:-1] < end)
            if holes.any():
                since = format_time(known[:-1][holes][0], self.place.zone)
                sentences.append(f"{self.path} has no {role} for hours after {since}.")
        return sentences

    def is_near(self, place: Place) -> bool:
        """Whether the record is from within about 100 km of `place`."""
        east = (self.place.longitude - place.longitude + 180) % 360 - 180
        return max(abs(self.place.latitude - place.latitude), abs(east)) <= _NEAR


def read_station(site: Site, path: Path) -> Station:
    """Reads a weather file for a simulation of `site`."""
    station = read_weather(path, site.weather, site.place)
    station.remarks[-1] += " The rest of the weather is made up."
    if not station.is_near(site.place):
        station.remarks.append(
            f"{path} is from latitude {station.place.latitude:g} and longitude "
            f"{station.place.longitude:g}, but the simulated sun is the site's."
        )
    return replace(station, place=site.place)


def read_weather(path: Path, layout: Layout, place: Place | None) -> Station:
    """Reads a weather file, by the `layout`'s columns or else by the usual column names.

    `place` is needed if the file states none. With no long-wave irradiance, but with the cloud
    cover, the first is estimated from the second.
    """
    if layout != Layout() and _is_another_kind(path, layout):
        layout = Layout()
    mapped = layout.columns
    candidates: dict[str, tuple[str, ...]] = {role: (c.name,) for role, c in mapped.items()}
    candidates = candidates or {role: (role, *_USUAL_NAMES.get(role, ())) for role in STATION_ROLES}
    wanted = [name for names in (*candidates.values(), *_CLIMATE_NAMES.values()) for name in names]
    table = read_table(path, wanted, layout, (place or Place()).zone)
    is_climate = table.format in _CLIMATE_FORMATS
    if table.location:
        place = Place(*table.location, zone=table.zone)
    if place is None:
        raise InputError(
            f"{path} does not say where it was recorded. Give an EPW or TMY3 file, or a site file "
            "in place of the preset."
        )
    if is_climate and not mapped:
        candidates |= _CLIMATE_NAMES

    readings, used = {}, {}
    for role, names in candidates.items():
        name = next((name for name in names if name in table.columns), None)
        if name is None:
            if mapped:
                raise InputError(f"{path}: {unknown('column', names[0], table.header)}")
            continue
        time, values = _good(table, name, role, mapped[role].unit if mapped else None)
        if len(time) >= 2:
            readings[role] = time, values
            used[role] = role if name == role else f"{role} from {name!r}"
        elif mapped or not is_climate:  # those formats have every column, filled in or not
            raise InputError(
                f"{path}: {name!r} has no values that could be {role} in {_ROLES[role].unit}."
            )
    if "temp_air" not in readings:
        raise InputError(
            f"{path}: no column is known to hold temp_air. Name the columns in the site file, "
            'under [weather.columns]: temp_air = "..."'
        )
    used.pop(_CLOUD, None)
    if (cloud := readings.pop(_CLOUD, None)) and "longwave_down" not in readings:
        readings["longwave_down"] = _longwave(readings, *cloud)
        used["longwave_down"] = "longwave_down from the cloud cover"
    remarks = [*table.warnings, f"{path}: took {', '.join(used.values())}."]
    station = Station(place, path, readings, remarks)
    if not is_climate:
        return station
    return _with_leap_day(replace(station, interval=_usual_step(table.times)))


def _is_another_kind(path: Path, layout: Layout) -> bool:
    """Whether this is an EPW or TMY3 file, while the `layout` describes a station's logger."""
    names = {column.name for column in layout.columns.values()}
    with suppress(InputError):  # it may be readable only by the layout
        reader = Reader(path, names, Layout(), UTC)
        return reader.grid.format in _CLIMATE_FORMATS and not (names and names <= {*reader.indexes})
    return False


def _usual_step(times: list[float]) -> float:
    steps = np.sort(np.diff(times))
    return float(steps[len(steps) // 2])


def _good(table: Table, name: str, role: str, unit: str | None) -> tuple[Array, Array]:
    """The times and values of a column's readings that lie within the role's limits."""
    raws = np.array([raw if type(raw) is float else np.nan for raw in table.columns[name]])
    convert, (low, high) = _scale(table, name, role, unit), _ROLES[role].limits
    values = convert.gain * raws + convert.offset
    good = (low <= values) & (values <= high)
    return np.array(table.times)[good], values[good]


def _scale(table: Table, name: str, role: str, unit: str | None) -> Scale:
    """The site file's unit, else the file's own if that makes sense, else the role's."""
    if role == _CLOUD or (not unit and table.units[name] == "Wh/m2"):  # EPW's unit for a mean
        return Scale()
    try:
        return scale(unit or table.units[name] or ROLES[role].unit, ROLES[role].unit)
    except InputError:
        return Scale()


def _longwave(
    readings: dict[str, tuple[Array, Array]], time: Array, tenths: Array
) -> tuple[Array, Array]:
    weather = {role: np.interp(time, *known) for role, known in readings.items()}
    return time, sky.cloudy_longwave(weather["temp_air"], outdoors.dew_point(weather), tenths / 10)


def _with_leap_day(station: Station) -> Station:
    """A typical year has no 29 February, though the year that it is put in may have one."""
    (first, last), zone = station.span, station.place.zone
    year = datetime.fromtimestamp(first, zone).year
    if not calendar.isleap(year):
        return station
    start, time = datetime(year, 2, 29, tzinfo=zone).timestamp(), station.readings["temp_air"][0]
    if not first < start < last or np.any((time > start) & (time < start + DAY)):
        return station
    readings = {}
    for role, (time, values) in station.readings.items():
        since, until = np.searchsorted(time, [start - DAY, start], side="right")
        readings[role] = (
            np.insert(time, until, time[since:until] + DAY),
            np.insert(values, until, values[since:until]),
        )
    return replace(station, readings=readings, leap_day=start)
