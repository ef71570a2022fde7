"""How a rig declares its figures of merit."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from models.arrays import Array, Mask


class Ratio(NamedTuple):
    """A figure whose value over a run is ∫numerator over ∫denominator, as an efficiency's is.

    Its live value is `now`, or by default the ratio wherever the denominator is above zero.
    """

    numerator: Array
    denominator: Array
    now: Array | None = None


class Hourly(NamedTuple):
    """A figure made from the means of whole clock hours.

    The rig measures several quantities, as rows. An hour counts if they are all known for 90% of
    it and `accept` takes their means. `terms` of each such hour are summed, and `finish` turns the
    sums into the figure once there are `least` hours. Both are given one column for each member of
    the ensemble.
    """

    accept: Callable[[Array], bool | Mask]
    terms: Callable[[Array], Array]
    finish: Callable[[Array], Array]
    least: int


class Figure(NamedTuple):
    """Over a run it is a `mean` in time, a sum of value × hours for each night or day, or `Hourly`.

    A figure that is not `live` has a meaning only over a run.
    """

    unit: str
    label: str
    over_run: Literal["mean", "nightly", "daily"] | Hourly = "mean"
    live: bool = True


Measured = Array | Ratio


def live_value(measured: Measured) -> Array:
    if not isinstance(measured, Ratio):
        return measured
    if measured.now is not None:
        return measured.now
    return measured.numerator / np.where(measured.denominator > 0, measured.denominator, np.nan)
