"""The weather as an outdoor rig's sensors give it, and the range of what they leave unknown."""

import numpy as np

from models import air, sky
from models.arrays import Array, Mask, Series, first_known
from models.rig import Rig
from models.sun import DARK

WEATHER_ROLES = (
    *("temp_air", "temp_dew", "relative_humidity", "wind_speed", "pressure"),
    *("poa_global", "longwave_down"),
)
# Where wind is not measured, the band allows for anything from a calm to this, in m/s.
STRONG_WIND = 10.0
# What the expectation itself assumes while an anemometer is out of order.
_USUAL_WIND = 1.0


def dew_point(inputs: Series) -> Array:
    """In °C, and NaN where neither it nor the humidity is known."""
    from_humidity = air.dew_point(inputs["temp_air"], inputs["relative_humidity"])
    return np.minimum(first_known(inputs["temp_dew"], from_humidity), inputs["temp_air"])


def wind_speed(inputs: Series) -> Array:
    return np.maximum(first_known(inputs["wind_speed"], _USUAL_WIND), 0.0)


def sunshine(inputs: Series) -> Array:
    """In W/m². A pyranometer's negative night reading is its own offset, not a flux."""
    return np.maximum(first_known(inputs["poa_global"], 0.0), 0.0)


def is_dark(inputs: Series) -> Mask:
    return inputs["solar_elevation"] < DARK


def unmeasured_sunshine(inputs: Series) -> dict[str, Mask]:
    return {"the sun is up and is not measured": np.isnan(inputs["poa_global"]) & ~is_dark(inputs)}


def sky_and_wind(rig: Rig, inputs: Series) -> dict[str, Series]:
    """The corners of the unknown weather. They close up wherever a sensor gives the value."""
    band = sky.longwave_band(inputs["temp_air"], dew_point(inputs), rig.pressure(inputs))
    clearest, overcast = (first_known(inputs["longwave_down"], edge) for edge in band)
    wind = wind_speed(inputs)
    guessed = np.isnan(inputs["wind_speed"]) | ("wind_speed" not in rig.setup.measured)
    calm = np.where(guessed, 0.0, wind)
    windy = np.where(guessed, np.maximum(2 * wind, STRONG_WIND), wind)
    parched = inputs["temp_air"] - 40
    return {
        "overcast": {"longwave_down": overcast},
        "clear and calm": {"longwave_down": clearest, "wind_speed": calm},
        "clear and windy": {"longwave_down": clearest, "wind_speed": windy},
        # Dew blinds a cover, so a sky just too warm to form it can cool more than the clearest.
        "clear with no dew": {"longwave_down": clearest, "wind_speed": calm, "temp_dew": parched},
        "overcast and calm": {"longwave_down": overcast, "wind_speed": calm},
        "overcast and windy": {"longwave_down": overcast, "wind_speed": windy},
    }
