"""Long-wave radiation from the sky. Temperatures are in °C and radiation in W/m²."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from models.arrays import Array, Mask
from models.constants import SEA_LEVEL_PRESSURE, SIGMA, ZERO_CELSIUS
from models.sharing import shared

# The atmospheric window, 8 to 14 µm in bands of 0.5 µm, and each band's absorption coefficient
# (Muñoz Criollo, table 3.1). Spectra have a last band more, for all other wavelengths.
WINDOW_EDGES = np.linspace(8.0, 14.0, 13)
_ABSORPTION = np.array(
    [1.000, 0.404, 0.251, 0.245, 0.178, 0.164, 0.222, 0.298, 0.406, 0.691, 0.873, 1.231]
)

# How far the true emissivity strays below the clear-sky law, and above that of a black sky.
_CLEAR_MARGIN = 0.04
_OVERCAST = 1.01
# Thin air emits less: 0.00012 for each hPa (Martin and Berdahl, 1984).
_PER_PASCAL = 1.2e-6
# Without a hygrometer, the band allows for a dew point this far below the air.
_DRIEST_DEPRESSION = 25.0

# Band shares are polynomials in (T − 300 K)/100 K, fitted between these temperatures in kelvin.
SHARE_LOW, SHARE_HIGH = 220.0, 400.0


def black_body(temp: Array) -> Array:
    """The emission of a black body, σT⁴.

    >>> black_body(np.array([20.0])).round(1)
    array([418.8])
    """
    return SIGMA * (temp + ZERO_CELSIUS) ** 4


def emissivity_berdahl_fromberg(temp_dew: Array) -> Array:
    """The emissivity of a clear night sky, from the dew point (Berdahl and Fromberg, 1982).

    It is 0.741 + 0.0062·T_dew, held between 0.4 and 1.

    >>> emissivity_berdahl_fromberg(np.array([10.0])).round(3)
    array([0.803])
    """
    return np.clip(0.741 + 0.0062 * temp_dew, 0.4, 1.0)


def emissivity_swinbank(temp_air: Array) -> Array:
    """The emissivity of a clear sky, from the air temperature alone (Swinbank, 1963).

    The law is T_sky = 0.0552·T_air^1.5 in kelvin. The result is at most 1.

    >>> emissivity_swinbank(np.array([20.0])).round(3)
    array([0.798])
    """
    return np.minimum(0.0552**4 * (temp_air + ZERO_CELSIUS) ** 2, 1.0)


@shared()
def clear_longwave(temp_air: Array, temp_dew: Array) -> Array:
    """The long-wave irradiance from a clear sky on a horizontal plane.

    It follows Berdahl and Fromberg, or Swinbank wherever the dew point is NaN.

    >>> clear_longwave(np.array([20.0, 20.0]), np.array([10.0, np.nan])).round()
    array([336., 334.])
    """
    emissivity = np.where(
        np.isnan(temp_dew), emissivity_swinbank(temp_air), emissivity_berdahl_fromberg(temp_dew)
    )
    return emissivity * black_body(temp_air)


def cloudy_longwave(temp_air: Array, temp_dew: Array, cloud: Array) -> Array:
    """The long-wave irradiance under a `cloud` fraction from 0 to 1, of cloud at a usual height.

    Full cloud closes 84% of the gap between a clear sky and a black one (Unsworth and Monteith,
    1975).

    >>> cloudy_longwave(np.full(2, 20.0), np.full(2, 10.0), np.array([0.0, 1.0])).round()
    array([336., 406.])
    """
    clear = clear_longwave(temp_air, temp_dew)
    return clear + 0.84 * cloud * (black_body(temp_air) - clear)


def longwave_band(
    temp_air: Array, temp_dew: Array, pressure: Array | float = SEA_LEVEL_PRESSURE
) -> tuple[Array, Array]:
    """The lowest and highest long-wave irradiance to expect: very clear, and fully overcast.

    `pressure` is in Pa. Where the dew point is NaN, the lowest value allows for very dry air.

    >>> np.round(longwave_band(np.array([20.0]), np.array([10.0]))).ravel()
    array([320., 423.])
    """
    dew = np.where(np.isnan(temp_dew), temp_air - _DRIEST_DEPRESSION, temp_dew)
    thin_air = _PER_PASCAL * np.maximum(100_000 - np.asarray(pressure), 0)
    clearest = emissivity_berdahl_fromberg(dew) - _CLEAR_MARGIN - thin_air
    return clearest * black_body(temp_air), _OVERCAST * black_body(temp_air)


def share_below(wavelength_temperature: Array) -> Array:
    """The share of a black body's emission below a wavelength, from λT in µm·K.

    >>> share_below(np.array([2898.0, 6000.0])).round(3)  # textbook tables give 0.250 and 0.738
    array([0.25 , 0.738])
    """
    x = 14387.77 / wavelength_temperature
    terms = [
        np.exp(-n * x) / n * (x**3 + 3 * x**2 / n + 6 * x / n**2 + 6 / n**3) for n in range(1, 20)
    ]
    return np.asarray(15 / math.pi**4 * np.sum(terms, axis=0))


@cache
def band_share_polynomials() -> Array:
    """Polynomials for each band's share of σT⁴, as coefficients by power and band.

    The variable is (T − 300 K)/100 K, and they are valid from 220 to 400 K. The shares add up to
    one. At 300 K, the window from 8 to 14 µm holds 38% of the emission:

    >>> float(band_share_polynomials()[0, :-1].sum().round(2))
    0.38
    """
    temps = np.linspace(SHARE_LOW, SHARE_HIGH, 37)
    window = np.diff(share_below(np.outer(temps, WINDOW_EDGES)), axis=1)
    shares = np.column_stack([window, 1 - window.sum(axis=1)])
    return np.asarray(polynomial.polyfit((temps - 300) / 100, shares, 4), dtype=float)


def spectrum(temp_air: Array, temp_dew: Array, daytime: Mask, longwave: Array) -> Array:
    """The sky's irradiance by sample and by band: 12 bands from 8 to 14 µm, then all the rest.

    A clear sky has the emissivity 1 − exp(−k·w) in the window and 1 elsewhere (Muñoz Criollo,
    2010). The water vapour w follows the dew point. Where the total `longwave` is not NaN, the
    window is closed or opened until the bands add up to it. A rig always gives that total, so that
    grey and selective surfaces lie under the same sky.

    >>> bands = spectrum(np.array([20.0]), np.array([10.0]), np.array([False]), np.array([350.0]))
    >>> bands.shape, round(bands.sum())
    ((1, 13), 350)
    """
    kelvin = np.clip(temp_air + ZERO_CELSIUS, SHARE_LOW, SHARE_HIGH)
    shares = polynomial.polyval((kelvin - 300) / 100, band_share_polynomials()).T
    black = shares * black_body(temp_air)[:, None]

    as_swinbank = (emissivity_swinbank(temp_air) - 0.741) / 0.0062
    dew = np.where(np.isnan(temp_dew), as_swinbank, temp_dew)
    vapour = np.where(daytime, 0.8974 + 0.044 * dew, 0.9996 + 0.060 * dew)
    deficit = black[:, :-1] * np.exp(-np.outer(np.maximum(vapour, 0.05), _ABSORPTION))

    clear = deficit.sum(axis=1)
    wanted = np.where(np.isnan(longwave), clear, black_body(temp_air) - longwave)
    deficit = np.minimum(deficit * (wanted / clear)[:, None], black[:, :-1])
    beyond_window = wanted - deficit.sum(axis=1)
    return np.asarray(black - np.column_stack([deficit, beyond_window]))


def band_means(wavelength: Array, emissivity: Array) -> Array:
    """A measured spectrum in the bands of `spectrum`, weighted by a black body at 300 K.

    `wavelength` is in µm and rises. Beyond its ends, the spectrum keeps its last value.

    >>> band_means(np.array([7.9, 8.0, 14.0, 14.1]), np.array([0.1, 0.9, 0.9, 0.1]))[-2:].round(2)
    array([0.9 , 0.11])
    """
    edges = np.unique([*np.geomspace(1.0, 1000.0, 4000), *WINDOW_EDGES])
    middles, weights = (edges[:-1] + edges[1:]) / 2, np.diff(share_below(300 * edges))
    band = (np.searchsorted(WINDOW_EDGES, middles) - 1) % len(WINDOW_EDGES)
    emitted = np.bincount(band, weights * np.interp(middles, wavelength, emissivity))
    return np.asarray(emitted / np.bincount(band, weights))


def longwave_from_thermometer(temp_air: Array, temp_sky: Array, shortest: float = 8.0) -> Array:
    """The long-wave irradiance from a sky in which an infrared thermometer reads `temp_sky`.

    The thermometer sees from `shortest` to 14 µm, and is set to an emissivity of 1. At all other
    wavelengths the air is taken as black. So the sky emits more than σT⁴ of the reading:

    >>> longwave_from_thermometer(np.full(2, 20.0), np.array([-20.0, 20.0])).round()
    array([339., 419.])
    """
    temps, seen = _seen_by_thermometer(shortest)
    missing = np.interp(temp_air, temps, seen) - np.interp(temp_sky, temps, seen)
    return np.asarray(black_body(temp_air) - missing)


def thermometer_reading(temp_air: Array, longwave: Array, shortest: float = 8.0) -> Array:
    """The inverse of `longwave_from_thermometer`.

    >>> thermometer_reading(np.array([20.0]), np.array([339.0])).round()
    array([-20.])
    """
    temps, seen = _seen_by_thermometer(shortest)
    missing = black_body(temp_air) - longwave
    return np.asarray(np.interp(np.interp(temp_air, temps, seen) - missing, seen, temps))


@cache
def _seen_by_thermometer(shortest: float) -> tuple[Array, Array]:
    """Temperatures, and what a black body emits at each from `shortest` to 14 µm."""
    temps = np.arange(-120.0, 90.0, 0.25)
    below, above = (share_below(edge * (temps + ZERO_CELSIUS)) for edge in (shortest, 14.0))
    return temps, (above - below) * black_body(temps)
