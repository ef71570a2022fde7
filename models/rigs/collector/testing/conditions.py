"""The operating conditions that each parameter needs, and how long the readings had them.

They follow the day types of a quasi-dynamic test. The limits are rigwatch's, not a standard's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask

_HOUR = 3600.0
# From this mean loss coefficient on, in W/m²K, a collector behaves as one with no cover.
UNGLAZED_LOSS = 9.0


class Operation(NamedTuple):
    """How the collector ran at each sample. `excess` is ΔT, and `warming` is dTm/dt in K/s.

    `wind` is NaN without an anemometer. `steps` are the seconds that each sample stands for.
    """

    steps: Array
    irradiance: Array
    diffuse: Array
    incidence: Array
    is_morning: Mask
    excess: Array
    warming: Array
    wind: Array


class Condition(NamedTuple):
    """A way to run the collector, the `terms` that need it, and the `hours` had and `wanted`."""

    name: str
    terms: tuple[str, ...]
    hours: float
    wanted: float
    advice: str

    @property
    def is_met(self) -> bool:
        return self.hours >= self.wanted


def conditions(operation: Operation, is_glazed: bool) -> Iterator[Condition]:
    """Each condition that a test of such a collector should have."""
    steps, irradiance, diffuse, incidence, is_morning, excess, warming, wind = operation

    def hours(chosen: Mask) -> float:
        return float(steps @ chosen) / _HOUR

    sunny, direct = irradiance > 300, irradiance - diffuse > 200
    yield Condition(
        "over 700 W/m², fluid within 5 K of the air",
        ("eta0",),
        hours((irradiance > 700) & (np.abs(excess) <= 5)),
        2,
        "Run a clear day with a cold inlet.",
    )
    edges = (10, 30, 50) if is_glazed else (5, 12)
    for low, high in zip(edges, (*edges[1:], np.inf), strict=True):
        span = f"{low} to {high} K" if high < np.inf else f"over {low} K"
        yield Condition(
            f"sunshine, fluid {span} above the air",
            ("a1", "a2"),
            hours(sunny & (low < excess) & (excess <= high)),
            3,
            "Hold the inlet there for half a sunny day.",
        )
    yield Condition(
        "beam within 20° of the normal",
        ("eta0", "b0"),
        hours(direct & (incidence < 20)),
        1,
        "Tilt the collector toward the noon sun.",
    )
    for name, half in (("morning", is_morning), ("afternoon", ~is_morning)):
        yield Condition(
            f"beam at over 50° in the {name}",
            ("b0",),
            hours(direct & (incidence > 50) & half),
            0.5,
            f"Run through a clear {name}, with the collector fixed.",
        )
    yield Condition(
        "over 100 W/m², more than half diffuse",
        ("kd",),
        hours((irradiance > 100) & (diffuse > irradiance / 2)),
        2,
        "Run a cloudy day.",
    )
    yield Condition(
        "fluid changing by over 0.3 K a minute",
        ("a5",),
        hours(np.abs(warming) > 0.005),
        0.5,
        "Run under broken cloud, or shade the collector now and then.",
    )
    winds = {"of 2 to 4 m/s": (2.0, 4.0)}
    if not is_glazed:
        winds = {"under 1 m/s": (-1, 1), "of 1 to 2.5 m/s": (1, 2.5), "over 2.5 m/s": (2.5, np.inf)}
    for name, (least, most) in winds.items():
        yield Condition(
            f"wind {name}, fluid over {edges[0]} K above the air",
            ("a1",) if is_glazed else ("a3", "a6", "a7"),
            hours((least < wind) & (wind <= most) & (excess > edges[0])),
            2,
            "Measure the wind beside the collector."
            if np.isnan(wind).all()
            else "Use fans or a screen, or wait for such a day.",
        )
