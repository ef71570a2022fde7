"""The sun's position, from pvlib's implementation of NREL's solar position algorithm.

Times are Unix times in seconds, and angles are in degrees.
"""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache, lru_cache
from importlib import machinery, util
from types import ModuleType

import numpy as np

from models.arrays import Array

DAY = 86400.0
# Below this elevation, in degrees, twilight gives under 2 W/m².
DARK = -2.0
# The true elevation at which the sun's upper edge is seen on the horizon.
_HORIZON = -0.833
_GRID = np.linspace(0.0, DAY, 289)
_DAYS_AT_ONCE = 256


@dataclass(frozen=True, slots=True)
class Place:
    """A place on Earth: degrees north, degrees east, metres above sea level, and a time zone.

    >>> Place(18.84, -99.23).solar_hour(np.array([18 * 3600.0])).round(2)  # at 18:00 UTC
    array([11.38])
    """

    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0
    zone: tzinfo = UTC

    def night_number(self, time: Array) -> Array:
        """A number that stays the same from one solar noon to the next."""
        return self.day_number(time - DAY / 2)

    def day_number(self, time: Array) -> Array:
        """A number that stays the same from one solar midnight to the next."""
        return np.floor(time / DAY + self.longitude / 360)

    def solar_hour(self, time: Array) -> Array:
        """The mean solar time, in hours from 0 to 24."""
        return (time / 3600 + self.longitude / 15) % 24


def standard_offset(place: Place, moment: float) -> float:
    """The seconds by which the place's clock is ahead of UTC, without any summer time."""
    local = datetime.fromtimestamp(moment, place.zone)
    return ((local.utcoffset() or timedelta()) - (local.dst() or timedelta())).total_seconds()


def position(place: Place, time: Array) -> tuple[Array, Array]:
    """The sun's true elevation, without refraction, and its azimuth east of north.

    The declination and the hour angle are computed once a day and interpolated, with an error
    under 0.01°.

    At noon on the June solstice, the sun stands overhead at the Tropic of Cancer:

    >>> elevation, azimuth = position(Place(23.44, 0.0), np.array([1718884900.0]))
    >>> elevation.round(1)
    array([90.])
    """
    day = np.floor(time / DAY)
    block, within = np.divmod(day, _DAYS_AT_ONCE)
    course = np.empty((4, len(time)))
    for number in set(block.tolist()):
        chosen = block == number
        days = _courses(place.latitude, place.longitude, number * _DAYS_AT_ONCE)
        course[:, chosen] = days[:, within[chosen].astype(int)]
    polar, hour_angle = course[:2] + course[2:] * (time / DAY - day)
    sine, cosine = _sine_and_cosine(place.latitude)
    radius = np.sqrt(1 - polar**2)
    east, meridian = -radius * np.sin(hour_angle), radius * np.cos(hour_angle)
    return _angles(east, polar * cosine - meridian * sine, polar * sine + meridian * cosine)


def rise_and_set(place: Place, moment: float) -> tuple[float | None, float | None]:
    """The times of sunrise and sunset, to the second, on the solar day that holds `moment`.

    Both are None in a polar day or night. Refraction makes a day at the equator over 12 hours long:

    >>> sunrise, sunset = rise_and_set(Place(0.0, 0.0), 1718884900.0)
    >>> round((sunset - sunrise) / 3600, 1)
    12.1
    """
    midnight = DAY * (float(place.day_number(np.array(moment))) - place.longitude / 360)
    time = midnight + _GRID
    height = position(place, time)[0] - _HORIZON
    crossings = {
        bool(height[index] > 0): float(
            round(time[index] - height[index] * _GRID[1] / np.diff(height)[index])
        )
        for index in np.flatnonzero((height[:-1] > 0) != (height[1:] > 0))
    }
    return crossings.get(False), crossings.get(True)


def incidence(
    tilt: Array | float, facing: Array | float, elevation: Array, azimuth: Array
) -> Array:
    """The angle between the sun and the normal of a plane with this `tilt`.

    `facing` is the plane's azimuth, east of north. The result is that of `pvlib.irradiance.aoi`.
    That function is not used, because it would load pandas and SciPy into every solver.

    >>> incidence(30, 180, elevation=np.array([45.0]), azimuth=np.array([180.0])).round(1)
    array([15.])
    """
    slope, height = np.radians(tilt), np.radians(elevation)
    sideways = np.cos(height) * np.cos(np.radians(azimuth - facing))
    cosine = np.sin(height) * np.cos(slope) + sideways * np.sin(slope)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


@lru_cache(maxsize=64)
def _courses(latitude: float, longitude: float, first_day: float) -> Array:
    """By day: the sine of the declination, the hour angle in radians, and the change of each."""
    midnights = DAY * (first_day + np.arange(_DAYS_AT_ONCE + 1))
    east, north, up = _direction(latitude, longitude, midnights)
    sine, cosine = _sine_and_cosine(latitude)
    polar = north * cosine + up * sine
    hour_angle = np.unwrap(np.arctan2(-east, up * cosine - north * sine))
    return np.array([polar[:-1], hour_angle[:-1], np.diff(polar), np.diff(hour_angle) + 2 * np.pi])


def _sine_and_cosine(degrees: float) -> tuple[float, float]:
    return math.sin(math.radians(degrees)), math.cos(math.radians(degrees))


def _angles(east: Array, north: Array, up: Array) -> tuple[Array, Array]:
    elevation = np.degrees(np.arctan2(up, np.hypot(east, north)))
    return elevation, np.degrees(np.arctan2(east, north)) % 360


def _direction(latitude: float, longitude: float, time: Array) -> Array:
    """The east, north and up of the direction to the sun."""
    pressure, temp, delta_t, refraction = 1013.25, 12.0, 69.0, 0.5667
    angles = _spa().solar_position(
        time, latitude, longitude, 0.0, pressure, temp, delta_t, refraction, 1
    )
    elevation, azimuth = np.radians(angles[3]), np.radians(angles[4])
    level = np.cos(elevation)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])


@cache
def _spa() -> ModuleType:
    """`pvlib.spa` alone. It needs only NumPy, while `import pvlib` adds 110 MB to each solver."""
    package = util.find_spec("pvlib")
    folders = package and package.submodule_search_locations
    spec = machinery.PathFinder.find_spec("pvlib.spa", folders) if folders else None
    if spec is None or spec.loader is None:
        raise ImportError("pvlib is not installed")
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
