"""Sunlight through glass covers, and its split into beam and diffuse irradiance.

Angles are in degrees from the normal. The printed values in the examples are from Gutiérrez
Moreno and Morales Serna (1988), for glass with a refractive index of 1.526.
"""

from typing import NamedTuple

import numpy as np

from models import outdoors
from models.arrays import Array, Mask, Series, first_known, values_of
from models.sharing import shared
from models.transposition import ALBEDO, BEAM_SHARE, HORIZONTAL_ROLES, LEVEL, UNSHADED
from models.transposition import erbs_diffuse_share as erbs_diffuse_share

# Diffuse light passes a cover about as a beam at this angle does.
DIFFUSE_ANGLE = np.array([60.0])
SOLAR_CONSTANT = 1361.0
# The skies among which the one that explains a tilted pyranometer is looked for.
_CLEARNESS = np.array([0.0, *np.linspace(0.2, 0.8, 16)])[:, None]


class Optics(NamedTuple):
    """The shares of the light that a cover passes, reflects and absorbs. They add up to one."""

    transmittance: Array
    reflectance: Array
    absorptance: Array


def fresnel(angle: Array, index: Array | float) -> tuple[Array, Array, Array]:
    """The reflectance of one face of glass, by Fresnel's equations.

    Returns the reflectance for perpendicular and for parallel polarisation, and the cosine of the
    angle of refraction. `index` is the refractive index.

    >>> across, along, _ = fresnel(np.array([0.0, 60.0]), 1.526)
    >>> ((across + along) / 2).round(3)  # printed: 0.043 and 0.093
    array([0.043, 0.093])
    """
    outside = np.cos(np.radians(np.minimum(angle, 90.0)))
    inside = np.sqrt(1 - (1 - outside**2) / index**2)
    across = ((outside - index * inside) / (outside + index * inside)) ** 2
    along = ((index * outside - inside) / (index * outside + inside)) ** 2
    return across, along, inside


@shared()
def cover_optics(angle: Array, index: float, extinction_length: float, covers: int = 1) -> Optics:
    """The optics of one or more identical panes, by the laws of Fresnel and Bouguer.

    `extinction_length` is K·L for one pane: its extinction coefficient times its thickness.

    >>> pane = cover_optics(np.array([60.0]), index=1.526, extinction_length=32 * 0.004)
    >>> pane.transmittance.round(2)  # printed: 0.721
    array([0.72])
    """
    across, along, inside = fresnel(angle, index)
    unreflected = sum((1 - r) / (1 + (2 * covers - 1) * r) for r in (across, along)) / 2
    unabsorbed = np.exp(-covers * extinction_length / inside)
    return Optics(unabsorbed * unreflected, unabsorbed * (1 - unreflected), 1 - unabsorbed)


def tau_alpha(transmittance: Array, reflectance: Array, absorptance: float) -> Array:
    """The product (τα): the share of the light that a plate under a cover absorbs.

    It counts the light that the cover reflects back to the plate. `transmittance` and
    `reflectance` are the cover's, and `absorptance` is the plate's.

    >>> tau_alpha(np.array([0.8]), np.array([0.16]), 0.9).round(3)
    array([0.732])
    """
    return transmittance * absorptance / (1 - (1 - absorptance) * reflectance)


def tilted_beam_share(total: Array, tilt: Array, incidence: Array, elevation: Array) -> Array:
    """The beam's share of the irradiance `total` that is measured on a tilted plane.

    Erbs's law holds on the level. So this finds the dullest sky that, split by that law and
    transposed by that of Hay and Davies, gives `total`.

    >>> angles = np.full(2, 45.0), np.full(2, 15.0), np.full(2, 30.0)
    >>> tilted_beam_share(np.array([100.0, 950.0]), *angles).round(2)
    array([0.04, 0.83])
    """
    height = np.maximum(np.sin(np.radians(elevation)), 0.02)
    facing = np.maximum(np.cos(np.radians(incidence)), 0.0) * (elevation > 0)
    view, diffuse = (1 + np.cos(np.radians(tilt))) / 2, erbs_diffuse_share(_CLEARNESS)
    passed = _CLEARNESS * (1 - diffuse)
    beam = passed * facing
    sky = _CLEARNESS * diffuse * (passed * facing + (1 - passed) * view * height)
    whole = beam + sky + _CLEARNESS * ALBEDO * (1 - view) * height
    enough = whole >= total / SOLAR_CONSTANT
    enough[0], enough[-1] = False, True
    upper, sample = enough.argmax(axis=0), np.arange(len(total))
    low, high = whole[upper - 1, sample], whole[upper, sample]
    weight = np.clip((total / SOLAR_CONSTANT - low) / np.maximum(high - low, 1e-12), 0.0, 1.0)
    direct = beam[upper - 1, sample] * (1 - weight) + beam[upper, sample] * weight
    return np.asarray(direct / np.maximum(low + weight * (high - low), 1e-12))


