"""Solar irradiance where it is not measured: under a clear sky, in cloud, and on a tilted plane.

The simulator and the forecast use it. Irradiance is in W/m², and times are Unix times in seconds.
"""

import numpy as np

from models import glass, sun
from models.arrays import Array, Series
from models.sun import Place
from models.transposition import ALBEDO


def clear_sunshine(place: Place, time: Array) -> Array:
    """The global horizontal irradiance under a clear sky (Haurwitz, 1945).

    >>> clear_sunshine(Place(23.44, 0.0), np.array([1718884900.0])).round()  # the sun overhead
    array([1037.])
    """
    height = np.maximum(np.sin(np.radians(sun.position(place, time)[0])), 1e-6)
    return np.asarray(1098 * height * np.exp(-0.057 / height))


def clear_beam(elevation: Array) -> Array:
    """The direct normal irradiance under a clear sky (Meinel and Meinel, 1976).

    >>> clear_beam(np.array([-5.0, 10.0, 90.0])).round()
    array([  0., 420., 947.])
    """
    air_mass = 1 / np.maximum(np.sin(np.radians(elevation)), 1e-6)
    return np.asarray(1353 * 0.7 ** (air_mass**0.678))


def through_cloud(cloud: Array | float) -> Array:
    """The share of the clear-sky irradiance that passes a cloud fraction from 0 to 1.

    The law is that of Kasten and Czeplak (1980).

    >>> through_cloud(np.array([0.0, 0.5, 1.0])).round(2)
    array([1.  , 0.93, 0.25])
    """
    return np.asarray(1 - 0.75 * cloud**3.4)


def daily_course(place: Place, time: Array) -> Array:
    """The shape of the air temperature's day: 0 at 06:00, solar time, and 1 at 15:00.

    >>> daily_course(Place(), 3600 * np.array([6.0, 10.5, 15.0])).round(2)
    array([0. , 0.5, 1. ])
    """
    since_dawn = (place.solar_hour(time) - 6) % 24
    phase = np.where(since_dawn < 9, since_dawn / 9, 1 + (since_dawn - 9) / 15)
    return np.asarray((1 - np.cos(np.pi * phase)) / 2)


def on_the_level(weather: Series, place: Place, time: Array) -> dict[str, Array]:
    """`ghi`, `dhi` and `dni`, from weather whose `poa_global` is that on a level plane.

    >>> sunny = {"poa_global": np.array([900.0]), "poa_diffuse": np.array([100.0])}
    >>> on_the_level(sunny, Place(23.44, 0.0), np.array([1718884900.0]))["dni"].round()
    array([800.])
    """
    elevation, _ = sun.position(place, time)
    beam, diffuse = glass.beam_and_diffuse(
        {**weather, "incidence": 90 - elevation, "solar_elevation": elevation}
    )
    normal = np.minimum(beam / np.maximum(np.sin(np.radians(elevation)), 0.02), 1100.0)
    return {"ghi": beam + diffuse, "dhi": diffuse, "dni": normal}


def in_plane(
    weather: Series, plane: tuple[Array | float, Array | float], place: Place, time: Array
) -> dict[str, Array]:
    """The global, direct and diffuse irradiance on a tilted plane, from the horizontal irradiance.

    `plane` is the tilt and the azimuth in degrees. The sky is isotropic, and the ground has an
    albedo of 0.2. Except for a very low sun, the result is that of pvlib's `get_total_irradiance`.
    That function is not used, because it would load pandas and SciPy into every solver.

    Under a sky with no beam, a wall gets half of the sky's light and half of the ground's:

    >>> overcast = {"poa_global": np.array([200.0]), "poa_diffuse": np.array([200.0])}
    >>> in_plane(overcast, (90, 180), Place(), np.array([1718884900.0]))["poa_global"].round()
    array([120.])
    """
    elevation, azimuth = sun.position(place, time)
    level = on_the_level(weather, place, time)
    incidence = sun.incidence(*plane, elevation, azimuth)
    direct, scattered = tilted(level, plane[0], incidence)
    total = np.where(np.asarray(plane[0]) > 0, direct + scattered, weather["poa_global"])
    return {"poa_global": total, "poa_direct": direct, "poa_diffuse": total - direct}


def tilted(level: Series, tilt: Array | float, incidence: Array) -> tuple[Array, Array]:
    """The beam and the diffuse irradiance on a plane, from `ghi`, `dhi` and `dni` in `level`.

    The sky is isotropic, and the ground's light counts as diffuse.
    """
    view = (1 + np.cos(np.radians(tilt))) / 2
    direct = level["dni"] * np.maximum(np.cos(np.radians(incidence)), 0.0)
    return direct, view * level["dhi"] + (1 - view) * ALBEDO * level["ghi"]


def with_aureole(level: Series, elevation: Array) -> dict[str, Array]:
    """`dhi` and `dni`, with the light from round the sun counted as beam.

    With these, `tilted` has the sky of Hay and Davies.
    """
    aureole = level["dhi"] * np.minimum(level["dni"] / glass.SOLAR_CONSTANT, 1.0)
    height = np.maximum(np.sin(np.radians(elevation)), 0.05)
    return {"dhi": level["dhi"] - aureole, "dni": level["dni"] + aureole / height}
