"""A tube on a fin: the heart of a radiator or a collector."""

import math
from typing import NamedTuple

from models.compile import kernel
from models.convection import tube_nusselt
from models.water import HEAT_CAPACITY, water_conductivity, water_viscosity


class FinnedTube(NamedTuple):
    """Lengths in m; `conductivity` and `bond_conductance` in W/mK."""

    fin_width: float
    fin_thickness: float
    conductivity: float
    outer_diameter: float
    inner_diameter: float
    bond_conductance: float


@kernel
def fin_efficiency(tube: FinnedTube, surface_coefficient: float) -> float:
    """F = tanh(x)/x, for a surface that exchanges `surface_coefficient` W/m²K."""
    half_span = (tube.fin_width - tube.outer_diameter) / 2
    x = math.sqrt(surface_coefficient / (tube.conductivity * tube.fin_thickness)) * half_span
    return math.tanh(x) / x if x > 0 else 1.0


@kernel
def resistance_to_fluid(tube: FinnedTube, surface_coefficient: float, film: float) -> float:
    """From the surroundings to the fluid, in K per W/m of tube. `film` is in W/m²K."""
    fin = (tube.fin_width - tube.outer_diameter) * fin_efficiency(tube, surface_coefficient)
    surface = 1 / (surface_coefficient * (tube.outer_diameter + fin))
    return surface + 1 / (math.pi * tube.inner_diameter * film) + 1 / tube.bond_conductance


@kernel
def plate_to_fluid(tube: FinnedTube, surface_coefficient: float, film: float) -> float:
    """The conductance from the plate's mean temperature to the fluid, W/m²K.

    In series with `surface_coefficient` it gives `resistance_to_fluid` exactly. That lets the
    plate be a node with a heat capacity and a balance that need not be linear.
    """
    whole = resistance_to_fluid(tube, surface_coefficient, film) * tube.fin_width
    return 1 / (whole - 1 / surface_coefficient)


@kernel
def water_film(mass_flow: float, diameter: float, temp: float) -> float:
    """The film coefficient in W/m²K of `mass_flow` kg/s of water in one tube, at `temp` K."""
    viscosity, conductivity = water_viscosity(temp), water_conductivity(temp)
    reynolds = 4 * mass_flow / (math.pi * diameter * viscosity)
    prandtl = viscosity * HEAT_CAPACITY / conductivity
    return tube_nusselt(reynolds, prandtl) * conductivity / diameter
