"""From a site's parameters to a panel, its optics and its fluid."""

import math

import numpy as np

from models import glass, outdoors
from models.arrays import Array, Series
from models.constants import ZERO_CELSIUS
from models.fin import FinnedTube
from models.parameters import Table
from models.radiation import parallel_emissivity
from models.rig import RigError, Setup
from models.rigs.collector import field
from models.rigs.collector.fluid import Fluid, tabulated
from models.rigs.collector.panel import CollectorPanel
from models.sharing import shared
from models.transposition import level_irradiance

_NORMAL = np.zeros(1)
_MODIFIERS = ("beam_modifier", "longitudinal_modifier", "transversal_modifier")
# The beam's share of the irradiance that η0,hem refers to (ISO 9806:2017, annex B).
CERTIFIED_BEAM = 0.85


class Description:
    """A collector by its certificate if it has an η0, and otherwise by its construction."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        number, parameters = setup.number, setup.parameters
        self.field = field.field_of(setup)
        self.certified = "eta0" in parameters or "eta0_hem" in parameters
        letter = _letter(setup, self.certified)
        self.leading = ("eta0" if "eta0" in parameters else "eta0_hem", f"{letter}1")
        if ("fluid_density" in parameters) != ("fluid_heat_capacity" in parameters):
            raise RigError("fluid_density and fluid_heat_capacity go together.")
        for name in (*_MODIFIERS, "fluid_density", "fluid_heat_capacity"):
            if name in parameters and np.any(np.diff(setup.array(name)[:, 0]) <= 0):
                raise RigError(f"the first column of {name} must rise row by row.")
        self.fluid = Fluid(_table(setup, "fluid_density"), _table(setup, "fluid_heat_capacity"))
        self._modifiers = {
            name: tuple(sorted(({0.0: 1.0, 90.0: 0.0} | {row[0]: row[1] for row in rows}).items()))
            for name in _MODIFIERS
            if (rows := _table(setup, name))
        }
        tube = FinnedTube(
            number("fin_width", 1.0),
            number("fin_thickness", 1.0),
            number("fin_conductivity", 1.0),
            number("tube_outer_diameter", 1.0),
            number("tube_inner_diameter", 1.0),
            number("bond_conductance", 1.0),
        )
        if not tube.inner_diameter <= tube.outer_diameter <= tube.fin_width:
            raise RigError("it needs tube_inner_diameter ≤ tube_outer_diameter ≤ fin_width.")
        pane = number("cover_emissivity")
        between = [parallel_emissivity(pane, pane)] * (int(number("covers")) - 1)
        self.panel = CollectorPanel(
            losses=np.array([number(f"{letter}{n}", 0.0) for n in range(9 * self.certified)]),
            emissivities=np.array(
                [parallel_emissivity(number("emissivity"), pane), *between, pane]
            ),
            gap=number("cover_gap"),
            tilt=math.radians(number("tilt")),
            back_loss=number("back_loss"),
            loss_coefficient=number("loss_coefficient"),
            efficiency_factor=number("efficiency_factor", 1.0),
            tube=tube,
            film=number("film_coefficient", 1.0),
            certified_wind=3.0 if letter == "a" else 0.0,
        )
        self._at_normal = float(self._through_covers(_NORMAL)[0])
        self._is_biaxial = "transversal_modifier" in parameters
        tables = _MODIFIERS[1:] if self._is_biaxial else _MODIFIERS[:1]
        like_beam = sum(float(self._modifier(name, glass.DIFFUSE_ANGLE)[0]) for name in tables)
        self._diffuse = number("kd", like_beam / len(tables))
        from_hem = number("eta0_hem", 0.0) / (CERTIFIED_BEAM + (1 - CERTIFIED_BEAM) * self._diffuse)
        self._peak = number("eta0", 0.0) or from_hem or number("tau_alpha") or self._at_normal

    def absorbed(self, beam: Array, diffuse: Array, inputs: Series) -> Array:
        """The absorbed irradiance in W/m²: S, or by a certificate η0,b·(Kb·Gb + Kd·Gd)."""
        if self._is_biaxial:
            up_slope, along_row = field.projected_incidence(inputs, self.field)
            modifier = self._modifier("longitudinal_modifier", up_slope)
            modifier = modifier * self._modifier("transversal_modifier", along_row)
        else:
            modifier = self._modifier("beam_modifier", inputs["incidence"])
        return _absorbed(self._peak, modifier, beam, self._diffuse, diffuse)

    def weather(self, inputs: Series, pressure: Array) -> Array:
        """The columns of `panel.Weather` at each sample."""
        beam, diffuse = glass.beam_and_diffuse(inputs)
        irradiance = beam + diffuse
        temp_air = inputs["temp_air"]
        if heating := self._setup.number("air_sensor_heating", 0.0):
            # As a row turns from the sun, it stops shading a thermometer that stands behind it.
            temp_air = temp_air - heating * np.fmax(level_irradiance(inputs) - irradiance, 0.0)
        if self.field.casts_shade:
            beam, diffuse = field.on_absorbers(inputs, self.field, beam, diffuse)
        tilt: Array | float = self.field.tilt
        if self.field.max_angle:
            tilt = inputs.get("surface_tilt", self.field.axis.tilt)
        temp_dew = outdoors.dew_point(inputs)
        return np.column_stack(
            [
                temp_air + ZERO_CELSIUS,
                outdoors.radiant_temperature(inputs, tilt, temp_dew),
                outdoors.wind_speed(inputs),
                pressure,
                self.absorbed(beam, diffuse, inputs) * inputs.get("lit_share", 1.0),
                irradiance,
            ]
        )

    def _modifier(self, table: str, angle: Array) -> Array:
        if table not in self._modifiers:
            return self._through_covers(angle) / max(self._at_normal, 1e-9)
        return tabulated(self._modifiers[table], angle)

    def _through_covers(self, angle: Array) -> Array:
        number = self._setup.number
        path = number("cover_extinction") * number("cover_thickness")
        direct, diffuse = (
            glass.cover_optics(incidence, number("cover_index"), path, int(number("covers")))
            for incidence in (angle, glass.DIFFUSE_ANGLE)
        )
        return glass.tau_alpha(direct.transmittance, diffuse.reflectance, number("absorptance"))


@shared()
def _absorbed(peak: float, of_beam: Array, beam: Array, of_diffuse: float, diffuse: Array) -> Array:
    return peak * (of_beam * beam + of_diffuse * diffuse)


def _table(setup: Setup, name: str) -> Table:
    return tuple(map(tuple, setup.array(name).tolist())) if name in setup.parameters else ()


def _letter(setup: Setup, certified: bool) -> str:
    """The letter of the certificate's coefficients. Raises `RigError` if it is not whole."""
    given = setup.parameters.keys()
    coefficients = [name for name in given if name[:1] in "ac" and name[1:].isdigit()]
    strays = [name for name in given if name in ("kd", *_MODIFIERS, *coefficients)]
    if strays and not certified:
        raise RigError(f"{strays[0]} belongs to a certificate, which needs eta0 too.")
    if given >= {"eta0", "eta0_hem"}:
        raise RigError("give eta0 or eta0_hem, not both.")
    if len({name[0] for name in coefficients}) > 1:
        raise RigError("give a1 to a8 (ISO 9806:2017) or c1 to c6 (2013), not some of each.")
    letter = coefficients[0][0] if coefficients else "a"
    if certified and f"{letter}1" not in given:
        raise RigError(f"a certificate needs {letter}1 as well as eta0.")
    if given & set(_MODIFIERS) not in (set(), set(_MODIFIERS[:1]), set(_MODIFIERS[1:])):
        raise RigError(
            "give beam_modifier, or else both longitudinal_modifier and transversal_modifier."
        )
    return letter


def capacity_name(setup: Setup) -> str:
    """The parameter that holds the absorber's heat capacity."""
    return "c5" if "c5" in setup.parameters else "capacity"