@shared(
    *("poa_global", "poa_direct", "poa_diffuse", "incidence", "solar_elevation", "surface_tilt"),
    *(BEAM_SHARE, UNSHADED, LEVEL, *HORIZONTAL_ROLES),
)
def beam_and_diffuse(inputs: Series) -> tuple[Array, Array]:
    """The beam and the diffuse irradiance in the rig's plane, in W/m².

    If the split is not measured in the plane, it is that of the horizontal sensors. Failing that,
    it is estimated by `erbs_diffuse_share`, or by `tilted_beam_share` if `inputs` has a
    `surface_tilt`. `unmeasured_split` widens the band to allow for an estimate.

    >>> inputs = {"poa_global": np.full(2, 800.0), "poa_diffuse": np.array([100.0, np.nan])}
    >>> inputs |= {"incidence": np.full(2, 30.0), "solar_elevation": np.full(2, 60.0)}
    >>> beam, diffuse = beam_and_diffuse(inputs)
    >>> beam.round()
    array([700., 577.])
    """
    direct, diffuse = values_of(inputs, "poa_direct"), values_of(inputs, "poa_diffuse")
    total = outdoors.sunshine(
        {**inputs, "poa_global": first_known(values_of(inputs, "poa_global"), direct + diffuse)}
    )
    beam = first_known(direct, total - diffuse, total * values_of(inputs, BEAM_SHARE))
    if (unknown := np.isnan(beam) & (total > 0)).any():
        tilt, incidence, elevation = (
            values_of(inputs, name)[unknown]
            for name in ("surface_tilt", "incidence", "solar_elevation")
        )
        facing, lit = np.cos(np.radians(incidence)) * (elevation > 0), total[unknown]
        clearness = np.where(facing > 0.02, lit / (SOLAR_CONSTANT * np.maximum(facing, 0.02)), 0.0)
        share, tilted = 1 - erbs_diffuse_share(clearness), tilt > 0
        if tilted.any():
            share[tilted] = tilted_beam_share(
                *(x[tilted] for x in (lit, tilt, incidence, elevation))
            )
        beam[unknown] = lit * share
    beam = np.clip(first_known(beam, 0.0), 0.0, total)
    return beam, total - beam


@shared("poa_direct", "poa_diffuse", "dhi", "dni", BEAM_SHARE, "solar_elevation", "poa_global")
def is_split_measured(inputs: Series) -> Mask:
    """Whether sensors tell the beam from the diffuse irradiance, in the plane or on the level."""
    in_plane, on_level = (
        ~np.isnan(first_known(*(values_of(inputs, role) for role in roles)))
        for roles in (("poa_direct", "poa_diffuse"), ("dhi", "dni"))
    )
    return in_plane | (on_level & ~np.isnan(values_of(inputs, BEAM_SHARE)))


def unmeasured_split(inputs: Series) -> dict[str, Series]:
    """Two scenarios for a rig that measures only the global irradiance: no beam, and 90% beam.

    >>> inputs = {"poa_global": np.array([800.0]), "incidence": np.array([30.0])}
    >>> unmeasured_split(inputs | {"solar_elevation": np.array([60.0])})["nearly all beam"]
    {'poa_direct': array([720.])}
    """
    known = is_split_measured(inputs)
    total = outdoors.sunshine(inputs) * (inputs["incidence"] < 85)
    return {
        "all diffuse": {"poa_direct": np.where(known, values_of(inputs, "poa_direct"), 0.0)},
        "nearly all beam": {
            "poa_direct": np.where(known, values_of(inputs, "poa_direct"), 0.9 * total)
        },
    }
