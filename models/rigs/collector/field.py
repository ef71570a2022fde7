"""A field of collectors: where its rows face, and how much of the sunshine reaches them."""

from typing import NamedTuple

import numpy as np

from models import insolation, mounting
from models.arrays import Array, Mask, Series, first_known, values_of
from models.parameters import Table
from models.rig import RigError, Setup
from models.sharing import shared

# An input that scenarios set: -1 for the least shade that is plausible, and 1 for the most.
SHADE_ERROR = "shade_error"
# Rows end, the ground is uneven, and the flow does not shift away from a shaded part. So a shaded
# share may be wrong by this much of itself, and the edge of a shadow by this many degrees.
_SHARE_ERROR, _EDGE_ERROR = 0.3, 2.0
# A shadow that a sensor reports, and that the geometry does not show, may take this much beam.
_UNEXPLAINED = 0.2
# Under the clearest sky, the global irradiance is still this many times the beam.
_CLEAREST = 1.1
# The sky that a row hides would graze the cover, and that row's back returns some light.
_MASKED_WEIGHT = 0.5
_GEOMETRY = ("solar_elevation", "solar_azimuth", "tracker_angle", "shadow")
_NEEDS = {
    "axis_azimuth": "max_angle",
    "axis_tilt": "max_angle",
    "backtracking": "row_pitch",
    "row_pitch": "row_width",
    "row_width": "row_pitch",
    "rows": "row_pitch",
    "hidden_beam": "sensor_horizon",
    "sensor_horizon": "hidden_beam",
}


class Field(NamedTuple):
    """The layout. A `max_angle` of zero means fixed rows, at `tilt`.

    `ground_cover` is the rows' width over their pitch, and `behind` is the share of the rows that
    stand behind another.
    """

    axis: mounting.Axis
    tilt: float
    max_angle: float
    backtracking: bool
    ground_cover: float
    behind: float
    horizon: Table
    sensor_horizon: Table
    hidden_beam: float

    @property
    def casts_shade(self) -> bool:
        """Whether the site describes anything that shades the field."""
        return bool(self.ground_cover or self.horizon or self.sensor_horizon)


def field_of(setup: Setup) -> Field:
    """The field that a site describes. Raises `RigError` if it cannot be built."""
    number, given = setup.number, setup.parameters
    for name, needed in _NEEDS.items():
        if given.get(name) and needed not in given:
            raise RigError(f"{name} needs {needed} too.")
    max_angle = number("max_angle", 0.0)
    if not max_angle and ("tracker_angle" in setup.roles or given.get("backtracking")):
        raise RigError("a tracker needs max_angle, the furthest that it turns.")
    axis = mounting.Axis(number("azimuth") - 90)
    if max_angle:
        axis = mounting.Axis(number("axis_azimuth", 180.0), number("axis_tilt", 0.0))
    cover = number("row_width", 0.0) / number("row_pitch", 1.0)
    if cover * (1 if max_angle else np.cos(np.radians(number("tilt")))) > 1:
        raise RigError("the rows overlap: row_pitch is from one row to the same edge of the next.")
    if given.get("air_sensor_heating") and "ghi" not in setup.roles:
        raise RigError("air_sensor_heating needs a sensor of ghi.")
    return Field(
        axis,
        number("tilt"),
        max_angle,
        bool(given.get("backtracking")),
        cover,
        1 - 1 / number("rows", np.inf),
        _skyline(setup, "horizon"),
        _skyline(setup, "sensor_horizon"),
        number("hidden_beam", 0.0),
    )


def _skyline(setup: Setup, name: str) -> Table:
    rows = setup.array(name).tolist() if name in setup.parameters else []
    if any(np.diff([row[0] for row in rows]) <= 0):
        raise RigError(f"the first column of {name} must rise row by row.")
    return tuple(map(tuple, rows))


@shared("solar_elevation", "solar_azimuth", "tracker_angle")
def rotation(inputs: Series, field: Field) -> Array:
    """The rows' angle about their axis: as logged, or else as the tracker should stand."""
    elevation = inputs["solar_elevation"]
    if not field.max_angle:
        return np.full_like(elevation, field.tilt)
    across, _ = field.axis.sun(elevation, inputs["solar_azimuth"])
    ideal = mounting.tracked(across, field.max_angle, field.ground_cover * field.backtracking)
    return first_known(values_of(inputs, "tracker_angle"), np.where(elevation > 0, ideal, 0.0))


