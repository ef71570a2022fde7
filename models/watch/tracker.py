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
from models.figures import Figure
from models.rig import Rig
from models.watch.deviation import Deviations, Judged
from models.watch.ensemble import Ensemble, Outlook
from models.watch.episode import Episode
from models.watch.pairing import RATIO, RATIO_FIGURE, Reference
from models.watch.schedule import Frames, Policy, Schedule, Timeline
from models.watch.tally import ErrorTally, FigureTally, Terms

CLOUD = "cloud_fraction"
_CLOUD_FIGURE = Figure("", "cloud (estimated)")


class Sample(NamedTuple):
    """The result for one frame. A target is (expected, low, high), where there is a band."""

    time: float
    idle: str | None
    targets: dict[str, tuple[float, float, float]]
    figures: dict[str, tuple[float, float]]


@dataclass(slots=True)
class Track:
    """`members` holds the states of the ensemble."""

    schedule: Schedule = field(default_factory=Schedule)
    members: dict[str, list[float]] = field(default_factory=dict)
    deviations: Deviations = field(default_factory=Deviations)
    errors: dict[str, ErrorTally] = field(default_factory=dict)
    figures: dict[str, FigureTally] = field(default_factory=dict)


def figures_of(rig_type: type[Rig], paired: bool) -> dict[str, Figure]:
    """Every figure that tracking a rig of this type can give."""
    cloud = {CLOUD: _CLOUD_FIGURE} if rig_type.sky_gauges else {}
    return {**rig_type.figures, **cloud, **({RATIO: RATIO_FIGURE} if paired else {})}


