"""How a rig declares the numbers that describe it."""

from typing import NamedTuple

from models.arrays import Array

Table = tuple[tuple[float, ...], ...]
Value = float | tuple[float, ...] | Table

SHARE = (0.0, 1.0)


class Column(NamedTuple):
    """One column of a table. A row may leave it out if it has a `default`."""

    name: str
    unit: str
    limits: tuple[float, float]
    default: float | None = None


class Parameter(NamedTuple):
    """A number that describes a rig.

    `spread` is its uncertainty, absolute and relative, which widens the band. A `whole` parameter
    is a count or a switch. One with `bands` may also be a list of that many values, and one with
    `columns` is a table. An `automatic` one is worked out by the model while it is zero.
    """

    unit: str
    limits: tuple[float, float]
    help: str
    spread: tuple[float, float] = (0.0, 0.0)
    whole: bool = False
    bands: int = 0
    columns: tuple[Column, ...] = ()
    automatic: bool = False

    def spread_at(self, value: Array) -> Array:
        return self.spread[0] + self.spread[1] * abs(value)


def as_value(numbers: Array) -> Value:
    return tuple(numbers.tolist()) if numbers.ndim else float(numbers)


def table(help: str, *columns: Column) -> Parameter:
    return Parameter("", (0.0, 0.0), help, columns=columns)


def switch(help: str) -> Parameter:
    return Parameter("", (0, 1), f"1 {help}", whole=True)


# Every one of our rigs has these.
COMMON = {
    "sensor_lag": Parameter("s", (0.0, 1800.0), "by which the targets' sensors trail the inputs'"),
    "max_step": Parameter("s", (0.05, 3600.0), "longer steps are divided"),
}
WIND_FACTOR = Parameter("", (0.05, 20.0), "multiplies the wind's coefficient", (0.0, 0.25))
TILT = Parameter("degree", (0.0, 90.0), "from level")
AZIMUTH = Parameter("degree", (0.0, 360.0), "that it faces, east of north")
FREEZE_BELOW = Parameter("degC", (-90.0, 30.0), "its fluid may freeze under this")
