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
def rayleigh(excess: float, temp: float, length: float, pressure: float) -> float:
    kinematic_viscosity = air_viscosity(temp) / air_density(temp, pressure)
    return GRAVITY * excess / temp * length**3 * PRANDTL / kinematic_viscosity**2


@kernel
def gap_hollands(
    temp_below: float, temp_above: float, gap: float, pressure: float, tilt: float
) -> float:
    """Air between two sheets `gap` metres apart (Hollands and others, 1976; Ra to 10⁵).

    `tilt` is in radians, and is held to the law's 75°. With the lower sheet colder, or Ra·cos(tilt)
    under 1708, the air lies still and only conducts.
    """
    temp, tilt = (temp_below + temp_above) / 2, min(tilt, 1.309)
    driving = rayleigh(temp_below - temp_above, temp, gap, pressure) * math.cos(tilt)
    nusselt = 1.0
    if driving > 1708:
        slanted = 1 - 1708 * math.pow(math.sin(1.8 * tilt), 1.6) / driving
        nusselt += 1.44 * (1 - 1708 / driving) * slanted
        nusselt += max(math.pow(driving / 5830, 1 / 3) - 1, 0.0)
    return nusselt * air_conductivity(temp) / gap


@kernel
def vertical_plate_churchill_chu(
    temp: float, temp_air: float, height: float, pressure: float
) -> float:
    """Laminar free convection on an upright plate (Churchill and Chu, 1975; Ra to 10⁹)."""
    film = (temp + temp_air) / 2
    driving = rayleigh(abs(temp - temp_air), film, height, pressure)
    nusselt = 0.68 + 0.67 * math.pow(driving, 0.25) / math.pow(
        1 + math.pow(0.492 / PRANDTL, 9 / 16), 4 / 9
    )
    return nusselt * air_conductivity(film) / height


@kernel
def level_plate_free(buoyant_excess: float, temp: float, length: float, pressure: float) -> float:
    """Free convection at a level square plate (McAdams, 1954).

    `buoyant_excess` is positive where the air that the plate has touched moves away from it: over
    a warm plate, or under a cold one.
    """
    span = length / 4
    driving = rayleigh(abs(buoyant_excess), temp, span, pressure)
    nusselt = 0.27 * math.pow(driving, 0.25)
    if buoyant_excess > 0:
        nusselt = max(2 * nusselt, 0.15 * math.pow(driving, 1 / 3))
    return nusselt * air_conductivity(temp) / span


@kernel
def flat_plate_forced(reynolds: float, prandtl: float) -> float:
    """The mean Nusselt number along a plate, or with Sc for Pr, the Sherwood number.

    It is laminar up to Re 5·10⁵ and turbulent beyond. The two are blended from 4·10⁵ to 6·10⁵.
    """
    turbulent = smooth_step(reynolds, 4e5, 6e5)
    mixed = (1 - turbulent) * 0.664 * math.sqrt(reynolds) + turbulent * 0.037 * math.pow(
        reynolds, 0.8
    )
    return mixed * math.pow(prandtl, 1 / 3)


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
