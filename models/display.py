"""What a type of rig declares so that the board can draw it."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

Point = tuple[float, float]


class Shape(NamedTuple):
    """An SVG path on a canvas 400 wide and 230 high. The board gives each `kind` its look."""

    kind: Literal["solid", "insulation", "glass", "water", "pipe", "flow", "sun", "heat", "ground"]
    path: str


class Spot(NamedTuple):
    """Where a role's sensor sits, and where its value is written."""

    at: Point
    label: Point


class Schematic(NamedTuple):
    """Roles with no spot are listed beside it."""

    shapes: Sequence[Shape]
    spots: Mapping[str, Spot]


class Profile(NamedTuple):
    """Temperatures along one direction, at `positions`, which `names` may stand for.

    An `upright` one runs from top to bottom. `sensors` has the positions of each role's channels.
    """

    title: str
    axis: str
    positions: Sequence[float]
    sensors: Mapping[str, Sequence[float]]
    upright: bool = False
    names: Sequence[str] = ()


def tank_profile(layers: int, sensors: int) -> Profile:
    """The tank's sensors are taken to be evenly spaced, and listed from the top."""
    heights, sensed = ([100 - 100 * (at + 0.5) / n for at in range(n)] for n in (layers, sensors))
    return Profile("through the tank", "height, %", heights, {"temp_tank": sensed}, upright=True)


def sun_at(x: float, y: float) -> Shape:
    return Shape("sun", f"M{x - 11} {y}a11 11 0 1 0 22 0a11 11 0 1 0-22 0")
