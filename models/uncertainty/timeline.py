"""When a rig's model runs, and when it is compared with its targets, for the monitor and `fit`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask, Series
from models.disturbances import MAY_BE_WET, may_be_raining
from models.outdoors import WEATHER_ROLES
from models.rig import Rig
from models.uncertainty.baseline import Baseline, Maintenance
from models.uncertainty.hours import Hours

# Samples solved at a time, which bounds the memory that a long recording takes.
STRETCH = 8192
USUAL_MARGIN, USUAL_FALSE_ALARMS = 0.3, 1.0
WARMING_UP, RAINED_ON = "warming up", "it is wet with rain"
# A rig counts as wet for this long after its gauge last showed rain, in seconds.
_DRYING = 3600.0
# It may be damp for this long, and the sun may shine for this long between showers.
_STILL_DAMP, _BETWEEN_SHOWERS = 12 * 3600.0, 1200.0


@dataclass(frozen=True, slots=True)
class Policy:
    """How strictly a rig is judged. Times are in seconds.

    `delay` is how long a deviation must last, and `margin` is the model's own error in kelvin.
    After a gap in the data longer than `longest_gap`, the model starts afresh. A rig with a
    `baseline` is calibrated. `false_alarms` is how many a year the tests may raise by chance, and
    `maintenance` is in order of time.
    """

    delay: float = 600.0
    margin: float = USUAL_MARGIN
    longest_gap: float = 1200.0
    hours: Hours | None = None
    baseline: Baseline | None = None
    false_alarms: float = USUAL_FALSE_ALARMS
    maintenance: tuple[Maintenance, ...] = ()


class Frames(NamedTuple):
    """A rig's readings by role, at rising times.

    `suspect` marks the samples at which a sensor may be about to fail its checks. `noise` is the
    error that comes from a reading's age and last digit. For a role with several sensors, `values`
    has their mean, and `by_sensor` a row for each.
    """

    time: Array
    values: Series
    uncertainty: Series
    suspect: Mask
    noise: Series = MappingProxyType({})
    by_sensor: Series = MappingProxyType({})

    def select(self, chosen: Mask) -> "Frames":
        picked = self.changed(lambda series: {role: x[..., chosen] for role, x in series.items()})
        return picked._replace(time=self.time[chosen], suspect=self.suspect[chosen])

    def changed(self, change: Callable[[Series], Series]) -> "Frames":
        values, uncertainty, noise, by_sensor = map(
            change, (self.values, self.uncertainty, self.noise, self.by_sensor)
        )
        return Frames(self.time, values, uncertainty, self.suspect, noise, by_sensor)


class Stretch(NamedTuple):
    """Samples through which the model runs unbroken. A `fresh` one starts from the readings."""

    span: slice
    fresh: bool


class Timeline(NamedTuple):
    """What the model does at each sample of a batch.

    `idle` says why a sample is not judged. `warm` marks a model that is past its warm-up, and `wet`
    a rig that has been rained on.
    """

    inputs: dict[str, Array]
    steps: Array
    stretches: list[Stretch]
    idle: list[str | None]
    warm: Mask
    wet: Mask


@dataclass(slots=True)
class TimelineState:
    """What the timeline remembers between batches.

    `started` is None while the model is not running, and `paused` is its last pause or start.
    `rained` is when a gauge last showed rain, and `showery` when the weather last allowed it.
    """

    last_time: float | None = None
    last_values: dict[str, float] = field(default_factory=dict)
    started: float | None = None
    paused: float = 0.0
    rained: float = -math.inf
    showery: float = -math.inf

    def advance(self, rig: Rig, policy: Policy, frames: Frames) -> Timeline:
        """The timeline of `frames`. This state moves on to their end."""
        time = frames.time
        readings = {**frames.values, **rig.from_sensors(frames.by_sensor)}
        inputs = {**readings, **rig.complete(time, readings)}
        steps = np.diff(time, prepend=time[0] if self.last_time is None else self.last_time)
        self.last_time = float(time[-1])
        for role in rig.rates:
            change = np.diff(inputs[role], prepend=self.last_values.get(role, math.nan))
            inputs[f"{role} rate"] = change / np.where(steps > 0, steps, np.nan)
            self.last_values[role] = float(inputs[role][-1])

        obstacles = rig.obstacles(inputs)
        if policy.hours:
            outside = ~policy.hours.contain(time, rig.setup.place.zone)
            obstacles = {f"outside its hours, {policy.hours}": outside} | obstacles
        wet = self._follow_rain(inputs)
        pauses = {RAINED_ON: wet} | rig.pauses(inputs)
        blocked, pausing = _any(obstacles, len(time)), _any(pauses, len(time))
        broken = steps > policy.longest_gap
        fresh, running = self._follow_starts(blocked, broken, rig.can_start(inputs))
        steps[fresh] = 0.0
        started = _latest(time, fresh, self.started or 0.0)
        paused = _latest(time, fresh | (running & pausing), self.paused)
        self.started, self.paused = started.item(-1) if running[-1] else None, paused.item(-1)
        reasons = [
            *obstacles.items(),
            *pauses.items(),
            ("waiting for readings to start from", ~running),
            (WARMING_UP, time < paused + rig.warm_up),
        ]
        idle = np.full(len(time), None)
        for reason, holds in reversed(reasons):
            np.copyto(idle, reason, where=np.asarray(holds, dtype=bool))
        warm = running & (time >= started + rig.warm_up)
        return Timeline(inputs, steps, _stretches(fresh, running), idle.tolist(), warm, wet)

    def _follow_starts(self, blocked: Mask, broken: Mask, startable: Mask) -> tuple[Mask, Mask]:
        """Where the model starts afresh, and where it runs."""
        # It runs if it could start at some sample since it was last blocked or its data broke.
        starts, stops = startable & ~blocked, blocked | broken
        was_running = self.started is not None
        running = _latest(starts, starts | stops, was_running) > 0
        return running & (broken | ~np.append(was_running, running[:-1])), running

    def _follow_rain(self, inputs: dict[str, Array]) -> Mask:
        """Where a gauge says that the rig is wet. Adds to `inputs` where it may be, as 1 or 0."""
        time = inputs["time"]
        if not inputs.keys() >= set(WEATHER_ROLES):
            return np.zeros(len(time), dtype=bool)
        rained, showery = (
            np.maximum.accumulate(np.where(now, time, before))
            for now, before in (
                (inputs["rain"] > 0, self.rained),
                (may_be_raining(inputs), self.showery),
            )
        )
        self.rained, self.showery = float(rained[-1]), float(showery[-1])
        dry_gauge = ~np.isnan(inputs["rain"]) & (time > rained + _STILL_DAMP)
        inputs[MAY_BE_WET] = ((time < showery + _BETWEEN_SHOWERS) & ~dry_gauge).astype(float)
        wet: Mask = time < rained + _DRYING
        return wet


def _any(masks: dict[str, Mask], count: int) -> Mask:
    return reduce(np.logical_or, masks.values(), np.zeros(count, dtype=bool))


def _latest(values: Array | Mask, marked: Mask, before: float) -> Array:
    """At each sample, the value at the last sample that is `marked`, or else `before`."""
    places = np.maximum.accumulate(np.where(marked, np.arange(1, len(marked) + 1), 0))
    return np.append(float(before), values)[places]


def _stretches(fresh: Mask, running: Mask) -> list[Stretch]:
    starts = running & (fresh | (np.arange(len(fresh)) == 0))
    stops = ~running & np.append(False, running[:-1])
    edges = [*np.flatnonzero(starts | stops).tolist(), len(fresh)]
    return [
        Stretch(slice(first, min(first + STRETCH, end)), bool(fresh[first]))
        for start, end in pairwise(edges)
        if running[start]
        for first in range(start, end, STRETCH)
    ]
