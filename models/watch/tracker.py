"""Follows one rig through time: runs its ensemble, compares, and keeps the totals.

Everything that carries over from one batch of frames to the next is in `Track`, so the results do
not depend on where the batches are cut, or on a restart between two of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from models.arrays import Array, Mask, Series, part
from models.rig import Figure, Rig
from models.roles import ROLES
from models.watch.deviation import Deviations, Judged
from models.watch.ensemble import Ensemble, Outlook
from models.watch.episode import Episode
from models.watch.hours import Hours
from models.watch.tally import ErrorTally, FigureTally

CLOUD = "cloud_fraction"
_CLOUD_FIGURE = Figure("", "cloud (estimated)")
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


class Sample(NamedTuple):
    """The result for one frame. A target is (expected, low, high), where there is a band."""

    time: float
    idle: str | None
    targets: dict[str, tuple[float, float, float]]
    figures: dict[str, tuple[float, float]]


@dataclass(slots=True)
class Track:
    """`members` holds the ensemble's states, and is empty while the model is not running."""

    last_time: float | None = None
    started: float = 0.0
    members: dict[str, list[float]] = field(default_factory=dict)
    deviations: Deviations = field(default_factory=Deviations)
    errors: dict[str, ErrorTally] = field(default_factory=dict)
    figures: dict[str, FigureTally] = field(default_factory=dict)


def figures_of(rig_type: type[Rig]) -> dict[str, Figure]:
    """Every figure that tracking a rig of this type can give."""
    return {**rig_type.figures, **({CLOUD: _CLOUD_FIGURE} if rig_type.sky_gauges else {})}


