"""Holds a channel's last usable reading, with how far and how finely the channel moves."""

import math
from collections.abc import Sequence

import numpy as np

from models.arrays import Array, Indexes
from services.monitor.state import HeldReading

# What is left of a channel's remembered swing after one more scan.
_FADE = 0.85
_FIRST_SWING = 1.0


def held_next(last: HeldReading | None, time: float, value: float, smooth: bool) -> HeldReading:
    """In a `smooth` quantity, one step out of a calm is no sign that more will follow."""
    if last is None:
        return HeldReading(time, value, True, 0.0)
    _, was, _, swing, resolution = last
    step = abs(value - was)
    if smooth and step > _FIRST_SWING + 3 * swing:
        step = _FIRST_SWING + 3 * swing
    if step and not 0 < resolution < step:
        resolution = step
    swing *= _FADE
    # This runs for every reading, and a named tuple's own constructor is twice as slow.
    return tuple.__new__(
        HeldReading, (time, value, True, step if step > swing else swing, resolution)
    )


def held_after(
    held: Sequence[HeldReading], time: float, values: Array, smooth: Sequence[bool]
) -> tuple[list[HeldReading], Array]:
    """As `held_next` for many readings, which end at `time`. Also gives the resolution at each.

    `values` has a row for each of the channels that are `held`.
    """
    steps = step_sizes([last.value for last in held], values)
    may_be_cut = (steps > _FIRST_SWING).any(axis=1) & np.array(smooth, bool)
    before = np.array([last.swing for last in held])
    firsts = np.where(may_be_cut, 0, _forgotten(before, steps)).tolist()
    swings = [
        _swing_after(0.0 if first else last.swing, row[first:], is_smooth)
        for last, row, first, is_smooth in zip(held, steps, firsts, smooth, strict=True)
    ]
    steps = np.column_stack([[last.resolution for last in held], steps])
    finest = np.minimum.accumulate(np.where(steps > 0, steps, np.inf), axis=1)[:, 1:]
    finest[np.isinf(finest)] = 0.0
    latest = zip(values[:, -1].tolist(), swings, finest[:, -1].tolist(), strict=True)
    return [HeldReading(time, x, True, swing, least) for x, swing, least in latest], finest


def step_sizes(before: Sequence[float], values: Array) -> Array:
    """How far each reading is from the one before. `values` has a row for each channel."""
    return np.abs(np.diff(np.column_stack([before, values])))


def _forgotten(swings: Array, steps: Array) -> Indexes:
    """By channel, how many steps come before the one that outlasts them, and the earlier swing."""
    with np.errstate(divide="ignore"):
        sizes = np.log(np.column_stack([swings, steps]))
    sizes -= math.log(_FADE) * np.arange(sizes.shape[1])
    leader = (sizes >= sizes.max(axis=1, keepdims=True) - 1e-6).argmax(axis=1)
    return np.asarray(np.maximum(leader - 1, 0))


def _swing_after(swing: float, steps: Array, smooth: bool) -> float:
    """It also cuts the `steps` that are out of a calm."""
    for place, step in enumerate(steps.tolist()):
        if step > _FIRST_SWING and smooth and step > _FIRST_SWING + 3 * swing:
            steps[place] = step = _FIRST_SWING + 3 * swing
        swing *= _FADE
        if step > swing:
            swing = step
    return swing