class Tracker:
    def __init__(self, rig: Rig, policy: Policy, reference: Reference | None = None) -> None:
        self._rig = rig
        self._policy = policy
        self._ensemble = Ensemble(rig, reference)
        self._figures = figures_of(type(rig), reference is not None)
        self._gauge = next((role for role in rig.sky_gauges if role in rig.setup.measured), None)

    def advance(self, track: Track, frames: Frames) -> tuple[list[Sample], list[Episode]]:
        """Takes `track` on in place. An episode is returned when raised and again when it ends."""
        rig, time = self._rig, frames.time
        timeline = track.schedule.lay_out(rig, self._policy, frames)
        uncertainty = dict(frames.uncertainty)
        for role, value in rig.setup.constants.items():
            absolute, relative = rig.roles[role].guess
            uncertainty[role] = np.full(len(time), absolute + relative * abs(value))

        samples = [
            Sample(t, idle, {}, {}) for t, idle in zip(time.tolist(), timeline.idle, strict=True)
        ]
        episodes: list[Episode] = []
        for span, fresh in timeline.stretches:
            if fresh:
                track.members.clear()
            inputs = part(timeline.inputs, span)
            stretch = Frames(time[span], inputs, part(uncertainty, span), frames.doubted[span])
            self._follow(track, stretch, timeline, span, samples[span], episodes)
        return samples, episodes

    def summary(self, track: Track) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
        """Error statistics by target, and figures over the whole run."""
        targets = {
            role: track.errors.get(role, ErrorTally()).statistics()
            for role in self._ensemble.targets
        }
        figures = {}
        for name, figure in self._figures.items():
            value, doubt = track.figures.get(name, FigureTally()).estimate(figure) or (None, None)
            figures[name] = {"value": value, "uncertainty": doubt, "unit": figure.unit}
        return targets, figures

    def _follow(
        self,
        track: Track,
        frames: Frames,
        timeline: Timeline,
        span: slice,
        samples: list[Sample],
        episodes: list[Episode],
    ) -> None:
        """Fills in the `samples` of one unbroken stretch, and adds to `episodes`."""
        rig, inputs, steps = self._rig, frames.values, timeline.steps[span]
        states = {name: np.array(state) for name, state in track.members.items()}
        outlook = self._ensemble.run(states, steps, inputs, frames.uncertainty)
        track.members = {name: state.tolist() for name, state in states.items()}

        judged = np.array([sample.idle is None for sample in samples])
        meaningless = rig.meaningless(inputs)
        columns: dict[str, list[Judged | None]] = {}
        figures, cloud = dict(outlook.figures), None
        for role, band in outlook.bands.items():
            shown = judged & ~meaningless.get(role, np.zeros_like(judged))
            sensor = np.nan_to_num(frames.uncertainty[role])
            margin = np.sqrt(
                np.square([band.below, band.above]) + sensor**2 + self._policy.margin**2
            )
            columns[role] = list(self._column(role, inputs[role], outlook, margin, shown))
            errors = np.where(shown, band.expected - inputs[role], np.nan)
            track.errors.setdefault(role, ErrorTally()).add(errors)
            for sample, one in zip(samples, columns[role], strict=True):
                if one:
                    sample.targets[role] = (
                        round(one.expected, 4),
                        round(one.low, 4),
                        round(one.high, 4),
                    )
            if role == self._gauge and outlook.overcast:
                figures[CLOUD] = _cloud(role, inputs, outlook, margin[1])
                cloud = figures[CLOUD].rows[0, 0]

        believed = self._judge(track, frames, steps, columns, cloud, episodes) & timeline.warm[span]
        for name, terms in figures.items():
            figure, rows = self._figures[name], np.where(believed, terms.rows, np.nan)
            tally = track.figures.setdefault(name, FigureTally())
            tally.add(figure, terms._replace(rows=rows), frames.time, steps, rig.setup.place)
            if figure.live:
                now, doubts = rows[0, -1], terms.uncertainty(rows[:, -1])
                for at in np.flatnonzero(np.isfinite(now)).tolist():
                    samples[at].figures[name] = float(f"{now[at]:.6g}"), float(f"{doubts[at]:.4g}")

    def _column(
        self, role: str, measured: Array, outlook: Outlook, margin: Array, shown: Mask
    ) -> Iterator[Judged | None]:
        band = outlook.bands[role]
        low, high = band.least - margin[0], band.most + margin[1]
        if not np.isfinite(low + high).all():
            raise FloatingPointError(f"the model gave no number for {role}")
        faults = {}
        for cause, extremes in outlook.if_fault.items():
            least, most = extremes[role]
            if role in self._rig.slow_targets:  # the fault may have begun at any time
                least, most = np.minimum(least, band.least), np.maximum(most, band.most)
            faults[cause] = np.column_stack([least - margin[0], most + margin[1]]).tolist()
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
        """Adds to `episodes`. Returns the samples at which the rig's inputs can be believed."""
        rig, deviations = self._rig, track.deviations
        concerns = rig.concerns(frames.values)
        believed = np.ones(len(steps), dtype=bool)
        for at, (time, step) in enumerate(zip(frames.time.tolist(), steps.tolist(), strict=True)):
            share = _share(step, self._policy.delay)
            for name, concern in concerns.items():
                own = share if concern.delay is None else step / concern.delay
                episodes += deviations.judge_concern(rig, name, concern, at, time, own)
            targets = {
                role: one
                for role, column in columns.items()
                if (one := column[at]) and not math.isnan(one.measured)
            }
            if targets:
                doubted = bool(frames.doubted[at])
                episodes += deviations.judge_targets(rig, targets, time, share, doubted)
            believed[at] = not deviations.blames(rig.faults)
            if self._gauge and cloud is not None:
                told = self._gauge in targets and not (deviations.alarmed or math.isnan(cloud[at]))
                fraction = float(cloud[at]) if told else 0.0
                episodes += deviations.judge_cloud(rig, self._gauge, fraction, time, share)
        return believed


def _share(step: float, delay: float) -> float:
    """However slow the logger, no fewer than three samples make a deviation a lasting one."""
    return min(step / delay, 1 / 3)


def _cloud(gauge: str, inputs: Series, outlook: Outlook, margin: Array) -> Terms:
    """How far the gauge has moved from a clear sky's value to an overcast one's."""
    assert outlook.overcast is not None
    band = outlook.bands[gauge]
    reach = outlook.overcast[gauge] - band.expected
    reach = np.where((reach > margin) & (inputs[gauge] < band.most + margin), reach, np.nan)
    fraction = np.clip((inputs[gauge] - band.expected) / reach, 0, 1)
    doubt = margin / reach
    members = [
        [one, np.ones_like(one), one] for one in (fraction, fraction + doubt, fraction - doubt)
    ]
    return Terms(np.array(members), 0)
