"""A water heater's figures of merit."""

from collections.abc import Mapping

import numpy as np

from models import glass, outdoors, sky
from models.arrays import Array, Mask, Series
from models.constants import ZERO_CELSIUS
from models.figures import Figure, Hourly, Measured, Ratio
from models.rig import Setup
from models.rigs.collector.description import CERTIFIED_BEAM, Description, capacity_name
from models.sharing import shared

# An input that marks a scenario in which an unmetered draw is nothing, or at its peak. Either may
# come at any moment, but neither lasts a whole run, so such a scenario gives no figures.
EXTREME_DRAW = "extreme draw"
_YEAR = 365.25 * 86400
# The useful joules in what each price buys: a kWh, and 40 MJ of gas or oil burnt at 65%.
USEFUL_HEAT = {"electricity": 3.6e6, "gas": 0.65 * 40e6, "oil": 0.65 * 40e6}

# The rows that the hourly figures are made from. BRIGHT is 1 at the least irradiance that counts.
MEASURED, CERTIFIED, BRIGHT, AIR, WIND, WARMING, IRRADIANCE, EXCESS = range(8)
# The least standard deviation of ΔT/G that gives a line, in m²K/W.
LEAST_SPREAD = 0.005


def _is_steady(means: Array) -> bool:
    """The limits of ISO 24194's power check, as SunPeek applies them."""
    calm = means[WIND] <= 10 and abs(means[WARMING]) <= 5 / 3600
    return bool(means[BRIGHT] >= 1 and means[AIR] >= 5 and calm)


def curve_point(means: Array) -> tuple[Array, Array]:
    """An hour's ΔT/G and its efficiency."""
    return means[EXCESS] / means[IRRADIANCE], means[MEASURED] / means[IRRADIANCE]


def _line_terms(means: Array) -> Array:
    x, y = curve_point(means)
    return np.array([np.ones_like(x), x, y, x * x, x * y])


def _line(sums: Array) -> tuple[Array, Array]:
    """The intercept and the fall of efficiency against ΔT/G, if ΔT/G has varied enough."""
    count, x, y, xx, xy = sums
    variance = xx / count - (x / count) ** 2
    slope = (xy / count - x * y / count**2) / np.where(variance > LEAST_SPREAD**2, variance, np.nan)
    return (y - slope * x) / count, -slope


_POWER_CHECK = Hourly(
    _is_steady,
    lambda means: np.array([means[MEASURED] * means[CERTIFIED], means[CERTIFIED] ** 2]),
    lambda sums: sums[0] / sums[1],
    least=20,
)
_HOURS = Hourly(_is_steady, lambda means: np.ones_like(means[:1]), lambda sums: sums[0], 1)
_INTERCEPT = Hourly(_is_steady, _line_terms, lambda sums: _line(sums)[0], 6)
_SLOPE = Hourly(_is_steady, _line_terms, lambda sums: _line(sums)[1], 6)

OF_ANY_HEATER: Mapping[str, Figure] = {
    "power": Figure("W", "power"),
    "efficiency": Figure("", "efficiency"),
    "energy": Figure("Wh/m2", "heat a day", "daily", live=False),
    "solar_fraction": Figure("", "solar fraction", live=False),
    **{
        f"payback_{fuel}": Figure("year", f"payback against {fuel}", live=False)
        for fuel in USEFUL_HEAT
    },
}
OF_A_METERED_LOOP: Mapping[str, Figure] = {
    "power_check": Figure("", "power check", _POWER_CHECK, live=False),
    "steady_hours": Figure("h", "steady hours", _HOURS, live=False),
    "curve_intercept": Figure("", "efficiency at ΔT = 0", _INTERCEPT, live=False),
    "curve_slope": Figure("W/m2K", "its fall with ΔT/G", _SLOPE, live=False),
}


def payback_years(cost: float, price: float, fuel: str, solar_power: Array) -> Ratio:
    """Simple payback, if the run's mean `solar_power` in W held all year."""
    return Ratio(np.full_like(solar_power, cost), price * solar_power * _YEAR / USEFUL_HEAT[fuel])


def heat_saved(outputs: Series) -> Array:
    """In W, the load less what is still bought, for the water and for the pump."""
    return outputs["heat_needed"] - outputs["heat_bought"] - outputs["pumping"]


def irradiance(inputs: Series) -> Array:
    """The global irradiance in the collector's plane, in W/m²."""
    return _total(*glass.beam_and_diffuse(inputs))


