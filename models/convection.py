"""Convection coefficients, in W/m²K. Temperatures are in kelvin."""

import math

from models.air import HEAT_CAPACITY, LEWIS, PRANDTL, air_conductivity, air_density, air_viscosity
from models.compile import kernel
from models.constants import GRAVITY


@kernel
def smooth_step(x: float, start: float, end: float) -> float:
    """0 up to `start`, 1 from `end`, and a curve without corners between."""
    share = min(max((x - start) / (end - start), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@kernel
def wind_coefficient(wind_speed: float) -> float:
    """A flat plate outdoors: 5.7 + 3.8·v in light wind and 7.38·v^0.8 above 4 m/s.

    The two laws differ by 1.5 W/m²K where they meet, so they are blended from 3 to 5 m/s.
    """
    speed = max(wind_speed, 0.0)
    strong = smooth_step(speed, 3.0, 5.0)
    return (1 - strong) * (5.7 + 3.8 * speed) + strong * 7.38 * math.pow(speed, 0.8)


@kernel
def horizontal_gap_hollands(
    temp_below: float, temp_above: float, gap: float, pressure: float
) -> float:
    """Air between two level sheets `gap` metres apart (Hollands and others, 1976; Ra to 10⁵).

    With the lower sheet colder, or Ra under 1708, the air lies still and only conducts.
    """
    temp = (temp_below + temp_above) / 2
    kinematic_viscosity = air_viscosity(temp) / air_density(temp, pressure)
    buoyancy = GRAVITY * (temp_below - temp_above) / temp
    rayleigh = buoyancy * gap**3 * PRANDTL / kinematic_viscosity**2
    nusselt = 1.0
    if rayleigh > 1708:
        nusselt += 1.44 * (1 - 1708 / rayleigh) + max(math.pow(rayleigh / 5830, 1 / 3) - 1, 0.0)
    return nusselt * air_conductivity(temp) / gap


@kernel
def tube_nusselt(reynolds: float, prandtl: float) -> float:
    """Developed flow in a round tube: 4.36 when laminar, else Dittus-Boelter.

    The two are blended from Re 2300 to 4000.
    """
    turbulent = smooth_step(reynolds, 2300.0, 4000.0)
    dittus_boelter = 0.023 * math.pow(reynolds, 0.8) * math.pow(prandtl, 0.4)
    return (1 - turbulent) * 4.36 + turbulent * dittus_boelter


@kernel
def mass_transfer_lewis(heat_coefficient: float, temp: float, pressure: float) -> float:
    """The vapour transfer coefficient in m/s that goes with a heat transfer coefficient."""
    volumetric_capacity = air_density(temp, pressure) * HEAT_CAPACITY
    return heat_coefficient / (volumetric_capacity * math.pow(LEWIS, 2 / 3))
