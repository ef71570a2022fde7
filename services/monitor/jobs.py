"""A rig's share of the monitor's work, as something that another process can do."""

import copy
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from config.site import RigSpec
from daq.results import Comparison, Estimate, Forecast, Prediction, Summary
from models.forecast import forecast
from models.watch.episode import Episode
from models.watch.schedule import Frames
from models.watch.tracker import Track, Tracker

log = logging.getLogger(__name__)

# A frame is a row: the time, 1 if a sensor is in doubt, then each column's value, its uncertainty,
# its unsteady error, and, if it has several channels, the value of each.
Row = list[float]


@dataclass(frozen=True)
class Job:
    """With `forecast_to`, it only asks for a forecast from its last row."""

    rig: str
    track: Track
    rows: list[Row]
    forecast_to: float | None = None


@dataclass(frozen=True)
class Solved:
    track: Track
    predictions: list[Prediction]
    summary: Summary
    episodes: list[tuple[float, Episode]] = field(default_factory=list)


@dataclass(frozen=True)
class Failed:
    reason: str


Outcome = Solved | Failed | Forecast


def frames_of(spec: RigSpec, rows: list[Row]) -> Frames:
    table = np.array(rows).T.copy()
    values, uncertainty, unsteady, each, at = {}, {}, {}, {}, 2
    for name, column in spec.columns.items():
        values[name], uncertainty[name], unsteady[name] = table[at : at + 3]
        at += 3
        if (count := len(column.channels)) > 1:
            each[name], at = table[at : at + count], at + count
    return Frames(table[0], values, uncertainty, table[1] > 0, unsteady, each)


class Solver:
    """Holds nothing between jobs but the built models, so it can be replaced at any time."""

    def __init__(self, rigs: Mapping[str, RigSpec]) -> None:
        self._rigs = rigs
        self._trackers: dict[str, Tracker] = {}

    def solve(self, job: Job) -> Solved | Failed:
        try:
            return self._solve(job)
        except Exception as error:  # one rig's model must not stop the others
            log.exception("The model of %s failed.", job.rig)
            return Failed(f"{type(error).__name__}: {error}")

    def forecast(self, job: Job) -> Forecast:
        """One that cannot be made is empty, and so takes the place of the last."""
        spec = self._rigs[job.rig]
        frames = frames_of(spec, job.rows[-1:])
        time, hours, found = float(frames.time[0]), spec.policy.hours, None
        try:
            if not hours or hours.contain(frames.time, spec.setup.place.zone)[0]:
                rig = spec.type(spec.setup)
                now = rig.complete(frames.time, frames.values)
                found = forecast(rig, now, frames.uncertainty, job.forecast_to or time)
        except Exception:
            log.exception("The forecast of %s failed.", job.rig)
        if found is None:
            return Forecast(job.rig, time, (), {})
        targets = {
            role: tuple(
                Estimate(value, doubt) if math.isfinite(value + doubt) else None
                for value, doubt in np.round(course, 2).T.tolist()
            )
            for role, course in found.targets.items()
        }
        return Forecast(job.rig, time, tuple(found.time.round().tolist()), targets)

    def _solve(self, job: Job) -> Solved:
        spec = self._rigs[job.rig]
        if job.rig not in self._trackers:
            self._trackers[job.rig] = Tracker(
                spec.type(spec.setup), spec.policy, spec.built_reference(), spec.channels
            )
        tracker, track = self._trackers[job.rig], copy.deepcopy(job.track)
        frames = frames_of(spec, job.rows)
        values = frames.values
        samples, episodes = tracker.advance(track, frames)

        measured = {
            role: values[role].round(4).tolist() for role in spec.type.targets if role in values
        }
        predictions = []
        for at, sample in enumerate(samples):
            targets = {
                role: Comparison(
                    None if math.isnan(column[at]) else column[at],
                    *sample.targets.get(role, (None, None, None)),
                )
                for role, column in measured.items()
            }
            figures = {name: Estimate(*figure) for name, figure in sample.figures.items()}
            predictions.append(
                Prediction(
                    job.rig,
                    sample.time,
                    targets,
                    figures,
                    sample.idle,
                    heat=sample.heat,
                    profile=tuple(sample.profile),
                )
            )
        summary = Summary(job.rig, samples[-1].time, *tracker.summary(track))
        return Solved(track, predictions, summary, episodes)
