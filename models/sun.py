"""Where the sun is, from pvlib's implementation of NREL's solar position algorithm."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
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
_DAYS_AT_ONCE = 4


@dataclass(frozen=True, slots=True)
class Place:
    """Degrees north and east, and metres above the sea."""

    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0
    zone: tzinfo = UTC

    def night_number(self, time: Array) -> Array:
        """A number that stays the same from one solar noon to the next."""
        return self.day_number(time - DAY / 2)

    def day_number(self, time: Array) -> Array:
        return np.floor(time / DAY + self.longitude / 360)

    def solar_hour(self, time: Array) -> Array:
        return (time / 3600 + self.longitude / 15) % 24


def position(place: Place, time: Array) -> tuple[Array, Array]:
    """The sun's true elevation, and its azimuth east of north, in degrees.

    Its direction is computed every five minutes and interpolated, which errs by under 0.01°.
    """
    day = np.floor(time / DAY)
    direction = np.empty((3, len(time)))
    for number in set(day.tolist()):
        today = day == number
        for axis, path in enumerate(_path(place.latitude, place.longitude, number)):
            direction[axis, today] = np.interp(time[today] - number * DAY, _GRID, path)
    east, north, up = direction
    return np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(
        np.arctan2(east, north)
    ) % 360


def rise_and_set(place: Place, moment: float) -> tuple[float | None, float | None]:
    """To the second, on the solar day that holds `moment`. A polar day or night has neither."""
    midnight = DAY * (float(place.day_number(np.array(moment))) - place.longitude / 360)
    time = midnight + _GRID
    height = position(place, time)[0] - _HORIZON
    crossings = {
        bool(height[at] > 0): float(round(time[at] - height[at] * _GRID[1] / np.diff(height)[at]))
        for at in np.flatnonzero((height[:-1] > 0) != (height[1:] > 0))
    }
    return crossings.get(False), crossings.get(True)


def incidence(tilt: float, facing: float, elevation: Array, azimuth: Array) -> Array:
    """The angle between the sun and a plane's normal. All angles are in degrees."""
    slope, height = np.radians(tilt), np.radians(elevation)
    sideways = np.cos(height) * np.cos(np.radians(azimuth - facing))
    cosine = np.sin(height) * np.cos(slope) + sideways * np.sin(slope)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def _path(latitude: float, longitude: float, day: float) -> Array:
    """East, north and up, at each time of `_GRID`."""
    block, within = divmod(day, _DAYS_AT_ONCE)
    path: Array = _paths(latitude, longitude, block * _DAYS_AT_ONCE)[:, int(within)]
    return path


@lru_cache(maxsize=32)
def _paths(latitude: float, longitude: float, first_day: float) -> Array:
    pressure, temp, delta_t, refraction = 1013.25, 12.0, 69.0, 0.5667
    time = (DAY * (first_day + np.arange(_DAYS_AT_ONCE))[:, None] + _GRID).ravel()
    angles = _spa().solar_position(
        time, latitude, longitude, 0.0, pressure, temp, delta_t, refraction, 1
    )
    elevation, azimuth = np.radians(angles[3]), np.radians(angles[4])
    level = np.cos(elevation)
    path = np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    return path.reshape(3, _DAYS_AT_ONCE, -1)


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
