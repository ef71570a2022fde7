"""When a rig's model runs, and when it is held to its targets. The monitor and `fit` share this."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask, Series
from models.rig import Rig
from models.watch.hours import Hours

# Samples solved at a time, which bounds the memory that a long recording takes.
_STRETCH = 4096


@dataclass(frozen=True, slots=True)
class Policy:
    """How strictly a rig is judged. Times are in seconds.

    `delay` is how long a deviation must last, and `margin` is the model's own error in kelvin.
    After a gap in the data longer than `longest_gap`, the model starts afresh.
    """

    delay: float = 1200.0
    margin: float = 0.3
    longest_gap: float = 1200.0
    hours: Hours | None = None


class Frames(NamedTuple):
    """A rig's readings by role at rising times. `doubted` marks a sensor under suspicion."""

    time: Array
    values: Series
    uncertainty: Series
    doubted: Mask


class Stretch(NamedTuple):
    """Samples through which the model runs unbroken. A `fresh` one starts from the readings."""

    span: slice
    fresh: bool


class Timeline(NamedTuple):
    """`idle` says why each sample is not judged. `warm` marks a model that is past its start."""

    inputs: dict[str, Array]
    steps: Array
    stretches: list[Stretch]
    idle: list[str | None]
    warm: Mask


@dataclass(slots=True)
class Schedule:
    """`started` is None while the model is not running, and `paused` is its last pause or start."""

    last_time: float | None = None
    last_values: dict[str, float] = field(default_factory=dict)
    started: float | None = None
    paused: float = 0.0

    def lay_out(self, rig: Rig, policy: Policy, frames: Frames) -> Timeline:
        """Takes the schedule on to the end of `frames`."""
        time = frames.time
        inputs = {**frames.values, **rig.complete(time, frames.values)}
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
        idle, pauses = _reasons(obstacles, len(time)), _reasons(rig.pauses(inputs), len(time))
        startable, broken = rig.can_start(inputs).tolist(), (steps > policy.longest_gap).tolist()

        stretches: list[Stretch] = []
        warm = np.zeros(len(time), dtype=bool)
        for at, moment in enumerate(time.tolist()):
            if idle[at] or broken[at]:
                self.started = None
            fresh = self.started is None
            if self.started is None:
                if idle[at] or not startable[at]:
                    idle[at] = idle[at] or pauses[at] or "waiting for readings to start from"
                    continue
                self.started = self.paused = moment
                steps[at] = 0.0
            if fresh or not stretches or at - stretches[-1].span.start >= _STRETCH:
                stretches.append(Stretch(slice(at, at + 1), fresh))
            else:
                stretches[-1] = Stretch(
                    slice(stretches[-1].span.start, at + 1), stretches[-1].fresh
                )
            if pauses[at]:
                self.paused = moment
            warm[at] = moment >= self.started + rig.warm_up
            idle[at] = pauses[at] or (None if moment >= self.paused + rig.warm_up else "warming up")
        return Timeline(inputs, steps, stretches, idle, warm)


def _reasons(masks: dict[str, Mask], count: int) -> list[str | None]:
    """Sample by sample, the first reason that holds."""
    reasons: list[str | None] = [None] * count
    for reason, holds in reversed(masks.items()):
        for index in np.flatnonzero(holds).tolist():
            reasons[index] = reason
    return reasons