@shared("solar_elevation", "solar_azimuth", "tracker_angle", "incidence")
def projected_incidence(inputs: Series, field: Field) -> tuple[Array, Array]:
    """The angle of incidence as it is seen in two planes: up the slope, and along the row."""
    across, along = field.axis.sun(inputs["solar_elevation"], inputs["solar_azimuth"])
    up_slope = np.cos(np.radians(along)) * np.sin(np.radians(across - rotation(inputs, field)))
    bearing = np.arctan2(np.abs(np.sin(np.radians(along))), np.abs(up_slope))
    spread = np.tan(np.radians(np.minimum(inputs["incidence"], 90.0)))
    return (
        np.degrees(np.arctan(spread * np.cos(bearing))),
        np.degrees(np.arctan(spread * np.sin(bearing))),
    )


@shared(*_GEOMETRY, "incidence", "poa_direct", SHADE_ERROR)
def on_absorbers(inputs: Series, field: Field, beam: Array, diffuse: Array) -> tuple[Array, Array]:
    """The beam and the diffuse irradiance on a field with shadows, from those that are measured."""
    total = beam + diffuse
    if field.sensor_horizon:
        beam = np.maximum(beam, hidden_beam(inputs, field))
    of_beam, of_diffuse = reaching(inputs, field)
    return of_beam * (beam + missed_beam(inputs, field, total)), of_diffuse * diffuse


@shared(*_GEOMETRY, SHADE_ERROR)
def reaching(inputs: Series, field: Field) -> tuple[Array, Array]:
    """The shares of the beam and of the diffuse irradiance that reach the absorbers.

    They are shares of what an unshaded pyranometer in the plane reads.
    """
    error = first_known(values_of(inputs, SHADE_ERROR), 0.0)
    shade = _beam_shade(inputs, field, _EDGE_ERROR * error) * (1 + _SHARE_ERROR * error)
    reported = (values_of(inputs, "shadow") > 0) & (error > 0)
    shade = np.clip(shade, _UNEXPLAINED * reported, 1.0)
    masked = np.zeros_like(shade)
    if field.ground_cover:
        masked = field.behind * mounting.row_masking(rotation(inputs, field), field.ground_cover)
    return 1 - shade, 1 - _MASKED_WEIGHT * masked


@shared("solar_elevation", "solar_azimuth", "incidence", SHADE_ERROR)
def hidden_beam(inputs: Series, field: Field) -> Array:
    """The beam on the field, in W/m², while the pyranometers are behind their own horizon.

    Nothing shows whether the sun is out then, so the band runs from none to a clear sky's.
    """
    error, elevation = first_known(values_of(inputs, SHADE_ERROR), 0.0), inputs["solar_elevation"]
    azimuths, elevations = np.array(field.sensor_horizon).T
    edge = np.interp(inputs["solar_azimuth"], azimuths, elevations, period=360)
    share = np.interp(error, (-1, 0, 1), (1.0, field.hidden_beam, 0.0))
    facing = np.maximum(np.cos(np.radians(inputs["incidence"])), 0.0)
    return np.where(elevation < edge, share * facing * insolation.clear_beam(elevation), 0.0)


def missed_beam(inputs: Series, field: Field, total: Array) -> Array:
    """The W/m² to add to `total` where the beam's sensor shows that the pyranometer is shaded.

    Some of the field lies in that shadow too. The band runs from all of it to none.
    """
    missed = np.fmax(_CLEAREST * inputs["poa_direct"] - total, 0.0) * is_shaded(inputs, field)
    return np.asarray(missed * (1 - first_known(values_of(inputs, SHADE_ERROR), 0.0)) / 2)


@shared(*_GEOMETRY)
def is_shaded(inputs: Series, field: Field) -> Mask:
    """Whether any part of the field is in shadow, by its sensor or else by its geometry."""
    shadow = values_of(inputs, "shadow")
    if field.casts_shade and np.isnan(shadow).any():
        shadow = first_known(shadow, _beam_shade(inputs, field, 0.0))
    return shadow > 1e-9


def _beam_shade(inputs: Series, field: Field, lower_by: Array | float) -> Array:
    """The shaded share, if the sun stood lower by so many degrees."""
    elevation, azimuth = inputs["solar_elevation"] - lower_by, inputs["solar_azimuth"]
    lit = np.ones_like(elevation)
    if field.ground_cover:
        across, _ = field.axis.sun(elevation, azimuth)
        by_row = mounting.row_shade(across, rotation(inputs, field), field.ground_cover)
        lit *= 1 - field.behind * by_row
    if field.horizon:
        lit *= 1 - mounting.horizon_shade(np.array(field.horizon), elevation, azimuth)
    return 1 - lit