class Tracker:
    def __init__(self, rig: Rig, policy: Policy) -> None:
        self._rig = rig
        self._policy = policy
        self._ensemble = Ensemble(rig)
        self._gauge = next((role for role in rig.sky_gauges if role in rig.setup.measured), None)

    def advance(self, track: Track, frames: Frames) -> tuple[list[Sample], list[Episode]]:
        """Takes `track` on in place. An episode is returned when raised and again when it ends."""
        rig, time = self._rig, frames.time
        inputs = rig.complete(time, frames.values)
        uncertainty = dict(frames.uncertainty)
        for role, value in rig.setup.constants.items():
            absolute, relative = ROLES[role].guess
            uncertainty[role] = np.full(len(time), absolute + relative * abs(value))
        steps = np.diff(time, prepend=time[0] if track.last_time is None else track.last_time)
        track.last_time = float(time[-1])
        idle = self._idle_reasons(inputs)
        startable = rig.can_start(inputs)
        broken = steps > self._policy.longest_gap

        samples: list[Sample] = []
        episodes: list[Episode] = []
        at = 0
        while at < len(time):
            if idle[at] or broken[at]:
                track.members.clear()
            if not track.members:
                if idle[at] or not startable[at]:
                    reason = idle[at] or "waiting for readings to start from"
                    samples.append(Sample(float(time[at]), reason, {}, {}))
                    at += 1
                    continue
                track.started, steps[at] = float(time[at]), 0.0
            end = at + 1
            while end < min(len(time), at + _STRETCH) and not (idle[end] or broken[end]):
                end += 1
            span = slice(at, end)
            stretch = Frames(
                time[span], part(inputs, span), part(uncertainty, span), frames.doubted[span]
            )
            samples += self._follow(track, stretch, steps[span], episodes)
            at = end
        return samples, episodes

    def summary(self, track: Track) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
        """Error statistics by target, and figures over the whole run."""
        targets = {
            role: track.errors.get(role, ErrorTally()).statistics()
            for role in self._ensemble.targets
        }
        figures = {}
        for name, figure in figures_of(type(self._rig)).items():
            tally = track.figures.get(name, FigureTally())
            value, uncertainty = tally.estimate(figure.over_run == "nightly") or (None, None)
            figures[name] = {"value": value, "uncertainty": uncertainty, "unit": figure.unit}
        return targets, figures

    def _idle_reasons(self, inputs: Series) -> list[str | None]:
        obstacles = self._rig.obstacles(inputs)
        if hours := self._policy.hours:
            outside = ~hours.contain(inputs["time"], self._rig.setup.place.zone)
            obstacles = {f"outside its hours, {hours}": outside} | obstacles
        reasons: list[str | None] = [None] * len(inputs["time"])
        for reason, blocked in reversed(obstacles.items()):
            for index in np.flatnonzero(blocked).tolist():
                reasons[index] = reason
        return reasons

    def _follow(
        self, track: Track, frames: Frames, steps: Array, episodes: list[Episode]
    ) -> list[Sample]:
        """One unbroken stretch in which the model runs."""
        rig, inputs = self._rig, frames.values
        states = {name: np.array(state) for name, state in track.members.items()}
        outlook = self._ensemble.run(states, steps, inputs, frames.uncertainty)
        track.members = {name: state.tolist() for name, state in states.items()}

        settled = frames.time >= track.started + rig.warm_up
        meaningless = rig.meaningless(inputs)
        columns: dict[str, list[Judged | None]] = {}
        margins = {}
        for role, band in outlook.bands.items():
            shown = settled & ~meaningless.get(role, np.zeros_like(settled))
            sensor = np.nan_to_num(frames.uncertainty[role])
            margins[role] = np.sqrt(band.spread**2 + sensor**2 + self._policy.margin**2)
            columns[role] = list(self._column(role, inputs[role], outlook, margins[role], shown))
            errors = np.where(shown, band.expected - inputs[role], np.nan)
            track.errors.setdefault(role, ErrorTally()).add(errors)

        figures, shifts = dict(outlook.figures), dict(outlook.shifts)
        if self._gauge and outlook.overcast:
            figures[CLOUD], shifts[CLOUD] = _cloud(
                self._gauge, inputs, outlook, margins[self._gauge]
            )
        trusted = settled & self._judge(track, frames, steps, columns, figures.get(CLOUD), episodes)

        nights = rig.setup.place.night_number(frames.time)
        declared = figures_of(type(rig))
        live = {}
        for name, values in figures.items():
            values = np.where(trusted, values, np.nan)
            track.figures.setdefault(name, FigureTally()).add(values, shifts[name], steps, nights)
            if declared[name].over_run == "mean":
                spread = np.sqrt((shifts[name] ** 2).sum(axis=0))
                live[name] = np.column_stack([values, spread]).round(4).tolist()

        return [
            Sample(
                time,
                None if settled[at] else "warming up",
                {role: _shown(one) for role, column in columns.items() if (one := column[at])},
                {name: (*rows[at],) for name, rows in live.items() if not math.isnan(rows[at][0])},
            )
            for at, time in enumerate(frames.time.tolist())
        ]

    def _column(
        self, role: str, measured: Array, outlook: Outlook, margin: Array, shown: Mask
    ) -> Iterator[Judged | None]:
        band = outlook.bands[role]
        low, high = band.least - margin, band.most + margin
        if not np.isfinite(low + high).all():
            raise FloatingPointError(f"the model gave no number for {role}")
        faults = {}
        for cause, extremes in outlook.if_fault.items():
            least, most = extremes[role]
            if role in self._rig.slow_targets:  # the fault may have begun at any time
                least, most = np.minimum(least, band.least), np.maximum(most, band.most)
            faults[cause] = np.column_stack([least - margin, most + margin]).tolist()
        for at, row in enumerate(np.column_stack([measured, band.expected, low, high]).tolist()):
            if_fault = {cause: edges[at] for cause, edges in faults.items()}
            yield Judged(row[0], row[1], row[2], row[3], if_fault) if shown[at] else None

    def _judge(
        self,
        track: Track,
        frames: Frames,
        steps: Array,
        columns: dict[str, list[Judged | None]],
        cloud: Array | None,
        episodes: list[Episode],
    ) -> Mask:
        """Adds to `episodes`. Returns the samples at which nothing seemed wrong with the rig."""
        rig, deviations = self._rig, track.deviations
        concerns = rig.concerns(frames.values)
        # However slow the logger, no fewer than three samples make a deviation a lasting one.
        shares = np.minimum(steps / self._policy.delay, 1 / 3).tolist()
        sound = np.ones(len(steps), dtype=bool)
        for at, (time, share) in enumerate(zip(frames.time.tolist(), shares, strict=True)):
            for cause, concern in concerns.items():
                episodes += deviations.judge_concern(rig, cause, concern, at, time, share)
            targets = {
                role: one
                for role, column in columns.items()
                if (one := column[at]) and not math.isnan(one.measured)
            }
            if targets:
                doubted = bool(frames.doubted[at])
                episodes += deviations.judge_targets(rig, targets, time, share, doubted)
            sound[at] = not deviations.alarmed
            if self._gauge and cloud is not None:
                told = self._gauge in targets and sound[at] and not math.isnan(cloud[at])
                fraction = float(cloud[at]) if told else 0.0
                episodes += deviations.judge_cloud(self._gauge, fraction, time, share)
        return sound


def _cloud(gauge: str, inputs: Series, outlook: Outlook, margin: Array) -> tuple[Array, Array]:
    """How far the gauge has moved from a clear sky's value to an overcast one's, and the doubt."""
    assert outlook.overcast is not None
    band = outlook.bands[gauge]
    reach = outlook.overcast[gauge] - band.expected
    reach = np.where((reach > margin) & (inputs[gauge] < band.most + margin), reach, np.nan)
    return np.clip((inputs[gauge] - band.expected) / reach, 0, 1), np.nan_to_num(margin / reach)[
        None
    ]


def _shown(one: Judged) -> tuple[float, float, float]:
    return round(one.expected, 4), round(one.low, 4), round(one.high, 4)
