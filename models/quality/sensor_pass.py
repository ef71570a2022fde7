"""Takes many readings through a sensor's checks, and stops only at those that may bring news."""

import math
from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.episodes import Episode
from models.quality.sensors import SensorCheck, may_jump

_LOOK_AHEAD = 1000


class SensorReadings(NamedTuple):
    """A sensor's readings. The `value` of a bad one is NaN, and `symptom` has the words for it.

    A bad reading `is_outlier` if it was given and is wrong. Any other is missing.
    """

    time: Array
    value: Array
    is_outlier: Mask
    symptom: Callable[[int], str]


class SensorFindings(NamedTuple):
    """What the checks made of the readings, each with its place among them.

    A reading that is `jumping` may yet prove to be a spike. `troubles` has each new value of
    `SensorCheck.troubles`.
    """

    episodes: list[tuple[int, Episode]]
    jumping: list[int]
    troubles: dict[int, tuple[bool, bool]]


def see_readings(
    watch: SensorCheck, name: str, readings: SensorReadings, fastest: float, zone: tzinfo
) -> SensorFindings:
    """Advances `watch`. `fastest` is how far the channel can go in a second."""
    time, value, is_outlier, symptom = readings
    is_bad = np.isnan(value)
    steps, is_odd = np.zeros(len(time)), is_bad.copy()
    if fastest < math.inf:
        good = ~is_bad if is_bad.any() else slice(None)
        then, was = watch.last or (math.nan, math.nan)
        steps[good] = np.abs(_changes(was, value[good]))
        is_odd[good] = may_jump(steps[good], _changes(then, time[good]), fastest)

    found, troubles, place = SensorFindings([], [], {}), watch.troubles, 0
    while place < len(time):
        if watch.is_sound and (end := _next(is_odd, place)) > place:
            watch.see_ordinary(time.item(end - 1), value.item(end - 1), steps[place:end], fastest)
        elif is_bad[place] and watch.stays_open(bool(is_outlier[place])):
            ahead = slice(place, place + _LOOK_AHEAD)
            end = place + _next(
                ~is_bad[ahead] | (is_outlier[ahead] & (not watch.stays_open(True))), 0
            )
        else:
            end, moment = place + 1, time.item(place)
            if is_bad[place]:
                told = list(
                    watch.see_bad(name, moment, symptom(place), zone, bool(is_outlier[place]))
                )
            else:
                told = watch.see_good(name, moment, value.item(place), fastest, zone)
                found.jumping.extend([place] if watch.jump else [])
            found.episodes.extend((place, episode) for episode in told)
            if watch.troubles != troubles:
                found.troubles[place] = troubles = watch.troubles
        place = end
    return found


def _changes(before: float, values: Array) -> Array:
    """As `np.diff` with `prepend`, which takes several times as long for a few values."""
    whole = np.concatenate(([before], values))
    return whole[1:] - whole[:-1]


def _next(marked: Mask, place: int) -> int:
    """The first place that is `marked` from `place` on, or else the end."""
    first = place + int(marked[place:].argmax())
    return first if marked[first] else len(marked)
