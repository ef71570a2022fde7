"""Holds a channel's last usable reading, with how far and how finely the channel moves."""

import math
from itertools import pairwise

import numpy as np

from models.arrays import Array, Mask
from services.monitor.state import HeldReading

# What is left of a channel's remembered swing after one more scan.
_FADE = 0.85
_FIRST_SWING = 1.0
NEVER = HeldReading(-math.inf, math.nan, False, 0.0)
_TIME, _VALUE, _CURRENT, _SWING, _RESOLUTION = range(5)


def held_through(
    before: HeldReading, time: Array, value: Array, taken: Mask, lost: Mask, smooth: bool
) -> Array:
    """What is held `before` a channel's readings and after each, by the fields of `HeldReading`.

    A reading that is not `taken` leaves the last one held, but no longer current. If the channel is
    `lost` at it, nothing is held any more.

    >>> time, taken, lost = np.arange(4.0), np.array([1, 1, 0, 0]) > 0, np.arange(4) == 3
    >>> held_through(NEVER, time, np.array([20.0, 20.5, 99.0, 99.0]), taken, lost, False)[1:]
    array([[ nan, 20. , 20.5, 20.5,  nan],
           [ 0. ,  1. ,  1. ,  0. ,  0. ],
           [ 0. ,  0. ,  0.5,  0.5,  0. ],
           [ 0. ,  0. ,  0.5,  0.5,  0. ]])
    """
    if taken.all():
        return _followed(before, time, value, smooth)
    table = np.empty((len(NEVER), len(time) + 1))
    table[:, 0], table[:, 1:][:, lost] = before, np.array(NEVER)[:, None]
    edges = np.flatnonzero(np.diff(~lost, prepend=False, append=False)).tolist()
    for first, end in list(pairwise(edges))[::2]:
        own = taken[first:end]
        readings = time[first:end][own], value[first:end][own]
        followed = _followed(NEVER if first else before, *readings, smooth)
        table[:, first + 1 : end + 1] = followed[:, own.cumsum()]
    table[_CURRENT, 1:] = taken
    return table


def _followed(before: HeldReading, time: Array, value: Array, smooth: bool) -> Array:
    """In a `smooth` quantity, one step out of a calm is no sign that more will follow."""
    table = np.ones((len(before), len(time) + 1))
    table[:, 0], table[_TIME, 1:], table[_VALUE, 1:] = before, time, value
    steps = np.fmax(np.abs(value - table[_VALUE, :-1]), 0.0)
    swings: list[float] = []
    swing, largest = before.swing, _FIRST_SWING if smooth else math.inf
    for step in steps.tolist():
        if step > largest and step > (cut := _FIRST_SWING + 3 * swing):
            steps[len(swings)] = step = cut
        swing *= _FADE
        if step > swing:
            swing = step
        swings.append(swing)
    table[_SWING, 1:], table[_RESOLUTION, 1:] = swings, steps
    finest = np.minimum.accumulate(np.where(table[_RESOLUTION] > 0, table[_RESOLUTION], np.inf))
    table[_RESOLUTION] = np.where(finest < np.inf, finest, 0.0)
    return table
