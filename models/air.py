"""Air and the vapour in it. Temperatures are in kelvin unless a function says otherwise."""

import math

import numpy as np

from models.arrays import Array
from models.compile import kernel
from models.constants import SEA_LEVEL_PRESSURE, ZERO_CELSIUS

HEAT_CAPACITY = 1006.0  # J/kgK
PRANDTL = 0.71
LEWIS = 0.85  # of water vapour in air
_GAS_CONSTANT = 287.05
_VAPOUR_GAS_CONSTANT = 461.5
# Magnus's formula over water, with the constants of Alduchov and Eskridge (1996).
_MAGNUS_P, _MAGNUS_A, _MAGNUS_B = 610.94, 17.625, 243.04


def pressure_at(altitude: float) -> float:
    """The standard atmosphere's pressure in Pa at `altitude` metres."""
    return SEA_LEVEL_PRESSURE * math.pow(1 - 2.25577e-5 * altitude, 5.25588)


@kernel
def air_density(temp: float, pressure: float) -> float:
    """kg/m³."""
    return pressure / (_GAS_CONSTANT * temp)


@kernel
def air_viscosity(temp: float) -> float:
    """Pa·s, by Sutherland's law."""
    return 1.458e-6 * temp * math.sqrt(temp) / (temp + 110.4)


@kernel
def air_conductivity(temp: float) -> float:
    """W/mK, by a law of Sutherland's form."""
    return 0.0241 * math.pow(temp / 273.0, 1.5) * (273.0 + 194.0) / (temp + 194.0)


@kernel
def saturation_density(temp: float) -> float:
    """The density of saturated water vapour, kg/m³."""
    celsius = max(temp - ZERO_CELSIUS, -100.0)
    pressure = _MAGNUS_P * math.exp(_MAGNUS_A * celsius / (_MAGNUS_B + celsius))
    return pressure / (_VAPOUR_GAS_CONSTANT * temp)


@kernel
def saturation_slope(temp: float) -> float:
    """How fast the logarithm of the saturation pressure rises with temperature, 1/K."""
    return _MAGNUS_A * _MAGNUS_B / (_MAGNUS_B + max(temp - ZERO_CELSIUS, -100.0)) ** 2


@kernel
def vapour_density(temp_air: float, temp_dew: float) -> float:
    """The density of the vapour in air with this dew point, kg/m³."""
    return saturation_density(temp_dew) * temp_dew / temp_air


def dew_point(temp_air: Array, relative_humidity: Array) -> Array:
    """The dew point in °C, from the air's temperature in °C and its humidity in percent."""
    saturation = np.clip(relative_humidity, 0.1, 100.0) / 100
    vapour = np.log(saturation) + _MAGNUS_A * temp_air / (_MAGNUS_B + temp_air)
    return _MAGNUS_B * vapour / (_MAGNUS_A - vapour)


def relative_humidity(temp_air: Array, temp_dew: Array) -> Array:
    """The humidity in percent, from temperatures in °C."""
    exponent = temp_dew / (_MAGNUS_B + temp_dew) - temp_air / (_MAGNUS_B + temp_air)
    return 100 * np.exp(_MAGNUS_A * exponent)
