"""Checks of radiometers against each other and against where the sun is."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models import sun
from models.arrays import Array, Mask, Series
from models.episodes import Candidate
from models.quality.limits import ChannelCheck, CheckState, Symptom
from models.sun import DAY, Place

_SLOT = 60.0
# A low sun is left out, since pyranometers err there. It is the sine of 15°.
_HIGH_ENOUGH, _BRIGHT_ENOUGH, _ZERO_OFFSET = 0.26, 100.0, 20.0
# In W/m². The sky gives a pyranometer more than this while the sun is that high.
_DARK = 5.0
# The most, in W/m², that the beam, a sky of bright cloud, and a sensor's offset can each give.
_MOST_BEAM, _MOST_DIFFUSE, _MOST_OFFSET = 1100.0, 700.0, 50.0

Plane = tuple[float, float]
LEVEL: Plane = (0.0, 180.0)


@dataclass(frozen=True)
class ClosureCheck(ChannelCheck):
    """The closure test: global irradiance should be direct plus diffuse.

    The `channels` are those three. A direct beam that is measured `normal` to the sun is projected
    onto the level first. `every` is the scan interval, and `tolerance` a share of the global.
    """

    place: Place
    normal: bool
    every: float
    tolerance: float
    makes_suspect = True
    saved_as = "Closure"

    def examine(
        self, values: Mapping[str, float], time: float, state: CheckState
    ) -> Symptom | bool:
        if len(values) < 3:
            return False
        total, direct, diffuse = (values[name] for name in self.channels)
        height = _sun_at(self.place, LEVEL, time - self.every / 2)[0]
        beam = direct * height if self.normal else direct
        if height < _HIGH_ENOUGH or max(total, beam + diffuse) < _BRIGHT_ENOUGH:
            return False
        excess = beam + diffuse - total
        if abs(excess) <= self.tolerance * total + _ZERO_OFFSET:
            return beam > total / 2  # under cloud, a diffuse sensor with no shade is right too
        weights, advice = (0.4, 0.3, 0.3), "Check that each is clean, level and connected."
        if min(total, diffuse) < _DARK:
            weights = (1.0, 0.0, 0.0) if total < diffuse else (0.0, 0.0, 1.0)
            dark = self.channels[0 if total < diffuse else 2]
            advice = f"Likely cause: {dark} sees no light. Check its dome and its cable."
        elif excess > 0 and 0.8 * total < diffuse < 1.2 * total:
            weights = (0.0, 0.0, 1.0)
            advice = (
                f"Likely cause: {self.channels[2]} is not shaded. Check its shadow ball or ring."
            )
        elif excess < 0 and beam < total / 20:
            weights = (0.0, 1.0, 0.0)
            advice = f"Likely cause: {self.channels[1]} does not see the sun. Check its tracker."
        candidates = tuple(
            Candidate(self.cause, (name,), float(round(sign * excess)), "W/m2", weight)
            for name, sign, weight in zip(self.channels, (-1, 1, 1), weights, strict=True)
            if weight
        )
        seen = (
            f"direct plus diffuse sunshine is {beam + diffuse:.0f} W/m² while {self.channels[0]} "
            f"reads {total:.0f}. They have disagreed"
        )
        return Symptom(
            tuple(candidate.channels[0] for candidate in candidates), seen, advice, candidates
        )

    def is_quiet(self, values: Series, time: Array) -> Mask:
        total, direct, diffuse = (values[name] for name in self.channels)
        height = _sun_over(self.place, LEVEL, time - self.every / 2)[0]
        parts = (direct * height if self.normal else direct) + diffuse
        differs = np.abs(parts - total) > self.tolerance * total + _ZERO_OFFSET
        counts = (height >= _HIGH_ENOUGH) & (np.maximum(total, parts) >= _BRIGHT_ENOUGH)
        return np.asarray(~(differs & counts))


@dataclass(frozen=True)
class DaylightCheck(ChannelCheck):
    """One device's pyranometers, each in one of `planes`, against what the sun could then give."""

    device: str
    place: Place
    planes: tuple[Plane, ...]
    every: float
    makes_suspect = True
    saved_as = "Daylight"

    def examine(
        self, values: Mapping[str, float], time: float, state: CheckState
    ) -> Symptom | bool:
        for name, plane in zip(self.channels, self.planes, strict=True):
            if (value := values.get(name, 0.0)) <= _MOST_OFFSET:
                continue
            if value <= self._most(plane, time):
                continue
            # A logger may stamp a mean with either end of its interval.
            if all(value > self._most(plane, time + side * self.every) for side in (-1, 1)):
                seen = f"{name} reads {value:.0f} W/m², and has shown more than the sun can give"
                advice = (
                    f"Likely cause: the clock of {self.device} is wrong, or the site's time zone "
                    "or longitude. Or the pyranometer has an offset, or a lamp shines on it."
                )
                return Symptom((name,), seen, advice)
        return bool(values)

    def is_quiet(self, values: Series, time: Array) -> Mask:
        quiet = np.ones(len(time), bool)
        for name, plane in zip(self.channels, self.planes, strict=True):
            quiet &= ~(values[name] > _sun_over(self.place, plane, time)[2])
        return quiet

    def _most(self, plane: Plane, time: float) -> float:
        return _sun_at(self.place, plane, time)[2]


def _sun_at(place: Place, plane: Plane, time: float) -> list[float]:
    """A row of `_day_of_sun`."""
    day, second = divmod(time, DAY)
    row: list[float] = _day_of_sun(place, plane, day)[int(second // _SLOT)].tolist()
    return row


def _sun_over(place: Place, plane: Plane, time: Array) -> Array:
    """The columns of `_day_of_sun` at many times."""
    day, second = np.divmod(time, DAY)
    slots, rows = (second // _SLOT).astype(int), np.empty((len(time), 3))
    for number in set(day.tolist()):
        rows[day == number] = _day_of_sun(place, plane, number)[slots[day == number]]
    return rows.T


@lru_cache(maxsize=32)
def _day_of_sun(place: Place, plane: Plane, day: float) -> Array:
    """By minute: the sine of the elevation, the cosine of the incidence, and the most sunshine."""
    elevation, azimuth = sun.position(place, day * DAY + np.arange(_SLOT / 2, DAY, _SLOT))
    height, facing = np.cos(np.radians([90 - elevation, sun.incidence(*plane, elevation, azimuth)]))
    up = np.maximum(height, 0.0)
    # The pyranometer may be level although its rig is not.
    most = _MOST_BEAM * np.maximum(facing, up) + _MOST_DIFFUSE * np.sqrt(up) + _MOST_OFFSET
    return np.column_stack([height, facing, np.where(height < -0.03, _MOST_OFFSET, most)])
