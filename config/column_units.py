"""The units that a column of readings may be in, and the sensor that each implies."""

import re
from contextlib import suppress

from config.template import DIRECT_SENSORS
from daq.errors import InputError
from daq.units import scale
from drivers.recordings.survey import Holding

# The sensors whose ohms a logger may store, with their ohms at 0 °C. Each passes for a unit here.
RESISTANCES = {"pt100": 100.0, "pt1000": 1000.0}
# By a role's unit, what loggers store it in.
USUAL_UNITS = {
    "degC": ("degC", "K", "degF", *RESISTANCES),
    "%": ("%", "fraction"),
    "m/s": ("m/s", "km/h", "mph", "knot"),
    "Pa": ("Pa", "hPa", "kPa", "bar", "inHg", "mmHg"),
    "W/m2": ("W/m2", "kW/m2"),
    "L/min": ("L/min", "L/h", "L/s", "m3/h", "m3/s", "gal/min"),
    "kg/s": ("kg/s", "kg/min", "kg/h", "g/s"),
}


def converts(unit: str, target: str) -> bool:
    """Whether `unit` is a unit of the same quantity as `target`."""
    if target == "%" and not re.search("%|percent|pct|fraction", unit, re.I):
        return False  # an angle or a count has no dimension either
    with suppress(InputError):
        return bool(unit and target and scale(unit, target))
    return False


def stated_unit(column: Holding) -> str:
    """A column's own unit, in the spelling of `USUAL_UNITS` if it is one of those."""
    # An EPW file's watt-hours are those of one hour, and so the same number as its mean watts.
    unit = "W/m2" if column.unit == "Wh/m2" else column.unit
    for target, usual in USUAL_UNITS.items():
        if converts(unit, target):
            size = scale(unit, target)
            same = (u for u in usual if converts(u, target) and scale(u, target) == size)
            return next(same, unit)
    return unit


def sensor_keys(unit: str, role_unit: str | None) -> dict[str, str]:
    """A channel's `sensor` and `unit`, for a column in `unit`. `role_unit` is None with no role."""
    if unit in RESISTANCES:
        return {"sensor": unit}
    for target, sensor in DIRECT_SENSORS.items():
        if role_unit in (None, target) and converts(unit, target) and (role_unit or target != "%"):
            return {"sensor": sensor} | ({"unit": unit} if scale(unit, target) != (1, 0) else {})
    return {"sensor": "number"}


def unit_of(sensor: str, unit: str | None) -> str:
    """The inverse of `sensor_keys`. Any other sensor stands for itself."""
    usual = {name: target for target, name in DIRECT_SENSORS.items()} | {"number": ""}
    return (unit or usual[sensor]) if sensor in usual else sensor