@shared()
def _total(beam: Array, diffuse: Array) -> Array:
    return beam + diffuse


@shared()
def _collecting(power: Array, working: Mask, sun: Array, area: float) -> dict[str, Measured]:
    incident, running = sun * area, np.where(working, power, np.nan)
    now = running / np.where(incident > 100 * area, incident, np.nan)
    return {"power": running, "efficiency": Ratio(running, incident, now), "energy": power / area}


def heater_figures(
    setup: Setup, power: Array, working: Mask, inputs: Series, outputs: Series
) -> dict[str, Measured]:
    """The figures of any heater at each sample. `power` is the heat collected, in W."""
    from_sun, needed = heat_saved(outputs), outputs["heat_needed"]
    if EXTREME_DRAW in inputs:
        power = from_sun = needed = np.full_like(power, np.nan)
    figures = {
        **_collecting(power, working, irradiance(inputs), setup.number("area")),
        "solar_fraction": Ratio(from_sun, needed),
    }
    has_load = "draw" in setup.roles or setup.number("daily_draw") > 0
    for fuel in USEFUL_HEAT:
        if "cost" in setup.parameters and f"{fuel}_price" in setup.parameters:
            cost, price = setup.number("cost"), setup.number(f"{fuel}_price")
            figures[f"payback_{fuel}"] = payback_years(
                cost, price, fuel, from_sun if has_load else power
            )
    return figures


def hourly_figures(
    stated: Setup, certificate: Description, power: Array, shaded: Mask, inputs: Series
) -> dict[str, Measured]:
    """The rows that the power check and the efficiency curve are made from.

    `stated` and `certificate` describe the collector as it was before any fit.
    """
    sun, wind = irradiance(inputs), outdoors.wind_speed(inputs)
    direct, scattered, bright = _split(
        *glass.beam_and_diffuse(inputs), glass.is_split_measured(inputs)
    )
    excess, warming = _fluid_state(inputs)
    certified = np.zeros_like(power)
    if certificate.certified:  # neither of ISO 24194's formulas has shade
        a, calm = tuple(certificate.panel.losses.tolist()), certificate.panel.certified_wind
        gain = certificate.absorbed(direct, scattered, inputs)
        if a[4] or a[7]:
            radiant = certificate.weather(inputs, wind)[:, 1] - ZERO_CELSIUS
            longwave = sky.black_body(radiant) - sky.black_body(inputs["temp_air"])
            gain = gain + (a[4] - a[7] * (wind - calm)) * longwave
        capacity = stated.number(capacity_name(stated))
        certified = _less_losses(gain, a, calm, capacity, wind, sun, excess, warming)
    measured = _unshaded(power, shaded, stated.number("area"))
    rows = [measured, certified, bright, inputs["temp_air"], wind, warming, sun, excess]
    return dict.fromkeys(OF_A_METERED_LOOP, rows)


@shared()
def _less_losses(
    gain: Array,
    a: tuple[float, ...],
    certified_wind: float,
    capacity: float,
    wind: Array,
    sun: Array,
    excess: Array,
    warming: Array,
) -> Array:
    """The power by a certificate, in W/m². `a` has its coefficients at the indexes 1 to 8."""
    calmer = wind - certified_wind
    losses = (a[1] + a[3] * calmer) * excess + (a[2] + a[8] * excess**2) * excess**2
    return gain - a[6] * calmer * sun - losses - capacity * warming


@shared()
def _split(beam: Array, diffuse: Array, is_measured: Mask) -> tuple[Array, Array, Array]:
    """The beam, the diffuse irradiance and BRIGHT. Formula 1 of ISO 24194 needs no split."""
    total = beam + diffuse
    direct = np.where(is_measured, beam, CERTIFIED_BEAM * total)
    return direct, total - direct, np.where(is_measured, beam / 600, total / 800)


@shared("temp_inlet", "temp_outlet", "temp_air", "temp_inlet rate", "temp_outlet rate")
def _fluid_state(inputs: Series) -> tuple[Array, Array]:
    """EXCESS and WARMING."""
    excess = (inputs["temp_inlet"] + inputs["temp_outlet"]) / 2 - inputs["temp_air"]
    return excess, (inputs["temp_inlet rate"] + inputs["temp_outlet rate"]) / 2


@shared()
def _unshaded(power: Array, shaded: Mask, area: float) -> Array:
    return np.where(shaded, np.nan, power / area)
