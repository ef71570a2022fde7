"""How a rig declares its figures of merit."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from models.arrays import Array, Mask


class Ratio(NamedTuple):
    """A figure such as an efficiency, whose value over a run is ∫numerator / ∫denominator.

    Its live value is `now`. By default, that is the ratio wherever the denominator is above zero.
    """

    numerator: Array
    denominator: Array
    now: Array | None = None


class Hourly(NamedTuple):
    """The rule for a figure that is made from the means of whole clock hours.

    `Rig.measure` gives several quantities, as rows. An hour counts if they are all known for 90% of
    it, and if `accept` is true of their means. The `terms` of those hours are summed. After `least`
    hours, `finish` turns the sums into the figure. `terms` and `finish` get one column for each
    member of the ensemble.
    """

    accept: Callable[[Array], bool | Mask]
    terms: Callable[[Array], Array]
    finish: Callable[[Array], Array]
    least: int


class Figure(NamedTuple):
    """The declaration of a figure of merit. `Rig.measure` gives its values.

    `over_run` says how a run's value is made: as the `mean` in time, as the sum of value × hours
    for each night or day, or by an `Hourly` rule. A figure that is not `live` has a meaning only
    over a whole run.

    >>> Figure("Wh/m2", "heat a day", "daily", live=False).over_run
    'daily'
    """

    unit: str
    label: str
    over_run: Literal["mean", "nightly", "daily"] | Hourly = "mean"
    live: bool = True


# An `Hourly` figure's quantities are the rows of an array, or a list of them.
Measured = Array | Ratio | list[Array]


def live_value(measured: Measured) -> Array:
    """A figure's value at each sample.

    >>> live_value(Ratio(np.array([300.0, 0.0]), np.array([600.0, 0.0])))
    array([0.5, nan])
    """
    if not isinstance(measured, Ratio):
        return np.asarray(measured)
    if measured.now is not None:
        return measured.now
    return measured.numerator / np.where(measured.denominator > 0, measured.denominator, np.nan)
