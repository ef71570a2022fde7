"""The irradiance in a rig's plane, from sensors that are level or that face the sun.

pvlib has these models too, and the tests hold ours to its results. It is not used, because it would
load pandas and SciPy into the solver, which takes 0.8 s and 130 MB.
"""

import numpy as np

from models.arrays import Array, Series, first_known, values_of

HORIZONTAL_ROLES = ("ghi", "dhi", "dni")
# What `transposed` adds to a rig's inputs. LEVEL is the horizontal irradiance that `poa_global` was
# made from, and is NaN where `poa_global` is measured. DIMMEST and BRIGHTEST bound it, as shares.
LEVEL, DIMMEST, BRIGHTEST = "transposed from", "transposed at least", "transposed at most"
BEAM_SHARE = "beam share"
# The input that `poa_global` is multiplied by, because one of its sensors is in shadow.
UNSHADED = "unshaded over mean"
ALBEDO = 0.2
_SOLAR_CONSTANT = 1366.1
# Sines of the sun's elevation, as in pvlib. Under the first, all light counts as diffuse. The
# others bound the divisors of the clearness and of the sky model.
_SPLIT_FROM, _CLEARNESS_FROM, _LOWEST_SUN = 0.052336, 0.065, 0.01745
# Under this sine of the sun's elevation, a level sensor says nothing of the beam.
_LOW_SUN = 0.05
# Under this cosine of the incidence, nor does a sensor in the plane.
_GRAZING = 0.3
# Even in shadow, a working level sensor reads this share of one in the plane.
_DEAD = 0.02
# How far the diffuse share of a minute may be from Erbs's, and from a measured one.
_ESTIMATED, _MEASURED = 0.25, 0.03
# The sky model's own error, as a share of the diffuse irradiance on a wall.
_SKY_ERROR = 0.2


def level_irradiance(inputs: Series) -> Array:
    """The global horizontal irradiance: as measured, or else the sum of its parts.

    >>> parts = {"dni": np.array([800.0]), "dhi": np.array([100.0])}
    >>> level_irradiance(parts | {"solar_elevation": np.array([30.0])}).round()
    array([500.])
    """
    height = np.maximum(np.sin(np.radians(inputs["solar_elevation"])), 0.0)
    parts = values_of(inputs, "dhi") + values_of(inputs, "dni") * height
    return first_known(values_of(inputs, "ghi"), parts)


def erbs_diffuse_share(clearness: Array) -> Array:
    """The diffuse share of the global irradiance, from the clearness index.

    The law is that of Erbs, Klein and Duffie (1982), for hourly values on a horizontal plane.
    `pvlib.irradiance.erbs` agrees within 0.001.

    >>> erbs_diffuse_share(np.array([0.1, 0.5, 0.9])).round(3)
    array([0.991, 0.659, 0.165])
    """
    k = np.clip(clearness, 0.0, 0.8)
    middle = 0.9511 - 0.1604 * k + 4.388 * k**2 - 16.638 * k**3 + 12.336 * k**4
    return np.where(k <= 0.22, 1 - 0.09 * k, middle)


def extraterrestrial(time: Array) -> Array:
    """The normal irradiance above the atmosphere in W/m², by Spencer's series (1971)."""
    angle = 2 * np.pi * (time / 86400 % 365.2425) / 365
    first = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    second = 0.000719 * np.cos(2 * angle) + 0.000077 * np.sin(2 * angle)
    return np.asarray(_SOLAR_CONSTANT * (1.00011 + first + second))


def hay_davies(
    normal: Array, diffuse: Array, extra: Array, height: Array, tilt: Array, facing: Array
) -> Array:
    """The sky's diffuse irradiance on a plane, by Hay and Davies (1980).

    The share of the beam that the air lets through is also the share of the `diffuse` light that
    comes from round the sun. `height` and `facing` are the cosines of its zenith and incidence.
    """
    circumsolar = normal / extra
    as_beam = np.maximum(facing, 0.0) / np.maximum(height, _LOWEST_SUN)
    view = (1 + np.cos(np.radians(tilt))) / 2
    return np.asarray(diffuse * (circumsolar * as_beam + (1 - circumsolar) * view))


def transposed(inputs: Series) -> dict[str, Array]:
    """Additions to `inputs`: `poa_global` where it is not measured, and the beam's share of it.

    Without `dhi` or `dni`, the split is Erbs's. The sky is that of Hay and Davies. A measured
    `poa_global` is kept.
    """
    tilt, height = inputs["surface_tilt"], np.sin(np.radians(inputs["solar_elevation"]))
    cosine, extra = np.cos(np.radians(inputs["incidence"])), extraterrestrial(inputs["time"])
    level = np.maximum(level_irradiance(inputs), 0.0)
    measured = first_known(values_of(inputs, "dhi"), level - values_of(inputs, "dni") * height)
    estimated = erbs_diffuse_share(level / (extra * np.maximum(height, _CLEARNESS_FROM)))
    diffuse = first_known(measured, level * np.where(height < _SPLIT_FROM, 1.0, estimated))
    ground = ALBEDO * level * (1 - np.cos(np.radians(tilt))) / 2

    def in_plane(diffuse: Array) -> tuple[Array, Array]:
        beam = np.where(height > _LOW_SUN, level - np.clip(diffuse, 0.0, level), 0.0)
        normal = np.minimum(beam / np.maximum(height, _LOW_SUN), 0.85 * extra)
        scattered, direct = level - normal * height, normal * np.maximum(cosine, 0.0)
        total = direct + hay_davies(normal, scattered, extra, height, tilt, cosine) + ground
        # The light from round the sun is shaded and reflected as the beam is.
        aureole = scattered / (extra * np.maximum(height, _LOW_SUN))
        return np.where(tilt > 0, total, level), direct * (1 + aureole)

    total, beam = in_plane(diffuse)
    doubt = level * np.where(np.isnan(measured), _ESTIMATED, _MEASURED)
    totals = np.array([total, in_plane(diffuse - doubt)[0], in_plane(diffuse + doubt)[0]])
    sky_error = _SKY_ERROR * (total - beam) * np.sin(np.radians(tilt))
    lit, is_made = np.maximum(total, 1e-9), np.isnan(values_of(inputs, "poa_global"))
    given = np.where(is_made, total, values_of(inputs, "poa_global"))
    reading = given * inputs.get(UNSHADED, 1.0)
    # What the plane gets beyond the diffuse light is beam, even if the level sensor is in shadow.
    beyond = 1 - (total - beam) / np.maximum(reading, 1e-9)
    is_lit = np.isnan(measured) & (cosine > _GRAZING)
    share = np.maximum(beam / lit, np.where(is_lit, beyond, 0.0))
    return {
        "poa_global": given,
        BEAM_SHARE: np.where(level >= _DEAD * reading, share, np.nan),
        LEVEL: np.where(is_made, level, np.nan),
        DIMMEST: np.where(is_made, (totals.min(axis=0) - sky_error) / lit, 1.0),
        BRIGHTEST: np.where(is_made, (totals.max(axis=0) + sky_error) / lit, 1.0),
    }


def extremes(inputs: Series) -> tuple[Series, Series]:
    """Changes to `inputs` for the least and the most that transposed sunshine may be."""
    if LEVEL not in inputs:
        return {}, {}
    least, most = (inputs["poa_global"] * inputs[edge] for edge in (DIMMEST, BRIGHTEST))
    return {"poa_global": least}, {"poa_global": most}
